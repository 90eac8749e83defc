"""The symbolic state: one unknown, or *cell*, for the clock and for each part of an attribute and of the calendar.

An array is a function of its indices. A queue is a length, and a function from position to item. The calendar can hold
any number of alarms, so it is abstracted: see `Channel`. A `Store` gives the cells their values.

Why it is sound: every real state gives each cell a value, and what the cells leave out is treated as unknown wherever
it is read.

Example: `failed[1..n]: bool` is the cell `failed.0(i)`, with `set failed(i)` if it may be read before it is set. After
`failed[k] = true`, the store maps the first to "`i == k` or the old `failed.0(i)`". For
`cluster repair(i: 1..n) when done`, `pending repair(i)` counts the alarms with argument `i`, and `due repair(i)` is the
time of the first.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model
from csanalyzer.proof.smt.binders import applied, formals, substitute
from csanalyzer.proof.smt.terms import Kind, Term, Uninterpreted, const, ite, sort_of
from csanalyzer.proof.smt.values import Value, equal, flat, kinds
from csanalyzer.syntax import tree as t

NOW = Uninterpreted("now", "real")


@dataclass(frozen=True)
class AttributeCells:
    """The cells of one attribute."""

    declaration: t.Attribute
    leaves: tuple[Uninterpreted, ...]  # its value, in the layout of `smt.values`
    is_set: Uninterpreted | None  # whether the attribute has a value yet; None if it always has one
    holds: Uninterpreted | None  # how often each value is in the queue; only for one queue of a finite type, no array

    @property
    def all(self) -> tuple[Uninterpreted, ...]:
        return (*self.leaves, *(cell for cell in (self.is_set, self.holds) if cell))


@dataclass(frozen=True)
class Summary:
    """The cells that summarise the numeric argument at position `at` over all of a cluster's pending alarms.

    `total` is its sum. `least` and `most` bound it, and are None if the argument is part of the key (see `Channel`).
    """

    at: int
    total: Uninterpreted
    least: Uninterpreted | None
    most: Uninterpreted | None


@dataclass(frozen=True)
class Channel:
    """The cells for the alarms that one cluster waits on.

    Arguments of finite type form the *key*, and each key has a count and the first and last due time. The other
    arguments are the *payload*, of which only `summaries` are kept. An alarm is *raised* if it has fallen due and waits
    for the rest of the cluster's condition.
    """

    cluster: Cluster
    params: tuple[t.Type, ...]
    keyed: tuple[bool, ...]  # for each parameter, whether it is in the key
    count: Uninterpreted  # the number of pending alarms for each key, the raised ones included
    total: Uninterpreted
    raised: Uninterpreted | None
    due: Uninterpreted
    last: Uninterpreted
    summaries: tuple[Summary, ...]
    # The exact number of alarms for each combination of arguments, being raised or not, and due time. It is updated
    # only when two executions are to be compared.
    ledger: Uninterpreted

    @property
    def key_types(self) -> list[t.Type]:
        return [type_ for type_, keyed in zip(self.params, self.keyed, strict=True) if keyed]

    def key(self, args: Sequence[Value]) -> Value:
        """Returns those of an alarm's arguments that form its key. `args` may be just the first few arguments."""
        return flat([arg for arg, keyed in zip(args, self.keyed, strict=False) if keyed])

    @property
    def all(self) -> tuple[Uninterpreted, ...]:
        summaries = (cell for summary in self.summaries for cell in (summary.total, summary.least, summary.most))
        cells = (self.count, self.total, self.raised, self.due, self.last, *summaries)
        return tuple(dict.fromkeys(cell for cell in cells if cell))


class Cells:
    """All the cells of one model. None of their names is a legal name in a model, so there can be no clash."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.tags = {symbol: at for at, symbol in enumerate(model.symbols, 1)}
        self.attributes = {name: self._attribute(decl) for name, decl in model.attributes.items()}
        self.channels = {cluster.name: self._channel(cluster) for cluster in model.timed}
        self.tallies = {name: Uninterpreted(f"count {name}", "int", natural=True) for name in model.tallies}
        self.observed = {name: Uninterpreted(f"observed {name}", "int", ("real",)) for name in model.tallies}
        self.inputs = {name: _symbols(f"input {name}", decl.type, ()) for name, decl in model.inputs.items()}
        # The greatest value of each input whose type states one.
        self.ceilings = {
            self.inputs[name][0](): const(high)
            for name, decl in model.inputs.items()
            if isinstance(decl.type, t.RangeType) and (high := types.integer_value(decl.type.high)) is not None
        }
        self.state = (
            NOW,
            *(cell for attribute in self.attributes.values() for cell in attribute.all),
            *(cell for channel in self.channels.values() for cell in channel.all),
            *self.tallies.values(),
        )
        self.fixed = frozenset(cell.name for cells in self.inputs.values() for cell in cells)
        # A term whose unknowns are all among these speaks of the state and the inputs alone.
        self.names = self.fixed | {cell.name for cell in self.state}
        self.common = self.fixed | {NOW.name}  # the inputs and the clock, which do not make two steps neighbours
        self.slots = {name: at for at, name in enumerate(model.attributes)}
        self.owners: dict[str, AttributeCells | Channel] = {
            **{cell.name: attribute for attribute in self.attributes.values() for cell in attribute.all},
            **{cell.name: channel for channel in self.channels.values() for cell in channel.all},
        }

    def _attribute(self, decl: t.Attribute) -> AttributeCells:
        domain = _kinds(decl.indices)
        is_set = Uninterpreted(f"set {decl.name}", "bool", domain) if self.model.may_be_unset(decl.name) else None
        item = decl.type.item if isinstance(decl.type, t.QueueType) and not domain else t.UNKNOWN
        holds = Uninterpreted(f"holds {decl.name}", "int", kinds(item), True) if types.is_finite(item) else None
        return AttributeCells(decl, _symbols(decl.name, decl.type, domain), is_set, holds)

    def _channel(self, cluster: Cluster) -> Channel:
        name, params = cluster.name, self.model.signals[cluster.signal or ""].params
        keyed = tuple(map(types.is_finite, params))
        domain = _kinds(type_ for type_ in params if types.is_finite(type_))
        count = Uninterpreted(f"pending {name}", "int", domain, True)
        summaries = []
        for at, type_ in enumerate(params):
            if types.shape(type_) in ("int", "real"):
                total, least, most = (
                    Uninterpreted(f"{w} {at} {name}", sort_of(kinds(type_)[0])) for w in ("sum", "min", "max")
                )
                summaries.append(Summary(at, total, None, None) if keyed[at] else Summary(at, total, least, most))
        return Channel(
            *(cluster, params, keyed, count),
            total=Uninterpreted(f"all pending {name}", "int", (), True) if domain else count,
            raised=Uninterpreted(f"raised {name}", "int", domain, True) if cluster.guard else None,
            due=Uninterpreted(f"due {name}", "real", domain),
            last=Uninterpreted(f"last due {name}", "real", domain),
            summaries=tuple(summaries),
            ledger=Uninterpreted(f"ledger {name}", "int", (*plain(_kinds(params)), "bool", "real")),
        )

    def of_signal(self, signal: str) -> list[Channel]:
        """The channels that each get a copy of the signal's alarms."""
        return [self.channels[cluster.name] for cluster in self.model.waiters[signal]]


def plain(domain: Iterable[Kind]) -> tuple[Kind, ...]:
    """Returns the argument kinds with "int" changed to "tag", so that the solver does not use them as indices.

    It instantiates quantifiers only with arguments of the kinds "int" and "position".
    """
    return tuple("tag" if kind == "int" else kind for kind in domain)


def _kinds(parts: Iterable[t.Type]) -> tuple[Kind, ...]:
    return tuple(kind for type_ in parts for kind in kinds(type_))


def _symbols(name: str, type_: t.Type, domain: tuple[Kind, ...]) -> tuple[Uninterpreted, ...]:
    if isinstance(type_, t.QueueType):
        return (
            Uninterpreted(f"length {name}", "int", domain, True),
            *_symbols(name, type_.item, (*domain, "position")),
        )
    natural = bool(domain) and types.shape(type_) == "int" and types.never_negative(t.Old(type=type_))
    return tuple(Uninterpreted(f"{name}.{at}", sort_of(kind), domain, natural) for at, kind in enumerate(kinds(type_)))


class Store:
    """A symbolic state, as the cells that differ from the unknown state. `Store()` is the unknown state itself.

    The value of a cell is a term over its formal arguments (`binders.formals`).
    """

    def __init__(self, changed: dict[Uninterpreted, Term] | None = None) -> None:
        self.changed = changed or {}

    def copy(self) -> "Store":
        return Store(dict(self.changed))

    def definition(self, cell: Uninterpreted) -> Term:
        """The cell's value, as a term over its formal arguments."""
        return self.changed[cell] if cell in self.changed else cell(*formals(cell))

    def read(self, cell: Uninterpreted, args: Sequence[Term] = ()) -> Term:
        """The cell's value at `args`. Arguments left out stay formal."""
        full = [*args, *formals(cell)[len(args) :]]
        return applied(cell, self.changed[cell], full) if cell in self.changed else cell(*full)

    def write(self, cell: Uninterpreted, args: Sequence[Term], value: Term) -> None:
        """Set the cell wherever its first arguments are `args`."""
        self.changed[cell] = ite(equal(formals(cell)[: len(args)], args), value, self.definition(cell))

    def add(self, cell: Uninterpreted, args: Sequence[Term], amount: Term | int) -> None:
        self.write(cell, args, self.definition(cell) + amount)

    def merged(self, test: Term, otherwise: "Store") -> "Store":
        """The state that is this one where the test holds, and `otherwise` elsewhere."""
        cells = {**self.changed, **otherwise.changed}
        return Store({cell: ite(test, self.definition(cell), otherwise.definition(cell)) for cell in cells})

    def rewrite(self, term: Term, done: dict[Term, Term] | None = None) -> Term:
        """Turn a formula about the unknown state into the same statement about this one.

        `done` caches results from call to call, and is valid only while the store does not change.
        """
        return substitute(term, self.by_name(), done=done)

    def by_name(self) -> dict[str, Term]:
        return {cell.name: value for cell, value in self.changed.items()}
