"""The tree of a specification.

The parser leaves names unresolved and types unset. The checker returns the same kinds of node with
both filled in, so one printer serves written and derived models.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, TypeVar
from typing import Literal as OneOf

from csanalyzer.diagnostics import Span


@dataclass(frozen=True)
class Node:
    span: Span = field(default=Span(), kw_only=True, compare=False, repr=False)


# Types


@dataclass(frozen=True)
class Type(Node):
    alias: str | None = field(default=None, kw_only=True, compare=False)


@dataclass(frozen=True)
class UnknownType(Type):
    """Not checked yet, or in error. It fits everywhere, so that one mistake gives one message."""


@dataclass(frozen=True)
class TypeName(Type):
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
    """Symbols and ranges in their written order. A joined type may hold all integers as a member."""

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
class Param(Node):
    name: str
    type: Type


UNKNOWN = UnknownType()
BOOL = BoolType()
INT = NumberType(True)
REAL = NumberType(False)


# Expressions

NameKind = OneOf["unresolved", "local", "attribute", "input", "const", "symbol", "signal", "tally"]
CallKind = OneOf["unresolved", "function", "record", "builtin", "draw", "statistic", "pending", "signal"]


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
    known: int | None = field(default=None, kw_only=True, compare=False)  # of an integer constant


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
class Unary(Expr):
    op: str
    operand: Expr


@dataclass(frozen=True)
class Sum(Expr):
    """Flat, so that a long sum is not a deep tree. The first sign is always "+"."""

    signs: tuple[str, ...]
    terms: tuple[Expr, ...]


@dataclass(frozen=True)
class Product(Expr):
    op: str
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Compare(Expr):
    """Once checked, both sides have the type that says how they compare."""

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
    """`op` is all, some, count, sum, argmin or argmax."""

    op: str
    variable: Param
    domain: Type
    where: Expr | None
    body: Expr


@dataclass(frozen=True)
class Call(Expr):
    """The arguments of `discrete` alternate between values and weights."""

    name: str
    args: tuple[Expr, ...]
    kind: CallKind = "unresolved"


@dataclass(frozen=True)
class Fit(Expr):
    """A value moved into this node's type. If `checked`, it may not fit, which is a fault."""

    value: Expr
    checked: bool
    place: str = field(default="", compare=False)
    complaint: str = field(default="", kw_only=True, compare=False)


# Statements


@dataclass(frozen=True)
class Commented(Node):
    comments: tuple[str, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    remark: str | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Stmt(Commented):
    pass


Block = tuple[Stmt, ...]


@dataclass(frozen=True)
class Assign(Stmt):
    """Once checked, `value` is the whole new value: `x += 1` holds `Old() + 1`."""

    target: Expr
    op: str
    value: Expr
    complaint: str = field(default="", kw_only=True, compare=False)  # says what a misfit means, if lowering made this


@dataclass(frozen=True)
class Old(Expr):
    """What the target of `+=` or `-=` holds. Its index is evaluated only once."""


@dataclass(frozen=True)
class Let(Stmt):
    name: str
    value: Expr


@dataclass(frozen=True)
class If(Stmt):
    """`else_span` is set where the source has an `else` with a block of its own. Lowering adds unwritten ones."""

    test: Expr
    then: Block
    otherwise: Block = ()
    else_span: Span | None = field(default=None, compare=False)
    written: bool = field(default=True, kw_only=True, compare=False)


@dataclass(frozen=True)
class For(Stmt):
    variable: Param
    domain: Type
    body: Block


@dataclass(frozen=True)
class While(Stmt):
    test: Expr
    body: Block


@dataclass(frozen=True)
class Action(Stmt):
    """setalarm, schedule, cancel, insert, remove, observe, assert, activate or start."""

    verb: str
    args: tuple[Expr, ...]


@dataclass(frozen=True)
class Stop(Stmt):
    pass


@dataclass(frozen=True)
class After(Stmt):
    delay: Expr
    name: str | None
    body: Block


@dataclass(frozen=True)
class Loop(Stmt):
    body: Block


@dataclass(frozen=True)
class Way(Stmt):
    """One way for a wait to end. `value` is the delay of a hold, or the condition."""

    kind: OneOf["hold", "until", "passivate"]
    value: Expr | None
    name: str | None
    body: Block = ()


@dataclass(frozen=True)
class Wait(Stmt):
    """`hold`, `wait until` and `passivate` have one way; `wait { ... }` may have several."""

    ways: tuple[Way, ...]


# Declarations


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
class File(Commented):
    """`unread` holds the names in text that a syntax error made the parser pass over."""

    name: str
    declarations: tuple[Decl, ...]
    closing: tuple[str, ...] = field(default=(), compare=False)
    unread: frozenset[str] = field(default=frozenset(), compare=False)


# Traversal

N = TypeVar("N", bound=Node)


def _parts(node: Node) -> Iterator[tuple[str, Any]]:
    # Positional fields only: a node's span, type and comments are not its children.
    return ((name, getattr(node, name)) for name in node.__match_args__)  # type: ignore[var-annotated]


def children(node: Node) -> list[Node]:
    found: list[Node] = []
    for _, part in _parts(node):
        if isinstance(part, Node):
            found.append(part)
        elif isinstance(part, tuple):
            found.extend(item for item in part if isinstance(item, Node))
    return found


def walk(*roots: Node | None) -> Iterator[Node]:
    """Every node under the roots, parents first, in the order of the text."""
    stack = [root for root in reversed(roots) if root is not None]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(reversed(children(node)))


def with_children(node: N, change: Callable[[Node], Node | tuple[Node, ...]]) -> N:
    """In a sequence, `change` may turn one node into none or several."""

    def changed(part: Any) -> Any:
        if isinstance(part, Node):
            return change(part)
        if type(part) is tuple:
            items = [change(item) if isinstance(item, Node) else item for item in part]
            return tuple(one for item in items for one in (item if type(item) is tuple else (item,)))
        return part

    return replace(node, **{name: changed(part) for name, part in _parts(node)})


def rewrite(node: N, change: Callable[[Node], Node | tuple[Node, ...]]) -> N:
    """Apply `change` from the leaves up."""
    return change(with_children(node, lambda child: rewrite(child, change)))  # type: ignore[return-value]


def bare(expr: Expr) -> Expr:
    """The expression as written, without the conversions around it."""
    while isinstance(expr, Fit):
        expr = expr.value
    return expr


def conjuncts(expr: Expr | None) -> tuple[Expr, ...]:
    if isinstance(expr, Logic) and expr.op == "and":
        return tuple(part for operand in expr.operands for part in conjuncts(operand))
    return () if expr is None else (expr,)


def truth(value: bool) -> Literal:
    return Literal(value, "true" if value else "false", type=BOOL)


def join_tests(op: str, tests: Iterable[Expr]) -> Expr:
    parts = tuple(tests)
    if len(parts) > 1:
        return Logic(op, parts, type=BOOL, span=parts[0].span)
    return parts[0] if parts else truth(op == "and")


_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def negation(test: Expr) -> Expr:
    match test:
        case Unary(op="not"):
            return test.operand
        case Compare():
            return replace(test, op=_OPPOSITE[test.op])
    return Unary("not", test, type=BOOL, span=test.span)
