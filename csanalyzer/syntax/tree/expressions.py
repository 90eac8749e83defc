"""Types and expressions."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal as OneOf
from typing import NamedTuple

from csanalyzer.diagnostics import Span


@dataclass(frozen=True)
class Node:
    span: Span = field(default=Span(), kw_only=True, compare=False, repr=False)


class Symbol(NamedTuple):
    """What a name refers to. Two names mean the same variable only if their symbols are equal.

    `syntax.scopes.resolved` gives each local a serial of its own. Serial 0 is that of a declared name, and of a
    generated local whose name nothing else has.
    """

    name: str
    serial: int = 0

    def use(self) -> Name:
        """A reference to the local with this symbol."""
        return Name(self.name, "local", serial=self.serial)


@dataclass(frozen=True)
class Binder(Node):
    """A node that declares a local."""

    name: str
    serial: int = field(default=0, kw_only=True, repr=False)

    @property
    def symbol(self) -> Symbol:
        return Symbol(self.name, self.serial)

    def use(self) -> Name:
        return self.symbol.use()


# Types


@dataclass(frozen=True)
class Type(Node):
    alias: str | None = field(default=None, kw_only=True, compare=False)


@dataclass(frozen=True)
class UnknownType(Type):
    """The type of what is not checked yet, or in error. It fits everywhere, so that one mistake gives one message."""


@dataclass(frozen=True)
class TypeName(Type):
    """A type as written by its name. The checker replaces it with the type, which keeps a declared name as `alias`."""

    name: str


@dataclass(frozen=True)
class BoolType(Type):
    pass


@dataclass(frozen=True)
class NumberType(Type):
    integer: bool
    sign: OneOf["", "pos", "nonneg"] = ""


@dataclass(frozen=True)
class RangeType(Type):
    low: Expr
    high: Expr


@dataclass(frozen=True)
class EnumType(Type):
    """A type such as `{idle, 1..n}`: symbols and ranges, in their written order.

    A type that the checker makes by joining two others may also have `int` as a member.
    """

    members: tuple[str | RangeType | NumberType, ...]


@dataclass(frozen=True)
class RecordType(Type):
    name: str
    fields: tuple[Param, ...]


@dataclass(frozen=True)
class QueueType(Type):
    item: Type
    stack: bool = False
    key: str | None = None


@dataclass(frozen=True)
class ItemsOf(Type):
    """The items of a queue, first one first, as the domain of a loop or quantifier."""

    queue: Expr


@dataclass(frozen=True)
class SignalType(Type):
    multi: bool = False


@dataclass(frozen=True)
class Param(Binder):
    """A parameter, the variable of a loop or quantifier, or a field of a record."""

    type: Type


UNKNOWN = UnknownType()
BOOL = BoolType()
INT = NumberType(True)
REAL = NumberType(False)


# Expressions

NameKind = OneOf["unresolved", "local", "attribute", "input", "const", "symbol", "signal", "tally"]
CallKind = OneOf["unresolved", "function", "record", "builtin", "draw", "statistic", "pending"]
ProductOp = OneOf["*", "/", "div", "mod"]
AggregateOp = OneOf["all", "some", "count", "sum", "argmin", "argmax"]


@dataclass(frozen=True)
class Expr(Node):
    type: Type = field(default=UNKNOWN, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Literal(Expr):
    value: bool | int | Fraction
    text: str


@dataclass(frozen=True)
class Name(Expr):
    id: str
    kind: NameKind = "unresolved"
    known: int | None = field(default=None, kw_only=True, compare=False)  # the value, if it names an integer constant
    serial: int = field(default=0, kw_only=True, repr=False)

    @property
    def symbol(self) -> Symbol:
        return Symbol(self.id, self.serial)


@dataclass(frozen=True)
class Now(Expr):
    pass


@dataclass(frozen=True)
class Index(Expr):
    array: Name
    indices: tuple[Expr, ...]


@dataclass(frozen=True)
class Field(Expr):
    record: Expr
    name: str


@dataclass(frozen=True)
class Member(Expr):
    """A part of a component, with an index or arguments: `shop.station[2]`, `buffer.send(part)`.

    Without either it parses as a `Field`. `args` is None where there are no parentheses.
    """

    owner: Expr
    name: str
    indices: tuple[Expr, ...]
    args: tuple[Expr, ...] | None


@dataclass(frozen=True)
class Dotted(Name):
    """The dotted name of a component's cluster, in `priority` or `live`. `id` is that name without its indices."""

    reference: Expr = field(default=Expr())


@dataclass(frozen=True)
class Row(Expr):
    """`[a, b, c]` in a constant table. Items may be rows, of different lengths too."""

    items: tuple[Expr, ...]


@dataclass(frozen=True)
class Unary(Expr):
    op: str
    operand: Expr


@dataclass(frozen=True)
class Sum(Expr):
    """Terms with a sign each, of which the first is always "+". It is flat, so that a long sum is not a deep tree."""

    signs: tuple[str, ...]
    terms: tuple[Expr, ...]


@dataclass(frozen=True)
class Product(Expr):
    op: ProductOp
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Compare(Expr):
    """A comparison. Once checked, both sides have one type, which decides the order of any symbols."""

    op: str
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Logic(Expr):
    op: str
    operands: tuple[Expr, ...]


@dataclass(frozen=True)
class Conditional(Expr):
    test: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True)
class Aggregate(Expr):
    """A quantifier, or another fold over the values of `domain`."""

    op: AggregateOp
    variable: Param
    domain: Type
    where: Expr | None
    body: Expr


@dataclass(frozen=True)
class Call(Expr):
    """A call of a function, record, built-in, draw or statistic, as `kind` says once it is resolved.

    The arguments of `discrete` alternate between values and weights.
    """

    name: str
    args: tuple[Expr, ...]
    kind: CallKind = "unresolved"


@dataclass(frozen=True)
class Lookup(Call):
    """A checked read of a constant table, as a call of the function that the checker makes of the table.

    If `measured` names a table, the call gives the length of one of its rows instead of an entry.
    """

    measured: str = field(default="", kw_only=True, compare=False)
    known: int | None = field(default=None, kw_only=True, compare=False)  # the rows' length, if all have the same


@dataclass(frozen=True)
class ExprPlaceholder(Expr):
    """The base class of expressions that a front end uses while it lowers. None is left in a model."""


@dataclass(frozen=True)
class Old(Expr):
    """The value that the target of `+=` or `-=` has before the assignment.

    It stands in for a second copy of the target, so that the target's indices are evaluated only once.
    """


@dataclass(frozen=True)
class Fit(Expr):
    """A value converted to this node's type. If `checked`, a run must test that it fits, and faults if it does not.

    The message of that fault names `place`, or is `complaint` where lowering has given one.
    """

    value: Expr
    checked: bool
    place: str = field(default="", compare=False)
    complaint: str = field(default="", kw_only=True, compare=False)
