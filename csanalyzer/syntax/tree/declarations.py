"""Declarations, and the file that holds them."""

from dataclasses import dataclass, field
from typing import Literal as OneOf

from csanalyzer.syntax.tree.expressions import Expr, Name, Param, Row, Type
from csanalyzer.syntax.tree.statements import Block, Commented


@dataclass(frozen=True)
class Decl(Commented):
    pass


@dataclass(frozen=True)
class Input(Decl):
    name: str
    type: Type
    default: Expr | None


@dataclass(frozen=True)
class Assume(Decl):
    condition: Expr


@dataclass(frozen=True)
class Const(Decl):
    name: str
    type: Type | None
    value: Expr


@dataclass(frozen=True)
class TypeDecl(Decl):
    name: str
    type: Type


@dataclass(frozen=True)
class Record(Decl):
    name: str
    fields: tuple[Param, ...]


@dataclass(frozen=True)
class Attribute(Decl):
    name: str
    indices: tuple[Type, ...]
    type: Type
    initial: Expr | None


@dataclass(frozen=True)
class Signal(Decl):
    name: str
    params: tuple[Type, ...]
    multi: bool


@dataclass(frozen=True)
class Shares(Decl):
    """`shares a, b`, which makes attributes or signals that are declared elsewhere members of an object."""

    names: tuple[Name, ...]


@dataclass(frozen=True)
class Object(Decl):
    name: str
    indices: tuple[Type, ...]
    members: tuple[Decl, ...]


@dataclass(frozen=True)
class Function(Decl):
    name: str
    params: tuple[Param, ...]
    result: Type
    body: Expr | None
    # A generated function can set this, as the message of the fault when its result does not fit its type.
    complaint: str = field(default="", kw_only=True, compare=False)


@dataclass(frozen=True)
class ClusterDecl(Decl):
    name: str
    params: tuple[Param, ...]
    condition: Expr
    body: Block


@dataclass(frozen=True)
class Event(Decl):
    name: str
    params: tuple[Param, ...]
    multi: bool
    body: Block


@dataclass(frozen=True)
class Activity(Decl):
    name: str
    params: tuple[Param, ...]
    condition: Expr
    body: Block


@dataclass(frozen=True)
class Process(Decl):
    name: str
    params: tuple[Param, ...]
    body: Block


@dataclass(frozen=True)
class Priority(Decl):
    """A chain of clusters, or one cluster and the key that ranks its instances."""

    names: tuple[Name, ...]
    key: Expr | None = None


@dataclass(frozen=True)
class Invariant(Decl):
    name: str
    condition: Expr


@dataclass(frozen=True)
class Live(Decl):
    cluster: Name
    condition: Expr | None


@dataclass(frozen=True)
class Report(Decl):
    name: str
    value: Expr


@dataclass(frozen=True)
class Table(Decl):
    """`const route[Kind]: Station = [[3, 1], [4, 1, 3]]`. An index that is not declared counts from 1."""

    name: str
    indices: tuple[Type, ...]
    type: Type | None
    rows: Row


@dataclass(frozen=True)
class Flow(Decl):
    """`flow level[i: Tank]' = rate`. The type of an index is unknown where it is left out."""

    name: str
    params: tuple[Param, ...]
    rate: Expr


@dataclass(frozen=True)
class Import(Decl):
    path: str


@dataclass(frozen=True)
class Module(Decl):
    name: str
    params: tuple[Param, ...]
    members: tuple[Decl, ...]


@dataclass(frozen=True)
class Port(Decl):
    direction: OneOf["in", "out"]
    name: str
    params: tuple[Type, ...]


@dataclass(frozen=True)
class Component(Decl):
    """`component station[k: 1..n]: Station(machines[k])`. An index written without a name has the name ""."""

    name: str
    indices: tuple[Param, ...]
    module: Name
    args: tuple[Expr, ...]


@dataclass(frozen=True)
class Couple(Decl):
    """`couple a, b -> c, d for k in T where p`. The type of each binder is its domain."""

    sources: tuple[Expr, ...]
    targets: tuple[Expr, ...]
    binders: tuple[Param, ...] = ()
    where: Expr | None = None


@dataclass(frozen=True)
class Trap(Decl):
    """`trap station[k].finish(part) { ... }`. The type of a parameter is unknown where it is left out."""

    target: Expr
    params: tuple[Param, ...]
    body: Block


@dataclass(frozen=True)
class File(Commented):
    """A whole file. A library may lack the `model` line, and then has an empty name.

    `closing` holds the comments after the last declaration, and `unread` the words in text that a syntax error made the
    parser skip.
    """

    name: str
    declarations: tuple[Decl, ...]
    closing: tuple[str, ...] = field(default=(), compare=False)
    unread: frozenset[str] = field(default=frozenset(), compare=False)
    # These are the names that the file declares outside its modules, most of which a module may not use.
    outside: frozenset[str] = field(default=frozenset(), compare=False)
