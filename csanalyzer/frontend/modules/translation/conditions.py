"""Translates conditions, which may wait on a port or on a signal.

`when put(x) and x > 0` becomes a test of the port's inbox, `length(b_put) > 0 and first(b_put) > 0`, and the actions
that take the message, `let x = first(b_put)` and `remove(b_put)`.
"""

from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.ports import PortResolver
from csanalyzer.frontend.modules.translation.terms import Locals, equal
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import free_uses


class Receipt(NamedTuple):
    """A flat condition, and the actions that take the message if it waits on a port."""

    condition: t.Expr
    taking: t.Block
    contents: Locals  # the locals that the message binds, as expressions that read it while it is still in the inbox
    after: Locals  # the locals in scope once the message is taken


class ConditionTranslator:
    """Translates the conditions of one instance, and opens an inbox for each that waits on a port."""

    def __init__(
        self,
        names: NameLookup,
        types: FlatTypes,
        expressions: ExpressionTranslator,
        ports: PortResolver,
        inboxes: Inboxes,
    ) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.types, self.expressions, self.ports, self.inboxes = names, types, expressions, ports, inboxes

    def condition(self, condition: t.Expr, local: Locals, params: tuple[t.Param, ...] | None) -> Receipt:
        """Translates the condition of a cluster or activity with the written parameters `params`.

        If `params` is None it is the condition of a `wait until`, where a message gives new locals.
        """
        parts = t.conjuncts(condition)
        ports = [part for part in parts if self.ports.port_at(part, local)]
        signals = [part for part in parts if params is not None and self._is_signal(part, local)]
        if not ports:
            tests = (
                self._alarm(part, local, params or ()) if part in signals else self.expressions.expr(part, local)
                for part in parts
            )
            return Receipt(t.join_tests("and", tests), (), {}, local)
        for extra in [*ports[1:], *signals]:
            hint = "let one cluster note its message or alarm in an attribute, and test that here"
            self.layout.error("type-error", "a condition names at most one port or signal", extra.span, hint)
        rest = [part for part in parts if part not in ports and part not in signals]
        first, taking, contents, after = self._receipt(ports[0], local, params, guarded=bool(rest))
        tests = (self.expressions.expr(part, {**local, **contents}) for part in rest)
        return Receipt(t.join_tests("and", (*t.conjuncts(first), *tests)), taking, contents, after)

    def _is_signal(self, part: t.Expr, local: Locals) -> bool:
        if isinstance(part, t.Name):
            return part.id in self.members.signals and part.id not in local and part.id not in self.members.values
        return (
            isinstance(part, t.Call) and part.name in self.members.signals and part.name not in self.members.functions
        )

    def _alarm(self, part: t.Expr, local: Locals, params: tuple[t.Param, ...]) -> t.Expr:
        """Translates the part of a condition that waits on a signal.

        The instance's indices become its first arguments.
        """
        name, args = (part.name, part.args) if isinstance(part, t.Call) else (show(part), ())
        flat = self.layout.flat(self.instance, name)
        if isinstance(part, t.Name) and not self.types.indices(self.instance):
            return replace(part, id=flat)
        args = args if isinstance(part, t.Call) else tuple(t.Name(param.name, span=part.span) for param in params)
        return t.Call(flat, (*self.instance.here(part.span), *self.expressions.exprs(args, local)), span=part.span)

    def _receipt(self, expr: t.Expr, local: Locals, params: tuple[t.Param, ...] | None, *, guarded: bool) -> Receipt:
        """Translates the part of a condition that waits on a port.

        `guarded` says that the condition has further tests. An argument that is a parameter, or a free name in a `wait
        until`, is bound to that argument of the message. Any other is a value that the message's argument must equal.
        """
        found = self.ports.port_at(expr, local)
        assert found
        place, part = found
        declared = {param.name: param for param in params or ()}
        used = {name.id for name in free_uses(part.owner)}
        implied = tuple(t.Name(name, span=param.span) for name, param in declared.items() if name not in used)
        args = part.args if part.args is not None else implied if len(implied) == len(place.port.params) else ()
        own = self.ports.component_indices(place.group, part, local)
        if (
            not self.ports.is_usable(place, expr.span, sending=False)
            or own is None
            or (args and not self.ports.takes(place, args, expr.span))
        ):
            lost = {arg.id: t.Name(IN_ERROR, span=arg.span) for arg in args if isinstance(arg, t.Name)}
            lets, after = self._given(lost, local, declared)
            return Receipt(t.Name(IN_ERROR, span=expr.span), lets, lost, after)
        names: dict[int, str] = {}
        for at, arg in enumerate(args):
            if isinstance(arg, t.Name) and arg.id not in {*used, *names.values()}:
                names |= (
                    {at: arg.id}
                    if (arg.id in declared if params is not None else self.names.is_free(arg, local))
                    else {}
                )
        competes = (
            guarded or params is None or len(names) < len(args) or bool(declared.keys() - used - {*names.values()})
        )
        by_index = {_symbol(local[name]): self.expressions.declared(param.type) for name, param in declared.items()}
        inbox = self.inboxes.open(place, own, by_index, competes=competes)
        at_hand = (*self.instance.here(expr.span), *own)
        contents = {name: inbox.argument(at, at_hand) for at, name in names.items()}
        seen = {
            name: self._as_parameter(contents[name], inbox.types[at], declared.get(name)) for at, name in names.items()
        }
        given = {at: self.expressions.expr(arg, {**local, **seen}) for at, arg in enumerate(args) if at not in names}
        tests = (inbox.is_filled(at_hand), *equal([inbox.argument(at, at_hand) for at in given], list(given.values())))
        values = {}
        for at, name in names.items():
            value = placed(contents[name], args[at].span)
            if name in declared and (wanted := self.expressions.declared(declared[name].type)) != inbox.types[at]:
                value = self.types.fitted(value, wanted, self.instance, name)
            values[name] = value
        lets, after = self._given(values, local, declared)
        taking = (*lets, placed(inbox.take(at_hand), expr.span))
        return Receipt(placed(t.join_tests("and", tests), expr.span), taking, seen, after)

    def _given(self, values: Locals, local: Locals, params: Container[str]) -> tuple[t.Block, Locals]:
        """Returns a `let` for each part of a message, and the scope after them. A parameter keeps its symbol."""
        lets = []
        for name, value in values.items():
            let = t.Let(name, value, span=value.span)
            if name in params:
                let = replace(let, serial=_symbol(local[name]).serial)
            else:
                let, local = self.names.bind(let, local)
            lets.append(let)
        return tuple(lets), local

    def _as_parameter(self, value: t.Expr, sent: t.Type, param: t.Param | None) -> t.Expr:
        """Returns an argument of a waiting message, converted so that `<` orders it as the type of `param` does.

        That type is widened by the values that the port allows, because a value outside it must not fault until the
        message is taken.
        """
        if not param:
            return value
        wanted, have = self.types.expanded(self.expressions.declared(param.type)), self.types.expanded(sent)
        if not isinstance(wanted, t.EnumType) or not isinstance(have, t.EnumType | t.RangeType) or wanted == have:
            return value
        members = (*wanted.members, *(have.members if isinstance(have, t.EnumType) else [have]))
        return self.types.fitted(
            value, replace(wanted, members=tuple(dict.fromkeys(members))), self.instance, param.name
        )


def _symbol(param: t.Expr) -> t.Symbol:
    assert isinstance(param, t.Name)
    return param.symbol
