"""The components of a flattened model as the classes of a coupled DEVS program."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from csanalyzer.export.writing.names import PythonNames, string
from csanalyzer.model.core import Model
from csanalyzer.model.hierarchy import End, Part
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class Inseparable(Exception):
    """The components cannot be DEVS models of their own. The message is a clause that gives the reason."""


@dataclass(eq=False)
class DevsUnit:
    """A component, an array of them or the model itself, with what is known so far of its classes.

    A *leaf* has no components, and becomes an atomic model. A *composite* has some, and becomes a coupled model. What a
    composite does by itself becomes an atomic model inside that, its *control*.
    """

    part: Part
    parent: "DevsUnit | None"
    atomic: PythonNames  # the members of its atomic model
    coupled: PythonNames  # the members of its coupled model
    pinned: tuple[t.Expr, ...] = ()  # its indices, if it is one component of an unrolled array
    children: list["DevsUnit"] = field(default_factory=list)
    # Filled in while the actions are written:
    sends: dict[End, None] = field(default_factory=dict)  # the ports at which it emits, in order
    methods: list[str] = field(default_factory=list)  # the lines of its atomic model's behaviour
    shares_state: bool = False  # whether it refers to another unit directly, or another refers to it

    @property
    def indices(self) -> tuple[t.Param, ...]:
        """The index variables of the arrays of components that enclose the unit, followed by its own."""
        return (*(self.parent.indices if self.parent else ()), *self.part.indices)

    @property
    def group(self) -> str:
        """The name that the unit's `component` line declares, without any index."""
        return self.part.name.partition("[")[0]

    @property
    def is_composite(self) -> bool:
        return bool(self.part.parts)

    @property
    def acts(self) -> bool:
        """Does the unit need an atomic model? For a composite, that is known only once all actions are written."""
        return not self.is_composite or bool(self.methods or self.part.attributes or self.sends)

    @property
    def pinned_key(self) -> list[str]:
        """The indices in `pinned`, each as Python source."""
        return [string(one.id) if isinstance(one, t.Name) else show(one).capitalize() for one in self.pinned]

    @property
    def ends(self) -> dict[End, str]:
        """The ports of its atomic model, each with its direction, "in" or "out"."""
        if not self.is_composite:
            return {End("", port.name): port.direction for port in self.part.ports}
        return {**{inbox.port: "in" for inbox in self.part.inboxes}, **dict.fromkeys(self.sends, "out")}

    @property
    def has_port_arrays(self) -> bool:
        """Does its atomic model have a port for each component of some array?"""
        return any(self.is_array(end.part) for end in self.ends)

    def members_of(self, group: str) -> list["DevsUnit"]:
        """Return the children that the `component` line named `group` declares. Only an unrolled array has several."""
        return [one for one in self.children if one.group == group]

    def is_array(self, group: str) -> bool:
        return any(one.part.indices or one.pinned for one in self.members_of(group))

    def held(self, group: str) -> str:
        """Return the name of the coupled model's member for the component `group`. For an array it is a dictionary."""
        return self.coupled.of(("component", group), group)

    def own_name(self, kind: str, flat: str, suffix: str = "") -> str:
        """Return the name of the atomic model's member for the attribute, cluster or function named `flat`.

        The prefix that flattening gave to that name is left out.
        """
        return self.atomic.of((kind + suffix, flat), flat.removeprefix(self.part.prefix) + suffix)

    def port(self, end: End) -> str:
        """Return the name of the atomic model's member for a port: the unit's own, or one linked to a component's."""
        return self.atomic.of(end, "_".join(filter(None, [end.part, end.port, "port"])))

    def outer_port(self, name: str) -> str:
        """Return the name of the member to which the parent couples the port `name`.

        That is a member of the coupled model for a composite, and of the atomic model for a leaf.
        """
        end = End("", name)
        return self.coupled.of(end, f"{name}_port") if self.is_composite else self.port(end)


def units_of(
    model: Model, members: PythonNames, reserved: Collection[str], pinned: Mapping[str, tuple[t.Expr, ...]]
) -> dict[str, DevsUnit]:
    """Return all units of the model by their paths, each after its parent.

    `members` is the name space of the model's own class. No other class gets a member named in `reserved`. Raise
    `Inseparable` if the instances of an array have an attribute or a contingent cluster in common.
    """
    units = {"": DevsUnit(model.hierarchy.root, None, PythonNames(reserved), members)}
    for part in model.hierarchy.root.walk():
        for inner in part.parts:
            unit = DevsUnit(
                inner, units[part.path], PythonNames(reserved), PythonNames(reserved), pinned.get(inner.path, ())
            )
            units[inner.path] = unit
            units[part.path].children.append(unit)
    for unit in units.values():
        own = [index.name for index in unit.indices]
        kinds = tuple(index.type for index in unit.indices)
        contingent = (model.clusters[name] for name in unit.part.clusters if not model.clusters[name].signal)
        shared = [name for name in unit.part.attributes if model.attributes[name].indices[: len(kinds)] != kinds]
        shared += (one.name for one in contingent if [param.name for param in one.params[: len(own)]] != own)
        if shared:
            raise Inseparable(f"all of `{unit.part.path}` have one `{model.hierarchy.spoken(shared[0])}`")
    return units
