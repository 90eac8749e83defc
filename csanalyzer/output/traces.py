"""The steps of a run, one to a line, with the attributes that are watched."""

import json
import re
from collections.abc import Sequence
from typing import Any

from csanalyzer.diagnostics import Error, Step, did_you_mean, json_value
from csanalyzer.engine.faults import show_value
from csanalyzer.model.core import Model
from csanalyzer.output.runs import step_line

_COLUMN = 12


def watched_attributes(model: Model, written: Sequence[str]) -> tuple[str, ...]:
    """Returns the attributes that `--watch` names, by their names in the flat model. Raises `Error` for others.

    A component's attribute may be written as in the model. An array is watched whole, whatever the index.
    """
    whole = (re.sub(r"\[[^][]*\]", "", listed) for listed in written)
    names = [name.strip() for listed in whole for name in listed.split(",") if name.strip()]
    known = [name for name in model.attributes if name not in model.generated or name in model.flows]
    for name in names:
        if name.replace(".", "_") not in known:
            hint = did_you_mean(name, known) or f"its attributes are {', '.join(known) or 'none'}"
            raise Error(f"model `{model.name}` has no attribute `{name}`", hint)
    return tuple(dict.fromkeys(name.replace(".", "_") for name in names))


class TraceTable:
    """Writes a trace as a table, with a column for each watched attribute."""

    def __init__(self, model: Model, watched: Sequence[str]) -> None:
        self.model = model
        self.heads = [model.hierarchy.spoken(name) for name in watched]
        self.width = 18 + max(len(name) + 6 * len(cluster.params) for name, cluster in model.clusters.items())

    def heading(self) -> list[str]:
        return [self._row(f"{'time':>16}  step", self.heads)] * bool(self.heads)

    def line(self, step: Step, values: Sequence[Any]) -> str:
        shown = (show_value(list(value.values()) if isinstance(value, dict) else value) for value in values)
        return self._row(step_line(self.model, step), list(shown))

    def _row(self, start: str, cells: Sequence[str]) -> str:
        padded = (cell.rjust(max(_COLUMN, len(head))) for cell, head in zip(cells, self.heads, strict=True))
        return "  ".join([start.ljust(self.width), *padded]).rstrip()


class JsonLines:
    """Writes a trace as JSON Lines. A step has the keys that it has in a witness, and the watched `values`."""

    def __init__(self, model: Model, watched: Sequence[str]) -> None:
        self.watched = watched

    def heading(self) -> list[str]:
        return []

    def line(self, step: Step, values: Sequence[Any]) -> str:
        listed = (json_value(list(value.values()) if isinstance(value, dict) else value) for value in values)
        more = {"values": dict(zip(self.watched, listed, strict=True))} if self.watched else {}
        return json.dumps({**step.to_json(), **more})
