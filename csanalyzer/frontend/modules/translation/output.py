"""What translation hands to linking."""

from dataclasses import dataclass, field
from typing import NamedTuple

from csanalyzer.diagnostics import Span
from csanalyzer.frontend.modules.structure.instances import ComponentGroup, Instance, PortView
from csanalyzer.frontend.modules.translation.terms import Locals
from csanalyzer.frontend.processes.steps import Routine
from csanalyzer.syntax import tree as t

Helpers = dict[object, t.Function | t.TypeDecl | t.Record]  # the declarations that flattening adds, by their purpose

# Placeholders, which linking replaces


@dataclass(frozen=True)
class Emit(t.StmtPlaceholder):
    """Stands for an `emit` until all couplings and receivers are known.

    `indices` pick the component whose port it is, if the port is not the instance's own.
    """

    indices: tuple[t.Expr, ...]
    args: tuple[t.Expr, ...]
    place: PortView = field(kw_only=True)


@dataclass(frozen=True)
class Backlog(t.ExprPlaceholder):
    """Stands for the number of messages that wait at a port, until all its queues are known."""

    instance: str
    port: str
    indices: tuple[t.Expr, ...]
    doubtful: tuple[int, ...]  # the positions of the indices that may draw, fault or lie outside their array
    outside: bool  # True if a composite asks, which also counts the messages it has yet to take from an `out` port


@dataclass(frozen=True)
class PendingStatistic(t.ExprPlaceholder):
    """Stands for a statistic of a tally, such as `mean(station[2].wait)`, until linking makes the flat tallies.

    `sources` has the paths of the instances whose tally is read, and `indices` has values for their leading indices.
    The observations are pooled over all further indices, and also over the first `pooled` of `indices`.
    """

    name: str
    tally: str
    sources: tuple[str, ...]
    indices: tuple[t.Expr, ...]
    doubtful: tuple[int, ...]  # the positions of the indices that may draw, fault or lie outside their array
    pooled: int = 0


# Declarations that join instances


class Link(NamedTuple):
    """A coupling from one port to another, for each value of `variables` for which `where` holds."""

    source: PortView
    source_indices: tuple[t.Expr, ...]
    target: PortView
    target_indices: tuple[t.Expr, ...]
    variables: tuple[t.Param, ...]
    where: t.Expr | None
    open_ended: bool  # True if a variable is not declared by `for`; then there is a link only where both ends exist
    decl: t.Couple

    @property
    def span(self) -> Span:
        return self.decl.span

    @property
    def passes_through(self) -> bool:
        """Does it lead from a module's own `in` port straight to its own `out` port?"""
        return not self.source.group and not self.target.group


class PlacedTrap(NamedTuple):
    """A translated trap on a cluster of `instance`. It applies to the components for which `tests` hold."""

    decl: t.Trap  # with flat parameters and actions
    instance: Instance
    cluster: str  # as its module calls it
    tests: tuple[t.Expr, ...]


# The results of translation


class Address(NamedTuple):
    """The flat indices by which a component is named. Linking checks that constant ones lie in the array."""

    group: ComponentGroup
    indices: tuple[t.Expr, ...]
    span: Span


class Pick(NamedTuple):
    """An index that singles out one component in a `trap`, `priority` or `live`, and may lie outside the array."""

    instance: Instance
    group: ComponentGroup
    dimension: t.Type
    value: t.Expr


@dataclass
class TranslationNotes:
    """What the translators of all instances note on the way, for the second pass and for linking."""

    addresses: list[Address] = field(default_factory=list)
    picks: list[Pick] = field(default_factory=list)
    # The composites that read, trap, wait on or emit to a component, and so do more than couple them.
    steering: set[Instance] = field(default_factory=set)
    # By the flat name and the span of an `after`, this lists its routine's indices and parameters in their written
    # order, each as its position among the flat locals. It has an entry only where the two orders differ.
    orders: dict[str, dict[Span, tuple[int, ...]]] = field(default_factory=dict)
    # By the written name of a cluster or step: the locals that the key of its `priority` can read.
    key_scopes: dict[tuple[Instance, str], Locals] = field(default_factory=dict)


@dataclass
class TranslatedInstance:
    """The flat declarations of one instance, and those parts of it that linking has yet to place or check."""

    instance: Instance
    declarations: list[t.Decl] = field(default_factory=list)  # a `component` line marks where its instances go
    links: list[Link] = field(default_factory=list)
    traps: list[PlacedTrap] = field(default_factory=list)
    port_types: list[t.Type] = field(default_factory=list)
    start: Routine | None = None  # its `initialization`, without the indices of its arrays as parameters
    fixed_functions: list[t.Function] = field(default_factory=list)  # parameters and constants that differ in an array
