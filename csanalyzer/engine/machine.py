"""Runs one cluster instance at a time, in exact arithmetic, from any given state."""

from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.engine import sites
from csanalyzer.engine.arithmetic import Exact
from csanalyzer.engine.compiler import Compiled
from csanalyzer.engine.faults import Fault, Limit, Site, Stopped
from csanalyzer.engine.namespace import Namespace
from csanalyzer.engine.program import Args, Choice, Routine
from csanalyzer.engine.statistics import Nothing, Statistics
from csanalyzer.model.core import Model
from csanalyzer.model.effects import Accesses
from csanalyzer.model.primitives import DRAWS, Support
from csanalyzer.syntax import tree as t

Values = tuple[Any, ...]  # the values of the attributes, in the order of their declarations
Interpreter = Callable[[str, Args], Any]
_MAX_ROUNDS = 20_000
_SERVICES = (
    *("set_alarm", "cancel", "observe", "pending", "rounds", "opaque"),
    *("taken", "tuples", "remove", "statistic", "average"),
)


class Draw(NamedTuple):
    """A request for a random value. `site` numbers the draws in the model, and `name` is the distribution."""

    site: int
    name: str
    args: Args
    support: Support


Source = Callable[[Draw], Any]  # a function that picks the value of each draw, from within its support


class Booking(NamedTuple):
    """A `setalarm` that a step made. With `delay` None it is a `cancel`, and `args` is the prefix to match."""

    signal: str
    args: Args
    delay: Any = None
    span: Span = Span()


@dataclass(slots=True)
class Effect:
    """All that one run of a cluster instance did, up to its end, its `stop` or its fault.

    `values` holds the attributes afterwards, `observed` the pairs of a tally and a value, and `branches` the blocks of
    `if` that were entered.
    """

    values: Values = ()
    bookings: list[Booking] = field(default_factory=list)
    observed: list[tuple[str, Any]] = field(default_factory=list)
    draws: list[tuple[Draw, Any]] = field(default_factory=list)
    branches: set[Span] = field(default_factory=set)
    stopped: bool = False
    fault: Fault | None = None


def frozen(value: Any) -> Any:
    """Returns an attribute's value in a form that can be hashed: arrays and queues become tuples."""
    if isinstance(value, dict):
        return tuple(map(frozen, value.values()))
    return tuple(value) if isinstance(value, deque) else value


def _copied(value: Any) -> Any:
    if isinstance(value, dict) and isinstance(next(iter(value.values()), None), deque):
        return {index: queue.copy() for index, queue in value.items()}
    return value.copy()


class _Services:
    """The functions that the exact engine's compiled code calls, other than those for arithmetic.

    Alarms, observations and draws are only recorded, in `effect`. Applying them is left to the caller.
    """

    def __init__(
        self,
        model: Model,
        values: list[Any],
        exact: Exact,
        waiters: Mapping[str, list[Routine]],
        interpret: Interpreter | None,
    ) -> None:
        self._values, self._exact, self._waiters, self._interpret = values, exact, waiters, interpret
        self.effect = Effect()
        self.source: Source = lambda _: None
        self.alarms: Sequence[Any] = ()  # the alarms that `pending` counts
        self.statistics = Statistics(model)  # the statistics that reports read
        self.interpreted: set[str] = set()

    def names(self, draws: Iterable[tuple[t.Call, Site]]) -> dict[str, Any]:
        """Returns the services by the names that the compiled source uses."""
        return {
            **{name: getattr(self, name) for name in _SERVICES},
            **{f"d{at}": self._drawer(at, call, site) for at, (call, site) in enumerate(draws)},
            "insort": insort,
            "S": self._values,
        }

    def set_alarm(self, signal: str, delay: Any, args: Args, site: Site) -> None:
        if self._exact.apart(delay, 0) < 0:
            raise Fault(site, delay)
        self.effect.bookings.append(Booking(signal, args, delay, site.span))

    def cancel(self, signal: str, prefix: Args) -> None:
        self.effect.bookings.append(Booking(signal, prefix))

    def pending(self, signal: str, prefix: Args) -> int:
        """Counts the alarms whose arguments start with `prefix`, for the waiting cluster that has the most."""
        self._exact.spend(len(self.alarms))
        matching = [alarm.routine for alarm in self.alarms if alarm.args[: len(prefix)] == prefix]
        return max(map(matching.count, self._waiters[signal]), default=0)

    def observe(self, tally: str, value: Any) -> None:
        self.effect.observed.append((tally, value))

    def taken(self, branch: Span) -> None:
        self.effect.branches.add(branch)

    def _drawer(self, at: int, call: t.Call, site: Site) -> Callable[..., Any]:
        distribution = DRAWS[call.name]

        def draw(*args: Any) -> Any:
            if not (distribution.admits(*args) or self._exact.is_within(distribution.admits, args)):
                raise Fault(site, args if args[1:] else args[0])
            request = Draw(at, call.name, args, distribution.support(*args))
            value = self.source(request)
            self.effect.draws.append((request, value))
            return value

        return draw

    def opaque(self, name: str, args: Args) -> Any:
        """Returns what the function `interpret` gives for a call of a function without a body, or raises `Limit`."""
        self.interpreted.add(name)
        if not self._interpret:
            raise Limit(f"function `{name}` has no body, so the model cannot run", "give it one: `= expression`")
        return self._interpret(name, args)

    def rounds(self, site: Site, variables: Callable[[], list[Any]]) -> Iterator[int]:
        """Yields once for each round of a `while`. Raises a fault if the loop is seen to be endless."""
        # This is Brent's cycle detection: if a state recurs with no draw in between, it will recur for ever.
        saved = None
        for at in range(_MAX_ROUNDS):
            if at >= 32:
                state = [len(self.effect.draws), *self._values, *variables()]
                if state == saved and not self._exact.rounded:
                    raise Fault(site)
                if at & (at - 1) == 0:
                    saved = [_copied(value) if isinstance(value, dict | deque) else value for value in state]
            yield at
        raise Limit(f"this `while` has not ended after {_MAX_ROUNDS:,} rounds", "check its test", site.span)

    def statistic(self, kind: str, tally: str) -> Any:
        return self.statistics.tallies[tally].statistic(kind, self._exact)

    def average(self, at: int, args: Args) -> Any:
        return self.statistics.average((at, args), self._exact)

    def tuples(self, *domains: Any) -> list[Args]:
        self._exact.upto(1, prod(map(len, domains)))  # raises `Limit` if they are too many
        return list(product(*domains))

    @staticmethod
    def remove(queue: deque[Any], site: Site, *item: Any) -> None:
        try:
            queue.remove(*item) if item else queue.popleft()
        except (IndexError, ValueError):
            raise Fault(site, *item) from None


class Machine:
    """Evaluates the parts of a model in exact arithmetic, for one choice of inputs. It keeps no calendar.

    Call `configure` once. Then `load` any state, and `execute` a cluster or test conditions on it. States share
    their arrays and queues: a cluster works on copies of those that it may change.

    `interpret` gives the results of functions without a body, and `interpreted` names those that were called.
    Machines for one model can share `access`, the read and write sets of its clusters.
    """

    def __init__(
        self, compiled: Compiled, interpret: Interpreter | None = None, access: Accesses | None = None
    ) -> None:
        self.model = model = compiled.model
        self.interpret = interpret
        self.access = Accesses(model) if access is None else access
        self.exact = Exact()
        self.values: list[Any] = [None] * len(model.attributes)  # the loaded state
        self.waiters: dict[str, list[Routine]] = {}  # for each signal, the clusters that wait for it
        self._services = _Services(model, self.values, self.exact, self.waiters, interpret)
        self._namespace = Namespace(compiled, self.exact, self._services.names(compiled.draws))
        self.interpreted = self._services.interpreted
        self.inputs = self._namespace.inputs
        self.names = names = self._namespace.names
        self.early_fault: Fault | None = None  # the first fault of a constant, which ends every run at its start
        self.routines = {
            name: Routine(
                *(cluster, name, cluster.stops, model.outranked_by[name], names[f"actions{at}"]),
                *(names.get(f"admit{at}"), names.get(f"guard{at}", bool), names.get(f"key{at}"), []),
            )
            for at, (name, cluster) in enumerate(model.clusters.items())
        }
        self.contingent = [routine for routine in self.routines.values() if routine.cluster.signal is None]
        self.waiters.update((name, [self.routines[c.name] for c in found]) for name, found in model.waiters.items())
        self._invariants = [
            (names[f"invariant{at}"], sites.false_invariant(decl)) for at, decl in enumerate(model.invariants)
        ]
        self._levels: list[tuple[tuple[int, Args], Callable[..., Any]]] = []
        self._has_instances = False
        self._containers = {
            at: name
            for at, (name, attribute) in enumerate(model.attributes.items())
            if attribute.indices or isinstance(attribute.type, t.QueueType)
        }
        self._changes: dict[Routine, list[int]] = {}

    def configure(self, given: Mapping[str, Any], choose: Callable[[t.Input, Any], Any] | None = None) -> None:
        """Sets the inputs and constants, as `Namespace.configure` does. Raises `BadInputs` if they are refused."""
        try:
            self._namespace.configure(given, choose)
        finally:
            self.early_fault = self._namespace.early_fault

    def list_instances(self) -> None:
        """Lists the instances of contingent clusters and time averages. Executing initialization does this too."""
        self._has_instances = True
        for at, routine in enumerate(self.routines.values()):
            routine.instances = self.names.get(f"instances{at}", list)()
        self._levels = [
            ((at, args), self.names[f"level{at}"])
            for at in range(len(self.model.averages))
            for args in self.names[f"levels{at}"]()
        ]

    def load(self, values: Values, now: Any, alarms: Sequence[Any] = ()) -> None:
        """Loads the state on which all other methods work.

        `alarms` are those that `pending` counts. Each must have a `routine` and `args`.
        """
        self.values[:] = values
        self.names["now"] = now
        self._services.alarms = alarms
        self.exact.deadline = self.exact.work + self.exact.max_work

    def execute(self, routine: Routine, args: Args, source: Source, *, taken: bool, acts: bool = True) -> Effect:
        """Runs a cluster instance on the loaded state, with draws from `source`, and returns what it did.

        `taken` says that its alarm has just fallen due, so that the arguments are checked against the types of the
        parameters. If `acts` is false, only that check is made and the actions do not run.
        """
        services = self._services
        services.effect = effect = Effect()
        services.source = source
        try:
            if routine.cluster.initial:
                if self.early_fault:
                    raise self.early_fault
                self.routines[self.model.initialization.name].actions()
                self.list_instances()
            else:
                if taken and routine.admit:
                    routine.admit(*args)
                if acts:
                    for at in self._changed_by(routine):
                        self.values[at] = _copied(self.values[at])
                    routine.actions(*args)
        except Stopped:
            effect.stopped = True
        except Fault as fault:
            effect.fault = fault.with_traceback(None)
        except OverflowError:
            raise Limit("a number grew past what a double can hold") from None
        effect.values = tuple(self.values)
        return effect

    def _changed_by(self, routine: Routine) -> list[int]:
        """Returns the positions of the arrays and queues that the cluster may write."""
        if routine not in self._changes:
            written = self.access[routine.name].written
            self._changes[routine] = [at for at, name in self._containers.items() if name in written]
        return self._changes[routine]

    def hashable(self, values: Values) -> Values:
        """Returns the values with each array and queue as a tuple."""
        if not self._containers:
            return values
        parts = list(values)
        for at in self._containers:
            parts[at] = frozen(parts[at])
        return tuple(parts)

    def enabled(self, routines: Sequence[Routine]) -> list[Choice]:
        """Returns the instances of these contingent clusters whose condition holds in the loaded state."""
        return [Choice(routine, args) for routine in routines for args in routine.instances if routine.guard(*args)]

    def check_invariants(self) -> None:
        """Raises the fault of the first invariant that is false in the loaded state."""
        for holds, site in self._invariants:
            if not holds():
                raise Fault(site)

    def measure(self) -> list[tuple[tuple[int, Args], Any]]:
        """Returns the value of each instance of each `timeavg` in the loaded state, for `Statistics.elapse`."""
        return [(key, level(*key[1])) for key, level in self._levels]

    def reports(self, statistics: Statistics) -> dict[str, Any]:
        """Evaluates the reports on the loaded state. A report is None if one of its statistics has too little data."""
        self._services.statistics = statistics
        return {decl.name: self._report(at) for at, decl in enumerate(self.model.reports)}

    def _report(self, at: int) -> Any:
        try:
            return self.names[f"report{at}"]()
        except Nothing:
            return None

    def function(self, name: str) -> Callable[..., Any]:
        """Returns a function of the model, which reads the loaded state."""
        compiled: Callable[..., Any] = self.names[f"f{list(self.model.functions).index(name)}"]
        return compiled

    def is_result(self, function: str, value: Any) -> bool:
        """Is the value within the result type of the named function, which has no body?"""
        return bool(self.names[f"returnsf{list(self.model.functions).index(function)}"](value))
