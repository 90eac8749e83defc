"""Walking and rewriting trees, and building tests."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeGuard, TypeVar

from csanalyzer.syntax.tree.expressions import (
    BOOL,
    Call,
    CallKind,
    Compare,
    Expr,
    Fit,
    Index,
    Literal,
    Logic,
    Name,
    NameKind,
    Node,
    Unary,
)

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


def walk_with_types(*roots: Node | None, seen: set[int] | None = None) -> Iterator[Node]:
    """Like `walk`, but also visits the type that the checker gave each expression, with its bounds.

    Types are shared, so each is visited once. Pass the same set as `seen` to keep that up over several calls.
    """
    entered = set() if seen is None else seen
    waiting = list(roots)
    for root in waiting:
        for node in walk(root):
            yield node
            if isinstance(node, Expr) and id(node.type) not in entered:
                entered.add(id(node.type))
                waiting.append(node.type)


def with_children(node: N, change: Callable[[Node], Node | tuple[Node, ...]]) -> N:
    """Return a copy of the node with `change` applied to each child.

    For a child in a tuple, such as a statement of a block, `change` may return a tuple of any number of nodes.
    """

    def changed(part: Any) -> Any:
        if isinstance(part, Node):
            return change(part)
        if type(part) is tuple:
            items = [change(item) if isinstance(item, Node) else item for item in part]
            return tuple(one for item in items for one in (item if type(item) is tuple else (item,)))
        return part

    return replace(node, **{name: changed(part) for name, part in _parts(node)})


def rewrite(node: N, change: Callable[[Node], Node | tuple[Node, ...]]) -> N:
    """A copy of the tree with `change` applied to every node, from the leaves up."""
    return change(with_children(node, lambda child: rewrite(child, change)))  # type: ignore[return-value]


def bare(expr: Expr) -> Expr:
    """The expression as written, without the conversions around it."""
    while isinstance(expr, Fit):
        expr = expr.value
    return expr


def conjuncts(expr: Expr | None) -> tuple[Expr, ...]:
    """Return the parts that `and` joins, at any depth. For None, the tuple is empty."""
    if isinstance(expr, Logic) and expr.op == "and":
        return tuple(part for operand in expr.operands for part in conjuncts(operand))
    return () if expr is None else (expr,)


def indices(target: Expr) -> tuple[Expr, ...]:
    return target.indices if isinstance(target, Index) else ()


def is_name(node: Node | None, *kinds: NameKind) -> TypeGuard[Name]:
    return isinstance(node, Name) and node.kind in kinds


def is_call(node: Node | None, *kinds: CallKind) -> TypeGuard[Call]:
    return isinstance(node, Call) and node.kind in kinds


def builtin(name: str, *args: Expr) -> Call:
    """A call of a built-in, even in a model that declares something of that name."""
    return Call(name, args, "builtin")


def truth(value: bool) -> Literal:
    return Literal(value, "true" if value else "false", type=BOOL)


def join_tests(op: str, tests: Iterable[Expr]) -> Expr:
    """Return the tests joined by `op`, "and" or "or". With no tests, "and" gives `true` and "or" gives `false`."""
    parts = tuple(tests)
    if len(parts) > 1:
        return Logic(op, parts, type=BOOL, span=parts[0].span)
    return parts[0] if parts else truth(op == "and")


OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def negation(test: Expr) -> Expr:
    match test:
        case Unary(op="not"):
            return test.operand
        case Compare():
            return replace(test, op=OPPOSITE[test.op])
    return Unary("not", test, type=BOOL, span=test.span)
