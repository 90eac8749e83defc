"""Flattens a model again, so that each `emit` stays at its port.

The usual flattening follows the couplings and turns an `emit` into insertions at the receivers. A coupled DEVS model
leaves that to xdevs.
"""

from collections.abc import Iterable
from typing import NamedTuple

from csanalyzer.diagnostics import Error, Span
from csanalyzer.export.devs.units import Inseparable
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.loader import from_flat
from csanalyzer.frontend.modules.flattening import flattened
from csanalyzer.frontend.modules.library import Library
from csanalyzer.frontend.modules.linking.deliveries import Deliveries
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.output import Emit, Link
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.core import Model
from csanalyzer.model.hierarchy import End
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse


class Sending(NamedTuple):
    """An `emit` at `port`, by the component at `path`.

    The first `own` of its values are the indices of that component. The next `addressed` are those of the component
    that has the port, and the rest are the message.
    """

    path: str
    port: End
    own: int
    addressed: int


class PortedModel(NamedTuple):
    """A flat model whose messages are not delivered.

    In `model`, each `emit` has become an `if true` that holds one `let` for each of its values. `sendings` describes
    the `emit`, by the span of that `if`. `pinned` has the indices of each component of an unrolled array, by its path.
    """

    model: Model
    sendings: dict[Span, Sending]
    pinned: dict[str, tuple[t.Expr, ...]]


def with_ports(model: Model) -> PortedModel:
    """Flatten the model's text again without following couplings. Raise `Inseparable` if the result is not valid."""
    sendings: dict[Span, Sending] = {}
    pinned: dict[str, tuple[t.Expr, ...]] = {}

    class AtThePort(Deliveries):
        def __init__(self, inboxes: Inboxes, links: Iterable[Link], checker: TypeChecker) -> None:
            super().__init__(inboxes, links, checker)
            pinned.update((one.path, one.pinned) for one in self.layout.instances if one.pinned)

        def expanded(self, emit: Emit) -> t.Block:
            owner, group, port = emit.place
            own = owner.here(emit.span)
            end = End(group.decl.name if group else "", port.name)
            sendings[emit.span] = Sending(owner.path, end, len(own), len(emit.indices))
            lets = tuple(t.Let(self.layout.names.fresh("sent"), one) for one in (*own, *emit.indices, *emit.args))
            block = t.If(t.truth(True), lets, written=False, comments=emit.comments, remark=emit.remark)
            return (placed(block, emit.span),)

    library = Library(parse(model.text)[0], model.path)
    if library.imports.texts != model.imports:
        raise Error("an imported file has changed since the model was loaded", "load it again")
    found, errors = from_flat(flattened(library.top, library.modules, deliver=AtThePort), model.text, model.path, ())
    if errors:
        raise Inseparable(errors[0].message)
    return PortedModel(found, sendings, pinned)
