"""A linter, prover and world-view converter for discrete-event simulation models.

Only what `__all__` names is public.
"""

from csanalyzer.api import CheckResult, Conversion, Equivalence, check, convert, equiv, graph, load, loads, run
from csanalyzer.diagnostics import Diagnostic, Error, InvalidModel, Step, Witness
from csanalyzer.engine.simulator import RunResult
from csanalyzer.model.core import Model
from csanalyzer.views.rewrites import Rewrite

__all__ = [
    "CheckResult",
    "Conversion",
    "Diagnostic",
    "Equivalence",
    "Error",
    "InvalidModel",
    "Model",
    "Rewrite",
    "RunResult",
    "Step",
    "Witness",
    "check",
    "convert",
    "equiv",
    "graph",
    "load",
    "loads",
    "run",
]
