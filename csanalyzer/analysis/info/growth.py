"""Looks for a run that shows a model to have infinitely many states.

It makes a few short runs, and looks in each for one of three things:

1. A flow that has moved while time passed.
2. A stored number that moves when the continuous draws are nudged.
3. A step that can be repeated any number of times while something grows (pumping).

Why it is sound: a flow passes through every value between two. The second is a test in exact arithmetic: in a model
that rounds nothing, the number must move in the same proportion for three tiny nudges of both signs, which a number
with finitely many values does only if thresholds lie between just those nudges. In the third, the step sets its own
alarm, which can come first each time; what it changes alters none of its tests and enables no condition; and the model
is proved free of faults, so no bound of a type ends the growth.

Example: `cluster arrive when arrival { line += 1; setalarm(arrival, negexp(3)) }` can be pumped once the server is
busy, since `negexp` can always be short enough to come before the end of the service. So `line` has no bound.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from csanalyzer.analysis.info.outline import outline
from csanalyzer.analysis.info.result import Verdict
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.questions import FAULTS
from csanalyzer.analysis.search.sampling import decimal
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Witness
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.machine import Draw, Source, frozen
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.engine.stepper import Point, Stepper
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, does, is_draw, subject
from csanalyzer.model.effects import effects
from csanalyzer.model.primitives import DRAWS, FUNCTIONS, Interval
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

# A few short runs, since growth mostly shows early. More or longer ones would decide more models, more slowly.
_RUNS = 12
_STEPS = 150
_VARY_PERIOD = 3  # one run in so many varies the inputs; the others keep the defaults, which make a plainer witness
_VARY = 0.5  # the odds that an input then departs from its default, so that usual and unusual ones mix
_DIGITS = 9  # of a continuous draw, so that the witness can be written in decimals and read back
# The amounts by which draws are moved. They are far below a draw's last digit, so that the run keeps its course, and
# unrelated to each other, so that a number does not move in proportion to all three by accident.
_NUDGES = tuple(Fraction(digits, 10**27) for digits in (3_141_593, -5_772_157, 8_675_309))


def is_positive(expr: t.Expr) -> bool:
    """Is the expression above 0 by its form and its types alone? False only means that this is not plain."""
    match t.bare(expr):
        case t.Literal(value=value):
            return value > 0
        case t.Call(kind="draw", name=name, args=(low, *_)):
            return DRAWS[name].positive or (DRAWS[name].bounded and is_positive(low))
        case t.Product(op="*" | "/", left=left, right=right):
            return is_positive(left) and is_positive(right)
        case t.Sum(signs=signs, terms=terms) if "-" not in signs:
            return all(map(is_positive, terms))
    type_ = t.bare(expr).type
    return (isinstance(type_, t.NumberType) and type_.sign == "pos") or (types.integer_value(expr) or 0) > 0


def endless(analysis: Analysis) -> Verdict | None:
    """Returns the verdict "no" to finiteness, with the run that shows it, or None if no such run is found."""
    if not analysis.model.timed and not any(map(is_draw, analysis.model.nodes())):
        return None
    search = _GrowthSearch(analysis)
    for at in range(_RUNS):
        with suppress(BadInputs, Limit):
            varied = (at + 1) % _VARY_PERIOD == 0 or analysis.evidence.defaults is None
            stepper = analysis.evidence.stepper({}, _VARY if varied else 0)
            path = _run(stepper, _short(analysis.simulation.source()))
            for point, reason in () if stepper.interpreted else search.reasons(stepper, path):
                return Verdict("no", reason, Witness(dict(stepper.inputs), (point.steps(),)))
    return None


def _short(source: Source) -> Source:
    """The same draws, with the continuous ones rounded to decimals that read back exactly."""

    def draw(request: Draw) -> Any:
        value = source(request)
        if isinstance(request.support, Interval) and (value := decimal(value, _DIGITS)) not in request.support:
            raise Limit("a draw has no short form")
        return value

    return draw


def _run(stepper: Stepper, source: Source) -> list[Point]:
    path = [stepper.start(source)]
    with suppress(Limit):
        while path[-1].choices and len(path) < _STEPS:
            path.append(stepper.advance(path[-1], path[-1].choices[0], source))
    return path


class _GrowthSearch:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.model = analysis, analysis.model
        self.written = outline(self.model)
        self._blind: dict[frozenset[str], Any] = {}

    def reasons(self, stepper: Stepper, path: list[Point]) -> Iterator[tuple[Point, str]]:
        """The points of a run that show infinitely many states, each with the reason in words."""
        yield from self._flowing(path)
        for point, name in self._following_a_draw(stepper, path):
            yield point, f"`{name}` varies with a continuous draw"
        for before, after in pairwise(path):
            if (grows := self._pumped(stepper, before, after)) and self._is_free_of_faults:
                yield after, f"`{after.step.cluster}` can repeat any number of times, and `{grows}` grows each time"

    def _flowing(self, path: list[Point]) -> Iterator[tuple[Point, str]]:
        slots = list(self.model.attributes)
        for before, after in pairwise(path):
            own = self.written.clusters.get(after.step.cluster)
            assigned = effects(self.written, *own.body).writes if own else frozenset()
            for name in (name for name in self.model.flows if name not in assigned and after.now != before.now):
                if frozen(before.values[slots.index(name)]) != frozen(after.values[slots.index(name)]):
                    yield after, f"`{name}` flows through a continuum of values"

    def _following_a_draw(self, stepper: Stepper, path: list[Point]) -> Iterator[tuple[Point, str]]:
        """Yields each point and attribute at which a number moves in exact proportion when the draws are nudged.

        It yields nothing for a model whose actions round, as with `floor` or `div`.
        """
        actions = self.model.reach(*(stmt for cluster in self.model.clusters.values() for stmt in cluster.body))
        if any(map(_rounds, actions)):
            return
        stored = (attribute.type for attribute in self.model.attributes.values())
        if not any(types.shape(node) == "real" for node in t.walk(*stored) if isinstance(node, t.Type)):
            return
        drawn = [value for point in path for _, value in point.effect.draws]
        others = [_run(stepper, _nudged(drawn, nudge)) for nudge in _NUDGES]
        for point, *nudged in zip(path, *others, strict=False):
            if any(other.step.cluster != point.step.cluster or other.ended != point.ended for other in nudged):
                return
            for at, name in enumerate(self.model.attributes) if point.settled else ():
                columns = zip(*(_numbers(frozen(one.values[at])) for one in (point, *nudged)), strict=False)
                for first, *moved in columns:
                    slopes = {(value - first) / nudge for value, nudge in zip(moved, _NUDGES, strict=True)}
                    if len(slopes) == 1 and slopes != {0} and name not in self.model.generated:
                        yield point, name

    def _pumped(self, stepper: Stepper, before: Point, after: Point) -> str | None:
        """The name of what grows, if the step can be taken again and again with nothing else in between."""
        model, cluster = self.model, self.model.clusters[after.step.cluster]
        if not (before.over and after.over and cluster.kind == "determined") or after.ended or model.flows:
            return None
        actions, tests = _taken(cluster.body, after)
        done = effects(model, *actions)
        lets = [stmt for stmt in actions if isinstance(stmt, t.Let)]
        tested = list(model.reach(*tests, *(lets if tests else ())))
        if effects(model, *tests, *(lets if tests else ())).reads & done.writes or done.cancels or done.stops:
            return None
        if any(is_draw(n) or isinstance(n, t.Now) for n in tested) or not all(map(_is_simple, actions)):
            return None
        alarms = [stmt for stmt in actions if does(stmt, "set")]
        if not self._comes_again(cluster, alarms, after) or not self._wakes_nothing(stepper, after, done.writes):
            return None
        for stmt in actions:
            if _adds(stmt) and sum(subject(stmt).id in effects(model, other).writes for other in actions) == 1:  # type: ignore[arg-type]
                return subject(stmt).id  # type: ignore[arg-type]
        waited = [subject(one).id for one in alarms if model.waiters[subject(one).id] not in ((), (cluster,))]
        return f"pending({waited[0]})" if waited else None

    def _comes_again(self, cluster: Cluster, alarms: list[t.Action], after: Point) -> bool:
        """Does the cluster set its own alarm in such a way that it can be the next one due, however often it runs?"""
        own = [alarm for alarm in alarms if subject(alarm).id == cluster.signal]
        if len(own) != 1 or cluster.params or self.model.waiters[cluster.signal or ""] != (cluster,):
            return False
        if not all(is_positive(alarm.args[1]) for alarm in alarms):
            return False
        lasting = all(not effects(self.model, one.args[1]).reads for one in alarms if one is not own[0])
        lasting &= not free_locals(*(one.args[1] for one in alarms))
        delay = t.bare(own[0].args[1])
        quick = t.is_call(delay, "draw") and DRAWS[delay.name].positive  # such a draw can be as close to 0 as one likes
        return lasting if quick else len(after.waiting) == len(alarms) == 1

    def _wakes_nothing(self, stepper: Stepper, point: Point, changed: frozenset[str]) -> bool:
        """Does every condition stay false at this point, whatever values the `changed` attributes take?

        That is so if each has a false conjunct that reads none of them.
        """
        model = self.model
        if changed not in self._blind:
            clusters = dict(model.clusters)
            for cluster in model.guarded:
                kept = (part for part in t.conjuncts(cluster.guard) if not effects(model, part).reads & changed)
                clusters[cluster.name] = replace(cluster, guard=t.join_tests("and", kept), key=None)
            self._blind[changed] = compile_model(replace(model, clusters=clusters))
        blind = Stepper(self._blind[changed])
        blind.configure(stepper.inputs)
        return blind.adopt(point).settled

    @cached_property
    def _is_free_of_faults(self) -> bool:
        questions = [one for rule in FAULTS for one in self.analysis.problems(rule)]
        decide(self.analysis, questions, witnesses=False)
        return all(self.analysis.answer(question) is False for question in questions)


def _rounds(node: t.Node) -> bool:
    if isinstance(node, t.Product):
        return node.op not in ("*", "/")
    return t.is_call(node, "builtin") and FUNCTIONS[node.name].course == "stepped"


def _nudged(drawn: list[Any], nudge: Fraction) -> Source:
    """A source that repeats the values drawn, with the k-th, if it is continuous, moved by k times the nudge."""
    values = iter(enumerate(drawn, 1))

    def draw(request: Draw) -> Any:
        at, value = next(values, (0, None))
        if isinstance(request.support, Interval) and isinstance(value, int | Fraction):
            value += at * nudge
        if not at or value not in request.support:
            raise Limit("the nudged run has gone another way")
        return value

    return draw


def _numbers(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        yield from (number for item in value for number in _numbers(item))
    elif isinstance(value, int | Fraction):
        yield value


def _taken(block: t.Block, point: Point) -> tuple[list[t.Stmt], list[t.Expr]]:
    """The statements that the step ran, and the tests that chose them."""
    actions: list[t.Stmt] = []
    tests: list[t.Expr] = []
    for stmt in block:
        if isinstance(stmt, t.If) and stmt.written:
            inner = _taken(stmt.then if stmt.span in point.effect.branches else stmt.otherwise, point)
            actions, tests = actions + inner[0], [*tests, stmt.test, *inner[1]]
        else:
            actions.append(stmt)
    return actions, tests


def _is_simple(stmt: t.Stmt) -> bool:
    """Is it a statement without a block that changes no local?"""
    if isinstance(stmt, t.Assign) or does(stmt, "insert", "remove"):
        return subject(stmt).kind == "attribute"
    return isinstance(stmt, t.Let) or does(stmt, "set", "cancel", "observe", "assert")


def _adds(stmt: t.Stmt) -> bool:
    """Does the statement surely make an attribute larger, or a queue longer?"""
    if isinstance(stmt, t.Action):
        return does(stmt, "insert") and subject(stmt).kind == "attribute"
    value = t.bare(stmt.value) if isinstance(stmt, t.Assign) and stmt.op == "+=" else None
    return isinstance(value, t.Sum) and is_positive(value.terms[1])
