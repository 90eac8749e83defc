"""The symbolic state: one unknown, or cell, for each part of an attribute and of the calendar."""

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
    """A queue of a finite type also has `holds`: how often each value is in it."""

    declaration: t.Attribute
    leaves: tuple[Uninterpreted, ...]
    is_set: Uninterpreted | None
    holds: Uninterpreted | None

    @property
    def all(self) -> tuple[Uninterpreted, ...]:
        return (*self.leaves, *(cell for cell in (self.is_set, self.holds) if cell))


@dataclass(frozen=True)
class Summary:
    """What is kept of one numeric argument over all pending alarms. Keys need no bounds."""

    at: int
    total: Uninterpreted
    least: Uninterpreted | None
    most: Uninterpreted | None


@dataclass(frozen=True)
class Channel:
    """The alarms that one cluster waits on.

    Arguments of finite type form the key, and each key has a count and the first and last due time.
    The other arguments are the payload, of which only `summaries` are kept. `count` includes `raised`.
    """

    cluster: Cluster
    params: tuple[t.Type, ...]
    keyed: tuple[bool, ...]
    count: Uninterpreted
    total: Uninterpreted
    raised: Uninterpreted | None
    due: Uninterpreted
    last: Uninterpreted
    summaries: tuple[Summary, ...]
    ledger: Uninterpreted  # alarms by arguments, being raised and due time: kept only to compare two orders

    @property
    def key_types(self) -> list[t.Type]:
        return [type_ for type_, keyed in zip(self.params, self.keyed, strict=True) if keyed]

    def key(self, args: Sequence[Value]) -> Value:
        return flat([arg for arg, keyed in zip(args, self.keyed, strict=False) if keyed])

    @property
    def all(self) -> tuple[Uninterpreted, ...]:
        summaries = (cell for summary in self.summaries for cell in (summary.total, summary.least, summary.most))
        cells = (self.count, self.total, self.raised, self.due, self.last, *summaries)
        return tuple(dict.fromkeys(cell for cell in cells if cell))


class Cells:
    """Names hold a space or a sign, so no name of a model can clash with them."""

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
        self.names = self.fixed | {cell.name for cell in self.state}
        self.common = self.fixed | {NOW.name}  # these relate no two parts of a model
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
        return [self.channels[cluster.name] for cluster in self.model.waiters[signal]]


def plain(domain: Iterable[Kind]) -> tuple[Kind, ...]:
    """Arguments that are no index of anything, so that no quantifier is instantiated with them."""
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
    """A state, as the cells that differ from the unknown one. Each is a term over the cell's formals."""

    def __init__(self, changed: dict[Uninterpreted, Term] | None = None) -> None:
        self.changed = changed or {}

    def copy(self) -> "Store":
        return Store(dict(self.changed))

    def definition(self, cell: Uninterpreted) -> Term:
        return self.changed[cell] if cell in self.changed else cell(*formals(cell))

    def read(self, cell: Uninterpreted, args: Sequence[Term] = ()) -> Term:
        """Arguments left out stay formal."""
        full = [*args, *formals(cell)[len(args) :]]
        return applied(cell, self.changed[cell], full) if cell in self.changed else cell(*full)

    def write(self, cell: Uninterpreted, args: Sequence[Term], value: Term) -> None:
        """Sets the cell wherever its first arguments are `args`."""
        self.changed[cell] = ite(equal(formals(cell)[: len(args)], args), value, self.definition(cell))

    def add(self, cell: Uninterpreted, args: Sequence[Term], amount: Term | int) -> None:
        self.write(cell, args, self.definition(cell) + amount)

    def merged(self, test: Term, otherwise: "Store") -> "Store":
        cells = {**self.changed, **otherwise.changed}
        return Store({cell: ite(test, self.definition(cell), otherwise.definition(cell)) for cell in cells})

    def rewrite(self, term: Term, done: dict[Term, Term] | None = None) -> Term:
        """What a formula about the unknown state says about this one. `done` is for a store that stays as it is."""
        return substitute(term, self.by_name(), done=done)

    def by_name(self) -> dict[str, Term]:
        return {cell.name: value for cell, value in self.changed.items()}
