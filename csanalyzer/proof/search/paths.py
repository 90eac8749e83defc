"""Follows short runs with the inputs and draws left open, to find values that lead somewhere rare."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.statements import Outcome
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.solver import Answer, Solver
from csanalyzer.proof.smt.terms import FALSE, Term, and_, eq, floor, linear

_LONGEST = 24


class SymbolicPath(NamedTuple):
    """A sequence of moves, and what it takes for a run to follow it up to the last one's actions."""

    steps: tuple[tuple[SystemAction | None, Outcome], ...]
    facts: tuple[Term, ...]

    @property
    def outcome(self) -> Outcome:
        return self.steps[-1][1]


class Script(NamedTuple):
    """Inputs, and for each step its cluster and the values of its draws by their place."""

    inputs: dict[str, Any]
    steps: list[tuple[str, dict[Span, list[Any]]]]


class PathSearch:
    """The formulas allow more than the model does, so a script is only a suggestion to the engine."""

    def __init__(self, prover: Prover, defaults: dict[str, Any]) -> None:
        self.prover = prover
        self.system = system = prover.system
        self.tags = (f"path {at}" for at in count())
        inputs = prover.model.inputs
        self.preferences = [
            values.equal(system.fixed[name], values.constant(value, inputs[name].type, system.cells.tags))
            for name, value in defaults.items()
        ]
        reals = (leaf for name in inputs for leaf in system.fixed[name] if leaf.sort == "real")
        self.preferences += [eq(floor(linear([(1000, leaf)])), linear([(1000, leaf)])) for leaf in reals]

    def scripts(self, most: int, targets: Callable[[SymbolicPath, SymbolicState], Iterable[Term]]) -> Iterator[Script]:
        """`targets` names what to aim for in a path's last step, or in the state after it."""
        first = self.system.initialize(next(self.tags))
        queue = deque([SymbolicPath(((None, first),), tuple(first.facts))])
        while queue and (most := most - 1) >= 0 and self.prover.session.left > 0:
            path = queue.popleft()
            solver = Solver(self.prover.session, [*self.system.given, *path.facts])
            state = SymbolicState(self.system, path.outcome.store, next(self.tags))
            for target in targets(path, state):
                if target is not FALSE and solver.check(goal := and_(target, *state.facts)) is Answer.POSSIBLE:
                    yield self._script(solver, path, goal)
            for action in self.system.actions if len(path.steps) < _LONGEST and len(queue) < most else ():
                start, arrived = state.before(action)
                args = start.any_args(action.cluster)
                going = and_(path.outcome.reach, arrived, start.is_legal(action, args), *state.facts)
                if solver.check(going) is Answer.POSSIBLE:
                    outcome = start.step(action, args, next(self.tags))
                    queue.append(SymbolicPath((*path.steps, (action, outcome)), (*path.facts, going, *outcome.facts)))
            self.prover.session.charge_building(state.here.spent + state.later.here.spent + path.outcome.spent)

    def _script(self, solver: Solver, path: SymbolicPath, goal: Term) -> Script:
        kept = [goal]
        for preference in self.preferences:
            if solver.check(*kept, preference) is Answer.POSSIBLE:
                kept.append(preference)
        if solver.check(*kept) is not Answer.POSSIBLE:
            return Script({}, [])
        model, steps = self.prover.model, []
        for action, outcome in path.steps:
            drawn: dict[Span, list[Any]] = {}
            for call, when, value, depth in outcome.draws:
                if not depth and solver.value(when):
                    drawn.setdefault(call.span, []).append(
                        values.concrete(map(solver.value, value), call.type, model.symbols)
                    )
            steps.append((action.cluster.name if action else model.initialization.name, drawn))
        return Script({name: short(value) for name, value in self.prover.inputs_in(solver).items()}, steps)


def short(value: Any) -> Any:
    """A witness is written in decimals."""
    return Fraction(f"{float(value):.9g}") if isinstance(value, Fraction) and abs(value) < 10**100 else value
