"""Cuts a process at its waits. What runs from one wait to the next becomes a cluster or an event.

This is the usual translation of a coroutine to a state machine. Each wait has a continuation: the statements that
follow it, where the end of a loop's body is followed by the loop again. A step runs a continuation up to the first wait
on each path.

Why it is sound: only these equations are used, each of which keeps the order of evaluation. A statement that does not
wait is copied as it is.

    if c { A } else { B }; R   =   if c { A; R } else { B; R }
    while c { A }; R           =   if c { A; while c { A }; R } else { R }
    loop { A }                 =   A; loop { A }

A `for` that waits first becomes a `while`, with its upper bound evaluated once. Unrolling ends because each path stops
at a wait. Where a round of a loop can end without one, the step keeps a `while`, with a flag that says whether the last
round reached its end. A wait carries every local that its continuation uses, so no value is lost. Copying R into both
branches can take exponential space, and past a limit the process is refused.

Example:

    process arrivals { loop { hold 3 as arrive; n += 1 } }

opens with `schedule(arrive, 3)`. The continuation of its one wait is `n += 1` and then the loop, which gives

    multi event arrive { n += 1; schedule(arrive, 3) }
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import takewhile

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.processes.steps import Locals, Steps, as_written, assignable, let, placed, uses
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

_MAX_STATEMENTS = 20_000


@dataclass(frozen=True)
class WaitPoint:
    """One wait in a process, with the locals that outlast it (`carried`) and the code that follows it (`rest`).

    Each of the wait's ways has been given a name.
    """

    wait: t.Wait
    carried: tuple[t.Param, ...]
    rest: t.Block

    @property
    def timer(self) -> t.Way | None:
        """The way that ends the wait after a delay, if there is one."""
        return next((way for way in self.wait.ways if way.kind == "hold"), None)

    @property
    def conditions(self) -> list[t.Way]:
        return [way for way in self.wait.ways if way.kind != "hold"]

    @property
    def name(self) -> str:
        return str((self.conditions or self.wait.ways)[0].name)


@dataclass(frozen=True)
class _BlockEnd(t.StmtPlaceholder):
    """Marks where a block ends in a continuation. If the block is the body of a loop, the mark has the loop's span."""


class Entities(ABC):
    """The entities that follow one process declaration, and the code that they are lowered to.

    `lower` fills in `opening`, the code up to the first wait, and `routines`, which go on from each wait. Both need the
    declarations in `state` and `functions`. Subclasses say where an entity is kept while it waits for a condition.
    """

    def __init__(self, process: t.Process, steps: Steps) -> None:
        self.process = process
        self.steps = steps
        self.names = steps.names
        self.opening: t.Block = ()
        self.routines: list[t.Decl] = []
        self.state: list[t.Decl] = []
        self.functions: list[t.Function] = []
        self.keys: dict[str, t.Expr | None] = {}  # the new key of each `priority step by ...`, or None to drop it
        self.wait_points: dict[Span, WaitPoint] = {}
        self._fuel = _MAX_STATEMENTS

    @abstractmethod
    def always_carried(self) -> int:
        """Returns how many leading parameters of the process the current wait must keep, even if nothing uses them."""

    @abstractmethod
    def suspend(self, point: WaitPoint) -> t.Block:
        """The statements that begin a wait that has a condition or is a `passivate`."""

    @abstractmethod
    def resume(self, point: WaitPoint, way: t.Way, body: t.Block) -> t.Decl:
        """Returns the cluster or event that ends a wait begun by `suspend` in the given way, and then runs `body`."""

    @abstractmethod
    def activate(self, args: tuple[t.Expr, ...]) -> t.Block:
        """The statements that wake the passive entity with these arguments, and fault if there is none."""

    def lower(self) -> None:
        body = t.rewrite(t.Loop(self.process.body), self._counted).body
        self.opening = self._run(body, {param.symbol: param.type for param in self.process.params}, {})
        found: dict[Span, t.Decl] = {}
        while waiting := [(h, way) for h in self.wait_points.values() for way in h.wait.ways if way.span not in found]:
            for point, way in waiting:
                body = self._run(
                    (*way.body, _BlockEnd(), *point.rest), {param.symbol: param.type for param in point.carried}, {}
                )
                routine = self.resume(point, way, body) if point.conditions else self.event(point, way, body)
                comments = (point.wait.comments if way is point.wait.ways[0] else ()) + way.comments
                routine = replace(routine, comments=comments, remark=way.remark or point.wait.remark)
                found[way.span] = placed(routine, way.span)
        self.routines = [found[span] for span in sorted(found)]

    def locals_of(self, point: WaitPoint) -> list[t.Param]:
        """The locals that the wait carries, other than the parameters of the process."""
        own = {param.symbol for param in self.process.params}
        return [param for param in point.carried if param.symbol not in own]

    def event(self, point: WaitPoint, way: t.Way, body: t.Block, *more: t.Param) -> t.Decl:
        """The event that runs `body` when a hold ends. It takes the carried locals, and then `more`."""
        return t.Event(str(way.name), (*point.carried, *more), True, assignable(self.locals_of(point), body))

    def set_timer(self, point: WaitPoint, *more: t.Expr) -> t.Block:
        """The statement that schedules the end of the wait's hold, if it has one."""
        if not ((way := point.timer) and way.value):
            return ()
        return (t.Action("schedule", (t.Name(str(way.name)), way.value, *uses(point.carried), *more), span=way.span),)

    def _counted(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        """Rewrites a `for` that waits as a `while`, whose counter is an ordinary local.

        Other nodes stay as they are.
        """
        if not (isinstance(node, t.For) and _waits(node)):
            return node
        domain = self.steps.domains.get(node.span)
        if not isinstance(domain, t.RangeType):
            self.steps.error("a `for` that waits needs a range such as `1..n`", node.span, "write a `while`")
            return t.If(t.truth(True), (replace(node, body=()),), span=node.span, written=False)
        counter, last = node.variable.use(), _bound(domain.high)
        lets = [replace(let(counter.symbol, _bound(domain.low)), span=node.span)]
        if not self.steps.checker.definitions.is_fixed(domain):
            lets.append(t.Let(self.names.fresh("last"), last, span=node.domain.span))
            last, self.steps.types[node.domain.span] = lets[1].use(), t.INT
        loop = t.While(t.Compare("<=", counter, last), (*node.body, t.Assign(counter, "+=", t.Literal(1, "1"))))
        return tuple(placed(stmt, node.span) for stmt in (*lets, replace(loop, comments=node.comments)))

    def _run(self, block: t.Block, scope: Locals, going: Mapping[Span, t.Name]) -> t.Block:
        """Returns the code that runs the block up to the next wait on each path, and begins that wait.

        `going` maps the span of each loop that this step runs as a `while` to the flag that asks for another round.
        """
        done: list[t.Stmt] = []
        for at, stmt in enumerate(block):
            self._fuel -= 1
            if self._fuel < 0:
                hint = "split it into several processes"
                self.steps.error("this process has too many paths from wait to wait", self.process.span, hint)
                break
            if isinstance(stmt, _BlockEnd):
                if stmt.span in going:
                    return (*done, placed(t.Assign(going[stmt.span], "=", t.truth(True)), stmt.span))
            elif _waits(stmt):
                return (*done, *self._up_to_wait(stmt, block[at + 1 :], scope, going))
            else:
                done.append(t.rewrite(stmt, _endless))
                if isinstance(stmt, t.Stop):
                    dead = takewhile(lambda one: not isinstance(one, _BlockEnd) and not _waits(one), block[at + 1 :])
                    return (*done, *(t.rewrite(one, _endless) for one in dead))
                if isinstance(stmt, t.Let):
                    scope = {**scope, stmt.symbol: self.steps.type_of(stmt)}
        return tuple(done)

    def _up_to_wait(self, stmt: t.Stmt, rest: t.Block, scope: Locals, going: Mapping[Span, t.Name]) -> t.Block:
        """As `_run`, for a statement that is or holds a wait, followed by `rest`."""
        if isinstance(stmt, t.Wait):
            point = self._wait_point(stmt, rest, scope)
            return tuple(
                placed(one, stmt.span) for one in (self.suspend if point.conditions else self.set_timer)(point)
            )
        if isinstance(stmt, t.If):
            then, otherwise = (
                self._run((*block, _BlockEnd(), *rest), scope, going) for block in (stmt.then, stmt.otherwise)
            )
            return (replace(stmt, then=then, otherwise=otherwise),)
        assert isinstance(stmt, t.Loop | t.While)
        rest = rest if isinstance(stmt, t.While) else ()
        again = (*stmt.body, _BlockEnd(span=stmt.span), stmt, *rest)
        if _always_waits(stmt.body):
            body = self._run(again, scope, going)
            if isinstance(stmt, t.Loop):
                return body
            choice = t.If(stmt.test, body, self._run(rest, scope, going), span=stmt.span, written=False)
            return (replace(choice, comments=stmt.comments, remark=stmt.remark),)
        # A round can end without a wait, so the step itself has to loop.
        flag = t.Name(self.names.fresh("going"))
        body = (t.Assign(flag, "=", t.truth(False)), *self._run(again, scope, {**going, stmt.span: flag}))
        test = t.Logic("and", (flag, stmt.test)) if isinstance(stmt, t.While) else flag
        ending = (t.If(flag, after, written=False),) if (after := self._run(rest, scope, going)) else ()
        return tuple(placed(one, stmt.span) for one in (t.Let(flag.id, t.truth(True)), t.While(test, body), *ending))

    def _wait_point(self, wait: t.Wait, rest: t.Block, scope: Locals) -> WaitPoint:
        if wait.span not in self.wait_points:
            ways = tuple(
                replace(
                    way, name=way.name or self.names.fresh(f"{self.process.name}_{way.kind.replace('until', 'wait')}")
                )
                for way in wait.ways
            )
            later = tuple(replace(way, value=None) if way.kind == "hold" else way for way in ways)
            used = list(free_locals(*later, *rest))
            visible = self.steps.visible[wait.span]
            # Also keep the locals by which `cancel`, `pending`, `priority` or `activate` pick out this or a later step.
            for node in t.walk(*ways, *rest):
                if isinstance(node, t.Way):
                    used += self.steps.addressed_by(node.name, visible)
                    used += [param.symbol for param in self.process.params if node.kind == "passivate"]
            used += [param.symbol for param in self.process.params[: self.always_carried()]]
            carried = self.steps.carried(wait, scope, used)
            self.wait_points[wait.span] = WaitPoint(replace(wait, ways=ways), carried, rest)
        return self.wait_points[wait.span]


def _bound(end: t.Expr) -> t.Expr:
    """Returns a checked bound of a `for` as unchecked code, since the lowered file is checked again.

    A bound that may be a symbol becomes `bound + 0`, which faults unless it is a number.
    """
    written = as_written(end)
    return t.Sum(("+", "+"), (written, t.Literal(0, "0"))) if types.symbols(t.bare(end).type) else written


def _waits(stmt: t.Stmt) -> bool:
    return any(isinstance(node, t.Wait) for node in t.walk(stmt))


def _always_waits(block: t.Block) -> bool:
    """Is it plain that every path through the block waits or stops before its end?"""
    return any(
        isinstance(stmt, t.Wait | t.Stop)
        or (isinstance(stmt, t.Loop) and _waits(stmt))
        or (isinstance(stmt, t.If) and _always_waits(stmt.then) and _always_waits(stmt.otherwise))
        for stmt in block
    )


def _endless(node: t.Node) -> t.Node:
    """Rewrites a `loop` as `while true`. It is for loops that never wait. Other nodes stay as they are."""
    return placed(t.While(t.truth(True), node.body), node.span) if isinstance(node, t.Loop) else node
