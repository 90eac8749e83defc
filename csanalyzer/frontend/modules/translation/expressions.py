"""Rewrites the types and expressions of one instance with flat names.

This is where the names of a modular file are resolved: each local gets a symbol, and each member its flat name. What
comes out can be moved into any other instance's cluster, as a trap or a delivery is, and nothing there captures it.
"""

from dataclasses import replace
from itertools import count
from typing import assert_never

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.frontend.modules.structure.members import symbols_in
from csanalyzer.frontend.modules.structure.uses import Use
from csanalyzer.frontend.modules.translation.calls import SubjectResolver
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import TranslationNotes
from csanalyzer.frontend.modules.translation.paths import PathResolver
from csanalyzer.frontend.modules.translation.references import flat_member, read_from_outside
from csanalyzer.frontend.modules.translation.terms import Locals, PathSegment, either, indexed, last_part, ranks
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.primitives import BUILT_IN_CALLS, DRAWS, STATISTICS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import renumbered


class ExpressionTranslator:
    """Translates the expressions and types of one instance. What it cannot make sense of, it leaves for the checker.

    Each method takes the locals in scope. `parent` is the translator of the composite, in whose text the arguments of
    this instance stand.
    """

    def __init__(
        self, names: NameLookup, types: FlatTypes, notes: TranslationNotes, parent: "ExpressionTranslator | None"
    ) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.types, self.notes, self._parent = names, types, notes, parent
        self.paths = PathResolver(names, types, notes, self.expr)
        self.subjects = SubjectResolver(names, self.paths)
        self._in_draw = False  # within the arguments of a random draw
        # True within `<`, `argmin` and the like. The order of a listed type matters there, so a value that replaces a
        # name must be converted back to the name's type.
        self._is_ranked = False

    def exprs(self, exprs: tuple[t.Expr, ...], local: Locals) -> tuple[t.Expr, ...]:
        return tuple(self.expr(one, local) for one in exprs)

    def expr(self, expr: t.Expr, local: Locals) -> t.Expr:
        """Returns the flat form of an expression."""
        self.layout.spend(5 * self._in_draw, expr.span)
        self._is_ranked, before = self._is_ranked or ranks(expr), self._is_ranked
        flat = self._expr(expr, local)
        self._is_ranked = before
        return flat

    def _expr(self, expr: t.Expr, local: Locals) -> t.Expr:
        match expr := t.any_expression(expr):
            case t.Aggregate():
                domain = self.domain(expr.domain, local)
                variable, inner = self.names.bind(expr.variable, local, domain)
                where = expr.where and self.expr(expr.where, inner)
                return replace(expr, variable=variable, domain=domain, where=where, body=self.expr(expr.body, inner))
            case t.Call():
                return self._call(expr, local)
            case t.Name() | t.Index() | t.Field() | t.Member():
                return self._reference(expr, local)
            case t.Unary() | t.Sum() | t.Product() | t.Compare() | t.Logic() | t.Conditional() | t.Row():
                return self._parts(expr, local)
            case t.Literal() | t.Now():
                return expr
            case t.Old() | t.Fit() | t.ExprPlaceholder():
                raise AssertionError(f"no text parses as {expr}")
            case _:
                assert_never(expr)

    def _parts(self, node: t.N, local: Locals) -> t.N:
        def translated(part: t.Node) -> t.Node:
            assert isinstance(part, t.Expr | t.Type)
            return self.expr(part, local) if isinstance(part, t.Expr) else self.type(part, local)

        return t.with_children(node, translated)

    # Names

    def _reference(self, expr: t.Expr, local: Locals) -> t.Expr:
        """Translates a name, an element or a field, which may be a member of a component."""
        part = last_part(expr)
        assert part
        if self.names.group_of(expr, local):
            return self.layout.error(
                "type-error", f"`{show(expr)}` is a component, not a value", expr.span, "read one of its attributes"
            )
        if not (owner := part.owner):
            return self._name(part, local)
        if not self.names.group_of(owner, local):
            return self._parts(expr, local)
        self.notes.steering.add(self.instance)
        part = part._replace(indices=self.exprs(part.indices, local), args=part.args and self.exprs(part.args, local))
        cases = [(one.tests, read_from_outside(self.types, part, one)) for one in self.paths.reach(owner, local)]
        return placed(either(cases, part.span), part.span)

    def _name(self, part: PathSegment, local: Locals) -> t.Expr:
        """Translates a name without an owner: a local, a member, a symbol or a constant of the file."""
        name, span, indices = part.name, part.span, self.exprs(part.indices, local)
        if name in local:
            value = placed(replace(local[name], span=span), span)
            if indices and not isinstance(value, t.Name):
                return self.layout.error("type-error", f"`{name}` is not an array", span, "drop the index")
            if self._is_ranked and not t.is_name(value, "local") and self.types.is_listed(value.type):
                return self.types.fitted(value, value.type, self.instance, name)
            return t.Index(value, indices, span=span) if indices and isinstance(value, t.Name) else value
        if self._in_draw and isinstance(param := self.members.values.get(name), t.Param) and not indices:
            # A draw's text names its random stream, which should not change when a component is renamed or moved. So
            # use the argument itself, and not the flat name of the parameter.
            if self._is_ranked and self.types.is_listed(self.declared(param.type)):
                return flat_member(self.types, self.instance, part, self.instance.here(span))
            return self.argument(name)
        # A function, type or tally of the module does not hide a constant or symbol of the same name. The name is taken
        # to mean it only if there is no such value, so that the error can say what it is.
        is_value = Use("value", name) in self.members.provided or name in self.members.signals
        is_known = Use("value", name) in self.layout.root.members.offered and not is_value
        if name in self.members.values or (self.names.is_own(name) and not (is_known or name in self.layout.symbols)):
            return flat_member(self.types, self.instance, part._replace(indices=indices), self.instance.here(span))
        if name in self.layout.renamed and Use("value", name) in self.layout.root.members.offered:
            # The name is both a constant of the file and a symbol. It means the symbol only in a module that has it in
            # a type, and in the composites around that module.
            own = symbols_in(*(one.members.module for one in self.instance.walk()))
            return indexed(name if name in own else self.layout.renamed[name], indices, span)
        if name in self.layout.symbols or self.instance is self.layout.root:
            return indexed(name, indices, span)
        if self.names.is_outside(name):
            return self.names.outside(name, span)
        if name not in self.layout.root.members.names and (
            hint := self.layout.close_to(name, [*local, *self.members.names])
        ):
            return self.layout.unknown("name", name, span, (), hint)
        return indexed(self.layout.value(self.layout.root, name), indices, span)

    def argument(self, name: str) -> t.Expr:
        """Returns the flat form of what the `component` line gives for a parameter of the module."""
        group, outer = self.instance.group, self._parent
        assert group and outer
        own = self.types.own_indices(self.instance, Span())
        local = {index.name: value for index, value in zip(group.decl.indices, own, strict=True)}
        given = dict(zip((param.name for param in self.members.module.params), group.decl.args, strict=False))
        if name not in given:
            return t.Name(IN_ERROR, span=group.decl.span)
        outer._in_draw, before = self._in_draw, outer._in_draw
        value = outer.expr(given[name], local)
        outer._in_draw = before
        return value

    # Calls

    def _call(self, call: t.Call, local: Locals) -> t.Expr:
        word = call.name.lower()
        if call.kind == "unresolved":
            if Use("call", call.name) in self.members.provided:
                return self._own_call(call, local)
            if Use("call", call.name) in self.layout.root.members.offered:
                return replace(call, args=self.exprs(call.args, local))
            if word not in BUILT_IN_CALLS:
                return self._unknown_call(call, local)
            call = replace(call, kind="builtin")
        if (
            word in ("length", "pending")
            and len(call.args) == 1
            and (backlog := self.subjects.backlog(call.args[0], local))
        ):
            return backlog
        if word == "pending" and call.args:
            rest = self.exprs(call.args[1:], local)
            cases = [
                (tests, t.Call(word, (*head, *rest), "pending"))
                for tests, head in self.subjects.signal(call.args[0], local)
            ]
            return placed(either(cases, call.span), call.span)
        if word in STATISTICS and len(call.args) == 1:
            statistic = self.subjects.statistic(call, local) or replace(call, args=self.exprs(call.args, local))
            return placed(statistic, call.span)
        self._in_draw, before = self._in_draw or word in DRAWS, self._in_draw
        args = self.exprs(call.args, local)
        self._in_draw = before
        return replace(call, args=args)

    def _own_call(self, call: t.Call, local: Locals) -> t.Expr:
        return flat_member(
            self.types,
            self.instance,
            PathSegment(None, call.name, (), self.exprs(call.args, local), call.span),
            self.instance.here(call.span),
        )

    def _unknown_call(self, call: t.Call, local: Locals) -> t.Expr:
        """Translates a call of a name that is not a function, so that the error can say what it is instead."""
        if self.names.is_own(call.name):
            return self._own_call(call, local)
        if self.names.is_outside(call.name):
            return self.names.outside(call.name, call.span)
        return replace(call, args=self.exprs(call.args, local))

    # Types

    def declared(self, type_: t.Type) -> t.Type:
        """Returns the flat form of a type in a declaration, which must be the same for all components of an array.

        Equal texts give equal types, also with a quantifier in a bound.
        """
        return renumbered(self.layout.must_be_common(self.instance, self.type(type_, {})), count(1))

    def type(self, type_: t.Type, local: Locals) -> t.Type:
        match type_:
            case t.TypeName() if type_.name in self.members.types:
                return replace(type_, name=self.types.type_name(self.instance, type_.name))
            case t.TypeName() if type_.name not in self.layout.root.members.types and self.names.is_outside(type_.name):
                return t.TypeName(self.names.outside(type_.name, type_.span).id, span=type_.span)
            case t.ItemsOf(queue=t.Field(record=owner, name=name)) if group := self.names.group_of(owner, local):
                if name in group.members.types:
                    return t.TypeName(self.types.type_name(group.instances[0], name), span=type_.span)

        return self._parts(type_, local)

    def domain(self, type_: t.Type, local: Locals) -> t.Type:
        """Translates what follows `in` in a loop or a quantifier.

        The parser reads a plain name there as a type, so this also recognises the name of a queue.
        """
        name = type_.name if isinstance(type_, t.TypeName) else ""
        is_type = name in self.members.types or name in self.layout.root.members.types
        if not is_type and (name in local or name in self.members.values):
            type_ = t.ItemsOf(t.Name(name, span=type_.span), span=type_.span)
        return self.type(type_, local)

    def parameters(self, params: tuple[t.Param, ...], local: Locals) -> tuple[tuple[t.Param, ...], Locals]:
        """Returns the parameters with flat types and symbols of their own, and the scope under them."""
        flat = []
        for param in params:
            bound, local = self.names.bind(param, local, type_ := self.declared(param.type))
            flat.append(replace(bound, type=type_))
        return tuple(flat), local
