"""Chooses the conversion for a target."""

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.ladder import Analysis
from csanalyzer.analysis.questions import Conflict
from csanalyzer.diagnostics import Error, did_you_mean
from csanalyzer.model.core import Model
from csanalyzer.views.event import EventView
from csanalyzer.views.rewrites import Conversion

TARGETS = ("event",)


def convert_model(model: Model, to: str, budget: Budget, *, simplify: bool) -> Conversion:
    if to not in TARGETS:
        raise Error(f"cannot convert to `{to}`", did_you_mean(to, TARGETS) or f"the targets are {', '.join(TARGETS)}")
    view = EventView(model, budget, simplify=simplify)
    return Conversion(view.text, tuple(view.rewrites), (*_order_warnings(model, budget), *view.warnings))


def _order_warnings(model: Model, budget: Budget) -> list[str]:
    """From a few runs only: `check` is what proves that no order matters."""
    analysis = Analysis(model, {}, budget)
    analysis.walker.compares_orders = True
    analysis.first_runs()
    pairs = (sorted(one.clusters) for one in analysis.evidence.sightings if isinstance(one, Conflict))
    return [
        f"the order of `{pair[0]}` and `{pair[-1]}` matters: the result keeps the order that `run` takes"
        for pair in pairs
    ]
