"""Runs one cluster instance at a time, exactly, from any given state."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.engine.arithmetic import Exact
from csanalyzer.engine.compiler import Compiled
from csanalyzer.engine.faults import Fault, Limit, Site, Stopped
from csanalyzer.engine.program import Args, Program, Routine
from csanalyzer.model.effects import Accesses
from csanalyzer.model.primitives import DRAWS, Support
from csanalyzer.syntax import tree as t

Values = tuple[Any, ...]


class Draw(NamedTuple):
    """A request for a drawn value. `site` numbers the draws of the model."""

    site: int
    name: str
    args: Args
    support: Support


Source = Callable[[Draw], Any]


class Booking(NamedTuple):
    """A `setalarm`, or with no delay a `cancel`."""

    signal: str
    args: Args
    delay: Any = None
    span: Span = Span()


@dataclass(slots=True)
class Effect:
    """All that one run of a cluster instance did."""

    values: Values = ()
    bookings: list[Booking] = field(default_factory=list)
    observed: list[tuple[str, Any]] = field(default_factory=list)
    draws: list[tuple[Draw, Any]] = field(default_factory=list)
    branches: set[Span] = field(default_factory=set)
    stopped: bool = False
    fault: Fault | None = None


def frozen(value: Any) -> Any:
    """An attribute's value in a form that can be hashed."""
    if isinstance(value, dict):
        return tuple(map(frozen, value.values()))
    return tuple(value) if isinstance(value, deque) else value


def _copied(value: Any) -> Any:
    if isinstance(value, dict) and isinstance(next(iter(value.values()), None), deque):
        return {index: queue.copy() for index, queue in value.items()}
    return value.copy()


class Machine(Program):
    """States share their arrays and queues: a cluster works on copies of those it may change."""

    max_rounds = 20_000

    def __init__(
        self, compiled: Compiled, interpret: Callable[[str, Args], Any] | None = None, access: Accesses | None = None
    ) -> None:
        """Machines for one model can share `access`."""
        self.access = Accesses(compiled.model) if access is None else access
        self.exact = Exact()
        super().__init__(compiled, self.exact)
        self.interpret = interpret
        self.interpreted: set[str] = set()
        self.alarms: Sequence[Any] = ()
        self.effect = Effect()
        self.source: Source = lambda _: None
        self.names["taken"] = lambda span: self.effect.branches.add(span)
        attributes = self.model.attributes
        self.containers = {
            at: name
            for at, name in enumerate(attributes)
            if attributes[name].indices or isinstance(attributes[name].type, t.QueueType)
        }
        self._changes: dict[Routine, list[int]] = {}

    def load(self, values: Values, now: Any, alarms: Sequence[Any] = ()) -> None:
        """Look at this state. Each alarm has a `routine` and `args`."""
        self.values[:] = values
        self.names["now"] = now
        self.alarms = alarms
        self.exact.deadline = self.exact.work + self.exact.max_work

    def execute(self, routine: Routine, args: Args, source: Source, *, taken: bool, acts: bool = True) -> Effect:
        """Run an instance on the loaded state. `taken` says that its alarm has just fallen due."""
        self.effect = effect = Effect()
        self.source = source
        try:
            if routine.cluster.initial:
                self.initialize()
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
        if routine not in self._changes:
            written = self.access[routine.name].written
            self._changes[routine] = [at for at, name in self.containers.items() if name in written]
        return self._changes[routine]

    def hashable(self, values: Values) -> Values:
        if not self.containers:
            return values
        parts = list(values)
        for at in self.containers:
            parts[at] = frozen(parts[at])
        return tuple(parts)

    def set_alarm(self, signal: str, delay: Any, args: Args, site: Site) -> None:
        if self.exact.apart(delay, 0) < 0:
            raise Fault(site, delay)
        self.effect.bookings.append(Booking(signal, args, delay, site.span))

    def cancel(self, signal: str, prefix: Args) -> None:
        self.effect.bookings.append(Booking(signal, prefix))

    def pending(self, signal: str, prefix: Args) -> int:
        self.exact.spend(len(self.alarms))
        matching = [alarm.routine for alarm in self.alarms if alarm.args[: len(prefix)] == prefix]
        return max(map(matching.count, self.waiters[signal]), default=0)

    def observe(self, tally: str, value: Any) -> None:
        self.effect.observed.append((tally, value))

    def drawer(self, at: int, call: t.Call, site: Site) -> Callable[..., Any]:
        distribution = DRAWS[call.name]

        def draw(*args: Any) -> Any:
            if not (distribution.admits(*args) or self.exact.is_within(distribution.admits, args)):
                raise Fault(site, args if args[1:] else args[0])
            request = Draw(at, call.name, args, distribution.support(*args))
            value = self.source(request)
            self.effect.draws.append((request, value))
            return value

        return draw

    def opaque(self, name: str, args: Args) -> Any:
        self.interpreted.add(name)
        return self.interpret(name, args) if self.interpret else super().opaque(name, args)

    def function(self, name: str) -> Callable[..., Any]:
        """A function of the model, which reads the loaded state."""
        compiled: Callable[..., Any] = self.names[f"f{list(self.model.functions).index(name)}"]
        return compiled

    def is_result(self, function: str, value: Any) -> bool:
        """Could a function without a body return this value?"""
        return bool(self.names[f"returnsf{list(self.model.functions).index(function)}"](value))

    def rounds(self, site: Site, variables: Callable[[], list[Any]]) -> Iterator[int]:
        # Brent's cycle test: a state that returns with no draw in between returns for ever.
        saved = None
        for at in super().rounds(site, variables):
            if at >= 32:
                state = [len(self.effect.draws), *self.values, *variables()]
                if state == saved and not self.exact.rounded:
                    raise Fault(site)
                if at & (at - 1) == 0:
                    saved = [_copied(value) if isinstance(value, dict | deque) else value for value in state]
            yield at
