"""Reads the witnesses that `check --format json` wrote."""

import json
from fractions import Fraction
from math import nan
from pathlib import PurePath
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Error, Step, Witness
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.frontend.loader import on_bench
from csanalyzer.model.core import Model

VERSION = 1


class Recording(NamedTuple):
    """A witness that was read from a file, with the rule and the message of its finding."""

    rule: str
    message: str
    witness: Witness


def read_recordings(text: str, model: Model, source: str) -> list[Recording]:
    """Returns the witnesses for the model in the JSON text of the file `source`. Raises `Error` if there are none.

    The text may hold a whole result, one finding or one witness. Of a result, the file with the model's path is taken,
    or else one with its name, or else the only file.
    """
    hint = "write it with `csanalyzer check FILE --format json`"
    try:
        data = json.loads(text)
        match data:
            case {"version": int(version)} if version > VERSION:
                raise Error(f"{source} has format version {version}", "a newer csanalyzer wrote it: upgrade")
        recordings = [_recording(finding, model) for finding in _findings(_object(data), model)]
    except json.JSONDecodeError as error:
        raise Error(f"{source}:{error.lineno}:{error.colno}: this is not JSON: {error.msg}", hint) from None
    except (ValueError, RecursionError):
        raise Error(f"{source} does not hold findings", hint) from None
    if not recordings:
        raise Error(
            f"{source} holds no witness for {model.path}", "only findings with the status `witnessed` have a run"
        )
    return recordings


def _object(data: object) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise ValueError("not an object")
    return data


def _array(data: object) -> list[Any]:
    if not isinstance(data, list):
        raise ValueError("not an array")
    return data


def _findings(data: dict[str, Any], model: Model) -> list[dict[str, Any]]:
    if "files" not in data:
        return [data if "witness" in data else {"witness": data}]
    files = []
    for file in map(_object, _array(data["files"])):
        if witnessed := [one for one in map(_object, _array(file.get("findings"))) if "witness" in one]:
            if not isinstance(file.get("path"), str):
                raise ValueError("no path")
            files.append((PurePath(file["path"]), witnessed))
    same = [found for path, found in files if path == PurePath(model.path)]
    named = [found for path, found in files if path.name == PurePath(model.path).name]
    only = [found for _, found in files if len(data["files"]) == 1]
    return next(iter(same or named or only), [])


def _recording(finding: dict[str, Any], model: Model) -> Recording:
    data = _object(finding["witness"])
    runs = tuple(tuple(_step(_object(step)) for step in _array(run)) for run in _array(data.get("runs")))
    if len(runs) not in (1, 2) or (len(runs) == 2 and runs[0][: len(runs[1])] == runs[1][: len(runs[0])]):
        raise ValueError("one run, or two that part")
    if not isinstance(data.get("loop", 0), int):
        raise ValueError("loop")
    module = str(data.get("module", ""))
    inputs = read_inputs(on_bench(model, module), _object(data.get("inputs") or {}))
    witness = Witness(inputs, runs, data.get("loop"), module)
    return Recording(str(finding.get("rule", "witness")), str(finding.get("message", "")), witness)


def _step(data: dict[str, Any]) -> Step:
    args, draws = (_exact(_array(data.get(key, []))) for key in ("args", "draws"))
    if "cluster" not in data or not isinstance(data.get("time", 0), int | float):
        raise ValueError("a step")
    time = _exact(data["time"]) if "time" in data else nan
    return Step(time, str(data["cluster"]), args, draws, bool(data.get("raise")))


def _exact(value: Any) -> Any:
    """Returns a JSON value as the exact engine holds it. A float means the decimal that it prints as."""
    if isinstance(value, list):
        return tuple(map(_exact, value))
    if isinstance(value, float):
        number = Fraction(repr(value))
        return int(number) if number.denominator == 1 else number
    if not isinstance(value, int | str):
        raise ValueError(value)
    return value
