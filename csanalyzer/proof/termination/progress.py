"""Proves a `live` declaration, that a cluster can always run again, by contradiction and for a model of any size.

Suppose that from some settled state the cluster can never run. Every state that can follow is then as hopeless. The
proof gathers facts that hold throughout that future, and a list of *idle* steps that are never taken in it, which
starts with the cluster's own. It applies these rules until nothing changes:

- An idle step that needs no alarm to fall due is never able to go. An idle timed step has no alarm waiting, unless
  something can still cancel it.
- A part of the declaration's `while` condition is a fact if no remaining step can make it false.
- A step that would surely break a fact is idle. So is one that would for some outcome of its `bernoulli` draws.
- A test is *inevitable* if no remaining step makes it false, and an alarm that is always pending makes it true. It
  becomes a fact, and the future in question then starts after that alarm.

If the invariants allow no settled state that meets all the facts, the supposition was wrong.

Why it is sound: each rule holds of a set of hopeless states that is closed under steps and not empty. Such a set
contains a settled state, and an alarm that stays pending in it is taken at last, provided that runs go on and the clock
passes every time. The caller must have shown that no fault ends a run and that every instant ends. This module checks
that no other step stops the run, and that delays cannot shrink towards 0.

Example: to prove `live begin` for

    cluster arrive when arrival { waiting += 1  setalarm(arrival, negexp(1)) }
    cluster begin when waiting > 0 and not busy { waiting -= 1  busy = true  setalarm(done, 2) }
    cluster finish when done { busy = false }

suppose that `begin` is idle, so its condition stays false. `waiting > 0` is inevitable, so `busy` holds for good.
`finish` would break that, so it is idle, and `done` is never pending. But by an invariant it is pending whenever `busy`
holds.
"""

from collections.abc import Iterable, Iterator, Set
from itertools import product

from csanalyzer.model import types
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.model.primitives import DRAWS
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.slopes import DRAW
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.transitions import PathCondition, SymbolicTransition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt.cone import SETTLED
from csanalyzer.proof.smt.terms import TRUE, Term, and_, implies, or_
from csanalyzer.syntax import tree as t

_MAX_COINS = 3  # the most `bernoulli` draws of a step whose outcomes are tried; each doubles the queries
# In a large model, a query gathers facts in this many rounds, each through the steps that touch those found so far.
# More rounds prove more, with larger queries.
_NEAR_LINKS = 2


class Progress:
    """One attempt to prove a `live` declaration of the prover's model."""

    def __init__(self, prover: Prover, live: t.Live) -> None:
        self.prover = prover
        self.model = prover.model
        self.live = live
        self.state = SymbolicState(prover.system, Store(), "late")
        self.steps = dict.fromkeys(prover.transitions[1:])  # the steps that are not known to be idle
        self.idle: list[SymbolicTransition] = []
        self.facts: dict[Term, None] = {}
        self._about: dict[str, list[Term]] = {}
        self._touching: dict[str, list[SymbolicTransition]] = {}
        self._cancelling: dict[str | None, list[SymbolicTransition]] = {}
        for step in self.steps:
            for name in step.footprint:
                self._touching.setdefault(name, []).append(step)
            for signal in effects(self.model, *step.cluster.body).cancels:
                self._cancelling.setdefault(signal, []).append(step)
        self._atoms: dict[str, list[Term]] = {}
        for atom in prover.words.whole.atoms if prover.local else ():
            if len(names := atom.free - prover.system.cells.common) == 1:
                self._atoms.setdefault(min(names), []).append(atom)
        self._doubtful = dict(self.steps)  # the steps that a new fact may have ruled out

    def proved(self) -> bool:
        """Apply the rules until they give a contradiction, which proves the declaration, or nothing new."""
        own = (step for step in self.steps if step.cluster.name == self.live.cluster.id)
        for step in [step for step in own if step.action and not step.action.raises]:
            self._retire(step)
        if any(step.outcome.exits for step in self.steps) or not all(map(self._takes_time, self.prover.transitions)):
            return False
        evaluator = self.prover.system.evaluator(Store(), "live")
        given = [evaluator.term(part, {}) for part in t.conjuncts(self.live.condition)]
        # The `while` condition is used only if it is proved not to fault in a settled state.
        if not self._impossible(self.state.settled & or_(*(hazard.when for hazard in evaluator.here.hazards))):
            given = []
        while True:
            known = len(self.facts), len(self.idle)
            self._add(*(self._absent(step) for step in self.idle))
            self._add(*(test for test in given if self._is_stable(test)))
            if self._impossible(self.state.settled):
                return True
            self._doubtful = dict(self.steps)
            while self._doubtful:
                del self._doubtful[step := next(iter(self._doubtful))]
                if step in self.steps and self._breaks_a_fact(step):
                    self._retire(step)
                    self._add(self._absent(step))
                    self._add(*self._settled_by(step))
            if known == (len(self.facts), len(self.idle)):
                # An inevitable test holds only later, when the `while` condition may have stopped holding.
                given = []
                self._add(*self._inevitable())
            if known == (len(self.facts), len(self.idle)):
                return False

    def _retire(self, step: SymbolicTransition) -> None:
        del self.steps[step]
        self.idle.append(step)

    def _add(self, *facts: Term) -> None:
        """Records the new facts about the state and inputs alone, and has the steps near them checked again."""
        cells = self.prover.system.cells
        for fact in facts:
            if fact.free <= cells.names and fact is not TRUE and fact not in self.facts:
                self.facts[fact] = None
                for name in sorted(fact.free - cells.common):
                    self._about.setdefault(name, []).append(fact)
                    self._doubtful.update(dict.fromkeys(self._touching.get(name, ())))

    def _settled_by(self, step: SymbolicTransition) -> list[Term]:
        """Returns the tests of one cell of the step, or their negations, that follow from the facts.

        It finds some only in a large model. There a query sees only nearby facts, so these spare it a long chain.
        """
        atoms = (atom for name in sorted(step.footprint) for atom in self._atoms.get(name, ()))
        open_ = (atom for atom in atoms if atom not in self.facts and ~atom not in self.facts)
        return [test for atom in open_ for test in (atom, ~atom) if self._impossible(~test)]

    def _near(self, names: Iterable[str]) -> Iterable[Term]:
        """The facts to use in a query about these cells: all, or in a large model those that few steps link to them."""
        if not self.prover.local:
            return self.facts
        found: dict[Term, None] = {}
        for _ in range(_NEAR_LINKS):
            found.update((fact, None) for name in sorted(names) for fact in self._about.get(name, ()))
            steps = {step for fact in found for name in fact.free for step in self._touching.get(name, ())}
            names = {name for step in steps for name in step.footprint}
        return found

    def _impossible(self, test: Term) -> bool:
        """Do the invariants and the facts rule out a state in which the test holds?"""
        return self.prover.refutes(PathCondition(self.state.facts, False), and_(test, *self._near(test.free)))

    def _none_waiting(self, step: SymbolicTransition) -> Term:
        return self.state.none_waiting(self.prover.system.cells.channels[step.cluster.name])

    def _is_cancelled(self, step: SymbolicTransition) -> bool:
        return any(other in self.steps for other in self._cancelling.get(step.cluster.signal, ()))

    def _absent(self, step: SymbolicTransition) -> Term:
        """The fact that follows from the step never being taken."""
        action = step.action
        assert action
        if not action.timed:
            return ~self.state.some(action, lambda args: self.state.may_go_first(action, args))
        return TRUE if self._is_cancelled(step) else self._none_waiting(step)

    def _never(self, step: SymbolicTransition, test: Term) -> bool:
        """Is it proved that the step cannot both keep the facts and meet `test`?"""
        kept = and_(*self._near(step.footprint))
        return self.prover.refutes(step, and_(kept, step.outcome.reach, step.after.rewrite(kept), test))

    def _breaks_a_fact(self, step: SymbolicTransition) -> bool:
        """Is the step sure to break a fact, either always or for some one outcome of its `bernoulli` draws?"""
        coins = [
            one
            for one in step.outcome.draws
            if one.call.name == "bernoulli" and not one.depth and _falls_both_ways(one.call)
        ][:_MAX_COINS]
        falls = product(*((implies(coin.when, coin.value[0]), implies(coin.when, ~coin.value[0])) for coin in coins))
        return any(self._never(step, and_(*fall)) for fall in falls)

    def _is_stable(self, test: Term) -> bool:
        """Is the test not yet a fact, and kept true by every step that is not idle?"""
        pure = test.free <= self.prover.system.cells.names and test not in self.facts
        changing = (step for step in self.steps if any(cell.name in test.free for cell in step.after.changed))
        return pure and all(self._never(step, test & ~step.after.rewrite(test)) for step in changing)

    def _inevitable(self) -> Iterator[Term]:
        """Yield the stable tests that an alarm which is always pending, and never cancelled, makes true."""
        timed = (step for step in self.steps if step.action and step.action.timed and not self._is_cancelled(step))
        settled = SETTLED if self.prover.local else self.state.settled
        ticking = [step for step in timed if self._impossible(self._none_waiting(step) & settled)]
        for test in (test for atom in self.prover.words.whole.atoms for test in (atom, ~atom)):
            made = (step for step in ticking if step.after.rewrite(test) != test)
            if any(self._never(step, ~step.after.rewrite(test)) for step in made) and self._is_stable(test):
                yield test

    def _takes_time(self, step: SymbolicTransition) -> bool:
        """Are the step's delays unable to shrink without end, so that the clock can pass any time?"""
        fixed = self.prover.system.cells.fixed
        hazards = Hazards(self.model)
        for drawn in step.outcome.draws:
            call = drawn.call
            if types.shape(call.type) == "real" and not (DRAWS[call.name].positive or hazards.is_fixed(*call.args)):
                return False
        return all(_is_coarse(setting.delay, fixed) for setting in step.outcome.settings)


def _is_coarse(delay: Term, fixed: Set[str]) -> bool:
    """Is the delay built from integers, inputs and draws alone, by sums and `if`s?

    Such a delay cannot creep towards 0 as the run goes on.
    """
    if delay.sort != "real" or delay.free <= fixed:
        return True
    match delay.op:
        case "apply":
            return bool(delay.value.name.startswith(DRAW))
        case "add" | "ite":
            return all(_is_coarse(arg, fixed) for arg in delay.args)
        case _:
            return False


def _falls_both_ways(call: t.Call) -> bool:
    """Is the chance of this `bernoulli` a literal strictly between 0 and 1?"""
    chance = t.bare(call.args[0])
    return isinstance(chance, t.Literal) and 0 < chance.value < 1
