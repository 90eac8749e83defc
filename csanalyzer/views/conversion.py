"""Converts a model to a target view: chooses the construction, and adds the warnings that go with it."""

from dataclasses import replace
from functools import cached_property

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.questions import Conflict
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Error, InvalidModel, did_you_mean
from csanalyzer.formatter.layout import format_text
from csanalyzer.frontend.loader import load_text
from csanalyzer.model.core import INITIALIZATION, Model, subject
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.views.editing import ZERO, printed
from csanalyzer.views.event.view import EventView
from csanalyzer.views.normal.form import NormalForm, normal_form
from csanalyzer.views.normal.timed import AsEvents, as_clusters, without_steps
from csanalyzer.views.rewrites import Conversion
from csanalyzer.views.sequential.activity import ActivityView
from csanalyzer.views.sequential.facts import Facts
from csanalyzer.views.sequential.phases import Phases
from csanalyzer.views.sequential.process import ProcessView

TARGETS = ("event", "activity", "process", "cs")
PROGRAMS = ("python", "simpy", "devs")  # the targets that `export` writes


def convert_model(model: Model, to: str, budget: Budget, *, simplify: bool) -> Conversion:
    """Return the text of the model in the view `to`, which must be one of `TARGETS`."""
    return Converter(model, budget).convert(to, simplify=simplify)


def is_all_processes(model: Model) -> bool:
    """Is all behaviour of the model written as processes, so that it is its own process view?"""
    others = t.ClusterDecl | t.Event | t.Activity | t.After | t.Flow
    return not any(isinstance(node, others) for node in t.walk(model.written))


def lost_doubts(model: Model) -> tuple[str, ...]:
    """Return a warning for each undecided finding that lowering left in `model.doubts`.

    A conversion starts from the lowered model, so `check` would not report these findings for the converted text.
    """
    return tuple(
        dict.fromkeys(f"the result does not show what is undecided here: {one.message}" for one in model.doubts)
    )


def _with_tallies(file: t.File, model: Model) -> t.File:
    """Return the file with an `observe` that never runs for each reported tally that it no longer observes.

    A tally is declared only by being observed, so the report would otherwise name something unknown.
    """
    observed = {subject(node).id for node in t.walk(file) if isinstance(node, t.Action) and node.verb == "observe"}
    if not (lost := sorted(model.reported_tallies - observed)):
        return file
    observing = tuple(t.Action("observe", (t.Name(tally), ZERO)) for tally in lost)
    declaring = (t.If(t.truth(False), observing, comments=("# Nothing is ever observed.",)),)

    def change(node: t.Node) -> t.Node:
        if isinstance(node, t.Event) and node.name == INITIALIZATION:
            return replace(node, body=declaring + node.body)
        return node

    return t.rewrite(file, change)


def _with_symbols(file: t.File, model: Model) -> t.File:
    """Add a type for the symbols that the view still uses but whose types it has dropped."""
    nodes = list(t.walk(file))
    declared = {member for node in nodes if isinstance(node, t.EnumType) for member in node.members}
    used = {node.id for node in nodes if t.is_name(node, "symbol", "unresolved")}
    if not (lost := tuple(symbol for symbol in model.symbols if symbol in used - declared)):
        return file
    declaring = t.TypeDecl(Fresh(words(file)).fresh("Symbols"), t.EnumType(lost))
    return replace(file, declarations=(*file.declarations, declaring))


class Converter:
    """Converts one model to any number of views. The normal form and the proofs about it are shared among them."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model = model
        self.budget = budget

    def convert(self, to: str, *, simplify: bool) -> Conversion:
        view = self._view(to, simplify=simplify)
        return replace(view, warnings=(*lost_doubts(self.model), *view.warnings))

    def _view(self, to: str, *, simplify: bool) -> Conversion:
        if to not in TARGETS:
            hint = did_you_mean(to, TARGETS + PROGRAMS) or f"the targets are {', '.join(TARGETS + PROGRAMS)}"
            raise Error(f"cannot convert to `{to}`", hint)
        if to == "cs":
            return Conversion(format_text(printed(as_clusters(self._plain))))
        if to == "process" and is_all_processes(self.model):
            return Conversion(format_text(printed(self.model.written)))
        warnings = self._warnings
        if to == "event":
            events = EventView(self._normal, self.budget, simplify=simplify)
            return Conversion(
                format_text(printed(_with_symbols(_with_tallies(events.file, self.model), self.model))),
                tuple(events.rewrites),
                (*warnings, *events.warnings),
            )
        phases = Phases(self._bound, self._facts)
        write = ActivityView if to == "activity" else ProcessView
        view = write(phases, simplify=simplify)
        try:
            load_text(view.text)
        except InvalidModel as error:
            # Joining puts a local in place of an event's parameter. Its type can be narrower, so that some statement
            # fails the type check.
            view = write(phases, simplify=simplify, join=False)
            reason = error.diagnostics[0].message
            warnings += (f"the steps are left apart, because joined they fail a check: {reason}",)
        return Conversion(format_text(view.text), tuple(view.rewrites), warnings)

    @cached_property
    def _plain(self) -> Model:
        return without_steps(self.model)

    @cached_property
    def _normal(self) -> NormalForm:
        return normal_form(self._plain, self.budget)

    @cached_property
    def _bound(self) -> Model:
        """The normal form with each timed cluster as an event, from which the activity and process views start."""
        return AsEvents(self._normal.model).model

    @cached_property
    def _facts(self) -> Facts:
        return Facts(self._bound, self.budget)

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        """A warning for each pair of clusters whose order was seen to matter.

        Only a few runs are tried here, so `check`, which covers all runs, may find more.
        """
        analysis = Analysis(self.model, {}, self.budget)
        analysis.simulation.compares_orders = True
        analysis.simulation.first_runs()
        pairs = (sorted(one.clusters) for one in analysis.evidence.counterexamples if isinstance(one, Conflict))
        return tuple(
            f"the order of `{pair[0]}` and `{pair[-1]}` matters: the result keeps the order that `run` takes"
            for pair in pairs
        )
