"""Checks a whole file, and builds the core model of it."""

from collections.abc import Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.clusters import ClusterChecker
from csanalyzer.frontend.checking.priorities import apply_priorities, known_cluster
from csanalyzer.frontend.checking.scope import FIXED, Context
from csanalyzer.model import types
from csanalyzer.model.core import Average, Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

_Claim = TypeVar("_Claim", t.Assume, t.Invariant, t.Live)


class ModelBuilder:
    """Checks every declaration of a file, once its modules and processes are lowered and its locals resolved."""

    def __init__(self, file: t.File) -> None:
        checker = TypeChecker(file)
        self._declared, self._definitions, self._fitter = checker.declared, checker.definitions, checker.fitter
        self.errors = checker.errors
        self._clusters = ClusterChecker(
            self._declared, self._definitions, self._fitter, checker.statements, self.errors
        )

    def model(self, text: str, path: str, *, expect_start: bool) -> Model:
        """The core model. It is fit for use only if `errors` is empty afterwards.

        With `expect_start`, a file without an `initialization` is in error.
        """
        for name, declared in self._declared.types.items():
            self._definitions.type(t.TypeName(name, span=declared.span))
        values = [self._definitions.value(name, decl.span) for name, decl in self._declared.values.items()]
        self._functions()
        signals = {name: self._definitions.signal(name) for name in self._declared.signals}
        attributes = {decl.name: self._with_initial(decl) for decl in values if isinstance(decl, t.Attribute)}
        clusters = {name: self._clusters.check(decl) for name, decl in self._declared.clusters.items()}
        self._clusters.check_waiters(clusters, expect_start)
        reports = tuple(
            replace(decl, value=self._result(decl.value)) for decl in self._declared.all if isinstance(decl, t.Report)
        )
        model = Model(
            name=self._declared.file.name,
            path=path,
            text=text,
            file=self._declared.file,
            written=self._declared.file,
            fixed=self._definitions.fixed_values(),
            assumptions=self._conditions(t.Assume, FIXED),
            attributes=attributes,
            signals=signals,
            functions={},
            outranks=apply_priorities(self._declared.all, clusters, self._fitter, self.errors),
            clusters=clusters,
            objects=self._objects(),
            invariants=self._conditions(t.Invariant, Context("invariant")),
            lives=self._conditions(t.Live, Context("invariant")),
            reports=reports,
            averages=tuple(average for report in reports for average in _averages(report)),
            tallies=tuple(self._declared.tallies),
            symbols=tuple(self._declared.symbols),
        )
        for live in model.lives:
            known_cluster(live.cluster, clusters, self.errors)
        # Checking the rest may have declared more functions, for the lengths of table rows.
        model = replace(model, functions=self._functions())
        if self.errors:
            return model
        return replace(model, attributes=self._in_initial_order(model), ranges=tuple(self._definitions.ranges.values()))

    def _functions(self) -> dict[str, t.Function]:
        """All functions, checked. Checking one may declare another, for the length of a table's rows."""
        checked: dict[str, t.Function] = {}
        while waiting := [decl for name, decl in self._declared.functions.items() if name not in checked]:
            checked |= {decl.name: self._definitions.function(decl.name, decl.span) or decl for decl in waiting}
        return checked

    def _conditions(self, kind: type[_Claim], context: Context) -> tuple[_Claim, ...]:
        return tuple(
            replace(decl, condition=self._fitter.test(decl.condition, context, "a condition"))
            if decl.condition
            else decl
            for decl in self._declared.all
            if isinstance(decl, kind)
        )

    def _result(self, written: t.Expr) -> t.Expr:
        value = self._fitter.infer(written, Context("report"))
        if types.shape(value.type) in ("queue", "record"):
            self.errors.mistyped("a report is a number, a symbol or a bool", value.span, "report a `length` or a field")
        return value

    def _with_initial(self, decl: t.Attribute) -> t.Attribute:
        place = f"`{decl.name}`"
        return replace(
            decl, initial=decl.initial and self._fitter.expect(decl.initial, decl.type, Context("initial value"), place)
        )

    def _in_initial_order(self, model: Model) -> dict[str, t.Attribute]:
        """The attributes, each after those that its initial value reads."""
        needs = {name: sorted(effects(model, decl.initial).reads) for name, decl in model.attributes.items()}
        if not any(needs.values()):
            return dict(model.attributes)
        try:
            return {name: model.attributes[name] for name in TopologicalSorter(needs).static_order()}
        except CycleError as error:
            cycle = error.args[1]
            message = f"the initial value of `{cycle[0]}` needs itself: {' <- '.join(cycle)}"
            self.errors.add("name-error", message, model.attributes[cycle[0]].span, "break the cycle")
            return {}

    # Objects

    def _objects(self) -> dict[str, frozenset[tuple[str, str]]]:
        """Returns the members of each object, as pairs of kind and name.

        Members outside every object go to an object with the model's name.
        """
        objects = {name: self._members(decl.members) for name, decl in self._declared.objects.items()}
        for decl in self._declared.objects.values():
            for index in decl.indices:
                self._definitions.finite(self._definitions.type(index), index.span, "an object's index")
        if loose := self._members(self._declared.file.declarations):
            objects[self._declared.file.name] = objects.get(self._declared.file.name, frozenset()) | loose
        # An event belongs to the objects that share it, or else to the model's own.
        shared = {member for members in objects.values() for member in members}
        if events := {("signal", name) for name in self._declared.signals} - shared:
            objects[self._declared.file.name] = objects.get(self._declared.file.name, frozenset()) | events
        return objects

    def _members(self, declarations: tuple[t.Decl, ...]) -> frozenset[tuple[str, str]]:
        found = set()
        for decl in declarations:
            if signal := self._declared.as_signal(decl):
                found.add(("signal", signal.name))
            elif isinstance(decl, t.Input | t.Attribute):
                found.add(("value", decl.name))
            elif isinstance(decl, t.Shares):
                for name in decl.names:
                    if name.id not in self._declared.values and name.id not in self._declared.signals:
                        known = [*self._declared.values, *self._declared.signals]
                        self.errors.unknown("attribute", name.id, name.span, known, "declare it first")
                    found.add(("value" if name.id in self._declared.values else "signal", name.id))
        return frozenset(found)


def _averages(report: t.Report) -> Iterator[Average]:
    """Each `timeavg` in the report, with those variables of the quantifiers around it that it uses."""
    nodes = list(t.walk(report.value))
    variables = [node.variable for node in nodes if isinstance(node, t.Aggregate)]
    for node in nodes:
        if t.is_call(node, "statistic") and node.name == "timeavg":
            followed = free_locals(node)
            yield Average(node, tuple({one.symbol: one for one in variables if one.symbol in followed}.values()))
