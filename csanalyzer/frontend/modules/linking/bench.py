"""A test bench: the most general environment of a module, against which it is checked when nothing instantiates it.

Its parameters are inputs. At any times, the start among them, any number of messages arrive, each on any `in` port and
with any values. A burst is finite and time passes between two, so the bench never holds the clock.

Why it is sound: the proofs take a draw to be any value in its range, and the bench draws the time between bursts, their
size, each port and each argument. So what is proved on it holds for all such sequences of messages. docs/modules.md
says what only a whole model can show, such as a message that ties with an alarm.

Example: in a module with `in put`, `count: 0..capacity = 0` and `cluster store when put { count += 1 }`, the bench can
send more than `capacity` messages, so `check` finds that `count` leaves its type.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.linking.deliveries import Deliveries
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, PortView
from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.frontend.modules.translation.terms import guarded
from csanalyzer.frontend.processes.steps import as_written
from csanalyzer.model import types
from csanalyzer.model.primitives import BUILT_IN_CALLS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.templates import Template

_ZERO, _ONE = t.Literal(0, "0"), t.Literal(1, "1")
# A draw for each number type, by (is it an integer, its sign). A continuous draw never hits a given value, so half of
# the reals that are drawn are multiples of 0.1.
_NUMBERS = {
    (True, ""): "floor(normal(0, 10))",
    (True, "nonneg"): "floor(negexp(5))",
    (True, "pos"): "ceil(negexp(5))",
    (False, ""): "if bernoulli(0.5) then normal(0, 10) else floor(normal(0, 50)) / 10",
    (False, "nonneg"): "if bernoulli(0.5) then negexp(5) else floor(negexp(20)) / 10",
    (False, "pos"): "if bernoulli(0.5) then negexp(5) else ceil(negexp(20)) / 10",
}
# This is added to the size of a burst. The proofs take it to be any count, while runs mostly draw 0.
_RARELY = "floor(negexp(0.001))"


def _parsed(text: str) -> t.Expr:
    return Template(BUILT_IN_CALLS).expression(text)


def with_inputs(module: t.Module) -> t.Module:
    """Returns the module with its parameters turned into inputs."""
    inputs = tuple(t.Input(param.name, param.type, None, span=param.span) for param in module.params)
    return replace(module, params=(), members=inputs + module.members)


class Bench:
    """Generates the environment of the one component in `group`."""

    def __init__(self, group: ComponentGroup, deliveries: Deliveries) -> None:
        self.group, self.deliveries = group, deliveries
        self.layout, self.checker = deliveries.layout, deliveries.checker
        self._columns = count(1)

    def inputs(self, decl: t.Input) -> Iterator[t.Decl]:
        """Yields the declarations for an input.

        An input cannot be a record, so each field becomes an input of its own.
        """
        record = self.checker.definitions.type(decl.type)
        if not isinstance(record, t.RecordType):
            yield decl
            return
        names = [self.layout.names.fresh(f"{decl.name}_{field.name}") for field in record.fields]
        for name, field in zip(names, record.fields, strict=True):
            yield from self.inputs(t.Input(name, as_written(field.type), None, span=decl.span))
        yield self._placed(
            t.Const(decl.name, decl.type, t.Call(record.name, tuple(map(t.Name, names))), span=decl.span)
        )

    def environment(self) -> tuple[list[t.Decl], t.Block]:
        """Returns the declarations that send the messages, and the actions that start them at initialization."""
        places = [PortView(self.layout.root, self.group, port) for port in self.group.members.ports.values()]
        sends = [self._send(place) for place in places if place.port.direction == "in"]
        if not sends:
            return [], ()
        left, burst, arrives, which = map(
            self.layout.names.fresh, ("messagesToCome", "messages_fall_due", "message_arrives", "port")
        )
        again = t.Action("setalarm", (t.Name(burst), _parsed(_NUMBERS[False, "pos"])))
        choice = sends[-1]
        for at, send in reversed(list(enumerate(sends[:-1], 1))):
            choice = guarded([t.Compare("==", t.Name(which), t.Literal(at, str(at)))], send, choice)
        pick = (t.Let(which, _parsed(f"randint(1, {len(sends)})")),) if sends[1:] else ()
        declarations = [
            t.Attribute(left, (), t.NumberType(True, "nonneg"), _ZERO),
            t.Event(burst, (), False, (t.Assign(t.Name(left), "=", _parsed(f"randint(1, 3) + {_RARELY}")), again)),
            t.ClusterDecl(
                arrives, (), t.Compare(">", t.Name(left), _ZERO), (t.Assign(t.Name(left), "-=", _ONE), *pick, *choice)
            ),
        ]
        start = (t.Assign(t.Name(left), "=", _parsed(f"randint(0, 2) + {_RARELY}")), again)
        return [self._placed(decl) for decl in declarations], tuple(map(self._placed, start))

    def _send(self, place: PortView) -> t.Block:
        tests: list[t.Expr] = []
        values = [
            self._any(self.checker.definitions.type(type_), tests)
            for type_ in self.deliveries.inboxes.message_types(place)
        ]
        lets = tuple(self.layout.let("message", value) for value in values)
        block = self.deliveries.send(place, (), tuple(let.use() for let in lets), place.port.span)
        return guarded(tests, lets + block if block else ())

    def _any(self, type_: t.Type, tests: list[t.Expr]) -> t.Expr:
        """Returns a draw of any value of the type. `tests` gains the conditions under which the type is not empty."""
        match type_ := t.any_type(type_):
            case t.NumberType():
                return _parsed(_NUMBERS[type_.integer, type_.sign])
            case t.RangeType():
                low, high = as_written(type_.low), as_written(type_.high)
                tests += (
                    []
                    if None not in map(types.integer_value, (type_.low, type_.high))
                    else [t.Compare("<=", low, high)]
                )
                return t.builtin("randint", low, high)
            case t.EnumType():
                return self._one_of(type_.members, tests)
            case t.RecordType():
                return t.Call(type_.name, tuple(self._any(field.type, tests) for field in type_.fields))
            case t.BoolType():
                return _parsed("bernoulli(0.5)")
            case t.UnknownType() | t.TypeName() | t.QueueType() | t.ItemsOf() | t.SignalType():
                return t.Name(IN_ERROR)  # an error has been reported for the port's type
            case _:
                assert_never(type_)

    def _one_of(self, members: Sequence[str | t.Type], tests: list[t.Expr]) -> t.Expr:
        symbols = [arg for member in members if isinstance(member, str) for arg in (t.Name(member), _ONE)]
        ranges = [member for member in members if not isinstance(member, str)]
        needs: list[t.Expr] = []  # the conditions under which `result` can be drawn
        result = t.Call("discrete", tuple(symbols), "draw") if symbols else self._any(ranges.pop(), needs)
        for member in ranges:
            filled: list[t.Expr] = []
            value, chosen = self._any(member, filled), _parsed("bernoulli(0.5)")
            if needs:
                others = t.join_tests("and", needs)
                chosen = t.join_tests("or", (chosen, t.negation(others)))
                needs = [t.join_tests("or", (others, t.join_tests("and", filled)))] if filled else []
            result = t.Conditional(t.join_tests("and", (chosen, *filled)), value, result)
        tests += needs
        return result

    def _placed(self, node: t.N) -> t.N:
        """Gives each generated node its own span at the module's head, since spans tell draws apart."""
        head = self.group.decl.span

        def place(part: t.Node) -> t.Node:
            return (
                replace(part, span=head._replace(length=head.length + next(self._columns)))
                if part.span == Span()
                else part
            )

        return t.rewrite(node, place)
