"""Asks Z3 whether formulas can hold together, within budgets that give the same answers on every machine.

Z3 sees no quantifier. `Solver` instantiates each with the indices that the formulas mention, and once more with those
that the instances mention, and adds the lemmas about products and sums. The assumptions of a query are switched on by
activation literals, so one solver answers many queries and can say which assumptions it needed.

Why it is sound: Z3 gets only consequences of the real formulas, so "impossible" holds for those too. "Possible" may be
due to a missing instance or lemma, and is never a conclusion. Out of budget, the answer is "unknown".

Example: given "`a(i) <= a(i + 1)` for all `i` from 1 to `n`" and `1 <= k < n`, the query `a(k) > a(k + 2)` is refuted:
the instance at `k` mentions `k + 1`, and the instance there closes the gap. A long chain is not followed.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from fractions import Fraction
from math import inf
from typing import Any

import z3

from csanalyzer.proof.smt.cone import FactIndex
from csanalyzer.proof.smt.lemmas import Lemmas, is_summand, never_negative
from csanalyzer.proof.smt.terms import BINDERS, FALSE, NONLINEAR, TRUE, ZERO, Kind, Term, le
from csanalyzer.proof.smt.translation import Z3Translator

# Budgets are in Z3's resource units, which repeat exactly. The clock is only a backstop.
BACKSTOP_MS = 60_000
# The most instances of quantifiers in one solver. They grow as quantifiers times indices, and slow every query.
_MAX_INSTANCES = 12_000
# Past this many instances, an "always" quantifier is not instantiated with the indices that the lemmas on sums make up.
_MAX_SPARE = 1_500
# The most indices of one kind that are taken from instances. Each adds an instance of every quantifier.
_MAX_DERIVED = 8
# This many indices of a sum get a lemma for each pair of them. A later index is paired only with the one before it.
_MAX_PAIRED = 6
# What our own work is charged, in Z3's units, so that a budget also bounds the time outside Z3. Rough estimates.
_QUERY_COST = 2_000  # sending a query and reading the answer
_INSTANCE_COST = 400  # building one instance of a quantifier
_NODE_COST = 200  # executing one node of the model symbolically
# A term of this age (see `Solver`) leads to no more instances. Without a limit, `a(i + 1)` would go on for ever.
_TOO_OLD = 2


class Answer(Enum):
    """The result of a query. Only `IMPOSSIBLE` is a proof."""

    POSSIBLE = z3.Z3_L_TRUE
    IMPOSSIBLE = z3.Z3_L_FALSE
    UNKNOWN = z3.Z3_L_UNDEF


class Session:
    """What the solvers of one analysis share: a Z3 context, the lemmas and the budget.

    `limit` bounds each query and `left` all that are to come, in Z3's resource units. With `shared` the solvers take
    turns on one solver of Z3, which pays where there are thousands and each is small.
    """

    def __init__(self, limit: int, *, shared: bool = False) -> None:
        self.translate = Z3Translator()
        self.shared: Any = None
        self.user: Solver | None = None
        self.limit = limit
        self.left: float = inf
        self.queries = 0
        self.unknowns = 0
        self.lemmas = Lemmas()
        self.activations: dict[Term, tuple[Any, Any]] = {}
        # Z3's count of the resource units used in this context, as of the last query.
        self.spent = 0
        if shared:
            self.shared = self.new_z3()
            self.shared.push()

    def new_z3(self) -> Any:
        solver = z3.SimpleSolver(self.translate.context)
        solver.set("rlimit", self.limit, "timeout", BACKSTOP_MS, "ctrl_c", False)
        return solver

    @contextmanager
    def allowance(self, queries: float) -> Iterator[None]:
        """Limits the body of the `with` to `queries` times the limit for one query, taken out of what is left.

        Once that is used up, every answer is "unknown".
        """
        before = self.left
        self.left = granted = min(before, queries * self.limit)
        try:
            yield
        finally:
            self.left = before - (granted - self.left)

    @contextmanager
    def own_allowance(self, queries: float) -> Iterator[None]:
        """Like `allowance`, but on top of what is left.

        It is for work that serves many questions, and so is not charged to the one that came first.
        """
        before, self.left = self.left, queries * self.limit
        try:
            yield
        finally:
            self.left = before

    def charge_building(self, nodes: int) -> None:
        """Charge the budget for building formulas from this many nodes of the model."""
        self.left -= nodes * _NODE_COST

    def charge(self, solver: Any) -> None:
        """Charges the budget for the query that a Z3 solver has just answered.

        Z3 reports a running total for the whole context, so the charge is the increase since the last query.
        """
        statistics = solver.statistics()
        ref, count = self.translate.ref, self.spent
        for at in reversed(range(len(statistics))):
            if z3.Z3_stats_get_key(ref, statistics.stats, at) == "rlimit count":
                count = int(statistics[at][1])
                break
        self.left -= max(count - self.spent, 0) + _QUERY_COST
        self.spent = count
        self.queries += 1


class Solver:
    """A growing set of facts, and queries about them.

    A term's *age* counts the rounds of instantiation that led to it: 0 in what the caller gave, 1 in an instance of
    that.
    """

    def __init__(self, session: Session, facts: Iterable[Term] = (), indexes: Sequence[FactIndex] = ()) -> None:
        """Asserts `facts`. Each query also adds those facts of the `indexes` that are near these or its assumptions."""
        self.session = session
        self.indexes = indexes
        self._z3 = session.new_z3() if session.shared is None else session.shared
        self._formulas: list[Any] = []
        self._sent = 0
        self._names: set[str] = set()
        self._looked_up = -1
        self._ages: dict[Term, int] = {}
        self._asserted: dict[Term, None] = {TRUE: None}
        self._activations: set[Term] = set()
        self._binders: dict[Term, tuple[int, dict[Term, None]]] = {}
        self._optional: set[Term] = set()
        self._indices: dict[Kind, dict[Term, int]] = {"int": {}, "position": {}}
        self._instances = 0
        self._stale = False
        self._assumed: dict[int, Term] = {}
        self._model: Any = None
        self.add(*facts)

    def add(self, *facts: Term) -> None:
        """Assert facts for all later queries."""
        self._names.update(*(fact.free for fact in facts if self.indexes))
        self._add(*facts)

    def _add(self, *facts: Term, age: int = 0) -> None:
        for fact in facts:
            self.mention(fact, age)
            if fact not in self._asserted:
                self._asserted[fact] = None
                self._formulas.append(self.session.translate(fact))

    def mention(self, term: Term, age: int = 0) -> None:
        """Note the indices and quantifiers in a term, and assert the lemmas about its parts, but not the term."""
        stack = [term]
        while stack:
            term = stack.pop()
            if self._ages.get(term, age + 1) <= age:
                continue
            self._ages[term] = age
            stack += term.args[:2] if term.op in BINDERS else term.args
            if term.op == "apply":
                for kind, arg in zip(term.value.domain, term.args, strict=True):
                    self._note_index(kind, arg, age)
                if term.value.natural:
                    self._add(le(ZERO, term), age=age)
            elif term.op in BINDERS:
                self._binders[term] = (age, self._binders.get(term, (0, {}))[1])
                self._stale = True
                self._note_index(term.value[1], term.args[0], age)
                self._add(*self.session.lemmas.about(term), age=_TOO_OLD * age)
            elif term.op in NONLINEAR:
                self._add(*self.session.lemmas.about(term), age=age)

    def _note_index(self, kind: Kind, index: Term, age: int) -> None:
        known = self._indices.get(kind)
        if known is not None and age < known.get(index, _TOO_OLD) and (age == 0 or sum(known.values()) < _MAX_DERIVED):
            known[index] = age
            self._stale = True

    def _instantiate(self, assumed: Collection[Term] = ()) -> None:
        """Instantiates the quantifiers with the known indices, until nothing is new or a limit is reached.

        An "always" quantifier that was first met as an assumption is skipped unless it is `assumed` in this query,
        because Houdini leaves many such behind.
        """
        self._stale |= any(term in self._optional for term in assumed)
        while self._stale:
            self._stale = False
            binders = sorted(self._binders.items(), key=lambda item: item[1][0])
            active = [(binder, *rest) for binder, rest in binders if binder not in self._optional or binder in assumed]
            # The indices that the lemmas on sums make up are many, and seldom needed, so they go in a second pass.
            for spare in (False, True):
                for binder, age, used in active:
                    for index, index_age in list(self._indices[binder.value[1]].items()):
                        if index not in used and age + index_age < _TOO_OLD and is_summand(index) == spare:
                            if self._instances > (_MAX_SPARE if spare and binder.op == "always" else _MAX_INSTANCES):
                                break
                            self._instance(binder, age, index, max(age, index_age) + 1)

    def _instance(self, binder: Term, age: int, index: Term, new_age: int) -> None:
        used = self._binders[binder][1]
        self._instances += 1
        self.session.left -= _INSTANCE_COST
        self._add(*self.session.lemmas.about(binder, index), age=new_age)
        if binder.op == "sum" and age == 0 and never_negative(binder):
            # Past the limit, still pair an index with the one before it: the indices of two tied instances arrive one
            # after the other, and often after many others.
            for other in list(used) if len(used) < _MAX_PAIRED else list(used)[-1:]:
                self._add(*self.session.lemmas.about(binder, other, index), age=_TOO_OLD)
        used[index] = None

    def ground(self, *terms: Term) -> list[Term]:
        """Returns the facts and the terms, with every lemma and instance that a check of them would use."""
        for term in terms:
            self.mention(term)
        self._instantiate()
        return [*self._asserted, *terms]

    def _activation(self, term: Term) -> Any:
        """The activation literal of an assumption: a Z3 constant that implies it."""
        translate = self.session.translate
        if term not in self.session.activations:
            activation = translate.unknown("bool")
            self.session.activations[term] = activation, translate.make("implies", activation, translate(term))
        activation, meaning = self.session.activations[term]
        if term not in self._activations:
            self._activations.add(term)
            if term.op == "always" and term not in self._binders:
                self._optional.add(term)
            self.mention(term)
            self._formulas.append(meaning)
        return activation

    def _look_up(self, terms: Iterable[Term]) -> None:
        """Add the indexed facts that mention a name in use, and then those that mention only names met so far."""
        self._names.update(*(term.free for term in terms))
        if len(self._names) != self._looked_up:
            self._looked_up = len(self._names)
            near = [fact for index in self.indexes for fact in index.about(self._names)]
            names = self._names.union(*(fact.free for fact in near))
            self._add(*near, *(fact for index in self.indexes for fact in index.about(names, only=True)))

    def _send(self) -> None:
        """Give Z3 the formulas that it lacks: all of them, if another solver has used the shared one since."""
        session = self.session
        if session.shared is not None and session.user is not self:
            self._z3.pop()
            self._z3.push()
            session.user, self._sent = self, 0
        for formula in self._formulas[self._sent :]:
            z3.Z3_solver_assert(session.translate.ref, self._z3.solver, formula)
        self._sent = len(self._formulas)

    def check(self, *assumptions: Term) -> Answer:
        """Can the facts hold together with the assumptions?

        Call `core` or `value` before another solver of the session makes a query, as they may share one solver of Z3.
        """
        self._model = None
        if any(term is FALSE for term in assumptions):
            self._assumed = {}
            return Answer.IMPOSSIBLE
        if self.session.left <= 0:
            self.session.unknowns += 1
            return Answer.UNKNOWN
        if self.indexes:
            self._look_up(assumptions)
        activations = [self._activation(term) for term in assumptions]
        self._assumed = {activation.value: term for activation, term in zip(activations, assumptions, strict=True)}
        self._instantiate(dict.fromkeys(assumptions))
        self._send()
        array = (z3.Ast * len(activations))(*activations)
        answer = Answer(
            z3.Z3_solver_check_assumptions(self.session.translate.ref, self._z3.solver, len(activations), array)
        )
        self.session.charge(self._z3)
        self.session.unknowns += answer is Answer.UNKNOWN
        return answer

    def refutes(self, *assumptions: Term) -> bool:
        """Is it proved that the assumptions cannot hold together with the facts?"""
        return self.check(*assumptions) is Answer.IMPOSSIBLE

    def core(self) -> list[Term]:
        """Returns assumptions of the last query that suffice for its answer, which must have been "impossible"."""
        assert not self._assumed or self.session.user in (self, None)
        used = {activation.ast.value for activation in self._z3.unsat_core()} if self._assumed else set()
        return [term for address, term in self._assumed.items() if address in used]

    def needed(self, goal: Term, assumptions: Iterable[Term]) -> list[Term] | None:
        """Returns a minimal set of assumptions that refutes the goal, preferring early ones, or else None."""
        kept = list(assumptions)
        if not self.refutes(goal, *kept):
            return None
        kept = [term for term in self.core() if term != goal]
        for term in reversed(list(kept)):
            if term in kept and self.refutes(goal, *(other for other in kept if other is not term)):
                kept = [other for other in self.core() if other != goal]
        return kept

    def value(self, term: Term) -> bool | int | Fraction:
        """Returns the term's value in the solution of the last query, whose answer must have been "possible"."""
        translate = self.session.translate
        if self._model is None:
            assert self.session.user in (self, None)
            self._model = self._z3.model()
        result = (z3.Ast * 1)()
        z3.Z3_model_eval(translate.ref, self._model.model, translate(term), True, result)
        if term.sort == "bool":
            return bool(z3.Z3_get_bool_value(translate.ref, result[0]) == z3.Z3_L_TRUE)
        number = Fraction(z3.Z3_get_numeral_string(translate.ref, translate.keep(result[0])))
        return int(number) if number.denominator == 1 else number
