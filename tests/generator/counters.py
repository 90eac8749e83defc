"""Models that are nothing but counters, which clusters test and change by constants.

The gate is a count: what lies beyond some thousands of steps is out of reach for the random runs of `check`.
"""

from itertools import pairwise

from .bounds import exactly
from .draft import block


def add_counters(d):
    """Gives about how many steps a run takes."""
    lines, size = d.body.lines, d.pick(3, 12_000, 12_000, 20_000)
    source, *places = [d.name("attribute", "x") for _ in range(d.pick(2, 3, 4))]
    flag, phase = d.name("attribute", "go"), d.name("attribute", "phase")
    extras = []
    if d.chance(0.4):
        lines.append(f"{flag}: bool = false")
        extras += [(f"not {flag}", f"{flag} = true"), (flag, f"{flag} = false")]
    if d.has("enums"):
        lines.append(f"{phase}: {{early, late}} = early")
        extras += [(f"{phase} == early", f"{phase} = late"), (f"{phase} != early", f"{phase} = early")]
    for name in (source, *places):
        bound = size + d.pick(0, 0, 0, 5, -1, -size // 10)
        top = _number(d, bound) if name != source or d.chance(0.5) else size
        lines.append(f"{name}: {d.pick(f'0..{top}', f'0..{top}', 'nonneg int', 'int')} = 0")
        lines.append(f"report {d.name('report', 'r')} = {name}")

    def cluster(tests, changes):
        lines.append(block(f"cluster {d.name('cluster', 'b')} when {' and '.join(tests)}", changes))

    cluster([f"{source} < {size}"], [f"{source} += 1", *(f"{place} += 1" for place in places[:1] if d.chance(0.8))])
    for giver, taker in pairwise(places):
        need, extra = d.pick(1, 1, 2, size), [d.pick(*extras)] if extras and d.chance(0.6) else []
        changes = [f"{giver} -= {d.pick(need, need, need, need + 1)}", f"{taker} += {d.pick(1, 1, need)}"]
        cluster([f"{giver} >= {need}", *(one for one, _ in extra)], changes + [one for _, one in extra])
    for _ in range(d.pick(0, 1, 2)):
        done = d.name("attribute", "done")
        lines.append(f"{done}: bool = false")
        watched, mark = d.pick(source, *places), size + d.pick(-1, 0, 0, 1)
        last = d.pick(
            [], [], ["stop"], [f"assert({d.pick(source, *places)} < {size})"], [one for _, one in extras[-1:]]
        )
        cluster([f"not {done}", f"{watched} {d.pick('>=', '==', '>')} {mark}"], [f"{done} = true", *last])
    lines.append("event initialization { }")
    return size * (1 + len(places))


def _number(d, number):
    if d.has("inputs", 0.4):
        name = d.name("input", "n")
        d.body.lines.append(f"input {name}: pos int = {max(number, 1)}")
        d.inputs[name] = (max(number, 1),)
        return name
    return exactly(d, number) if d.chance(0.7) else number
