"""One model as a symbolic transition system: its inputs and constants, its kinds of step, and its initialization.

Why it is sound: an input that is not pinned is an unknown, restricted only by its type and the model's `assume`s. So
what is proved holds for every input that a run accepts. A constant or a declared bound that can fault excludes no
input: it is a hazard of initialization.

Example: with `input n: pos int`, `assume n < 10` and `const share = 1 / (n - 2)`, `given` is `0 < n < 10`, and
initialization has a hazard where `n == 2`.
"""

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
    """One kind of step: a cluster runs because its condition holds, or with `timed` its alarm is taken.

    A cluster that waits on a signal and has a further condition has both kinds.
    """

    cluster: Cluster
    timed: bool

    @property
    def raises(self) -> bool:
        """Does the step only raise the alarm, and leave the cluster's actions until its condition holds?"""
        return self.timed and self.cluster.guard is not None


class System:
    """The symbolic form of a model, from which its states and steps are built.

    `fixed` holds the values of the inputs and constants. The inputs are unknown unless pinned, and `given` restricts
    them.

    In a `local` system, meant for large models, a step is described by its own cluster alone. It assumes nothing of
    priorities or of other alarms. That the state is settled is only a named unknown, `cone.SETTLED`, whose meaning the
    prover adds as far as a query needs it.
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
        """Evaluate a constant, even where another has faulted. As in a run, only the first fault is reported."""
        prelude, here = self._prelude, self._prelude.here
        before, first, here.reach, prelude.faulted_reads = here.reach, len(here.hazards), TRUE, []
        self.fixed[const.name] = prelude.value(const.value, {})
        if (faults := or_(*(hazard.when for hazard in here.hazards[first:]), *prelude.faulted_reads)) is not FALSE:
            prelude.faulted[const.name] = faults
        here.hazards[first:] = [hazard._replace(when=before & hazard.when) for hazard in here.hazards[first:]]
        here.reach &= before

    def _allows(self, test: Callable[[], Term]) -> Term:
        """Returns the condition under which `test`, an input's type or an `assume`, admits the inputs.

        A test that faults excludes them. One that reads a faulted constant does not, so that this fault is reported.
        """
        prelude, here = self._prelude, self._prelude.here
        with here.unchecked():
            here.reach, prelude.faulted_reads = TRUE, []
            return or_(test() & here.reach, *prelude.faulted_reads)

    def actions_of(self, clusters: Iterable[str], timed: bool) -> list[SystemAction]:
        """Returns either the timed or the untimed actions of the named clusters, in the order of `actions`."""
        places = (self._places.get((name, timed)) for name in clusters)
        return [self.actions[at] for at in sorted(at for at in places if at is not None)]

    def evaluator(self, store: Store, tag: str, pairing: Pairing | None = None) -> Evaluator:
        """Start a symbolic execution in `store`, which statements change in place. `tag` names its unknowns."""
        return Evaluator(Evaluation(store, tag), self.cells, self.fixed, pairing)

    def initialize(self, tag: str = "start") -> Outcome:
        """Execute the first step: the constants, the initial values and the initialization cluster."""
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
        """What holds of the unknown state by the meaning of the cells alone."""
        domains = self.evaluator(Store(), "axiom").domains
        found = [le(ZERO, NOW()), *(axioms.typed(domains, attribute) for attribute in self.cells.attributes.values())]
        for channel in self.cells.channels.values():
            found += [axioms.consistent(domains, channel), axioms.not_overdue(domains, channel)]
        return [*found, *domains.here.facts]

    def end_hazards(self, store: Store, when: Term, tag: str) -> Evaluation:
        """Evaluates the reports for a run that ends in `store` where `when` holds.

        The caller reads the `hazards` and `facts` of the evaluation that is returned.
        """
        evaluator = self.evaluator(store, tag)
        for report in self.model.reports:
            evaluator.here.reach = when
            evaluator.value(report.value, {})
        return evaluator.here
