"""The public functions. Z3 and networkx are imported by those that need them, so that `run` starts fast."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from csanalyzer.analysis.budget import budget_for
from csanalyzer.analysis.equiv.result import Equivalence
from csanalyzer.analysis.info.result import Profile
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.estimates import Estimate, Scenario
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.simulator import RunResult, Simulator
from csanalyzer.frontend.files import load_file
from csanalyzer.frontend.loader import load_text
from csanalyzer.model.core import Model
from csanalyzer.project.experiments import Experiment
from csanalyzer.syntax.stack import deep_stack
from csanalyzer.views.rewrites import Conversion

if TYPE_CHECKING:
    import networkx as nx

__all__ = [
    "CheckResult",
    "Conversion",
    "Equivalence",
    "Estimate",
    "Profile",
    "RunResult",
    "Scenario",
    "check",
    "convert",
    "equiv",
    "graph",
    "info",
    "load",
    "loads",
    "replicate",
    "run",
]


@dataclass(frozen=True)
class CheckResult:
    """`findings` includes the undecided questions, as the JSON does.

    If it is empty, all is proved, but for what ignore comments cover.
    """

    path: str
    findings: tuple[Diagnostic, ...]

    @property
    def problems(self) -> tuple[Diagnostic, ...]:
        return tuple(found for found in self.findings if found.status != "undecided")

    @property
    def undecided(self) -> tuple[Diagnostic, ...]:
        return tuple(found for found in self.findings if found.status == "undecided")

    def to_json(self) -> dict[str, Any]:
        return {"path": self.path, "findings": [found.to_json() for found in self.findings]}


def load(path: str | PathLike[str]) -> Model:
    """Raises `InvalidModel` with all errors of the file, or `Error` if it cannot be read."""
    return load_file(Path(path))


def loads(text: str) -> Model:
    """Raises `InvalidModel` with all errors of the text."""
    return load_text(text)


def check(
    model: Model,
    *,
    select: Iterable[str] | None = None,
    ignore: Iterable[str] = (),
    inputs: Mapping[str, Any] | None = None,
    effort: str = "normal",
) -> CheckResult:
    """Apply the rules, for every value of each input that `inputs` does not pin."""
    from csanalyzer.linter.check import check_model
    from csanalyzer.project.examination import heed_comments
    from csanalyzer.rules.registry import choose_rules

    rules = choose_rules(select, ignore, model.rules_off)
    found = check_model(model, budget_for(effort), rules, read_inputs(model, inputs))
    return CheckResult(model.path, heed_comments(model, found, rules, trial=bool(inputs)))


def graph(model: Model, *, inputs: Mapping[str, Any] | None = None, effort: str = "normal") -> nx.MultiDiGraph[str]:
    """The ACIG. Nodes and edges have a `kind`, which is also an edge's key; `graph["views"]` has the subgraphs."""
    from csanalyzer.analysis.graph.acig import build_acig
    from csanalyzer.analysis.state import Analysis

    model.refuse_library("draw")
    with deep_stack():
        return build_acig(Analysis(model, read_inputs(model, inputs), budget_for(effort))).to_networkx()


def info(model: Model, *, inputs: Mapping[str, Any] | None = None, effort: str = "normal") -> Profile:
    """What kind of model this is, for every value of each input that `inputs` does not pin."""
    from csanalyzer.analysis.info.profile import profile_of
    from csanalyzer.analysis.state import Analysis

    model.refuse_library("describe")
    with deep_stack():
        return profile_of(Analysis(model, read_inputs(model, inputs), budget_for(effort)))


def convert(model: Model, to: str, *, simplify: bool = True, effort: str = "normal") -> Conversion:
    """The same model in another view, or as a program. For the same seed, each gives the results of `run`."""
    from csanalyzer.views.conversion import PROGRAMS, convert_model

    model.refuse_library("convert")
    with deep_stack():
        if to in PROGRAMS:
            from csanalyzer.export.programs import export_model

            return export_model(model, to, budget_for(effort), simplify=simplify)
        return convert_model(model, to, budget_for(effort), simplify=simplify)


def equiv(a: Model, b: Model, *, inputs: Mapping[str, Any] | None = None, effort: str = "normal") -> Equivalence:
    """Are the two the same model, in whatever views, for every value of each input that `inputs` does not pin?"""
    from csanalyzer.analysis.equiv.equivalence import compare_models

    a.refuse_library("compare")
    b.refuse_library("compare")
    read_inputs(b, inputs)
    with deep_stack():
        return compare_models(a, b, read_inputs(a, inputs), budget_for(effort))


def run(
    model: Model,
    *,
    seed: int = 1,
    until: float | None = None,
    inputs: Mapping[str, Any] | None = None,
    warmup: float = 0,
) -> RunResult:
    """Simulate once. A fault is a result; a clock that stands still raises `Error`."""
    with deep_stack():
        return Simulator(model, until, warmup).run(read_inputs(model, inputs), seed)


def replicate(
    model: Model,
    replications: int,
    *,
    seed: int = 1,
    until: float | None = None,
    inputs: Mapping[str, Any] | None = None,
    warmup: float = 0,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> tuple[Scenario, ...]:
    """Independent runs, for each combination of the values in `sweep` that the model's assumptions allow.

    The results are the same for any number of `jobs`, and on the Dask cluster at `scheduler`. On macOS and Windows, a
    script that asks for several `jobs` must make the call under `if __name__ == "__main__":`.
    """
    values = {**{name: [value] for name, value in (inputs or {}).items()}, **(sweep or {})}
    with deep_stack():
        return Experiment(model, values, replications, seed, until, warmup).run(jobs, scheduler)
