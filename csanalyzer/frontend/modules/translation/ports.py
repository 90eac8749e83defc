"""Finds the port that a name means, and reports a port that is used wrongly."""

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, PortView
from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import Address, TranslationNotes
from csanalyzer.frontend.modules.translation.terms import Locals, PathSegment, last_part
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class PortResolver:
    """Resolves the ports that one instance's conditions, `emit`s and couplings name."""

    def __init__(self, names: NameLookup, expressions: ExpressionTranslator, notes: TranslationNotes) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.expressions, self.notes = names, expressions, notes

    def port_at(self, expr: t.Expr, local: Locals) -> tuple[PortView, PathSegment] | None:
        """Returns the port that an expression names, its own or a component's, with the last part of the name."""
        part = last_part(expr)
        if not part or part.indices or (part.owner is None and part.args is None and part.name in local):
            return None
        group = self.names.group_of(part.owner, local)
        port = (group.members if group else self.members).ports.get(part.name)
        if not port or (part.owner and not group):
            return None
        if group and group.owner is not self.instance:
            hint = f"give `{group.owner.members.module.name}` a port of its own, and couple the two"
            self.layout.error("name-error", f"`{show(expr)}` is a port inside a component", part.span, hint)
        return PortView(group.owner if group else self.instance, group, port), part

    def is_usable(self, place: PortView, span: Span, *, sending: bool) -> bool:
        """May this instance send to the port, or else receive from it? Reports an error if its direction is wrong."""
        if place.is_source == sending:
            whose = f"`{place.group.decl.name}`" if place.group else "this module"
            message = f"`{place.port.name}` is an `{place.port.direction}` port of {whose}, so no message "
            hint = "messages go from a module's `in` ports and its components' `out` ports to the others"
            self.layout.error(
                "type-error", message + ("can be sent to it here" if sending else "comes from it"), span, hint
            )
        return place.is_source != sending and place.owner is self.instance

    def component_indices(
        self, group: ComponentGroup | None, part: PathSegment, local: Locals
    ) -> tuple[t.Expr, ...] | None:
        """Returns the flat indices of the component whose port `part` names, or None if their number is wrong."""
        if not (group and part.owner and (owner := last_part(part.owner))):
            return ()
        if not self.names.has_indices(group, owner, optional=False):
            return None
        self.notes.steering.add(self.instance)
        self.notes.addresses.append(Address(group, indices := self.expressions.exprs(owner.indices, local), owner.span))
        return indices

    def takes(self, place: PortView, args: tuple[t.Expr, ...], span: Span) -> bool:
        """Do the port's messages have as many arguments as `args`? Reports an error if not."""
        if len(args) != (wanted := len(place.port.params)):
            message = f"a message of `{place.port.name}` has {wanted} argument{'s' * (wanted != 1)}, not {len(args)}"
            self.layout.error(
                "type-error", message, span, "add what is missing" if len(args) < wanted else "remove what is too much"
            )
        return len(args) == wanted

    def no_port(self, expr: t.Expr, local: Locals) -> None:
        """Reports why an expression that should name a port does not."""
        part = last_part(expr)
        if not part or part.args is not None or part.indices:
            self.layout.error(
                "type-error",
                f"`{show(expr)}` is not the name of a port",
                expr.span,
                "arguments follow it: `emit(send, part)`",
            )
        elif group := self.names.group_of(part.owner, local):
            ports = group.members.ports
            self.layout.unknown(
                "port",
                part.name,
                part.span,
                ports,
                f"the ports of `{group.decl.module.id}` are {', '.join(ports) or 'none'}",
            )
        elif self.names.is_lost(expr):
            return
        elif part.owner is None:
            self.layout.unknown("port", part.name, part.span, self.members.ports, f"declare it: `out {part.name}(T)`")
        else:
            known = self.members.components
            self.layout.unknown("component", show(part.owner), part.owner.span, known, "declare it with `component`")
