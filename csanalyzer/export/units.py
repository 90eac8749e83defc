"""The components of a flattened model, each with the state and the clusters that are its own."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from csanalyzer.diagnostics import Error, Span
from csanalyzer.export.names import PythonNames
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.loader import from_flat
from csanalyzer.frontend.modules.flattening import flattened
from csanalyzer.frontend.modules.library import Library
from csanalyzer.frontend.modules.linking.deliveries import Deliveries
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.output import Emit, Link
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.core import Model
from csanalyzer.model.hierarchy import End, Part
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse


class Entangled(Exception):
    """The components cannot be DEVS models of their own."""


class Sending(NamedTuple):
    """An `emit` by the part at `path`. Its values are that part's indices, those of `port`, and the message."""

    path: str
    port: End
    own: int
    addressed: int


class Posted(NamedTuple):
    """In `model` each emit is a block of `let`s, at a span in `sendings`. `pinned` has unrolled parts' indices."""

    model: Model
    sendings: dict[Span, Sending]
    pinned: dict[str, tuple[t.Expr, ...]]


def posted(model: Model) -> Posted:
    """Flattening follows the couplings and leaves no port behind, so this flattens again without that."""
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
        raise Entangled(errors[0].message)
    return Posted(found, sendings, pinned)


@dataclass(eq=False)
class DevsUnit:
    """A part as classes. A leaf is an atomic model. A composite is a coupled one, and what it does by itself is an
    atomic model inside that, its control.
    """

    part: Part
    parent: "DevsUnit | None"
    atomic: PythonNames  # the members of each class
    coupled: PythonNames
    sends: dict[End, None] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    shares_state: bool = False

    @property
    def indices(self) -> tuple[t.Param, ...]:
        return (*(self.parent.indices if self.parent else ()), *self.part.indices)

    @property
    def group(self) -> str:
        """The name on its `component` line."""
        return self.part.name.partition("[")[0]

    @property
    def is_composite(self) -> bool:
        return bool(self.part.parts)

    @property
    def acts(self) -> bool:
        return not self.is_composite or bool(self.methods or self.part.attributes or self.sends)

    def own_name(self, kind: str, flat: str, suffix: str = "") -> str:
        return self.atomic.of((kind + suffix, flat), flat.removeprefix(self.part.prefix) + suffix)

    def port(self, end: End) -> str:
        """The member of the atomic model for one of the part's ports, or for its end of a component's."""
        return self.atomic.of(end, "_".join(filter(None, [end.part, end.port, "port"])))

    def outer_port(self, name: str) -> str:
        end = End("", name)
        return self.coupled.of(end, f"{name}_port") if self.is_composite else self.port(end)


def units_of(model: Model, reserved: Iterable[str]) -> dict[str, DevsUnit]:
    """By path, each after its parent."""
    taken = tuple(reserved)
    units = {"": DevsUnit(model.hierarchy.root, None, PythonNames(taken), PythonNames(taken))}
    for part in model.hierarchy.root.walk():
        for inner in part.parts:
            units[inner.path] = DevsUnit(inner, units[part.path], PythonNames(taken), PythonNames(taken))
    for unit in units.values():
        names = [index.name for index in unit.indices]
        kinds = tuple(index.type for index in unit.indices)
        contingent = (model.clusters[name] for name in unit.part.clusters if not model.clusters[name].signal)
        shared = [name for name in unit.part.attributes if model.attributes[name].indices[: len(kinds)] != kinds]
        shared += (one.name for one in contingent if [param.name for param in one.params[: len(names)]] != names)
        if shared:
            raise Entangled(f"all of `{unit.part.path}` have one `{model.hierarchy.spoken(shared[0])}`")
    return units
