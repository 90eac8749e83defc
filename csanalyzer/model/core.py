"""The core model: what every command works on."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeGuard

from csanalyzer.diagnostics import Diagnostic, Error, Span
from csanalyzer.model.hierarchy import Hierarchy
from csanalyzer.model.primitives import ACTIONS, DRAWS, FUNCTIONS, Effect
from csanalyzer.syntax import tree as t

INITIALIZATION = "initialization"
Kind = Literal["determined", "contingent", "mixed"]


@dataclass(frozen=True, eq=False)
class Cluster:
    """An action cluster. `guard` is its condition without the signal; `key` ranks its instances.

    The parameters of a cluster with a signal stand in the order of the signal's arguments, and
    `binding` fits those arguments to them.
    """

    name: str
    params: tuple[t.Param, ...]
    signal: str | None
    guard: t.Expr | None
    body: t.Block
    key: t.Expr | None
    source: t.ClusterDecl | t.Event
    binding: tuple[t.Expr, ...] = ()

    @property
    def span(self) -> Span:
        return self.source.span

    @property
    def kind(self) -> Kind:
        return "contingent" if self.signal is None else "determined" if self.guard is None else "mixed"

    @property
    def checks(self) -> tuple[t.Fit, ...]:
        """Returns the run-time checks for those arguments of the signal that may not fit the cluster's parameters."""
        return tuple(fit for fit in self.binding if isinstance(fit, t.Fit) and fit.checked)

    @property
    def initial(self) -> bool:
        return self.signal == INITIALIZATION

    @property
    def stops(self) -> bool:
        """Is its last statement `stop`? Such a cluster goes before the other candidates that priorities leave."""
        return bool(self.body) and isinstance(self.body[-1], t.Stop)


class Average(NamedTuple):
    """A `timeavg` call. A run keeps one average for each value of `binders`, the variables bound around the call."""

    call: t.Call
    binders: tuple[t.Param, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A checked model. Only `name`, `path` and `text` are public."""

    name: str
    path: str
    text: str
    file: t.File  # the syntax tree, with activities and processes lowered to clusters and events
    written: t.File  # the syntax tree before that lowering
    fixed: Mapping[str, t.Input | t.Const]  # the inputs and constants, each after those that it depends on
    assumptions: tuple[t.Assume, ...]
    attributes: Mapping[str, t.Attribute]  # each comes after the attributes that its initial value reads
    signals: Mapping[str, t.Signal]
    functions: Mapping[str, t.Function]
    clusters: Mapping[str, Cluster]
    outranks: Mapping[str, frozenset[str]]  # for each cluster, all that it outranks, directly or not
    objects: Mapping[str, frozenset[tuple[str, str]]]  # the members of each `object`, as (kind, name)
    invariants: tuple[t.Invariant, ...]
    lives: tuple[t.Live, ...]
    reports: tuple[t.Report, ...]
    averages: tuple[Average, ...]
    tallies: tuple[str, ...]
    symbols: tuple[str, ...]
    ranges: tuple[t.RangeType, ...] = field(default=())  # the ranges whose bounds are evaluated when a run starts
    imports: Mapping[str, str] = field(default_factory=dict)  # the text of each imported file, by `Span.path`
    warnings: tuple[str, ...] = ()  # about parts of the source that loading ignored
    doubts: tuple[Diagnostic, ...] = ()  # what lowering could not preserve; `check` reports each as undecided
    rules_off: frozenset[str] = frozenset()  # rules that run on this model only if they are selected by name
    labels: Mapping[str, str] = field(default_factory=dict)  # for a Petri net, the author's name for each cluster
    flows: Mapping[str, str] = field(default_factory=dict)  # the function that gives each flowing attribute's value
    generated: frozenset[str] = frozenset()  # the attributes and clusters that stand for flows
    bookkeeping: frozenset[str] = frozenset()  # the attributes that lowering has added, for flows or processes
    hierarchy: Hierarchy = field(default_factory=Hierarchy)

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    @cached_property
    def inputs(self) -> Mapping[str, t.Input]:
        return {name: item for name, item in self.fixed.items() if isinstance(item, t.Input)}

    @cached_property
    def initialization(self) -> Cluster:
        return next(cluster for cluster in self.clusters.values() if cluster.initial)

    @cached_property
    def timed(self) -> tuple[Cluster, ...]:
        """The clusters that wait on an alarm."""
        return tuple(cluster for cluster in self.clusters.values() if cluster.signal and not cluster.initial)

    @cached_property
    def guarded(self) -> tuple[Cluster, ...]:
        """The clusters whose condition has a test, that is, the contingent and the mixed ones."""
        return tuple(cluster for cluster in self.clusters.values() if cluster.guard is not None)

    @cached_property
    def waiters(self) -> Mapping[str, tuple[Cluster, ...]]:
        """For each signal, the clusters that wait on it. Each of them gets a copy of every alarm."""
        found: dict[str, tuple[Cluster, ...]] = dict.fromkeys(self.signals, ())
        for cluster in self.timed:
            found[cluster.signal or ""] += (cluster,)
        return found

    @cached_property
    def outranked_by(self) -> Mapping[str, frozenset[str]]:
        above: dict[str, set[str]] = {name: set() for name in self.clusters}
        for higher, lower in self.outranks.items():
            for name in lower:
                above[name].add(higher)
        return {name: frozenset(found) for name, found in above.items()}

    @cached_property
    def has_open_inputs(self) -> bool:
        """Does a function without a body affect which inputs are admitted, or the value of a constant?"""
        return self.rests_on_unknown(*self.fixed.values(), *self.assumptions)

    def rests_on_unknown(self, *roots: t.Node) -> bool:
        """Does the meaning of the roots depend on a function without a body?"""
        return any(isinstance(one, t.Function) and one.body is None for one in self.definitions(*roots))

    @cached_property
    def has_stop(self) -> bool:
        return any(isinstance(node, t.Stop) for node in self.nodes())

    @cached_property
    def read_at_end(self) -> frozenset[str]:
        """The attributes whose last value a report reads. One that only a time average reads is not among them."""

        def emptied(node: t.Node) -> t.Node:
            return t.truth(True) if isinstance(node, t.Call) and node.kind == "statistic" else node

        nodes = self.reach(*(t.rewrite(report.value, emptied) for report in self.reports))
        return frozenset(node.id for node in nodes if isinstance(node, t.Name) and node.kind == "attribute")

    @cached_property
    def reported_tallies(self) -> frozenset[str]:
        return frozenset(node.id for node in t.walk(*self.reports) if isinstance(node, t.Name) and node.kind == "tally")

    @cached_property
    def reports_history(self) -> bool:
        """Does a report depend on more than the last state?"""
        nodes = self.reach(*self.reports)
        return any(isinstance(node, t.Now) or t.is_call(node, "statistic") for node in nodes)

    @cached_property
    def reads_clock(self) -> bool:
        """Does an action or a priority key read `now`, so that absolute time can change what happens next?"""
        roots = [root for cluster in self.clusters.values() for root in (cluster.key, *cluster.body)]
        return any(isinstance(node, t.Now) for node in self.reach(*roots))

    def refuse_library(self, verb: str) -> None:
        """Raise `Error` if the file holds only definitions, which can be checked but leave nothing to `verb`."""
        if self.hierarchy.is_library:
            hint = "import it into a model, and write `component NAME: MODULE(...)` there"
            raise Error(f"there is nothing to {verb}: {self.path} holds only definitions", hint)

    def source_line(self, span: Span) -> str:
        lines = (self.imports[span.path] if span.path else self.text).split("\n")
        return lines[span.line - 1] if span.line <= len(lines) else ""

    def without(self, names: Collection[str]) -> "Model":
        """The model with the clusters of these names left out."""
        clusters = {name: cluster for name, cluster in self.clusters.items() if name not in names}
        outranks = {name: self.outranks[name].intersection(clusters) for name in clusters}
        return replace(self, clusters=clusters, outranks=outranks) if names else self

    def may_be_unset(self, attribute: str) -> bool:
        """Does the attribute start without a value? A queue starts empty."""
        declared = self.attributes[attribute]
        return declared.initial is None and not isinstance(declared.type, t.QueueType)

    def nodes(self) -> Iterator[t.Node]:
        """Yields every node of the checked declarations, types, expressions and statements."""
        yield from t.walk(*self.fixed.values(), *self.assumptions, *self.attributes.values())
        yield from t.walk(*self.functions.values(), *self.invariants, *self.lives, *self.reports)
        for cluster in self.clusters.values():
            yield from t.walk(cluster.guard, cluster.key, *cluster.body)
        yield from t.walk(*self.ranges)

    def reach(self, *roots: t.Node | None) -> Iterator[t.Node]:
        """Yields the nodes that evaluating the roots can evaluate: their parts, and the functions that they call."""
        called: set[str] = set()
        stack = [roots]
        while stack:
            for node in t.walk(*stack.pop()):
                yield node
                if t.is_call(node, "function") and node.name not in called:
                    called.add(node.name)
                    function = self.functions[node.name]
                    stack.append((function.body or function,))

    def definitions(self, *roots: t.Node | None) -> list[t.Function | t.Input | t.Const]:
        """Returns the functions, tables, inputs and constants on which the meaning of the roots depends.

        Types are followed too, so an input that only bounds the type of a root is included.
        """
        found: dict[int, t.Function | t.Input | t.Const] = {}
        waiting, seen = list(roots), set[int]()
        for root in waiting:
            for node in t.walk_with_types(root.type if isinstance(root, t.Input) else root, seen=seen):
                decl: t.Function | t.Input | t.Const
                if t.is_call(node, "function"):
                    decl = self.functions[node.name]
                elif t.is_name(node, "input", "const"):
                    decl = self.fixed[node.id]
                else:
                    continue
                if id(decl) not in found:
                    waiting.append(found.setdefault(id(decl), decl))
        return list(found.values())


def is_draw(node: t.Node) -> bool:
    return isinstance(node, t.Call) and node.kind == "draw"


def is_continuous_draw(node: t.Node) -> bool:
    return isinstance(node, t.Call) and node.kind == "draw" and DRAWS[node.name].continuous


def is_irrational(node: t.Node) -> bool:
    """Is it a call whose result may have to be rounded?"""
    return t.is_call(node, "builtin") and FUNCTIONS[node.name].course == "curved"


def does(node: t.Node, *effects: Effect) -> TypeGuard[t.Action]:
    """Is it an action with one of these effects?"""
    return isinstance(node, t.Action) and ACTIONS[node.verb].effect in effects


def named_by(call: t.Call) -> str:
    """Returns the name of the signal that a `pending` counts, or of the tally that a statistic reads."""
    assert isinstance(call.args[0], t.Name)
    return call.args[0].id


def subject(action: t.Action | t.Assign) -> t.Name:
    """The signal, tally, queue or variable that a statement acts on."""
    target = action.target if isinstance(action, t.Assign) else action.args[0]
    name = target.array if isinstance(target, t.Index) else target
    assert isinstance(name, t.Name)
    return name
