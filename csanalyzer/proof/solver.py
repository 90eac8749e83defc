"""Asks Z3. Only "impossible" is ever a conclusion: the formulas allow more than the model does."""

from collections.abc import Iterable
from enum import Enum
from fractions import Fraction
from typing import Any

import z3

from csanalyzer.proof import lemmas
from csanalyzer.proof.terms import BINDERS, FALSE, TRUE, ZERO, Kind, Term, le
from csanalyzer.proof.translation import NONLINEAR, Translator

# Budgets are in Z3's resource units, which repeat exactly. The clock is only a backstop.
BACKSTOP_MS = 60_000
_MAX_INSTANCES = 6_000
_MAX_PAIRED = 10


class Answer(Enum):
    POSSIBLE = z3.Z3_L_TRUE
    IMPOSSIBLE = z3.Z3_L_FALSE
    UNKNOWN = z3.Z3_L_UNDEF


class Session:
    """What the solvers of one analysis share. `limit` bounds each query."""

    def __init__(self, limit: int) -> None:
        self.translate = Translator()
        self.limit = limit
        self.queries = 0
        self.unknowns = 0
        self.lemmas: dict[tuple[Term, ...], list[Term]] = {}
        self.switches: dict[Term, tuple[Any, Any]] = {}

    def lemmas_about(self, term: Term, *indices: Term) -> list[Term]:
        key = (term, *indices)
        if key not in self.lemmas:
            if indices:
                found = [(lemmas.at_two_indices if indices[1:] else lemmas.at_index)(term, *indices)]
            else:
                found = (
                    lemmas.witnesses(term, f"!{len(self.lemmas)}") if term.op in BINDERS else lemmas.arithmetic(term)
                )
            self.lemmas[key] = found
        return self.lemmas[key]


class Solver:
    """A growing set of facts, and questions about them.

    Quantifiers are instantiated with the indices that the formulas mention, and once more with those
    that the instances mention. An `age` counts those rounds.
    """

    def __init__(self, session: Session, facts: Iterable[Term] = ()) -> None:
        self.session = session
        self._z3 = z3.SimpleSolver(session.translate.context)
        self._z3.set("rlimit", session.limit, "timeout", BACKSTOP_MS, "ctrl_c", False)
        self._ages: dict[Term, int] = {}
        self._asserted: dict[Term, None] = {TRUE: None}
        self._switched: set[Term] = set()
        self._binders: dict[Term, tuple[int, list[Term]]] = {}
        self._indices: dict[Kind, dict[Term, int]] = {"int": {}, "position": {}}
        self._instances = 0
        self._stale = False
        self._assumed: dict[int, Term] = {}
        self._model: Any = None
        self.add(*facts)

    def add(self, *facts: Term, age: int = 0) -> None:
        for fact in facts:
            self.mention(fact, age)
            if fact not in self._asserted:
                self._asserted[fact] = None
                z3.Z3_solver_assert(self.session.translate.ref, self._z3.solver, self.session.translate(fact))

    def mention(self, term: Term, age: int = 0) -> None:
        """Give the solver what it should know about the parts of a term."""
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
                    self.add(le(ZERO, term), age=age)
            elif term.op in BINDERS:
                self._binders[term] = (age, self._binders.get(term, (0, []))[1])
                self._stale = True
                self._note_index(term.value[1], term.args[0], age + 1)
                self.add(*self.session.lemmas_about(term), age=2 * age)
            elif term.op in NONLINEAR:
                self.add(*self.session.lemmas_about(term), age=age)

    def _note_index(self, kind: Kind, index: Term, age: int) -> None:
        if kind in self._indices and age < self._indices[kind].get(index, 2):
            self._indices[kind][index] = age
            self._stale = True

    def _instantiate(self) -> None:
        while self._stale:
            self._stale = False
            for binder, (age, used) in list(self._binders.items()):
                paired = binder.op == "sum" and lemmas.never_negative(binder)
                for index, index_age in list(self._indices[binder.value[1]].items()):
                    if age + index_age > 2 or index in used or self._instances > _MAX_INSTANCES:
                        continue
                    self._instances += 1
                    self.add(*self.session.lemmas_about(binder, index), age=max(age, index_age) + 1)
                    for other in used if paired and len(used) < _MAX_PAIRED else ():
                        self.add(*self.session.lemmas_about(binder, other, index), age=2)
                    used.append(index)

    def ground(self, *terms: Term) -> list[Term]:
        """The facts and the terms, with every lemma that a check of them would use."""
        for term in terms:
            self.mention(term)
        self._instantiate()
        return [*self._asserted, *terms]

    def _switch(self, term: Term) -> Any:
        translate = self.session.translate
        if term not in self.session.switches:
            switch = translate.unknown("bool")
            self.session.switches[term] = switch, translate.make("implies", switch, translate(term))
        switch, meaning = self.session.switches[term]
        if term not in self._switched:
            self._switched.add(term)
            self.mention(term)
            z3.Z3_solver_assert(translate.ref, self._z3.solver, meaning)
        return switch

    def check(self, *assumptions: Term) -> Answer:
        """Can the facts hold together with the assumptions?"""
        self._model = None
        if any(term is FALSE for term in assumptions):
            self._assumed = {}
            return Answer.IMPOSSIBLE
        switches = [self._switch(term) for term in assumptions]
        self._assumed = {switch.value: term for switch, term in zip(switches, assumptions, strict=True)}
        self._instantiate()
        array = (z3.Ast * len(switches))(*switches)
        answer = Answer(
            z3.Z3_solver_check_assumptions(self.session.translate.ref, self._z3.solver, len(switches), array)
        )
        self.session.queries += 1
        self.session.unknowns += answer is Answer.UNKNOWN
        return answer

    def refutes(self, *assumptions: Term) -> bool:
        return self.check(*assumptions) is Answer.IMPOSSIBLE

    def core(self) -> list[Term]:
        """After "impossible": assumptions that suffice for it."""
        used = {switch.ast.value for switch in self._z3.unsat_core()} if self._assumed else set()
        return [term for address, term in self._assumed.items() if address in used]

    def needed(self, goal: Term, assumptions: Iterable[Term]) -> list[Term] | None:
        """A minimal set of assumptions that refutes the goal, keeping early ones. None if all do not."""
        kept = list(assumptions)
        if not self.refutes(goal, *kept):
            return None
        kept = [term for term in self.core() if term != goal]
        for term in reversed(list(kept)):
            if term in kept and self.refutes(goal, *(other for other in kept if other is not term)):
                kept = [other for other in self.core() if other != goal]
        return kept

    def value(self, term: Term) -> bool | int | Fraction:
        """After "possible": the term's value in the solution."""
        translate = self.session.translate
        if self._model is None:
            self._model = self._z3.model()
        result = (z3.Ast * 1)()
        z3.Z3_model_eval(translate.ref, self._model.model, translate(term), True, result)
        if term.sort == "bool":
            return bool(z3.Z3_get_bool_value(translate.ref, result[0]) == z3.Z3_L_TRUE)
        number = Fraction(z3.Z3_get_numeral_string(translate.ref, translate.keep(result[0])))
        return int(number) if number.denominator == 1 else number
