"""Bounded symbolic execution: follows short runs with the inputs and draws left open, and solves for a target.

The paths from initialization are searched breadth first. Where the solver finds a path on which a target may hold, its
solution becomes a script of inputs, steps and draws. The formulas allow more than the model does, so a script proves
nothing: the caller plays it on the engine.

Example: to enter the branch of `if randint(1, 1000000) == k + 17 { ... }`, where `k` has the default 0, the script
keeps `k = 0` and has the draw give 17.
"""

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

_LONGEST = 24  # the most steps in a path; the formulas grow with each, and longer runs are left to random simulation
_INPUT_GRID = 1000  # where possible a real input is a multiple of 1 / `_INPUT_GRID`, so that it has few decimals
_DIGITS = 9  # significant digits kept of a suggested real; more would read worse, fewer miss more targets
_LARGEST_ROUNDED = 10**100  # larger numbers are not rounded, as rounding goes through a double, which could overflow


class SymbolicPath(NamedTuple):
    """A sequence of steps from initialization, and the path condition of getting as far as the last one's start."""

    steps: tuple[tuple[SystemAction | None, Outcome], ...]
    facts: tuple[Term, ...]

    @property
    def outcome(self) -> Outcome:
        return self.steps[-1][1]


class Script(NamedTuple):
    """A run to try: the inputs, and for each step its cluster and the values of its draws by their span."""

    inputs: dict[str, Any]
    steps: list[tuple[str, dict[Span, list[Any]]]]


class PathSearch:
    """Finds scripts that may reach given targets. Inputs keep their `defaults` where they can."""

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
        self.preferences += [eq(floor(linear([(_INPUT_GRID, leaf)])), linear([(_INPUT_GRID, leaf)])) for leaf in reals]

    def scripts(self, most: int, targets: Callable[[SymbolicPath, SymbolicState], Iterable[Term]]) -> Iterator[Script]:
        """Follow at most `most` paths, and yield a script for each target that may hold on one.

        `targets` gives the formulas to aim for in a path's last step, or in the state after it.
        """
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
        """Read a script off a solution that meets as many preferences as it can. It is empty if the solver gives up."""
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
    """Round a fraction to a few decimal digits, as a counterexample is written in decimals. Other values stay."""
    if isinstance(value, Fraction) and abs(value) < _LARGEST_ROUNDED:
        return Fraction(f"{float(value):.{_DIGITS}g}")
    return value
