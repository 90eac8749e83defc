"""A linter, prover and world-view converter for discrete-event simulation models.

Only what `__all__` names is public. docs/api.md describes it, and docs/architecture.md the packages below.

Example:

    model = csanalyzer.load("specs/bank.cspec")
    assert csanalyzer.check(model).findings == ()
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from csanalyzer.api import (
        CheckResult,
        Conversion,
        Equivalence,
        Estimate,
        Profile,
        Scenario,
        check,
        convert,
        equiv,
        graph,
        info,
        load,
        loads,
        replicate,
        run,
    )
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
    "Estimate",
    "InvalidModel",
    "Model",
    "Profile",
    "Rewrite",
    "RunResult",
    "Scenario",
    "Step",
    "Witness",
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

# Each name is imported when it is first used, because every command starts by importing this package.
_HOMES = ("diagnostics", "api", "views.rewrites")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for home in _HOMES:
                if name in (defined := vars(import_module(f"{__name__}.{home}"))):
                    return globals().setdefault(name, defined[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
