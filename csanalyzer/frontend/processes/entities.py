"""Keeps entities while they wait for a condition: permanent ones in arrays, and temporary ones in queues.

A plain hold needs neither, since the alarm's arguments carry the locals.

Why it is sound: an entity is in one place at a time, and a step that resumes it first takes it out of there. There is
one permanent entity for each value of the parameters, so arrays with those indices can hold its position and its
locals. Temporary entities at one wait are records in a queue, in the order of arrival, so the first whose condition
holds is the one that has waited longest. If they carry nothing they are all alike, and a count does as well. Where a
wait has a time-out, a condition that comes first cancels the alarm, and an alarm that comes first removes the entity
from the wait. A ticket number ties the alarm of a temporary entity to its record.

Example: in

    process worker(i: 1..2) { loop { let d = negexp(1); hold d as done; wait until n > d as go; n = 0 } }

`d` outlasts the wait for a condition, and so is saved along with the position:

    multi event done(i: 1..2, d: real) { workerD[i] = d; workerAt[i] = before_go }
    cluster go(i: 1..2) when workerAt[i] == before_go and n > workerD[i] { workerAt[i] = worker_not_waiting; ... }
"""

from dataclasses import replace
from functools import cached_property

from csanalyzer.frontend.processes.cutting import Entities, WaitPoint
from csanalyzer.frontend.processes.steps import let, placed, uses
from csanalyzer.model import types
from csanalyzer.model.primitives import DRAWS, FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals, free_uses, renamed, substituted, substituted_in

_ZERO, _ONE = t.Literal(0, "0"), t.Literal(1, "1")
_COUNT = t.NumberType(True, "nonneg")


def _capital(name: str) -> str:
    return "".join(part[:1].upper() + part[1:] for part in name.split("_"))


class PermanentEntities(Entities):
    """One entity for each value of the process's parameters, from the start of the run."""

    def lower(self) -> None:
        checker = self.steps.checker
        for param in checker.definitions.parameters(self.process.params):
            if not types.is_finite(param.type) and types.shape(param.type) != "unknown":
                hint = f"use a range such as `1..n`, or begin each with `start({self.process.name}, ...)`"
                self.steps.error(f"there cannot be one process for each `{param.name}`", param.span, hint)
                self.process = replace(
                    self.process, params=tuple(replace(p, type=t.UNKNOWN) for p in self.process.params)
                )
        self.saved: dict[tuple[str, t.Type], t.Expr] = {}
        self.places: dict[str, str] = {}
        super().lower()
        if self.places:
            places = t.EnumType((self._elsewhere.id, *self.places.values()))
            self._declare(self._position, places, self._elsewhere)

    def always_carried(self) -> int:
        return len(self.process.params)

    def started(self) -> t.Block:
        """The statements that run each entity up to its first wait."""
        body = self.opening
        for param in reversed(self.process.params if body else ()):
            body = (t.For(param, param.type, body, span=self.process.span),)
        return body

    def _declare(self, name: str, type_: t.Type, initial: t.Expr | None) -> None:
        indices = tuple(param.type for param in self.process.params)
        self.state.append(placed(t.Attribute(name, indices, type_, initial), self.process.span))

    def _own(self, attribute: str, args: tuple[t.Expr, ...] | None = None) -> t.Expr:
        """Returns the element of the array `attribute` for the entity with `args`, by default the running one."""
        indices = uses(self.process.params) if args is None else args
        return t.Index(t.Name(attribute), indices) if indices else t.Name(attribute)

    @cached_property
    def _position(self) -> str:
        return self.names.fresh(f"{self.process.name}At")

    @cached_property
    def _elsewhere(self) -> t.Name:
        return t.Name(self.names.fresh(f"{self.process.name}_not_waiting"))

    @cached_property
    def _passive(self) -> str:
        """The attribute that is 1 while an entity is passive.

        It is a number, so that activating an entity that is not passive takes it out of range.
        """
        name = self.names.fresh(f"{self.process.name}Passive")
        self._declare(name, t.RangeType(_ZERO, _ONE), _ZERO)
        return name

    @cached_property
    def _has_one_place(self) -> bool:
        """Is an entity back at the same `wait until` after every step? Then no attribute has to say where it waits."""
        waits = sum(isinstance(node, t.Wait) for node in t.walk(self.process))
        match self.process.body:
            case (t.Loop(body=(t.Wait(ways=ways), *_)),) | (t.Wait(ways=ways), *_, t.Stop()):
                return waits == 1 and all(way.kind == "until" for way in ways)
        return False

    def _place(self, point: WaitPoint) -> t.Name:
        """Returns the symbol that stands for this wait in the attribute that says where an entity is."""
        if point.name not in self.places:
            self.places[point.name] = self.names.fresh(f"before_{point.name}")
        return t.Name(self.places[point.name])

    def _slots(self, point: WaitPoint) -> dict[t.Symbol, t.Expr]:
        """Where each carried local is saved. Locals of one name and type share an attribute."""
        for local in self.locals_of(point):
            if (local.name, local.type) not in self.saved:
                name = self.names.fresh(f"{self.process.name}{_capital(local.name)}")
                self._declare(name, local.type, _any_value(local.type))
                self.saved[local.name, local.type] = self._own(name)
        return {local.symbol: self.saved[local.name, local.type] for local in self.locals_of(point)}

    def suspend(self, point: WaitPoint) -> t.Block:
        if self._has_one_place:
            return ()
        changes = [(slot, local.use()) for local, slot in self._slots(point).items()]
        passive = [(self._own(self._passive), _ONE)] if point.conditions[0].kind == "passivate" else []
        moved = (self._own(self._position), self._place(point))
        return (*self.set_timer(point), *(t.Assign(slot, "=", value) for slot, value in (*changes, *passive, moved)))

    def resume(self, point: WaitPoint, way: t.Way, body: t.Block) -> t.Decl:
        name, params = str(way.name), self.process.params
        if self._has_one_place and way.value:
            return t.ClusterDecl(name, params, way.value, body)
        position, slots = self._own(self._position), self._slots(point)
        if not any(isinstance(stmt, t.Assign) and stmt.target == position for stmt in body):
            body = (t.Assign(position, "=", self._elsewhere), *body)
        if way.kind == "hold":
            return self.event(point, way, body)
        if name in self.steps.keys:
            self.keys[name] = substituted(self.steps.keys[name], slots)
        test = substituted(way.value, slots) if way.value else t.Compare("==", self._own(self._passive), _ZERO)
        used = free_locals(*body)
        lets = tuple(let(local, slot) for local, slot in slots.items() if local in used)
        cancel = (t.Action("cancel", (t.Name(str(point.timer.name)), *uses(params))),) if point.timer else ()
        condition = t.Logic("and", (t.Compare("==", position, self._place(point)), *t.conjuncts(test)))
        return t.ClusterDecl(name, params, condition, lets + cancel + body)

    def activate(self, args: tuple[t.Expr, ...]) -> t.Block:
        complaint = f"process `{self.process.name}` is activated, but is not passive"
        return (t.Assign(self._own(self._passive, args), "-=", _ONE, complaint=complaint),)


def _any_value(type_: t.Type) -> t.Expr | None:
    """Returns some value of a number type or of `bool`, and None for other types.

    It is the initial value of a saved local, so that the prover need not show that the local is set before it is read.
    """
    return _ONE if isinstance(type_, t.NumberType) else t.truth(False) if type_ == t.BOOL else None


class TemporaryEntities(Entities):
    """Any number of entities, each begun by `start`. Of those at one wait, the longest waiting goes first."""

    def lower(self) -> None:
        self.lines: dict[str, tuple[t.Name, str]] = {}
        self.fitting: dict[t.Symbol, str] = {}
        super().lower()
        # If the process begins with a hold and reads no attribute on the way, `start` can set that alarm directly.
        # Otherwise an event with no delay runs the opening.
        *lets, last = self.opening or (t.Stop(),)
        holds = any(point.wait.span == last.span and not point.conditions for point in self.wait_points.values())
        self.beginning = None
        plain = holds and all(isinstance(one, t.Let) for one in lets)
        if not (plain and self.steps.is_the_same_anywhere(self.opening)):
            self.beginning = self.names.fresh(f"start_{self.process.name}")
            event = t.Event(self.beginning, self.process.params, True, self.opening, span=self.process.span)
            self.routines.insert(0, event)

    def _stands_in(self, given: t.Type, wanted: t.Type) -> bool:
        """Can an argument of type `given` replace a parameter of type `wanted` in the opening, with no conversion?"""
        nodes = list(t.walk(*self.opening))
        if given == wanted:
            return True
        if {types.shape(given), types.shape(wanted)} <= {"int", "real"}:
            # The narrower type can matter: `pow` of integers is an integer only if the exponent's type is never
            # negative.
            curved = any(isinstance(node, t.Call) and _is_curved(node.name) for node in nodes)
            return not (curved and types.shape(wanted) == "int" and types.never_negative(t.Old(type=wanted)))
        return wanted != t.REAL and not any(isinstance(node, t.Compare | t.Aggregate) for node in nodes)

    def _fitted(self, param: t.Param, arg: t.Expr) -> t.Expr:
        """The argument, converted to its parameter's type where that matters.

        A `let` cannot declare a type, so the conversion is a call of an identity function.
        """
        wanted = self.steps.checker.definitions.type(param.type)
        if all(self._stands_in(given, wanted) for given in self.steps.sent.get(arg.span, [t.UNKNOWN])):
            return arg
        if param.symbol not in self.fitting:
            name = self.fitting[param.symbol] = self.names.fresh(f"{self.process.name}_{param.name}")
            self.functions.append(placed(t.Function(name, (param,), param.type, param.use()), param.span))
        return t.Call(self.fitting[param.symbol], (arg,), span=arg.span)

    def always_carried(self) -> int:
        """Has the first wait keep the parameters up to the last that is not a `real`, so their types are checked."""
        plain = (t.REAL,) if "real" in self.steps.checker.declared.types else (t.REAL, t.TypeName("real"))
        checked = [at for at, param in enumerate(self.process.params, 1) if param.type not in plain]
        return 0 if self.wait_points else max(checked, default=0)

    def start(self, args: tuple[t.Expr, ...]) -> t.Block:
        """The statements that begin an entity: an alarm with no delay, or the opening itself if it only sets a hold."""
        if self.beginning:
            return (t.Action("schedule", (t.Name(self.beginning), _ZERO, *args)),)
        used = [name.symbol for name in free_uses(*self.opening)]
        drawing = free_locals(*(n for n in t.walk(*self.opening) if isinstance(n, t.Call) and n.name.lower() in DRAWS))
        # Inside an `if`, `and`, `or` or quantifier, a substituted argument could be skipped or evaluated many times.
        unsure = free_locals(
            *(n for n in t.walk(*self.opening) if isinstance(n, t.Conditional | t.Logic | t.Aggregate))
        )
        lets, values = [], {}
        for param, arg in zip(self.process.params, map(self._fitted, self.process.params, args), strict=True):
            # The text of a draw names its random stream, so no argument may be substituted into one.
            if (
                used.count(param.symbol) != 1
                or param.symbol in drawing
                or param.symbol in unsure
                or self.opening[1:]
                or sum(map(_draws, (*args, *self.opening))) > 1
            ):
                lets.append(t.Let(self.names.fresh(param.name), arg))
            values[param.symbol] = lets[-1].use() if lets and lets[-1].value is arg else arg
        opening = renamed(t.Loop(self.opening), lambda binder, _: self.names.fresh(binder.name)).body
        return (*lets, *substituted_in(opening, values))

    def _declare(self, wanted: str, type_: t.Type, initial: t.Expr | None = None) -> t.Name:
        name = self.names.fresh(wanted)
        self.state.append(placed(t.Attribute(name, (), type_, initial), self.process.span))
        return t.Name(name)

    def _queue(self, wanted: str, fields: tuple[t.Param, ...]) -> tuple[t.Name, str]:
        """Declares a queue of records with these fields, and returns the queue and the name of the record type.

        With no fields it declares a counter, and the name of the record type is "".
        """
        if not fields:
            return self._declare(wanted, _COUNT, _ZERO), ""
        record = self.names.fresh(_capital(wanted))
        self.state.append(placed(t.Record(record, tuple(replace(one, serial=0) for one in fields)), self.process.span))
        return self._declare(wanted, t.QueueType(t.TypeName(record))), record

    @cached_property
    def _ticket(self) -> t.Param:
        """The field that tells apart waiting entities that are otherwise alike."""
        return t.Param(self.names.fresh("ticket"), t.INT)

    @cached_property
    def _tickets(self) -> t.Name:
        return self._declare(f"{self.process.name}Tickets", _COUNT, _ZERO)

    @cached_property
    def _passive(self) -> tuple[t.Name, str]:
        return self._queue(f"{self.process.name}Passive", (*self.process.params, self._ticket))

    @cached_property
    def _one(self) -> t.Param:
        return t.Param(self.names.fresh("waiter"), t.UNKNOWN)

    def _fields(self, point: WaitPoint) -> tuple[t.Param, ...]:
        numbered = point.timer or point.conditions[0].kind == "passivate"
        return (*point.carried, self._ticket) if numbered else point.carried

    def _line(self, point: WaitPoint) -> tuple[t.Name, str]:
        """The queue of the entities at this wait, and the name of its record."""
        if point.name not in self.lines:
            self.lines[point.name] = self._queue(f"waitingFor{_capital(point.name)}", self._fields(point))
        return self.lines[point.name]

    def suspend(self, point: WaitPoint) -> t.Block:
        line, record = self._line(point)
        if not record:
            return (t.Assign(line, "+=", _ONE),)
        if self._fields(point) == point.carried:
            return (t.Action("insert", (line, t.Call(record, uses(point.carried)))),)
        joins = [(line, t.Call(record, (*uses(point.carried), self._tickets)))]
        if not point.timer:
            joins.append((self._passive[0], t.Call(self._passive[1], (*uses(self.process.params), self._tickets))))
        inserts = (t.Action("insert", join) for join in joins)
        return (t.Assign(self._tickets, "+=", _ONE), *self.set_timer(point, self._tickets), *inserts)

    def resume(self, point: WaitPoint, way: t.Way, body: t.Block) -> t.Decl:
        (line, record), fields, name = self._line(point), self._fields(point), str(way.name)
        if way.kind == "hold":
            # The entity is always in the queue, since leaving it cancels this alarm. Testing for that spares the prover
            # from showing that `remove` cannot fault.
            entry = t.Call(record, uses(fields))
            there = t.Aggregate("some", self._one, t.TypeName(line.id), None, t.Compare("==", self._one.use(), entry))
            return self.event(point, way, (t.If(there, (t.Action("remove", (line, entry)),)), *body), self._ticket)
        one = self._one.use()
        own = {field.symbol: t.Field(one, field.name) for field in fields}
        test = substituted(way.value, own) if way.value else self._is_awake(own[self._ticket.symbol])
        key = substituted(self.steps.keys[name], own) if name in self.steps.keys else None
        self.keys[name] = None
        if not record:
            condition = t.Logic("and", (t.Compare(">", line, _ZERO), *t.conjuncts(test)))
            return t.ClusterDecl(name, (), condition, (t.Assign(line, "-=", _ONE), *body))
        taking: t.Block
        if key or one.symbol in free_locals(test):
            best = t.Aggregate("argmin", self._one, t.TypeName(line.id), test, key or _ZERO)
            found: t.Expr = t.Aggregate("some", self._one, t.TypeName(line.id), None, test)
            taking = (t.Let(one.id, best), t.Action("remove", (line, one)))
        else:
            found = t.Logic("and", (t.Compare(">", t.builtin("length", line), _ZERO), *t.conjuncts(test)))
            taking = (t.Let(one.id, t.builtin("first", line)), t.Action("remove", (line,)))
        if point.timer:
            taking += (t.Action("cancel", (t.Name(str(point.timer.name)), *own.values())),)
        used = free_locals(*body)
        lets = tuple(let(local, value) for local, value in own.items() if local in used)
        return t.ClusterDecl(name, (), found, taking + lets + body)

    def _is_awake(self, ticket: t.Expr) -> t.Expr:
        """The test that the entity with this ticket has been activated, and so has left the queue of passive ones."""
        other = t.Param(self.names.fresh("sleeper"), t.UNKNOWN)
        differs = t.Compare("!=", t.Field(other.use(), self._ticket.name), ticket)
        return t.Aggregate("all", other, t.TypeName(self._passive[0].id), None, differs)

    def activate(self, args: tuple[t.Expr, ...]) -> t.Block:
        passive = self._passive[0]
        if not args:
            return (t.Action("remove", (passive,)),)
        pairs = list(zip(self.process.params, args, strict=False))
        lets = tuple(t.Let(self.names.fresh(param.name), arg) for param, arg in pairs)
        tests = (
            t.Compare("==", t.Field(self._one.use(), param.name), wanted.use())
            for (param, _), wanted in zip(pairs, lets, strict=True)
        )
        found = t.Aggregate("argmin", self._one, t.TypeName(passive.id), t.join_tests("and", tests), _ZERO)
        return (*lets, t.Action("remove", (passive, found)))


def _is_curved(name: str) -> bool:
    return name.lower() in FUNCTIONS and FUNCTIONS[name.lower()].course == "curved"


def _draws(root: t.Node) -> bool:
    return any(isinstance(node, t.Call) and node.name.lower() in DRAWS for node in t.walk(root))
