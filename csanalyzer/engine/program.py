"""A compiled model with its inputs: one function for each of its parts, for exploring and replay."""

from abc import ABC, abstractmethod
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeVar

from csanalyzer.engine.arithmetic import Doubles
from csanalyzer.engine.compiler import Compiled
from csanalyzer.engine.faults import Fault, Limit, Site
from csanalyzer.engine.namespace import BadInputs as BadInputs
from csanalyzer.engine.namespace import Namespace
from csanalyzer.engine.statistics import Nothing, Statistics
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t

Args = tuple[Any, ...]
_SERVICES = (
    *("set_alarm", "cancel", "observe", "pending", "rounds", "opaque"),
    *("tuples", "remove", "statistic", "average"),
)


@dataclass(eq=False)
class Routine:
    """The compiled parts of one cluster."""

    cluster: Cluster
    name: str
    stops: bool
    outranked_by: frozenset[str]
    actions: Callable[..., None]
    admit: Callable[..., None] | None
    guard: Callable[..., bool]
    key: Callable[..., Any] | None
    instances: list[Args]


class Choice(NamedTuple):
    """A cluster instance that can go next. `alarm` is the one it takes or uses up."""

    routine: Routine
    args: Args
    alarm: Any = None


C = TypeVar("C", bound=Choice)


def legal(candidates: list[C]) -> list[C]:
    """Those that priorities and stop clusters allow to go first, in the order given."""
    keyed = [(one.routine.key(*one.args), one) for one in candidates if one.routine.key]
    if len(candidates) < 2:
        return candidates
    present = {one.routine.name for one in candidates}
    least: dict[str, Any] = {}
    for key, one in keyed:
        least[one.routine.name] = min(key, least.get(one.routine.name, key))
    passed = {id(one) for key, one in keyed if key != least[one.routine.name]}
    left = [one for one in candidates if id(one) not in passed and present.isdisjoint(one.routine.outranked_by)]
    return [one for one in left if one.routine.stops] or left


class Program(Namespace, ABC):
    """Subclasses supply the calendar and the draws."""

    max_rounds: int

    def __init__(self, compiled: Compiled, arithmetic: Doubles) -> None:
        model = compiled.model
        self.values: list[Any] = [None] * len(model.attributes)
        self.statistics = Statistics(model)
        self.inputs_listed = False
        services = {
            **{name: getattr(self, name) for name in _SERVICES},
            **{f"d{at}": self.drawer(at, call, site) for at, (call, site) in enumerate(compiled.draws)},
            "insort": insort,
            "S": self.values,
        }
        super().__init__(compiled, arithmetic, services)
        get = self.names.get
        self.routines = {
            name: Routine(
                *(cluster, name, cluster.stops, model.outranked_by[name], self.names[f"actions{at}"]),
                *(get(f"admit{at}"), get(f"guard{at}", bool), get(f"key{at}"), []),
            )
            for at, (name, cluster) in enumerate(model.clusters.items())
        }
        self.contingent = [routine for routine in self.routines.values() if routine.cluster.signal is None]
        self.waiters = {name: [self.routines[c.name] for c in found] for name, found in model.waiters.items()}
        self.levels: list[tuple[tuple[int, Args], Callable[..., Any]]] = []
        self.invariants = [
            (self.names[f"invariant{at}"], Site("invariant-violated", decl.span, f"invariant `{decl.name}` is false"))
            for at, decl in enumerate(model.invariants)
        ]

    def initialize(self) -> None:
        if self.early_fault:
            raise self.early_fault
        self.routines[self.model.initialization.name].actions()
        self.list_instances()

    def list_instances(self) -> None:
        self.inputs_listed = True
        for at, routine in enumerate(self.routines.values()):
            routine.instances = self.names.get(f"instances{at}", list)()
        self.levels = [
            ((at, args), self.names[f"level{at}"])
            for at in range(len(self.model.averages))
            for args in self.names[f"levels{at}"]()
        ]

    def enabled(self, routines: Sequence[Routine]) -> list[Choice]:
        return [Choice(routine, args) for routine in routines for args in routine.instances if routine.guard(*args)]

    def check_invariants(self) -> None:
        for holds, site in self.invariants:
            if not holds():
                raise Fault(site)

    def measure(self) -> list[tuple[tuple[int, Args], Any]]:
        """What each `timeavg` sees now."""
        return [(key, level(*key[1])) for key, level in self.levels]

    def report(self, at: int) -> Any:
        try:
            return self.names[f"report{at}"]()
        except Nothing:
            return None

    def reports(self) -> dict[str, Any]:
        return {decl.name: self.report(at) for at, decl in enumerate(self.model.reports)}

    # What the compiled code calls

    @abstractmethod
    def set_alarm(self, signal: str, delay: Any, args: Args, site: Site) -> None: ...

    @abstractmethod
    def cancel(self, signal: str, prefix: Args) -> None: ...

    @abstractmethod
    def pending(self, signal: str, prefix: Args) -> int: ...

    @abstractmethod
    def observe(self, tally: str, value: Any) -> None: ...

    @abstractmethod
    def drawer(self, at: int, call: t.Call, site: Site) -> Callable[..., Any]: ...

    def opaque(self, name: str, args: Args) -> Any:
        raise Limit(f"function `{name}` has no body, so the model cannot run", "give it one: `= expression`")

    def rounds(self, site: Site, variables: Callable[[], list[Any]]) -> Iterator[int]:
        yield from range(self.max_rounds)
        raise Limit(f"this `while` has not ended after {self.max_rounds:,} rounds", "check its test", site.span)

    def statistic(self, kind: str, tally: str) -> Any:
        return self.statistics.tallies[tally].statistic(kind, self.arithmetic)

    def average(self, at: int, args: Args) -> Any:
        return self.statistics.average((at, args), self.arithmetic)

    def tuples(self, *domains: Any) -> list[Args]:
        self.arithmetic.upto(1, prod(map(len, domains)))
        return list(product(*domains))

    @staticmethod
    def remove(queue: deque[Any], site: Site, *item: Any) -> None:
        try:
            queue.remove(*item) if item else queue.popleft()
        except (IndexError, ValueError):
            raise Fault(site, *item) from None
