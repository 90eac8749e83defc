"""The language's step relation on symbolic states, for all inputs at once."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from csanalyzer.model.core import Cluster, Model
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import NOW, Cells, Store
from csanalyzer.proof.encoding.draws import Pairing
from csanalyzer.proof.encoding.evaluation import Evaluation
from csanalyzer.proof.encoding.expressions import Evaluator
from csanalyzer.proof.encoding.statements import Executor, Outcome
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.cone import conjuncts
from csanalyzer.proof.smt.terms import FALSE, TRUE, ZERO, Term, le, or_
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class SystemAction:
    """One kind of step: a cluster runs, or with `timed` its alarm is taken."""

    cluster: Cluster
    timed: bool

    @property
    def raises(self) -> bool:
        return self.timed and self.cluster.guard is not None


class System:
    """The inputs are unknown unless pinned. `given` restricts them.

    In a `local` system a step is described by its own cluster alone: it assumes nothing of priorities or of
    other alarms, and that the state is settled only by name.
    """

    def __init__(self, model: Model, pinned: Mapping[str, Any], *, local: bool = False) -> None:
        self.model = model
        self.local = local
        self.cells = Cells(model)
        self.fixed: dict[str, Value] = {}
        self._prelude = prelude = self.evaluator(Store(), "fixed")
        given = []
        for name, item in model.fixed.items():
            if isinstance(item, t.Const):
                self._define(item)
                continue
            if name in pinned:
                self.fixed[name] = values.constant(pinned[name], item.type, self.cells.tags)
            else:
                self.fixed[name] = tuple(cell() for cell in self.cells.inputs[name])
            given.append(self._allows(partial(prelude.domains.member, self.fixed[name], item.type)))
        given += [self._allows(partial(prelude.term, assumption.condition, {})) for assumption in model.assumptions]
        for bounds in model.ranges:
            prelude.term(bounds.low, {}), prelude.term(bounds.high, {})
        self.given = [*conjuncts(given), *prelude.here.facts]
        self.actions = [SystemAction(c, False) for c in model.guarded] + [SystemAction(c, True) for c in model.timed]
        self.stoppers = [action for action in self.actions if action.cluster.stops]
        self._places = {(action.cluster.name, action.timed): at for at, action in enumerate(self.actions)}

    def _define(self, const: t.Const) -> None:
        """Each constant is evaluated, even after another has faulted. A run reports the first fault."""
        prelude, here = self._prelude, self._prelude.here
        before, first, here.reach, prelude.faulted_reads = here.reach, len(here.hazards), TRUE, []
        self.fixed[const.name] = prelude.value(const.value, {})
        if (faults := or_(*(hazard.when for hazard in here.hazards[first:]), *prelude.faulted_reads)) is not FALSE:
            prelude.faulted[const.name] = faults
        here.hazards[first:] = [hazard._replace(when=before & hazard.when) for hazard in here.hazards[first:]]
        here.reach &= before

    def _allows(self, test: Callable[[], Term]) -> Term:
        """A test of the inputs that faults excludes them. One that reads a faulted constant does not."""
        prelude, here = self._prelude, self._prelude.here
        with here.unchecked():
            here.reach, prelude.faulted_reads = TRUE, []
            return or_(test() & here.reach, *prelude.faulted_reads)

    def actions_of(self, clusters: Iterable[str], timed: bool) -> list[SystemAction]:
        places = (self._places.get((name, timed)) for name in clusters)
        return [self.actions[at] for at in sorted(at for at in places if at is not None)]

    def evaluator(self, store: Store, tag: str, pairing: Pairing | None = None) -> Evaluator:
        return Evaluator(Evaluation(store, tag), self.cells, self.fixed, pairing)

    def initialize(self, tag: str = "start") -> Outcome:
        store = Store({cell: FALSE if cell.sort == "bool" else ZERO for cell in self.cells.state})
        evaluator = self.evaluator(store, tag)
        evaluator.here.reach, evaluator.here.hazards = self._prelude.here.reach, list(self._prelude.here.hazards)
        executor = Executor(evaluator)
        for name, attribute in self.model.attributes.items():
            if attribute.initial:
                executor.assign(t.Name(name, "attribute"), (), evaluator.value(attribute.initial, {}))
        executor.block(self.model.initialization.body, {})
        return executor.outcome()

    @cached_property
    def axioms(self) -> list[Term]:
        domains = self.evaluator(Store(), "axiom").domains
        found = [le(ZERO, NOW()), *(axioms.typed(domains, attribute) for attribute in self.cells.attributes.values())]
        for channel in self.cells.channels.values():
            found += [axioms.consistent(domains, channel), axioms.not_overdue(domains, channel)]
        return [*found, *domains.here.facts]

    def end_hazards(self, store: Store, when: Term, tag: str) -> Evaluation:
        evaluator = self.evaluator(store, tag)
        for report in self.model.reports:
            evaluator.here.reach = when
            evaluator.value(report.value, {})
        return evaluator.here
