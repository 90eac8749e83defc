"""Chooses the conversion for a target."""

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.ladder import Analysis
from csanalyzer.analysis.questions import Conflict
from csanalyzer.diagnostics import Error, InvalidModel, did_you_mean
from csanalyzer.formatter.layout import format_text
from csanalyzer.model.core import Model
from csanalyzer.model.loader import load_text
from csanalyzer.syntax.printer import show_file
from csanalyzer.views.activity import ActivityView
from csanalyzer.views.event import EventView, unmixed
from csanalyzer.views.facts import Facts
from csanalyzer.views.phases import Phases
from csanalyzer.views.process import ProcessView
from csanalyzer.views.rewrites import Conversion
from csanalyzer.views.signals import one_waiter_each
from csanalyzer.views.timed import AsEvents, as_clusters, without_steps

TARGETS = ("event", "activity", "process", "cs")


def convert_model(model: Model, to: str, budget: Budget, *, simplify: bool) -> Conversion:
    if to not in TARGETS:
        raise Error(f"cannot convert to `{to}`", did_you_mean(to, TARGETS) or f"the targets are {', '.join(TARGETS)}")
    plain = without_steps(model)
    if to == "cs":
        return Conversion(format_text(show_file(as_clusters(plain))))
    warnings = tuple(_order_warnings(model, budget))
    if to == "event":
        events = EventView(plain, budget, simplify=simplify)
        return Conversion(format_text(events.text), tuple(events.rewrites), (*warnings, *events.warnings))
    bound = AsEvents(one_waiter_each(unmixed(plain, budget))).model
    phases = Phases(bound, Facts(bound, budget))
    write = ActivityView if to == "activity" else ProcessView
    view = write(phases, simplify=simplify)
    try:
        load_text(view.text)
    except InvalidModel as error:
        # A local can have a narrower type than the parameter it stands for, too narrow for some statement.
        view = write(phases, simplify=simplify, join=False)
        warnings += (f"the steps are left apart, because joined they fail a check: {error.diagnostics[0].message}",)
    return Conversion(format_text(view.text), tuple(view.rewrites), warnings)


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
