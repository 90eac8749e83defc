"""Flattens a model with components into plain declarations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.modules.linking.deliveries import Deliveries
from csanalyzer.frontend.modules.linking.linker import Deliverer, Linker
from csanalyzer.frontend.modules.structure.constants import Constant
from csanalyzer.frontend.modules.structure.layout import Layout, TooLargeToFlatten
from csanalyzer.frontend.modules.translation.passes import Translation
from csanalyzer.model.hierarchy import Hierarchy
from csanalyzer.syntax import tree as t

MAX_UNROLLED = 100


class Flat(NamedTuple):
    file: t.File
    errors: list[Diagnostic]
    hierarchy: Hierarchy = Hierarchy()
    needs_sizes: bool = False  # it is in error only for want of a constant size
    doubts: Sequence[Diagnostic] = ()

    def worded(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        """With names as they are written at the place of each error."""

        def local(text: str, error: Diagnostic) -> str:
            part = self.hierarchy.parts.get(error.span.instance, self.hierarchy.root)
            return self.hierarchy.spoken(text).replace(part.spelling.general, "")

        return [replace(one, message=local(one.message, one), hint=one.hint and local(one.hint, one)) for one in errors]


def flattened(
    top: t.File,
    modules: Mapping[str, t.Module],
    alone: str = "",
    deliver: Deliverer = Deliveries,
    *,
    sealed: bool = True,
) -> Flat:
    """If `alone` is set, `top` has one component, which is put on a test bench."""
    unrolled: dict[str, list[tuple[Constant, ...]]] = {}
    constants = None
    try:
        while True:
            layout = Layout(top, modules, unrolled, alone, sealed)
            layout.constants = constants or layout.constants
            translation = Translation(layout)
            constants, before = layout.constants, len(unrolled)
            for group in layout.wanted:
                dimensions = translation.types.dimensions(group)
                outer = any(one.group in layout.wanted for one in group.owner.lineage())
                if not outer and (each := constants.combinations((one.type for one in dimensions), MAX_UNROLLED)):
                    unrolled[group.path] = each
            if len(unrolled) == before:
                break
        if wanted := list(layout.wanted.values()):
            return Flat(replace(top, declarations=()), layout.errors + wanted, needs_sizes=not layout.errors)
        file, hierarchy = Linker(translation).linked(deliver)
        return Flat(file, layout.errors, hierarchy, doubts=layout.doubts)
    except TooLargeToFlatten as error:
        return Flat(replace(top, declarations=()), [error.diagnostic])
    except RecursionError:
        message = "definitions depend on each other in too long a chain"
        return Flat(replace(top, declarations=()), [Diagnostic("name-error", message, top.span, hint="shorten it")])
