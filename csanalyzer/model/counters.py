"""Abstracts a model to counters that its clusters test and change by constants, as transitions do the places of a net.

There is a counter for each whole number, truth value and queue length outside arrays, for each symbol that such an
attribute can hold, and for the pending alarms of each cluster. Symbolic execution of a cluster's guard and body gives
one `Transition` for each path through it: bounds on the counters before, and constants to add or to set. The result is
a Petri net with upper limits and resets, on which `analysis.counting` works.

Why it is sound: the counters simulate the model, so what they cannot do, the model cannot. Start from a state and the
counters' values in it. Whenever a cluster runs, one of its transitions is enabled, and leads to the values in the next
state. Four things keep that true.

- A test that is not a comparison of a counter with a constant is taken to go either way. Time, priorities, parameters
  and all other state are left out, which only removes reasons not to run.
- A counter that some statement changes in any other way, that could go below 0, or that has no single known value after
  initialization, is dropped altogether. The translation is then repeated without it.
- A path that leaves a counter's type, or reaches `stop`, ends the run, and so needs no successor.
- But its cluster has still run. So a case of the guard that no full path matches gets a transition that changes
  nothing.

The converse holds only if `exact` is set: nothing was left out, and the counters do no more than the model.

Example: with `waiting: nonneg int` and `busy: bool`,

    cluster begin when waiting > 0 and not busy { waiting -= 1; busy = true; setalarm(done, 2) }
    cluster finish when done { busy = false }

gives three counters and two transitions, which are not exact, since the delay is left out:

    begin   needs waiting >= 1 and busy <= 0; adds -1 to waiting, 1 to busy, and 1 to the alarms of finish
    finish  needs one of its alarms; adds -1 to those, and sets busy to 0
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model, does
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t

_MOST_PATHS = 32
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}


class Counter(NamedTuple):
    """What a counter counts: the value of the attribute `name`, or its length if it is a queue.

    With `symbol` it is 1 while the attribute holds that symbol, and else 0. With `alarms` it counts those that are
    pending for the cluster `name`.
    """

    name: str
    symbol: str = ""
    alarms: bool = False


class Transition(NamedTuple):
    """One path through a cluster. Each counter is named by its number, and is never in both `adds` and `sets`."""

    cluster: str
    needs: dict[int, int]  # the least value that each counter must have for the transition to be enabled
    limits: dict[int, int]  # the greatest value that each may have
    adds: dict[int, int]
    sets: dict[int, int]


@dataclass(slots=True)
class _ClusterPath:
    """A path through a cluster so far: `bounds` on the counters before the cluster, and what it has done to them."""

    bounds: dict[Counter, tuple[float, float]] = field(default_factory=dict)
    adds: dict[Counter, int] = field(default_factory=dict)
    sets: dict[Counter, int] = field(default_factory=dict)

    def copy(self) -> "_ClusterPath":
        return _ClusterPath(dict(self.bounds), dict(self.adds), dict(self.sets))


class Counters:
    """The `counters` of a model, their `initial` values once initialization has run, and its `transitions`.

    A cluster can run only if one of its transitions is enabled. The inputs in `pinned` count as constants.
    """

    def __init__(self, model: Model, pinned: Mapping[str, Any]) -> None:
        self.model = model
        self.pinned = pinned
        self._dropped: set[Counter] = set()
        self._ranges = dict(self._candidates())
        while True:
            self.exact = self._is_plain()
            start = self._start()
            paths = [(name, path) for name, c in model.clusters.items() if not c.initial for path in self._paths(c)]
            if self._dropped.isdisjoint(self._ranges):
                break
            self._ranges = {one: extent for one, extent in self._ranges.items() if one not in self._dropped}
        self.counters = list(self._ranges)
        self._number = {counter: at for at, counter in enumerate(self.counters)}
        self.initial = [start[counter] for counter in self.counters]
        self.transitions = [self._transition(name, path) for name, path in paths]

    def cases(self, *tests: t.Expr) -> list[Transition]:
        """Returns the tests as transitions that change nothing. Wherever all the tests hold, one of them is enabled."""
        exact, paths = self.exact, self._assume([_ClusterPath()], t.join_tests("and", tests), True)
        self.exact = exact
        return [self._transition("", path) for path in paths]

    def _is_plain(self) -> bool:
        """Do the declarations allow the counters to be exact? A test or a statement may still rule that out."""
        model = self.model
        names = (one.value if isinstance(one, t.Const) else t.Name(one.name, "input") for one in model.fixed.values())
        ends = (end for bounds in model.ranges for end in (bounds.low, bounds.high))
        unset = any(map(model.may_be_unset, effects(model, *model.initialization.body).reads))
        constants = (item.value for item in model.fixed.values() if isinstance(item, t.Const))
        misfit = any(isinstance(node, t.Fit) and node.checked for node in t.walk(*constants, *model.ranges))
        return (
            not (
                unset
                or misfit
                or self._dropped
                or model.timed
                or model.invariants
                or model.assumptions
                or any(model.outranks.values())
            )
            and not any(cluster.params or cluster.key for cluster in model.clusters.values())
            and {counter.name for counter in self._ranges} >= model.attributes.keys()
            and all(self._constant(value) is not None for value in (*names, *ends))
        )

    def _candidates(self) -> Iterator[tuple[Counter, tuple[float, float]]]:
        """Each counter that the declarations suggest, with the bounds of its type."""
        for name, attribute in self.model.attributes.items():
            type_ = attribute.type
            if attribute.indices:
                continue
            if isinstance(type_, t.QueueType):
                yield Counter(name), (0, inf)
            elif type_ == t.BOOL:
                yield Counter(name), (0, 1)
            elif types.shape(type_) == "symbol":
                yield from ((Counter(name, symbol), (0, 1)) for symbol in types.symbols(type_))
            elif isinstance(type_, t.RangeType):
                low, high = self._constant(type_.low), self._constant(type_.high)
                yield Counter(name), (-inf if low is None else low, inf if high is None else high)
            elif isinstance(type_, t.NumberType) and type_.integer:
                yield Counter(name), ({"": -inf, "nonneg": 0, "pos": 1}[type_.sign], inf)
        yield from ((Counter(cluster.name, alarms=True), (0, inf)) for cluster in self.model.timed)

    def _constant(self, expr: t.Expr) -> int | None:
        match t.bare(expr):
            case t.Literal(value=bool(truth)):
                return int(truth)
            case t.Name(kind="input", id=name):
                return int(value) if isinstance(value := self.pinned.get(name), int) else None
        return None if any(isinstance(node, t.Call) for node in t.walk(expr)) else types.integer_value(expr)

    def _start(self) -> dict[Counter, int]:
        """Returns the counters' values after initialization, and drops any that lacks one known value on all paths."""
        empty = {one: 0 for one in self._ranges if one.alarms or self._is_queue(one.name)}
        paths = [_ClusterPath(sets=empty)]
        for name, attribute in self.model.attributes.items():
            if attribute.initial:
                paths = self._assign(paths, name, attribute.initial)
        paths = self._block(paths, self.model.initialization.body)
        start = paths[0].sets if paths else {}
        for counter in self._ranges:
            if counter not in start or any(path.sets.get(counter) != start[counter] for path in paths):
                self._drop(counter)
        return start

    def _is_queue(self, name: str) -> bool:
        return isinstance(self.model.attributes[name].type, t.QueueType)

    def _of(self, name: str) -> list[Counter]:
        """The counters that stand for an attribute."""
        symbols = types.symbols(self.model.attributes[name].type)
        return [one for symbol in symbols or ("",) if (one := Counter(name, symbol)) in self._ranges]

    def _drop(self, *counters: Counter) -> None:
        """Marks the counters to be dropped. The counters for the symbols of one attribute are dropped together."""
        self.exact = False
        for counter in counters:
            self._dropped.update([counter] if counter.alarms else self._of(counter.name))

    def _paths(self, cluster: Cluster) -> list[_ClusterPath]:
        entries = self._assume([_ClusterPath()], cluster.guard or t.truth(True), True)
        if (alarms := Counter(cluster.name, alarms=True)) in self._ranges:
            entries = self._add(self._bound(entries, alarms, 1, inf), alarms, -1)
        ends = self._block([path.copy() for path in entries], cluster.body)
        # A cluster that faults or stops has still run, so a case of the guard that no full path matches gets a path
        # that changes nothing.
        covered = [path.bounds for path in ends]
        return ends + [_ClusterPath(path.bounds) for path in entries if path.bounds not in covered]

    # Tests

    def _assume(self, paths: list[_ClusterPath], test: t.Expr, truth: bool) -> list[_ClusterPath]:
        """The paths on which the test comes out as `truth`. Those given may be changed in place.

        A test that says nothing about counters leaves the paths as they are.
        """
        match test:
            case t.Literal(value=bool(value)):
                return paths if value == truth else []
            case t.Unary(op="not"):
                return self._assume(paths, test.operand, not truth)
            case t.Name(kind="attribute") if Counter(test.id) in self._ranges:
                return self._bound(paths, Counter(test.id), int(truth), int(truth))
            case t.Logic() if (test.op == "and") == truth:
                for operand in test.operands:
                    paths = self._assume(paths, operand, truth)
                return paths
            case t.Logic() if len(paths) * len(test.operands) <= _MOST_PATHS:
                return [one for part in test.operands for one in self._assume([p.copy() for p in paths], part, truth)]
            case t.Compare():
                op = test.op if truth else t.OPPOSITE[test.op]
                for left, sign, right in ((test.left, op, test.right), (test.right, _MIRRORED[op], test.left)):
                    if (found := self._compare(paths, left, sign, right)) is not None:
                        return found
        self.exact = False
        return paths

    def _compare(self, paths: list[_ClusterPath], left: t.Expr, op: str, right: t.Expr) -> list[_ClusterPath] | None:
        """The paths on which `left op right` holds, or None unless that compares a counter with a constant."""
        if any(isinstance(side, t.Fit) and side.checked for side in (left, right)):
            return None
        left, right = t.bare(left), t.bare(right)
        if isinstance(left, t.Call) and (left.name, left.kind) == ("length", "builtin"):
            left = left.args[0]
        if not (isinstance(left, t.Name) and left.kind == "attribute"):
            return None
        if isinstance(right, t.Name) and right.kind == "symbol" and op in ("==", "!="):
            if Counter(left.id, right.id) not in self._ranges:
                return None
            for counter in self._of(left.id) if op == "==" else [Counter(left.id, right.id)]:
                held = int(op == "==" and counter.symbol == right.id)
                paths = self._bound(paths, counter, held, held)
            return paths
        counter, value = Counter(left.id), self._constant(right)
        if value is None or counter not in self._ranges or (op == "!=" and len(paths) > _MOST_PATHS):
            return None
        below, above = (-inf, value - 1), (value + 1, inf)
        if op == "!=":
            return self._bound([p.copy() for p in paths], counter, *below) + self._bound(paths, counter, *above)
        low = {">": value + 1, ">=": value, "==": value}.get(op, -inf)
        return self._bound(paths, counter, low, {"<": value - 1, "<=": value, "==": value}.get(op, inf))

    def _extent(self, path: _ClusterPath, counter: Counter) -> tuple[float, float]:
        """The least and the most that the counter can hold at the end of the path."""
        if counter in path.sets:
            return path.sets[counter], path.sets[counter]
        low, high = path.bounds.get(counter) or self._ranges[counter]
        added = path.adds.get(counter, 0)
        return max(low, 0) + added, high + added

    def _bound(self, paths: list[_ClusterPath], counter: Counter, low: float, high: float) -> list[_ClusterPath]:
        """The paths on which the counter can be from `low` to `high` at this point, each narrowed to that."""
        kept = []
        for path in paths:
            least, most = self._extent(path, counter)
            tighter = max(low, least), min(high, most)
            if tighter[0] <= tighter[1]:
                if tighter != (least, most):
                    added = path.adds.get(counter, 0)
                    path.bounds[counter] = tighter[0] - added, tighter[1] - added
                kept.append(path)
        return kept

    # Actions

    def _block(self, paths: list[_ClusterPath], block: t.Block) -> list[_ClusterPath]:
        for stmt in block:
            paths = self._statement(paths, stmt)
        return paths

    def _statement(self, paths: list[_ClusterPath], stmt: t.Stmt) -> list[_ClusterPath]:
        if isinstance(stmt, t.Assign) and t.is_name(stmt.target, "attribute"):
            return self._assign(paths, stmt.target.id, stmt.value)
        if isinstance(stmt, t.If) and len(paths) < _MOST_PATHS:
            then = self._block(self._assume([path.copy() for path in paths], stmt.test, True), stmt.then)
            return then + self._block(self._assume(paths, stmt.test, False), stmt.otherwise)
        self.exact = False
        if isinstance(stmt, t.Stop):
            return []
        if does(stmt, "insert", "remove", "set"):
            for counter in self._changed_by(stmt):
                paths = self._add(paths, counter, -1 if does(stmt, "remove") else 1)
        elif does(stmt, "cancel") and not stmt.args[1:]:
            for counter in self._changed_by(stmt):
                paths = self._set(paths, counter, 0)
        else:
            self._drop(*self._changed_by(stmt))
        return paths

    def _changed_by(self, stmt: t.Stmt) -> list[Counter]:
        done = effects(self.model, stmt)
        waiting = (one for signal in sorted(done.sets | done.cancels) for one in self.model.waiters[signal])
        alarms = [counter for one in waiting if (counter := Counter(one.name, alarms=True)) in self._ranges]
        return [*alarms, *(counter for name in sorted(done.writes) for counter in self._of(name))]

    def _assign(self, paths: list[_ClusterPath], name: str, value: t.Expr) -> list[_ClusterPath]:
        counters, value = self._of(name), t.bare(value)
        if isinstance(value, t.Name) and value.kind == "symbol" and Counter(name, value.id) in counters:
            for counter in counters:
                paths = self._set(paths, counter, int(counter.symbol == value.id))
            return paths
        if counters == [Counter(name)] and not self._is_queue(name):
            if (constant := self._constant(value)) is not None:
                return self._set(paths, counters[0], constant)
            if (change := self._change(name, value)) is not None:
                return self._add(paths, counters[0], change)
        self._drop(*counters)
        return paths

    def _change(self, name: str, value: t.Expr) -> int | None:
        """Returns the constant that assigning `value` to `name` adds, as in `x += 2` or `x = x + 2`, or else None."""
        if not isinstance(value, t.Sum) or len(value.terms) != 2:
            return None
        old, amount = t.bare(value.terms[0]), self._constant(value.terms[1])
        if amount is None or not (isinstance(old, t.Old) or old == t.Name(name, "attribute")):
            return None
        return amount if value.signs[1] == "+" else -amount

    def _set(self, paths: list[_ClusterPath], counter: Counter, value: int) -> list[_ClusterPath]:
        for path in paths:
            path.sets[counter] = value
            path.adds.pop(counter, None)
        return self._in_range(paths, counter)

    def _add(self, paths: list[_ClusterPath], counter: Counter, amount: int) -> list[_ClusterPath]:
        for path in paths:
            changes = path.sets if counter in path.sets else path.adds
            changes[counter] = changes.get(counter, 0) + amount
        return self._in_range(paths, counter)

    def _in_range(self, paths: list[_ClusterPath], counter: Counter) -> list[_ClusterPath]:
        """The paths on which the counter is still in its type, since leaving it is a fault that ends the run.

        A counter that can go below 0 within its type is dropped.
        """
        low, high = self._ranges[counter]
        for path in paths:
            least, most = self._extent(path, counter)
            self.exact &= low <= least and most <= high
            if max(least, low) < 0:
                self._drop(counter)
        return self._bound(paths, counter, low, high)

    def _transition(self, cluster: str, path: _ClusterPath) -> Transition:
        transition = Transition(cluster, {}, {}, {self._number[one]: add for one, add in path.adds.items() if add}, {})
        for counter, (low, high) in path.bounds.items():
            if low > 0:
                transition.needs[self._number[counter]] = int(low)
            if high < inf:
                transition.limits[self._number[counter]] = int(high)
        for counter, value in path.sets.items():
            low, high = path.bounds.get(counter, (0, inf))
            if low != high:
                transition.sets[self._number[counter]] = value
            elif value != low:
                transition.adds[self._number[counter]] = value - int(low)
        return transition
