"""Says in the model's words what a step changed, and how the ends of two runs differ."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from csanalyzer.engine.faults import show_value
from csanalyzer.engine.stepper import Point
from csanalyzer.model import types
from csanalyzer.model.core import Model

_MOST_ITEMS = 8


def _call(name: str, args: tuple[Any, ...]) -> str:
    return f"{name}({', '.join(map(show_value, args))})" if args else name


def _values(model: Model, point: Point, *, generated: bool = False) -> dict[str, str]:
    """Returns the text of each attribute and array element, by its name."""
    found = {}
    for (name, attribute), held in zip(model.attributes.items(), point.values, strict=True):
        if not generated and name in model.generated and not types.symbols(attribute.type):
            continue  # of the attributes that are generated for flows, only the trends help a reader
        if not attribute.indices:
            found[name] = show_value(held)
        elif held is not None:
            for index, value in held.items():
                found[f"{name}[{show_value(index).strip('()')}]"] = show_value(value)
    return found


def changes(model: Model, point: Point) -> str:
    """Describes the step that led to the point, as in `rung = 1, ring due at 0.2`. A long list is cut short."""
    before = _values(model, point.parent) if point.parent else {}
    # The declarations show the initial values, so the first step lists only attributes that are declared without one.
    declared = {name for name in model.attributes if not point.parent and not model.may_be_unset(name)}
    parts = [
        f"{name} = {value}"
        for name, value in _values(model, point).items()
        if before.get(name, "unset") != value and name.partition("[")[0] not in declared
    ]
    for signal, args, delay, _ in point.effect.bookings:
        if signal in model.generated and not delay:
            continue  # the alarm that predicts a flow's next event is always cancelled and set again
        parts.append(
            f"cancel {_call(signal, args)}"
            if delay is None
            else f"{_call(signal, args)} due at {show_value(point.now + delay)}"
        )
    parts += [f"observe {tally} {show_value(value)}" for tally, value in point.effect.observed]
    if len(parts) > _MOST_ITEMS:
        parts[_MOST_ITEMS - 2 : -1] = [f"{len(parts) - _MOST_ITEMS + 1} more"]
    parts += ["stop"] * point.effect.stopped + ([f"fault: {point.fault.message}"] if point.fault else [])
    return ", ".join(parts)


def _outcome(model: Model, end: Point, since: int) -> dict[str, str]:
    """Returns as text, by name, all that two orders are compared by. Observations count from step `since` on."""
    if not end.over:
        reports = {
            f"report {name}": "null" if value is None else show_value(value) for name, value in end.reports.items()
        }
        return {"the run": "stops" if end.ended == "stop" else "faults", **reports}
    found = {"the run": "goes on", **_values(model, end, generated=True)}
    for alarms, state in ((end.waiting, "due at {}"), (end.raised, "raised")):
        for alarm in alarms:
            name = f"alarm {_call(alarm.routine.cluster.signal or '', alarm.args)}"
            found[name] = ", ".join(filter(None, (found.get(name), state.format(show_value(alarm.due)))))
    observed = Counter(seen for point in end.path()[since:] for seen in point.effect.observed)
    for tally in dict.fromkeys(tally for tally, _ in observed):
        found[f"observed {tally}"] = show_value(sorted(value for name, value in observed.elements() if name == tally))
    return found


def differences(model: Model, left: Point, right: Point, since: int) -> Iterator[tuple[str, str, str]]:
    """Yields what differs between two runs that share `since` steps: its name, and its value after each."""
    a, b = _outcome(model, left, since), _outcome(model, right, since)
    for name in ["the run"] if a["the run"] != b["the run"] else {**a, **b}:
        if a.get(name) != b.get(name):
            yield name, a.get(name, "none"), b.get(name, "none")
