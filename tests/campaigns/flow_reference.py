"""Random models with flows, and what scipy's ODE solver makes of them. It shares no code with the package.

`python -m tests.campaigns.flow_reference 0 200` runs those seeds; `--check` also judges the verdicts of `check`.
"""

import re
import sys
from dataclasses import dataclass
from itertools import pairwise
from random import Random

from scipy.integrate import solve_ivp

import csanalyzer

HORIZON = 12


@dataclass
class Flow:
    """While switch `mode` is off or on, the rate is `rest[on] + factor[on] * flows[source]`."""

    start: float
    mode: int
    source: int
    rest: tuple
    factor: tuple


@dataclass
class Plant:
    """Switch k goes off when flow k rises to `bands[k][1]`, and on when it falls to `bands[k][0]`."""

    flows: list
    bands: list
    jumps: list  # time, flow, amount
    ceiling: tuple  # a flow, and what an invariant allows it


def plant(seed):
    rng = Random(seed)

    def number(low, high):
        return round(rng.uniform(low, high), 3)

    flows, bands = [], []
    for at in range(rng.randint(1, 3)):
        drivers = [k for k, one in enumerate(flows) if one.source == k and not (any(one.rest) and any(one.factor))]
        kind = rng.choice(["line", "line", "pure", "affine", *["driven"] * 3 * bool(drivers)])
        source, rest, factor = at, (number(-3, -0.5), number(0.5, 3)), (0, 0)
        if kind == "pure":
            rest, factor = (0, 0), (number(-0.9, -0.1), number(0.1, 0.9))
        elif kind == "affine":
            rest, factor = (number(-2, 2), number(1, 6)), (number(-0.9, 0.1), rng.choice([0, number(-0.6, 0.2)]))
        elif kind == "driven":
            source, factor = rng.choice(drivers), (number(-1, -0.1), number(0.1, 1))
            rest = (0, 0) if any(flows[source].factor) else (number(-1, 3), number(-3, 1))
        flows.append(Flow(number(1, 9), rng.choice([at, at, at, 0]), source, rest, factor))
        bands.append((number(1, 4), number(5, 9)))
    jumps = sorted(
        (number(0.1, HORIZON - 1), rng.randrange(len(flows)), number(-3, 3)) for _ in range(rng.randint(0, 3))
    )
    return Plant(flows, bands, jumps, (rng.randrange(len(flows)), number(7, 14)))


def text(plant, seed, *, guarded=False):
    """The same plant, in one of the many ways to write it."""
    rng, lines, setup = Random(seed), ["model plant"], []
    array = rng.random() < 0.25

    def x(at):
        return f"x{at}[2]" if array else f"x{at}"

    def test(at, op, limit):
        op += rng.choice(["", "="])
        mirrored = op.translate(str.maketrans("<>", "><"))
        name = f"limit{len(lines)}"
        lines.append(
            rng.choice([f"input {name}: real = {limit}", f"{name}: real = {limit}", f"const {name} = {limit}"])
        )
        lines.append(f"function past_{name}(v: real): bool = v {op} {name}")
        opposite = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}[op]
        return rng.choice(
            [
                f"{x(at)} {op} {name}",
                f"{name} {mirrored} {x(at)}",
                f"({x(at)} - {name}) / 3 {op} 0",
                f"7 - 0.3 * {x(at)} {mirrored} 7 - 0.3 * {name}",
                f"past_{name}({x(at)})",
                f"not ({x(at)} {opposite} {name})",
                f"min({x(at)}, 1000) {op} {name}",
            ]
        )

    for at, (flow, (low, high)) in enumerate(zip(plant.flows, plant.bands, strict=True)):
        size, index = ("[1..2]", "[i]") if array else ("", "")
        lines += [f"x{at}{size}: real = {flow.start}", f"on{at}: bool = true", f"count{at}: int = 0"]
        off, on = (f"{rest} + {by} * x{flow.source}{index}" for rest, by in zip(flow.rest, flow.factor, strict=True))
        lines.append(f"flow x{at}{index}' = if on{flow.mode} then {on} else {off}")
        falls, rises = test(at, "<", low), test(at, ">", high)
        turn_off, turn_on = f"on{at} = false; count{at} += 1; observe(switched, now)", f"on{at} = true"
        style = rng.choice(["cluster", "activity", "process", "mixed"])
        if style == "process":
            lines.append(
                f"process p{at} {{ loop {{ wait until {rises}; {turn_off}; wait until {falls}; {turn_on} }} }}"
            )
        elif style == "mixed":
            setup.append(f"setalarm(up{at}, 0)")
            lines += [
                f"up{at}: signal\ndown{at}: signal",
                f"cluster a{at} when up{at} and {rises} {{ {turn_off}; setalarm(down{at}, 0) }}",
                f"cluster b{at} when {falls} and down{at} {{ {turn_on}; setalarm(up{at}, 0) }}",
            ]
        else:
            lines.append(f"{style} a{at} when {rises} and on{at} {{ {turn_off} }}")
            lines.append(f"{style} b{at} when not on{at} and {falls} {{ {turn_on} }}")
        lines.append(f"report end{at} = {x(at)}\nreport mean{at} = timeavg({x(at)})\nreport count{at} = count{at}")
        lines.append(f"report high{at} = timeavg({x(at)} > 5)")
    for at, (time, flow, amount) in enumerate(plant.jumps):
        setup.append(f"schedule(jump{at}, {time})")
        lines.append(f"event jump{at} {{ {x(flow)} += {amount} }}")
    if guarded:
        lines.append(f"invariant ceiling: {x(plant.ceiling[0])} <= {plant.ceiling[1]}")
    lines.append(f"event close {{ stop }}\nevent initialization {{ {'; '.join(setup)}; schedule(close, {HORIZON}) }}")
    return "\n".join([*lines, "report switched = if count(switched) > 0 then mean(switched) else 0"])


def solved(plant):
    """The reports, and the time at which the ceiling is first broken."""
    size, on = len(plant.flows), [True] * len(plant.flows)
    counts, switched, above, broken = [0] * size, [], [0.0] * size, []
    time, state = 0.0, [flow.start for flow in plant.flows] + [0.0] * size

    def slopes(_, y):
        return [f.rest[on[f.mode]] + f.factor[on[f.mode]] * y[f.source] for f in plant.flows] + list(y[:size])

    def reaching(at, value, *, terminal=False):
        def event(_, y):
            return y[at] - value

        event.terminal = terminal
        return event

    def switch(at):
        if on[at]:
            counts[at] += 1
            switched.append(time)
        on[at] = not on[at]

    for end, jumping, amount in [*plant.jumps, (HORIZON, 0, 0)]:
        while time < end:
            for at, (low, high) in enumerate(plant.bands):
                if state[at] >= high if on[at] else state[at] <= low:
                    switch(at)
            events = [reaching(at, band[on[at]], terminal=True) for at, band in enumerate(plant.bands)]
            events += [*(reaching(at, 5) for at in range(size)), reaching(*plant.ceiling)]
            options = {"rtol": 1e-11, "atol": 1e-11, "max_step": 0.05, "dense_output": True}
            piece = solve_ivp(slopes, (time, end), state, "DOP853", events=events, **options)
            broken += [time] * int(state[plant.ceiling[0]] > plant.ceiling[1]) + list(piece.t_events[-1])
            for at in range(size):
                times = [time, *piece.t_events[size + at], piece.t[-1]]
                above[at] += sum(b - a for a, b in pairwise(times) if piece.sol((a + b) / 2)[at] > 5)
            time, state = piece.t[-1], list(piece.y[:, -1])
            for at in range(size):
                if len(piece.t_events[at]):
                    switch(at)
        state[jumping] += amount
    reports = {"switched": sum(switched) / max(len(switched), 1)}
    for at in range(size):
        reports[f"end{at}"], reports[f"mean{at}"] = state[at], state[size + at] / HORIZON
        reports[f"count{at}"], reports[f"high{at}"] = counts[at], above[at] / HORIZON
    return reports, min(broken, default=None)


def disagreements(seed, *, check=False):
    case = plant(seed)
    expected, broken = solved(case)
    reports = csanalyzer.run(csanalyzer.loads(text(case, seed))).reports
    found = [
        f"{name} is {reports[name]}, not {value}"
        for name, value in expected.items()
        if abs(reports[name] - value) > 1e-5 * max(1, abs(value))
    ]
    guarded = csanalyzer.loads(text(case, seed, guarded=True))
    result = csanalyzer.run(guarded)
    if (result.ended == "fault") != (broken is not None) or abs(
        result.time - (broken or 0 if result.fault else HORIZON)
    ) > 1e-5:
        found.append(f"the run ends by {result.ended} at {result.time}, and the ceiling breaks at {broken}")
    if check:
        pinned = dict(re.findall(r"input (\w+): real = (.*)", guarded.text))
        verdicts = csanalyzer.check(guarded, select=["invariant-violated"], inputs=pinned, effort="quick").findings
        said = {one.status for one in verdicts}
        if ("witnessed" in said) if broken is None else not said:
            found.append(f"`check` says {said or 'nothing'}, and the ceiling breaks at {broken}")
        print(seed, said, broken, flush=True)
    return found


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        for line in disagreements(seed, check="--check" in sys.argv):
            print(f"seed {seed}: {line}")
