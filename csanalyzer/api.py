"""The public functions. Z3 and networkx are imported by those that need them, so that `run` starts fast."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from csanalyzer.analysis.budget import budget_for
from csanalyzer.analysis.verdicts import Equivalence
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.simulator import RunResult, simulate
from csanalyzer.model.core import Model
from csanalyzer.model.files import load_file
from csanalyzer.model.loader import deep_stack, load_text
from csanalyzer.views.rewrites import Conversion

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["CheckResult", "Conversion", "Equivalence", "check", "convert", "equiv", "graph", "load", "loads", "run"]


@dataclass(frozen=True)
class CheckResult:
    """`findings` includes the undecided questions, as the JSON does. If it is empty, all is proved."""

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
    from csanalyzer.rules.registry import check_model, choose_rules

    rules = choose_rules(select, ignore)
    return CheckResult(model.path, check_model(model, budget_for(effort), rules, read_inputs(model, inputs)))


def graph(model: Model, *, inputs: Mapping[str, Any] | None = None, effort: str = "normal") -> nx.MultiDiGraph[str]:
    """The ACIG. Nodes and edges have a `kind`, which is also an edge's key; `graph["views"]` has the subgraphs."""
    from csanalyzer.analysis.acig import build_acig
    from csanalyzer.analysis.ladder import Analysis

    with deep_stack():
        return build_acig(Analysis(model, read_inputs(model, inputs), budget_for(effort))).to_networkx()


def convert(model: Model, to: str, *, simplify: bool = True, effort: str = "normal") -> Conversion:
    """The same model in another view. For the same seed, `run` gives the same results."""
    from csanalyzer.views.conversion import convert_model

    with deep_stack():
        return convert_model(model, to, budget_for(effort), simplify=simplify)


def equiv(a: Model, b: Model, *, inputs: Mapping[str, Any] | None = None, effort: str = "normal") -> Equivalence:
    """Are the two the same model, in whatever views, for every value of each input that `inputs` does not pin?"""
    from csanalyzer.analysis.equivalence import compare_models

    read_inputs(b, inputs)
    with deep_stack():
        return compare_models(a, b, read_inputs(a, inputs), budget_for(effort))


def run(
    model: Model, *, seed: int = 1, until: float | None = None, inputs: Mapping[str, Any] | None = None
) -> RunResult:
    """Simulate once. A fault is a result; a clock that stands still raises `Error`."""
    with deep_stack():
        return simulate(model, read_inputs(model, inputs), seed, until)
