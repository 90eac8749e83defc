"""."""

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
    """Stands for the deliveries, until all couplings and receivers are known."""

    indices: tuple[t.Expr, ...]
    args: tuple[t.Expr, ...]
    place: PortView = field(kw_only=True)


@dataclass(frozen=True)
class Backlog(t.ExprPlaceholder):
    """How many messages wait at a port, until it is known where they do."""

    instance: str
    port: str
    indices: tuple[t.Expr, ...]
    doubtful: tuple[int, ...]  # as in `Reached`
    outside: bool  # a composite asks, so it also sees the messages that it has yet to take from an `out` port


@dataclass(frozen=True)
class PendingStatistic(t.ExprPlaceholder):
    """Of the tallies of components, until it is known which of them have to be kept apart.

    Each source is the path of an instance. `indices` are its first ones. The tally is pooled over the others, and
    over the first `pooled` of these.
    """

    name: str
    tally: str
    sources: tuple[str, ...]
    indices: tuple[t.Expr, ...]
    doubtful: tuple[int, ...]  # as in `Reached`
    pooled: int = 0


# Declarations that join instances


class Link(NamedTuple):
    """One for each value of `variables` for which `where` holds."""

    source: PortView
    source_indices: tuple[t.Expr, ...]
    target: PortView
    target_indices: tuple[t.Expr, ...]
    variables: tuple[t.Param, ...]
    where: t.Expr | None
    open_ended: bool  # a variable has no `for`, so there is a link only where both ends exist
    decl: t.Couple

    @property
    def span(self) -> Span:
        return self.decl.span

    @property
    def passes_through(self) -> bool:
        return not self.source.group and not self.target.group


class PlacedTrap(NamedTuple):
    decl: t.Trap  # with flat parameters and actions
    instance: Instance
    cluster: str  # as its module calls it
    tests: tuple[t.Expr, ...]


# All that translation gives


class Address(NamedTuple):
    group: ComponentGroup
    indices: tuple[t.Expr, ...]
    span: Span


class Pick(NamedTuple):
    """An index by which a pattern in `instance` names one component, and which may lie outside the array."""

    instance: Instance
    group: ComponentGroup
    dimension: t.Type
    value: t.Expr


@dataclass
class TranslationNotes:
    addresses: list[Address] = field(default_factory=list)
    picks: list[Pick] = field(default_factory=list)
    # The composites that read, trap, wait on or emit to a component, and so do more than couple them.
    steering: set[Instance] = field(default_factory=set)
    # By the flat name and the place of a step: where each written parameter of its routine is among the flat locals.
    orders: dict[str, dict[Span, tuple[int, ...]]] = field(default_factory=dict)
    # By the written name of a cluster or step: the locals that the key of its `priority` can read.
    key_scopes: dict[tuple[Instance, str], Locals] = field(default_factory=dict)


@dataclass
class TranslatedInstance:
    instance: Instance
    declarations: list[t.Decl] = field(default_factory=list)  # a `component` line marks where its instances go
    links: list[Link] = field(default_factory=list)
    traps: list[PlacedTrap] = field(default_factory=list)
    port_types: list[t.Type] = field(default_factory=list)
    start: Routine | None = None  # its `initialization`, without the indices of its arrays as parameters
    fixed_functions: list[t.Function] = field(default_factory=list)  # parameters and constants that differ in an array
