"""The numbers and tests that candidate invariants are made of, each with its text in the model's words.

They come from the inputs, the attributes, the pending alarms, and the comparisons and conditions that the model itself
writes. Each is a function of the state and the inputs alone. The choice decides which invariants can be found, but not
whether they are true: Houdini proves each.

Example: `failed[1..n]: bool` gives the test `failed[i]`, in the group "for all i in 1..n", and the quantity
`count(i in 1..n: failed[i])`. `line: queue of real` gives `length(line)`, `length(line) > 0`, and a group for its
items.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from csanalyzer.engine.faults import show_value
from csanalyzer.model import types
from csanalyzer.model.core import is_draw
from csanalyzer.model.size import relevant_attributes, relevant_inputs
from csanalyzer.proof.encoding import axioms
from csanalyzer.proof.encoding.cells import AttributeCells, Channel, Store
from csanalyzer.proof.encoding.domains import MAX_LISTED, Piece
from csanalyzer.proof.encoding.evaluation import Locals
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import System
from csanalyzer.proof.invariants.samples import readable
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import ZERO, Term, const, eq, indicator, le, lt, variable
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_operand, show_type
from csanalyzer.syntax.scopes import free_locals, substituted

# If more arrays than this share a short range, it gets one symbolic index. Listing its values would repeat the tests
# and quantities of all those arrays for each value.
_MAX_ARRAYS = 4
# The deepest nesting of quantifiers in a test or quantity about the whole state. Each level multiplies the instances.
_MAX_HEIGHT = 2


class Atom(NamedTuple):
    """A test, with its text and the text of its negation."""

    term: Term
    text: str
    negated: str

    def opposite(self) -> "Atom":
        return Atom(~self.term, self.negated, self.text)


class Quantity(NamedTuple):
    """A numeric term, with its text. A text in square brackets, such as `[busy]`, is a test counted as 1 or 0."""

    term: Term
    text: str


class Timer(NamedTuple):
    """The waiting alarms of one cluster, or those with one key: how many, and the first and last due time."""

    channel: Channel
    name: str
    waiting: Term
    due: Term
    last: Term


@dataclass
class IndexGroup:
    """The tests and quantities (the *words*) that share one index.

    If `over` is None they are about the whole state, and else about each index of a range or each item of a queue.
    """

    over: Piece | None = None
    prefix: str = ""
    outer: Piece | None = None  # for the items of an array of queues: the array's index
    atoms: dict[Term, Atom] = field(default_factory=dict)
    quantities: dict[Term, Quantity] = field(default_factory=dict)  # the numbers that may enter conservation laws
    gaps: dict[Term, Quantity] = field(default_factory=dict)  # further numbers, for which only bounds are sought
    timers: list[Timer] = field(default_factory=list)
    times: list[Quantity] = field(default_factory=list)


class Vocabulary:
    """All the tests and quantities (the *words*) from which one model's candidate invariants are built.

    `groups` holds them by the index that they mention, and `whole` is the group without one. `nested` holds the groups
    for the items of arrays of queues. `closed` holds formulas that are candidates as they stand, such as the declared
    invariants. Only the `inputs` and `attributes` on which some question depends get words.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.model = system.model
        self.state = SymbolicState(system, Store(), "words")
        self.here = self.state.here
        self.domains = self.state.domains
        self.whole = IndexGroup()
        self.groups: dict[object, IndexGroup] = {None: self.whole}
        self.nested: list[IndexGroup] = []
        self.closed: list[Atom] = []
        # Maps each bound on a payload to the test that an alarm is pending, without which the bound means nothing.
        self.payloads: dict[Term, Atom] = {}
        self.letter = next(
            name for name in ("i", "j", "k", "i_") if name not in (*self.model.attributes, *self.model.fixed)
        )
        # What no question depends on gets no words, so that it costs the search for invariants nothing.
        relevant = relevant_attributes(self.model)
        relevant |= relevant_inputs(self.model, relevant)
        self.inputs = [name for name in self.model.inputs if name in relevant]
        for name in self.inputs:
            self._value(self.whole, system.fixed[name], self.model.inputs[name].type, name)
        self.attributes = {name: cells for name, cells in system.cells.attributes.items() if name in relevant}
        for attribute in self.attributes.values():
            self._attribute(attribute)
        for channel in system.cells.channels.values():
            self._channel(channel)
        self._holders()
        self._written_tests()
        self._conditions()

    def is_pure(self, term: Term, group: IndexGroup) -> bool:
        """Can the term be a word: small, not constant, and a function of the state, inputs and group's index alone?"""
        extra = term.free - self.system.cells.names
        allowed = {piece.index.value.name for piece in (group.over, group.outer) if piece and piece.index}
        return (
            term.op != "const"
            and extra <= allowed
            and term.height <= (0 if allowed else _MAX_HEIGHT)
            and readable(term)
        )

    def _atom(self, group: IndexGroup, term: Term, text: str, negated: str) -> None:
        if self.is_pure(term, group) and ~term not in group.atoms:
            group.atoms.setdefault(term, Atom(term, text, negated))

    def _quantity(self, group: IndexGroup, term: Term, text: str) -> None:
        """Adds a quantity to the group. For an integer at each index of a range, it also adds their sum."""
        if self.is_pure(term, group):
            group.quantities.setdefault(term, Quantity(term, text))
            if group.over and group.over.kind == "int" and term.sort == "int":
                head = group.prefix.removeprefix("for all ")
                summed = f"count({head}{text[1:-1]})" if text.startswith("[") else f"sum({head}{text})"
                self._quantity(self.whole, group.over.total(term), summed)

    def _test(self, group: IndexGroup, term: Term, text: str, negated: str) -> None:
        self._atom(group, term, text, negated)
        self._quantity(group, indicator(term), f"[{text}]")

    def _value(self, group: IndexGroup, value: Value, type_: t.Type, text: str) -> None:
        """Add the words for a value of any type, which `text` names."""
        if isinstance(type_, t.RecordType):
            for part, declared in zip(values.fields(value, type_), type_.fields, strict=True):
                self._value(group, part, declared.type, f"{text}.{declared.name}")
        elif isinstance(type_, t.QueueType):
            self._count(group, value[0], f"length({text})")
            if group is self.whole or (group.over and group.over.kind == "int"):
                position = variable(f"position in {text}")
                piece = Piece((), index=position, low=ZERO, high=value[0] - 1, kind="position")
                items = IndexGroup(piece, f"{group.prefix}for all item in {text}: ", group.over)
                if group.over:
                    self.nested.append(items)
                else:
                    self.groups[position] = items
                self._value(items, values.item(value, position), type_.item, "item")
        elif type_ == t.BOOL:
            self._test(group, value[0], text, f"not {text}")
        elif types.symbols(type_):
            for symbol in types.symbols(type_):
                self._test(
                    group,
                    eq(value[0], const(self.system.cells.tags[symbol])),
                    f"{text} == {symbol}",
                    f"{text} != {symbol}",
                )
        else:
            self._quantity(group, value[0], text)
            self._atom(group, lt(ZERO, value[0]), f"{text} > 0", f"{text} <= 0")
            if value[0].sort == "real" and not value[0].free <= self.system.cells.fixed:
                group.times.append(Quantity(value[0], text))

    def _count(self, group: IndexGroup, term: Term, text: str) -> None:
        self._quantity(group, term, text)
        self._atom(group, lt(ZERO, term), f"{text} > 0", f"{text} == 0")

    def _places(self, domains: Sequence[t.Type]) -> Iterator[tuple[IndexGroup, Value, str]]:
        """Yields the ways to index an array or a signal over `domains`, each as a group, an index and the index's text.

        A short range is listed value by value, and a long one has an index that stands for all. Nothing with several
        indices is covered.
        """
        if not domains:
            yield self.whole, (), ""
        if len(domains) != 1:
            return
        domain, tags = domains[0], self.system.cells.tags
        listed: list[object] = [False, True] if domain == t.BOOL else list(types.symbols(domain))
        # Many arrays over one range, as in an array of components, give too many words if each index is listed.
        crowded = sum(domain in decl.indices for decl in self.model.attributes.values()) > _MAX_ARRAYS
        for part in types.numbers(domain):
            assert isinstance(part, t.RangeType)
            low, high = self.domains.bounds(part)
            if not all(end.free <= self.system.cells.fixed and readable(end) for end in (low, high)):
                continue  # a sampled state cannot say which indices there are
            if low.op == high.op == "const" and high.value - low.value < MAX_LISTED and not crowded:
                listed += range(low.value, high.value + 1)
                continue
            if (low, high) not in self.groups:
                piece = Piece((), index=variable(f"probe {len(self.groups)}"), low=low, high=high)
                self.groups[low, high] = IndexGroup(piece, f"for all {self.letter} in {show_type(part)}: ")
            group = self.groups[low, high]
            assert group.over and group.over.index
            yield group, values.convert((group.over.index,), t.INT, domain), self.letter
        for value in listed:
            yield self.whole, values.constant(value, domain, tags), show_value(value)

    def _attribute(self, attribute: AttributeCells) -> None:
        decl, store = attribute.declaration, self.here.store
        for group, index, word in self._places(decl.indices):
            text = f"{decl.name}[{word}]" if word else decl.name
            self._value(group, tuple(store.read(leaf, index) for leaf in attribute.leaves), decl.type, text)
            if attribute.is_set:
                self._atom(group, attribute.is_set(*index), f"{text} is set", f"{text} is unset")
        if attribute.holds and isinstance(decl.type, t.QueueType):
            for group, item, word in self._places([decl.type.item]):
                self._count(group, attribute.holds(*item), f"count(item in {decl.name}: item == {word})")
        if (flag := attribute.is_set) and decl.indices[1:]:
            everywhere = self.domains.each(list(decl.indices), lambda indices: flag(*values.flat(indices)))
            self.closed.append(Atom(everywhere, f"all of {decl.name} is set", ""))

    def _channel(self, channel: Channel) -> None:
        signal = channel.cluster.signal or ""
        name = signal if len(self.model.waiters[signal]) == 1 else f"{signal} for {channel.cluster.name}"
        self._count(self.whole, channel.total(), f"pending({name})")
        sums = (node for node in t.walk(*channel.cluster.body) if isinstance(node, t.Sum))
        summed = {t.bare(term) for node in sums for term in node.terms}
        for summary in channel.summaries:
            argument = f"{channel.cluster.params[summary.at].name} of pending({name})"
            if summary.least or channel.cluster.params[summary.at].use() in summed:
                self._quantity(self.whole, summary.total(), f"total {argument}")
            for cell, word in ((summary.least, "least"), (summary.most, "greatest")):
                if cell:
                    self._payload(channel, cell(), f"{word} {argument}")
        for group, key, word in self._places(channel.key_types):
            label = f"{name}, {word}" if word else name
            self._count(group, channel.count(*key), f"pending({label})")
            waiting = axioms.waiting(self.here.store, channel, key)
            if channel.raised:
                self._count(group, channel.raised(*key), f"raised({label})")
                self._atom(group, lt(ZERO, waiting), f"waiting({label}) > 0", f"waiting({label}) == 0")
            group.timers.append(Timer(channel, label, waiting, channel.due(*key), channel.last(*key)))

    def _payload(self, channel: Channel, term: Term, text: str) -> None:
        self.whole.gaps[term] = Quantity(term, text)
        self.payloads[term] = self.whole.atoms[lt(ZERO, channel.total())]
        if term.sort == "real":
            self.whole.times.append(Quantity(term, text))

    def _holders(self) -> None:
        """Add tests such as `location == i`, for each attribute that may single out one index of a range."""
        for name, attribute in self.attributes.items():
            type_ = attribute.declaration.type
            if attribute.declaration.indices or not types.is_finite(type_) or not types.numbers(type_):
                continue
            tag, number = values.tag_and_number(tuple(leaf() for leaf in attribute.leaves), type_)
            ranges = [self.domains.bounds(part) for part in types.numbers(type_) if isinstance(part, t.RangeType)]
            for group in list(self.groups.values()):
                if group.over and group.over.index and any(high == group.over.high for _, high in ranges):
                    term = eq(tag, ZERO) & eq(number, group.over.index)
                    self._atom(group, term, f"{name} == {self.letter}", f"{name} != {self.letter}")
                    group.quantities[indicator(term)] = Quantity(indicator(term), f"[{name} == {self.letter}]")
            for low, high in ranges:
                for value in (
                    range(low.value, high.value + 1)
                    if (high - low).op == low.op == "const" and (high - low).value < MAX_LISTED
                    else ()
                ):
                    self._atom(
                        self.whole, eq(tag, ZERO) & eq(number, const(value)), f"{name} == {value}", f"{name} != {value}"
                    )

    def _written_tests(self) -> None:
        """Add the model's own comparisons, sums and quantifiers, where they mention one local at most."""
        for node in dict.fromkeys(test for n in self.model.nodes() for test in _tests_in(n)):
            if any(is_draw(part) or isinstance(part, t.Old) or t.is_call(part, "statistic") for part in t.walk(node)):
                continue
            free = {local: use.type for local, use in free_locals(node).items()}
            if len(free) > 1 or not all(map(types.is_finite, free.values())):
                continue
            for group, value, word in self._places(list(free.values())):
                written = substituted(node, dict.fromkeys(free, t.Name(word)))
                with self.here.unchecked():
                    self._written(group, node, written, dict.fromkeys(free, value))

    def _written(self, group: IndexGroup, node: t.Expr, written: t.Expr, local: Locals) -> None:
        value = self.state.evaluator.value(node, local)
        if group.over and not any(group.over.index.value.name in leaf.free for leaf in value):  # type: ignore[union-attr]
            return
        if node.type == t.BOOL:
            self._atom(group, value[0], show_operand(written), show_operand(t.negation(written)))
        elif isinstance(node, t.Sum) and self.is_pure(value[0], group):
            group.gaps.setdefault(value[0], Quantity(value[0], show(written)))
        elif isinstance(node, t.Aggregate) and node.op in ("count", "sum"):
            self._quantity(group, value[0], show(written))
        if (
            isinstance(node, t.Compare)
            and isinstance(written, t.Compare)
            and types.shape(node.left.type) in ("int", "real")
        ):
            left, right = self.state.evaluator.term(node.left, local), self.state.evaluator.term(node.right, local)
            for op, term in (("<", lt(left, right)), ("<=", le(left, right))):
                variant = t.Compare(op, written.left, written.right)
                self._atom(group, term, show(variant), show(t.negation(variant)))
            if self.is_pure(left - right, group) and right.op != "const" and left.op != "const":
                text = show(t.Sum(("+", "-"), (written.left, written.right)))
                group.gaps.setdefault(left - right, Quantity(left - right, text))

    def _conditions(self) -> None:
        """Adds tests for whether each cluster is enabled and the state is settled, and adds the declared invariants.

        The first two are needed because many facts hold only once the enabled clusters have run.

        Many facts hold only once the conditions have had their turn.
        """
        state = self.state
        for action in self.system.actions:
            name = action.cluster.name
            if not action.timed:
                self._atom(self.whole, state.present(action), f"{name} is enabled", f"{name} is not enabled")
            if not action.timed and action.cluster.params and not state.has_payload(action.cluster):
                for group, value, word in self._places(state.arg_types(action.cluster)):
                    term = state.is_candidate(action, [value])
                    self._atom(group, term, f"{name}({word}) is enabled", f"{name}({word}) is not enabled")
        self._atom(self.whole, state.settled, "the state is settled", "some condition holds")
        for invariant in self.model.invariants:
            for part in (invariant.condition, *t.conjuncts(invariant.condition)):
                with self.here.unchecked():
                    term = self.state.evaluator.term(part, {})
                self._atom(self.whole, term, show_operand(part), show_operand(t.negation(part)))
                if term.free <= self.system.cells.names:
                    self.closed.append(Atom(term, show(part), ""))
                    self.closed.append(Atom(term | ~state.settled, f"once settled, {show(part)}", ""))
        self.closed = [atom for atom in self.closed if atom.term.free <= self.system.cells.names]


def _tests_in(node: t.Node) -> Iterator[t.Expr]:
    """Yields the node if it is a comparison, aggregate or sum. For a range check, yields its two comparisons."""
    if isinstance(node, t.Compare | t.Aggregate | t.Sum):
        yield node
    elif isinstance(node, t.Fit) and node.checked and isinstance(node.type, t.RangeType):
        plain = isinstance(node.value, t.Name) and types.shape(node.value.type) == "int"
        for op, end in (("<=", node.type.high), (">=", node.type.low)) if plain else ():
            yield t.Compare(op, node.value, end, type=t.BOOL)
