"""Statements."""

from dataclasses import dataclass, field
from typing import Literal as OneOf

from csanalyzer.diagnostics import Span
from csanalyzer.syntax.tree.expressions import Binder, Expr, Node, Param, Type


@dataclass(frozen=True)
class Commented(Node):
    """A node that keeps the comment lines above it, and as `remark` the comment at the end of its line."""

    comments: tuple[str, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    remark: str | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Stmt(Commented):
    pass


Block = tuple[Stmt, ...]
Verb = OneOf[
    "setalarm", "schedule", "cancel", "insert", "remove", "observe", "assert",
    "activate", "start", "emit", "proceed", "postpone",
]  # fmt: skip


@dataclass(frozen=True)
class Assign(Stmt):
    """An assignment. Once checked, `value` is the whole new value: `x += 1` holds `Old() + 1`."""

    target: Expr
    op: str
    value: Expr
    # A generated assignment can set this, as the message of the fault when its value does not fit the target.
    complaint: str = field(default="", kw_only=True, compare=False)


@dataclass(frozen=True)
class Let(Stmt, Binder):
    value: Expr


@dataclass(frozen=True)
class If(Stmt):
    """A branch. `else_span` is set where the source has an `else` with a block of its own.

    `written` is false for one that lowering has added.
    """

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
    """A statement in the form of a call, such as `cancel(s)`. `model.primitives` says what each verb does."""

    verb: Verb
    args: tuple[Expr, ...]


@dataclass(frozen=True)
class StmtPlaceholder(Stmt):
    """The base class of statements that a front end uses while it lowers. None is left in a model."""


@dataclass(frozen=True)
class Stop(Stmt):
    pass


@dataclass(frozen=True)
class After(Stmt):
    """`after delay as name { ... }`, which sets its block aside for later and goes on at once."""

    delay: Expr
    name: str | None
    body: Block


@dataclass(frozen=True)
class Loop(Stmt):
    body: Block


@dataclass(frozen=True)
class Way(Stmt):
    """One way for a wait to end, and the block that then runs. `value` is the delay of a hold, or the condition."""

    kind: OneOf["hold", "until", "passivate"]
    value: Expr | None
    name: str | None
    body: Block = ()


@dataclass(frozen=True)
class Wait(Stmt):
    """Suspends a process. `hold`, `wait until` and `passivate` have one way; `wait { ... }` may have several."""

    ways: tuple[Way, ...]
