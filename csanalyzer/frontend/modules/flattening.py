"""Flattens a model with components, by running the three stages: layout, translation and linking.

One instance normally stands for a whole array of components. That fails if they differ in what the core model declares
once, such as a type, or if a `priority` or `live` names only one of them. Translation finds that out. Flattening then
starts again with the array *unrolled* into one instance for each index.
"""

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
    """The result of flattening: an unchecked file without modules, and the hierarchy that it came from."""

    file: t.File
    errors: list[Diagnostic]
    hierarchy: Hierarchy = Hierarchy()
    needs_sizes: bool = False  # True if the only errors are arrays that must be unrolled but have no constant size
    doubts: Sequence[Diagnostic] = ()

    def worded(self, errors: Sequence[Diagnostic]) -> list[Diagnostic]:
        """Returns the errors with each flat name replaced by the name that the user would write at that place."""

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
    """Flattens `top`, whose components are instances of `modules`. Errors are returned in the result, not raised.

    If `alone` is set, `top` has one component of that name, which is put on a test bench. `deliver` makes the object
    that expands each `emit`. `sealed` is as in `Library`.
    """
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
