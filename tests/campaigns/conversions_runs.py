"""Seeded runs of a model, to which its conversions and variants are held."""

import re
import zlib
from dataclasses import replace
from functools import cached_property
from itertools import count
from math import isclose
from typing import NamedTuple

import csanalyzer
from csanalyzer.analysis.budget import EFFORTS
from csanalyzer.engine.fast.runner import Observer
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.simulator import Simulator
from csanalyzer.export.programs import export_model
from csanalyzer.views.conversion import PROGRAMS, convert_model
from tests.generator import Case

MOST_STEPS = 2_000
# With fewer random runs than any effort has, a model takes less time and more is left to the provers.
BUDGET = replace(EFFORTS["quick"], steps=300, states=200, paths=6, spacer_questions=0)


class Setting(NamedTuple):
    seed: int
    inputs: dict

    def __str__(self):
        return " ".join(self.arguments)

    @property
    def arguments(self):
        values = (str(value).lower() if isinstance(value, bool) else value for value in self.inputs.values())
        sets = (("--set", f"{name}={value}") for name, value in zip(self.inputs, values, strict=True))
        return ["--seed", str(self.seed), *(word for pair in sets for word in pair)]


class Ending(NamedTuple):
    """`how` is as in the JSON of `run`, or else "runaway" or "error"."""

    how: str
    time: float = 0
    reports: dict | None = None

    @classmethod
    def of(cls, data):
        return cls(data["ended"], data["time"], data["reports"])

    def __str__(self):
        return f"{self.how} at {self.time} with {self.reports}"

    @property
    def is_result(self):
        return self.how not in ("runaway", "error")

    def contrast(self, wanted):
        """In a few words, how this differs."""
        if self[:2] != wanted[:2]:
            return f"ends by {self.how} at {self.time}, not by {wanted.how} at {wanted.time}"
        names = [name for name in {**self.reports, **wanted.reports} if self.report(name) != wanted.report(name)]
        return f"gives {names[0]} = {self.report(names[0])}, not {wanted.report(names[0])}"

    def report(self, name):
        return self.reports.get(name, "nothing")


def close(a, b):
    """Equal but for rounding."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(close(a[name], b[name]) for name in a)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(close, a, b))
    if isinstance(a, str | None) or isinstance(b, str | None):
        return a == b
    return a == b or isclose(a, b, rel_tol=1e-6, abs_tol=1e-6)


class _Runaway(Exception):
    pass


class Runs:
    def __init__(self, model, until, most=MOST_STEPS):
        self.model, self.most = model, most
        self.simulator = Simulator(model, until)

    def ending(self, setting, steps=None):
        """Adds the steps to the list, if one is given."""
        taken = count()

        def note(step, _):
            if next(taken) > self.most:
                raise _Runaway
            if steps is not None:
                steps.append(step)

        try:
            inputs = read_inputs(self.model, setting.inputs)
            return Ending.of(self.simulator.observed(inputs, setting.seed, Observer(step=note)).to_json())
        except _Runaway:
            return Ending("runaway")
        except csanalyzer.Error as error:
            return Ending("error", reports={"message": error.message})


class Subject:
    """A case, with what its trials share."""

    def __init__(self, case):
        self.case = case if isinstance(case, Case) else _as_generated(case)
        # The name stays while a model is shrunk.
        self.seed = zlib.crc32(re.search(r"(?im)^model \w+|\Z", case.text)[0].encode())
        self.simplify = self.seed % 3 > 0
        self._conversions = {}

    @cached_property
    def model(self):
        """None if it does not load, which the generator cannot rule out."""
        try:
            return self.case.load()
        except csanalyzer.InvalidModel:
            return None

    @cached_property
    def runs(self):
        return Runs(self.model, self.case.until) if self.model and self.case.runnable else None

    @cached_property
    def endings(self):
        """Each setting whose run has a result, with that result."""
        pins, secret = self.case.pins, self.case.secret
        inputs = [pins, {}, *[{**pins, **secret}] * 2 * bool(secret)]
        settings = [Setting(seed, one) for seed, one in enumerate(inputs, 1)] if self.runs else []
        return [(setting, ending) for setting in settings if (ending := self.runs.ending(setting)).is_result]

    def converted(self, target):
        if target not in self._conversions:
            convert = export_model if target in PROGRAMS else convert_model
            self._conversions[target] = convert(self.model, target, BUDGET, simplify=self.simplify).text
        return self._conversions[target]


def _as_generated(written):
    """A model from a file has its imports beside it."""
    names = re.findall(r'^import "(.*)"', written.text, re.MULTILINE)
    files = {name: (written.path.parent / name).read_text(encoding="utf-8") for name in names}
    return Case(written.text, files, written.pins, written.secret, written.runnable)
