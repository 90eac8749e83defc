"""Picks how each queue and the calendar are kept, from the operations that the model uses.

Queues are abstract types, and their representation is the compiler's business (Lucena, Quintella and Schwabe, 1976).
"""

from collections.abc import Hashable, Iterator
from typing import Literal, NamedTuple

from csanalyzer.model.core import Model, does, is_draw
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

Form = Literal["counter", "deque", "list", "heap", "indexed"]
Use = Literal["count", "first", "scan", "find", "copy"]
_MOST_VARIABLES = 8  # with more timed clusters, comparing a variable for each costs as much as a heap


class Representation(NamedTuple):
    """A line of `run --explain`: how a queue or the calendar is kept, and why."""

    subject: str
    form: str
    reason: str


def sought(expr: t.Node) -> t.Expr | None:
    """Returns `v` if the expression is `for some x in q: x == v`, which an index answers without a scan."""
    match expr:
        case t.Aggregate(op="some", domain=t.ItemsOf(), where=None, body=t.Compare(op="==") as test):
            for item, value in ((test.left, test.right), (test.right, test.left)):
                plain = expr.variable.symbol not in free_locals(value) and not any(map(is_draw, t.walk(value)))
                if item == expr.variable.use() and plain:
                    return value
    return None


def first_match(expr: t.Aggregate) -> bool:
    """Is this an `argmin` or `argmax` of a literal, which therefore gives the first item that passes `where`?"""
    return expr.op in ("argmin", "argmax") and isinstance(t.bare(expr.body), t.Literal)


def _attribute(queue: t.Expr) -> str | None:
    name = queue.array if isinstance(queue, t.Index) else queue
    return name.id if isinstance(name, t.Name) and name.kind == "attribute" else None


class Representations:
    """The cheapest form for each queue of a model that supports all that the model does with it.

    A queue whose items are never read, for example, is kept as a counter.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._uses: dict[Hashable, set[Use]] = {}
        # For each signal, the numbers of arguments with which `cancel` and `pending` select its alarms.
        self.cancelled: dict[str, set[int]] = {}
        self.counted: dict[str, set[int]] = {}
        self._survey()

    def _survey(self) -> None:
        model = self.model
        unrun = {id(node) for node in t.walk(*model.lives)}
        handled: set[int] = set()
        for node in model.nodes():
            if id(node) in unrun:
                continue
            match node:
                case t.Action(args=(t.Name(id=signal), *prefix)) if does(node, "cancel"):
                    self.cancelled.setdefault(signal, set()).add(len(prefix))
                case t.Call(kind="pending", args=(t.Name(id=signal), *prefix)):
                    self.counted.setdefault(signal, set()).add(len(prefix))
                case t.Attribute(type=t.QueueType(), initial=t.Expr()):
                    self._uses.setdefault(node.name, set()).add("copy")
            if found := _operation(node):
                handled.add(id(found[0]))
                self._note(*found)
            if isinstance(node, t.Expr) and isinstance(node.type, t.QueueType) and id(node) not in handled:
                self._note(node, "copy")
            if isinstance(node, t.Index):
                handled.add(id(node.array))
        # Queues that are copied may end up in each other's place, so all those of one type must have the same form.
        for name, attribute in model.attributes.items():
            if "copy" in self._uses.get(name, ()):
                shared = self._uses.setdefault(attribute.type, set())
                shared |= self._uses[name]
                self._uses[name] = shared

    def _note(self, queue: t.Expr, use: Use) -> None:
        self._uses.setdefault(_attribute(queue) or queue.type, set()).add(use)

    def of(self, queue: t.Expr) -> Form:
        """Returns the form of the queue that the expression gives."""
        return self._chosen(_attribute(queue) or queue.type, queue.type)[0]

    def of_attribute(self, name: str) -> Form:
        return self._chosen(name, self.model.attributes[name].type)[0]

    def _chosen(self, key: Hashable, type_: t.Type) -> tuple[Form, str]:
        assert isinstance(type_, t.QueueType)
        uses = self._uses.get(key, set())
        if "find" in uses:
            return "indexed", "items are removed or looked up by value"
        if isinstance(key, str) and uses <= {"count"}:
            return "counter", "no item is ever read"
        if type_.key:
            return "heap", f"items leave by least `{type_.key}`, and only from the front"
        if type_.stack:
            return "list", "items join and leave at one end"
        return "deque", "items join at one end and leave at the other"

    @property
    def has_variables(self) -> bool:
        """Can the calendar be one variable for each timed cluster, because none is expected to have two alarms?"""
        timed = self.model.timed
        return 0 < len(timed) <= _MOST_VARIABLES and not any(
            one.params or one.guard or one.key or self.model.signals[str(one.signal)].multi for one in timed
        )

    def explained(self) -> Iterator[Representation]:
        for name, attribute in self.model.attributes.items():
            if isinstance(attribute.type, t.QueueType):
                yield Representation(name, *self._chosen(name, attribute.type))
        yield Representation("calendar", *self._calendar())

    def _calendar(self) -> tuple[str, str]:
        if self.has_variables:
            return "variables", "each signal has one alarm at most; a run that sets a second starts over with a heap"
        if not self.cancelled:
            return "heap", "no alarm is cancelled"
        return "indexed heap", f"alarms of {', '.join(f'`{name}`' for name in self.cancelled)} are cancelled"


def _operation(node: t.Node) -> tuple[t.Expr, Use] | None:
    """Returns the queue that a node works on in place and the kind of that use, or None.

    The caller counts any other use of a queue as a copy.
    """
    match node:
        case t.Action(args=(queue, _)) if does(node, "remove"):
            return queue, "find"
        case t.Action() if does(node, "insert", "remove"):
            return node.args[0], "count"
        case t.Call(kind="builtin", name="length"):
            return node.args[0], "count"
        case t.Call(kind="builtin", name="first"):
            return node.args[0], "first"
        case t.Aggregate(domain=t.ItemsOf(queue=queue)) | t.For(domain=t.ItemsOf(queue=queue)):
            return queue, "find" if sought(node) else "scan"
    return None
