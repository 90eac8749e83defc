"""The first pass of translation: all declarations of one instance but `priority` and `live`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import assert_never

from csanalyzer.frontend.modules.structure.uses import Use
from csanalyzer.frontend.modules.translation.couplings import CouplingTranslator
from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import TranslatedInstance
from csanalyzer.frontend.modules.translation.routines import RoutineTranslator
from csanalyzer.frontend.modules.translation.terms import quantified
from csanalyzer.frontend.modules.translation.traps import TrapTranslator
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import Routine
from csanalyzer.syntax import tree as t

# These take their flat names in the order of the text. If two want the same name, the later gets a number added.
_Named = t.Input | t.Const | t.Table | t.Attribute | t.Signal | t.Function | t.Flow | t.Object | t.Invariant | Routine


class DeclarationTranslator:
    """Translates the declarations of one instance. Call `translated` once."""

    def __init__(
        self,
        names: NameLookup,
        types: FlatTypes,
        expressions: ExpressionTranslator,
        routines: RoutineTranslator,
        couplings: CouplingTranslator,
        traps: TrapTranslator,
    ) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.types, self.expressions = names, types, expressions
        self.routines, self.couplings, self.traps = routines, couplings, traps
        self._done = TranslatedInstance(names.instance)

    def translated(self) -> TranslatedInstance:
        module = self.members.module
        if group := self.instance.group:
            if len(group.decl.args) != len(module.params):
                wanted = len(module.params)
                message = f"`{module.name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(group.decl.args)}"
                self.layout.error(
                    "type-error",
                    message,
                    group.decl.module.span,
                    f"its parameters are: {', '.join(param.name for param in module.params) or 'none'}",
                )
            for param in (one for one in module.params if not self.instance.passed(one.name)):
                self._done.declarations.append(
                    self._constant(
                        t.Const(param.name, param.type, t.Expr(), span=param.span),
                        self.expressions.argument(param.name),
                    )
                )
        self._done.declarations += [flat for decl in module.members for flat in self._declaration(decl)]
        return self._done

    def _constant(self, decl: t.Const, value: t.Expr) -> t.Decl:
        """Returns a flat constant, or a function of the indices if the value differs within an array."""
        name, type_ = self.layout.value(self.instance, decl.name), decl.type and self.expressions.declared(decl.type)
        if Use("value", decl.name) not in self.instance.varying:
            return replace(decl, name=name, type=type_, value=value)
        self._done.fixed_functions.append(
            t.Function(name, self.types.indices(self.instance), type_ or t.UNKNOWN, value, span=decl.span)
        )
        return self._done.fixed_functions[-1]

    def _declaration(self, decl: t.Decl) -> Iterator[t.Decl]:
        layout, expressions, outer = self.layout, self.expressions, self.types.indices(self.instance)
        types = tuple(index.type for index in outer)
        name = layout.flat(self.instance, decl.name) if isinstance(decl, _Named) else ""
        if (
            (signal := self.members.signal(decl))
            and (types or isinstance(decl, t.Signal))
            and not (isinstance(decl, t.Attribute) and (decl.initial or decl.indices))
        ):
            yield replace(signal, name=name, params=types + tuple(map(expressions.declared, signal.params)))
            return
        match decl := t.any_declaration(decl):
            case t.Attribute():
                name = name if signal else layout.value(self.instance, decl.name)
                indices, initial = (
                    types + tuple(map(expressions.declared, decl.indices)),
                    decl.initial and expressions.expr(decl.initial, {}),
                )
                yield replace(decl, name=name, indices=indices, type=expressions.declared(decl.type), initial=initial)
            case t.Input():
                default = decl.default and layout.must_be_common(self.instance, expressions.expr(decl.default, {}))
                yield replace(
                    decl,
                    name=layout.value(self.instance, decl.name),
                    type=expressions.declared(decl.type),
                    default=default,
                )
            case t.Const():
                yield self._constant(decl, expressions.expr(decl.value, {}))
            case t.Table():
                rows = layout.must_be_common(self.instance, expressions.expr(decl.rows, {}))
                assert isinstance(rows, t.Row)
                indices, type_ = (
                    tuple(map(expressions.declared, decl.indices)),
                    decl.type and expressions.declared(decl.type),
                )
                yield replace(decl, name=layout.value(self.instance, decl.name), indices=indices, type=type_, rows=rows)
            case t.TypeDecl() | t.Record() if self.instance is not layout.root:
                self.types.type_name(self.instance, decl.name)
            case t.TypeDecl():
                yield replace(decl, type=expressions.declared(decl.type))
            case t.Record():
                yield replace(
                    decl, fields=tuple(replace(one, type=expressions.declared(one.type)) for one in decl.fields)
                )
            case t.Function():
                params, local = expressions.parameters(decl.params, {})
                params = (outer if Use("call", decl.name) in self.instance.varying else ()) + params
                body = decl.body and expressions.expr(decl.body, local)
                yield replace(decl, name=name, params=params, result=expressions.declared(decl.result), body=body)
            case t.Flow():
                yield from self._flow(decl)
            case t.Object():
                members = [flat for member in decl.members for flat in self._declaration(member)]
                inside = tuple(member for member in members if not isinstance(member, Routine | t.Component | t.Report))
                yield replace(
                    decl, name=name, indices=types + tuple(map(expressions.declared, decl.indices)), members=inside
                )
                yield from (member for member in members if isinstance(member, Routine | t.Component | t.Report))
            case t.Shares():
                yield replace(decl, names=tuple(map(self._shared_name, decl.names)))
            case t.Assume() | t.Invariant():
                condition = quantified("all", expressions.expr(decl.condition, {}), outer)
                yield (
                    replace(decl, name=name, condition=condition)
                    if isinstance(decl, t.Invariant)
                    else replace(decl, condition=condition)
                )
            case t.Report():
                yield replace(decl, value=expressions.expr(decl.value, {}))
            case t.ClusterDecl() | t.Event() | t.Activity() | t.Process():
                yield from self._start(decl) if self.members.starts_run(decl) else [self.routines.routine(decl)]
            case t.Component():
                yield from [decl] if self.members.components[decl.name] is decl else []
            case t.Couple():
                self._done.links += self.couplings.links(decl)
            case t.Trap():
                self._done.traps += self.traps.traps(decl)
            case t.Import() | t.Module():
                word = "an `import`" if isinstance(decl, t.Import) else "a module"
                layout.error(
                    "syntax-error", f"{word} stands at the top of a file", decl.span, "move it out of the braces"
                )
            case t.Port() | t.Signal() | t.Priority() | t.Live():
                # A port becomes its inboxes, a signal was handled above, and the others wait for the second pass.
                pass
            case _:
                assert_never(decl)

    def _shared_name(self, name: t.Name) -> t.Name:
        if name.id in self.members.values:
            return replace(name, id=self.layout.value(self.instance, name.id))
        if name.id in self.members.signals or not self.names.is_outside(name.id):
            return replace(name, id=self.layout.flat(self.instance, name.id))
        return self.names.outside(name.id, name.span)

    def _flow(self, decl: t.Flow) -> Iterator[t.Decl]:
        if decl.name not in self.members.values and self.names.is_outside(decl.name):
            self.names.outside(decl.name, decl.span)
            return
        params, local = self.expressions.parameters(decl.params, {})
        name = self.layout.value(self.instance, decl.name)
        yield replace(
            decl,
            name=name,
            params=self.types.indices(self.instance) + params,
            rate=self.expressions.expr(decl.rate, local),
        )

    def _start(self, decl: Routine) -> Iterator[t.Decl]:
        """Translates an `initialization`.

        The model's own stays where it is, and a component's is kept for linking. If a component's is a process that
        waits, it is split before the first statement that contains a wait, a `loop` or a `let`. Only the first part is
        kept for linking, and the rest becomes a process of its own.
        """
        if self.instance is self.layout.root:
            params, local = self.expressions.parameters(decl.params, {})
            flat = replace(decl, params=params, body=self.routines.block(decl.body, local))
            self._done.start = self._done.start or flat
            yield flat
        elif self._done.start or decl.params:
            message = "a module has one `initialization`, without parameters"
            self.layout.error("type-error", message, decl.span, "merge them into one, and use `for` inside")
        elif any(isinstance(node, t.Wait | t.Loop) for node in t.walk(decl)) and isinstance(decl, t.Process):
            head = tuple(
                takewhile(lambda stmt: not any(isinstance(n, t.Wait | t.Loop | t.Let) for n in t.walk(stmt)), decl.body)
            )
            self._done.start = replace(decl, body=self.routines.block(head, {}))
            rest = self.routines.routine(replace(decl, body=decl.body[len(head) :]))
            yield replace(rest, name=self.layout.fresh(self.instance, f"{self.instance.prefix}opening", decl.name))
        else:
            self._done.start = replace(decl, body=self.routines.block(decl.body, {}))
