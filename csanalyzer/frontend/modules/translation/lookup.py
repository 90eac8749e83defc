"""What a written name refers to in one instance: a local, a member, a component, or something that it may not see."""

from dataclasses import replace
from typing import TypeVar

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, Instance
from csanalyzer.frontend.modules.structure.layout import Layout
from csanalyzer.frontend.modules.structure.uses import Use
from csanalyzer.frontend.modules.translation.terms import Locals, PathSegment, last_part, spine
from csanalyzer.syntax import tree as t

B = TypeVar("B", bound=t.Binder)


class NameLookup:
    """Answers questions about the names in one instance's text, and reports those that it misuses.

    It translates nothing.
    """

    def __init__(self, instance: Instance, layout: Layout) -> None:
        self.instance, self.members, self.layout = instance, instance.members, layout

    def bind(self, binder: B, local: Locals, type_: t.Type = t.UNKNOWN) -> tuple[B, Locals]:
        """Returns the binder with a symbol of its own, and the scope under it. `type_` is its flat type, if known."""
        flat = replace(binder, serial=self.layout.symbol(binder.name).serial)
        return flat, {**local, binder.name: replace(flat.use(), type=type_)}

    def is_free(self, index: t.Expr, local: Locals) -> bool:
        """Is it a name that means nothing here yet, so that a pattern such as `station[k]` binds it?"""
        if not isinstance(index, t.Name) or index.id in local or index.id in self.members.values:
            return False
        layout, is_imported = self.layout, self.layout.sealed and bool(self.members.module.span.path)
        constant = layout.root.members.values.get(index.id)
        # In a sealed library, the importer's constants and symbols do not count: it means the same whatever imports it.
        if isinstance(constant, t.Const | t.Table) and (constant.span.path or not is_imported):
            return False
        return index.id not in (layout.imported_symbols if is_imported else layout.symbols)

    def group_of(self, expr: t.Expr | None, local: Locals) -> ComponentGroup | None:
        """Returns the component, or array of components, that the expression names, if it names one."""
        part = last_part(expr) if expr else None
        if not part or part.args is not None:
            return None
        if part.owner is None:
            return None if part.name in local else self.instance.groups.get(part.name)
        outer = self.group_of(part.owner, local)
        return outer and outer.instances[0].groups.get(part.name)

    def has_indices(self, group: ComponentGroup, part: PathSegment, *, optional: bool) -> bool:
        """Has the component as many indices as it needs, or none if they are `optional`? Reports an error if not."""
        wanted = len(group.variables)
        if len(part.indices) == wanted or (optional and not part.indices):
            return True
        message = f"`{part.name}` is {'an array of components' if wanted else 'one component, not an array'}"
        self.layout.error(
            "type-error", message, part.span, "give one index for each dimension" if wanted else "drop the index"
        )
        return False

    def is_own(self, name: str) -> bool:
        return name in self.members.names or name in self.members.tallies

    def is_outside(self, name: str) -> bool:
        """Is it a name of the file or of an enclosing composite, which a module may not use?

        The types, constants and pure functions of a file are there for its modules too, so they are not outside.
        """
        top = self.layout.root.members
        if self.instance is self.layout.root or name in top.types:
            return False
        if Use("value", name) in top.offered or Use("call", name) in top.offered:
            return False
        return name in self.layout.top.outside or any(
            name in one.members.names for one in self.instance.lineage() if one is not self.instance
        )

    def outside(self, name: str, span: Span) -> t.Name:
        """Reports the use of a name that `is_outside`."""
        message = f"module `{self.members.module.name}` reaches outside itself for `{name}`"
        hint = (
            "a component knows nothing outside itself: pass a fixed value as a parameter, and the rest through a port"
        )
        return self.layout.error("name-error", message, span, hint)

    def is_lost(self, reference: t.Expr) -> bool:
        """Is the first part of a dotted name in error, so that the caller need not report the name as unknown?

        It is if an earlier error covers it, or if it lies outside the module, which this method reports.
        """
        head = last_part(spine(reference)[-1])
        if head and head.name not in self.members.names and self.is_outside(head.name):
            return bool(self.outside(head.name, head.span))
        broken = self.members.components.keys() - self.instance.groups.keys()
        return head is not None and (head.name in broken or head.name in self.layout.top.unread)
