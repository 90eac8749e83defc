"""Reads the witnesses that `check --format json` wrote."""

import json
from collections.abc import Iterator
from fractions import Fraction
from math import nan
from pathlib import PurePath
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Error, Step, Witness
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.model.core import Model
from csanalyzer.model.loader import on_bench

VERSION = 1


class Recording(NamedTuple):
    rule: str
    message: str
    witness: Witness


def read_recordings(text: str, model: Model, source: str) -> list[Recording]:
    """Those of the model's file; or, if only one file has any, of that one."""
    hint = "write it with `csanalyzer check FILE --format json`"
    try:
        data = json.loads(text)
        if isinstance(data.get("version"), int) and data["version"] > VERSION:
            raise Error(f"{source} has format version {data['version']}", "a newer csanalyzer wrote it: upgrade")
        recordings = [_recording(finding, model) for finding in _findings(data, model)]
    except json.JSONDecodeError as error:
        raise Error(f"{source}:{error.lineno}:{error.colno}: this is not JSON: {error.msg}", hint) from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise Error(f"{source} does not hold findings", hint) from None
    if not recordings:
        raise Error(
            f"{source} holds no witness for {model.path}", "only findings with the status `witnessed` have a run"
        )
    return recordings


def _findings(data: Any, model: Model) -> Iterator[Any]:
    if "files" not in data:
        yield data if "witness" in data else {"witness": data}
        return
    files = [file for file in data["files"] if any("witness" in finding for finding in file["findings"])]
    same = [file for file in files if PurePath(file["path"]) == PurePath(model.path)]
    named = [file for file in files if PurePath(file["path"]).name == PurePath(model.path).name]
    for file in (same or named or (files if len(data["files"]) == 1 else []))[:1]:
        yield from (finding for finding in file["findings"] if "witness" in finding)


def _recording(finding: Any, model: Model) -> Recording:
    data = finding["witness"]
    runs = tuple(tuple(map(_step, run)) for run in data["runs"])
    if len(runs) not in (1, 2) or (len(runs) == 2 and runs[0][: len(runs[1])] == runs[1][: len(runs[0])]):
        raise ValueError("one run, or two that part")
    if not isinstance(data.get("loop", 0), int):
        raise TypeError("loop")
    module = str(data.get("module", ""))
    witness = Witness(read_inputs(on_bench(model, module), data.get("inputs")), runs, data.get("loop"), module)
    return Recording(str(finding.get("rule", "witness")), str(finding.get("message", "")), witness)


def _step(data: Any) -> Step:
    args, draws = (_exact(list(data.get(key, ()))) for key in ("args", "draws"))
    return Step(
        _exact(data["time"]) + 0 if "time" in data else nan, str(data["cluster"]), args, draws, bool(data.get("raise"))
    )


def _exact(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_exact, value))
    if isinstance(value, float):
        number = Fraction(repr(value))
        return int(number) if number.denominator == 1 else number
    if not isinstance(value, int | str):
        raise TypeError(value)
    return value
