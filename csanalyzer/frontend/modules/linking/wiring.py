"""Finds the ports that are not connected, and records the hierarchy of components for findings, pictures and
exports.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.modules.linking.links import checked
from csanalyzer.frontend.modules.structure.constants import literal
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, Instance, PortView
from csanalyzer.frontend.modules.structure.layout import names_of
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.output import Link
from csanalyzer.frontend.modules.translation.passes import Translation
from csanalyzer.model import hierarchy
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.scopes import declarations_in

_MOST_LISTED = 10_000


def loose_ends(inboxes: Inboxes) -> Iterator[Diagnostic]:
    """Yields a finding for each port that its own module does not use, or that its composite does not connect."""
    layout = inboxes.layout
    for instance in layout.instances:
        prefix = instance.spelling.general
        for port in instance.members.ports.values():
            if (instance, None, port.name) not in inboxes.mentions:
                if port.direction == "in":
                    message, hint = "no cluster waits on `{}`, and it is coupled to nothing", "wait on it or couple it"
                else:
                    message, hint = "nothing is ever emitted on `{}`", "`emit` on it, or couple a port to it"
                yield Diagnostic(
                    "unused-signal", message.format(prefix + port.name), port.span, hint=f"{hint}, or remove it"
                )
            elif instance is layout.root and port.direction == "in":
                yield Diagnostic(
                    "unconnected-port",
                    f"nothing sends to `{port.name}`: the model is nobody's component",
                    port.span,
                    hint="move the model into a `module`",
                )
        for group in instance.groups.values() if not (layout.alone and instance is layout.root) else ():
            for port in group.members.ports.values():
                if (index := _unconnected(group, port, inboxes)) is not None:
                    name = f"{group.decl.name}{index}.{port.name}"
                    effect, use = (
                        ("no message arrives", "`emit` to it")
                        if port.direction == "in"
                        else ("its messages are lost", "wait on it")
                    )
                    ends = f"SOURCE -> {name}" if port.direction == "in" else f"{name} -> TARGET"
                    yield Diagnostic(
                        "unconnected-port",
                        f"`{prefix}{name}` is not connected, so {effect}",
                        group.decl.span,
                        hint=f"write `couple {ends}`, or {use} in a cluster",
                    )


def _unconnected(group: ComponentGroup, port: t.Port, inboxes: Inboxes) -> str | None:
    """Returns the index, as text, of a component whose port is surely not connected, or None if none is known.

    The text is empty for a component that is no array.
    """
    mentions = inboxes.mentions.get((group.owner, group, port.name))
    if not mentions:
        return f"[{', '.join(names_of(group.variables))}]" if group.variables else ""
    constants = inboxes.layout.constants
    named = {None if indices is None else constants.values(indices) for indices in mentions}
    types = (one.type for one in inboxes.types.dimensions(group))
    every = constants.combinations(types, _MOST_LISTED) if None not in named else None
    missing = next((values for values in every or () if values not in named), None)
    return None if missing is None else f"[{', '.join(show(literal(value)) for value in missing)}]"


def recorded(
    instance: Instance, links: Mapping[Instance, Sequence[Link]], translation: Translation, checker: TypeChecker
) -> hierarchy.Part:
    """Returns the `hierarchy.Part` that describes an instance and, nested in it, its components.

    Their clusters, signals and attributes are left for `completed` to add.
    """
    inboxes, types, group = translation.inboxes, translation.types, instance.group
    inside = [one for members in instance.groups.values() for one in members.instances]
    own = [inbox for (owner, _, _), found in inboxes.at.items() if owner is instance for inbox in found]
    ports = instance.members.ports.values()

    def end(place: PortView, indices: tuple[t.Expr, ...] = ()) -> hierarchy.End:
        return hierarchy.End(place.group.decl.name if place.group else "", place.port.name, indices)

    return hierarchy.Part(
        name=instance.path[len(group.path) - len(group.decl.name) :] if group else instance.members.module.name,
        path=instance.path,
        module=instance.members.module.name,
        indices=checker.definitions.parameters(types.indices(instance)[len(group.owner.variables) :]) if group else (),
        ports=tuple(
            replace(
                port, params=tuple(map(checker.definitions.type, inboxes.message_types(PortView(instance, None, port))))
            )
            for port in ports
        ),
        parts=tuple(recorded(one, links, translation, checker) for one in inside),
        couplings=tuple(
            hierarchy.Coupling(
                end(one.source, one.source_indices), end(one.target, one.target_indices), one.variables, one.where
            )
            for one in (checked(link, types, checker) for link in links[instance])
        ),
        inboxes=tuple(hierarchy.Inbox(inbox.name, end(inbox.place)) for inbox in own),
        steers=instance in translation.notes.steering,
        span=group.decl.span if group else instance.members.module.span,
        prefix=instance.prefix,
        spelling=instance.spelling,
    )


def completed(outline: hierarchy.Hierarchy, model: Model) -> hierarchy.Hierarchy:
    """Returns the hierarchy with what each part owns in the lowered model, and spellings for its generated names."""
    owned: dict[tuple[str, str], list[str]] = {}
    spellings = dict(outline.spellings)
    sources = {
        decl.name: decl.span for decl in declarations_in(model.file.declarations) if isinstance(decl, t.Attribute)
    }
    tables: dict[str, Iterable[tuple[str, str, int]]] = {
        "clusters": [
            (name, one.span.instance, _leading(one.params, outline.parts[one.span.instance].spelling))
            for name, one in model.clusters.items()
        ],
        "attributes": [
            (name, sources.get(name, one.span).instance, len(one.indices)) for name, one in model.attributes.items()
        ],
        "signals": [(name, one.span.instance, len(one.params)) for name, one in model.signals.items()],
    }
    for kind, entries in tables.items():
        for name, path, size in entries:
            owned.setdefault((path, kind), []).append(name)
            prefix, (pattern, variables) = outline.parts[path].prefix, outline.parts[path].spelling
            if path and name not in spellings and prefix:
                spellings[name] = hierarchy.Spelling(pattern + name.replace(prefix, "", 1), variables)
            if name in spellings and size < len(spellings[name].variables):
                spellings[name] = hierarchy.Spelling(spellings[name].general)

    def filled(part: hierarchy.Part) -> hierarchy.Part:
        clusters, attributes, signals = (tuple(owned.get((part.path, kind), ())) for kind in tables)
        return replace(
            part, parts=tuple(map(filled, part.parts)), clusters=clusters, attributes=attributes, signals=signals
        )

    return replace(outline, root=filled(outline.root), spellings=spellings)


def _leading(params: Sequence[t.Param], spelling: hierarchy.Spelling) -> int:
    """Counts the leading parameters that are named like the part's index variable at the same position."""
    return sum(param.name == variable for param, variable in zip(params, spelling.variables, strict=False))
