"""Lowers the flows of a checked model. The docstring of this package gives the method, and an example.

1. Rewrite all that compares a flow between events, which collects the thresholds.
2. Find the law and the course of each flow. A rate may add thresholds of its own.
3. Put an update at the head of each timed cluster that needs one, and write the generated declarations.

Why it is sound to update only in some clusters: a timed cluster is left as it is only if it reads no flow, changes
nothing that a rate, a threshold or an average depends on, and cannot enable a contingent cluster that does. The last
prediction then still holds after it. A contingent cluster that needs the flows runs only after a step of its instant
has brought them up to date.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, assert_never

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.flows.actions import in_action
from csanalyzer.frontend.flows.averages import Averages
from csanalyzer.frontend.flows.courses import Course
from csanalyzer.frontend.flows.inlining import Check, Inliner
from csanalyzer.frontend.flows.laws import checked_flows, law_of
from csanalyzer.frontend.flows.preparation import with_kinds, with_unread_aside
from csanalyzer.frontend.flows.reading import Refusal, name_of
from csanalyzer.frontend.flows.requests import Requests, needs_requests
from csanalyzer.frontend.flows.thresholds import Position, Watch
from csanalyzer.frontend.flows.updates import Updates
from csanalyzer.model.core import Model
from csanalyzer.model.effects import cluster_effects, effects
from csanalyzer.syntax import tree as t

Routine = t.ClusterDecl | t.Event
_MAX_ATTEMPTS = 30


class Lowered(NamedTuple):
    """The file without flows, still to be checked. It is usable only if `errors` is empty.

    `flows`, `generated` and `doubts` are for the fields of `Model` with those names.
    """

    file: t.File
    flows: Mapping[str, str]
    generated: frozenset[str]
    errors: list[Diagnostic]
    doubts: tuple[Diagnostic, ...] = ()


def lower_flows(model: Model) -> Lowered:
    """Lowers the flows of a model. All of it except the `flow` lines must have been checked, without errors."""
    checker = TypeChecker(model.file)
    flows, rates = checked_flows(checker)
    if checker.errors:
        return Lowered(model.file, {}, frozenset(), checker.errors)
    file, kept_as = with_unread_aside(model, flows, rates)
    file = with_kinds(file)

    def attempt(keeps: Callable[[Check], bool]) -> tuple[Lowered, list[Check]]:
        reader = Inliner(TypeChecker(file), set(kept_as.values()), model, rates, keeps)
        lowering, draft = _FlowLowering(model, reader, kept_as), reader.draft
        lowered = lowering.file()
        added = (decl.name for decl in draft.declarations if isinstance(decl, t.Attribute | t.Event))
        generated = frozenset((*added, *(set(kept_as.values()) - set(kept_as))))
        values = {name: draft[f"{kept}_now"] for name, kept in kept_as.items()}
        left_out = [check for check in reader.checks if not keeps(check)]
        doubts = (*lowering.watch.doubts, *(check.doubt() for check in left_out))
        return Lowered(lowered, values, generated, lowering.errors, doubts), left_out

    if not (best := attempt(lambda _: True)[0]).errors:
        return best
    # An inlined call's check may be all that cannot be predicted, which is no reason to refuse the model. So drop all
    # such checks, and put back one at a time those that cause no error.
    best, checks = attempt(lambda _: False)
    kept: set[Check] = set()
    for check in () if best.errors else checks[:_MAX_ATTEMPTS]:
        if not (trial := attempt((kept | {check}).__contains__)[0]).errors:
            best = trial
            kept.add(check)
    return best


class _FlowLowering:
    """One attempt at lowering.

    `kept_as` gives the attribute that holds each flow. `file` does the work, and fills `errors`.
    """

    def __init__(self, model: Model, reader: Inliner, kept_as: Mapping[str, str]) -> None:
        self.model, self.reader, self.draft = model, reader, reader.draft
        self.flowing = {*kept_as, *kept_as.values()}
        self.flows, _ = checked_flows(reader.checker)
        self.watch = Watch(reader, self.flows)
        self.averages = Averages(self.watch)
        self.errors: list[Diagnostic] = []
        self.requests: dict[str, Requests] = {}
        self.opening: set[str] = set()  # the clusters whose condition a flow can make true by leaving a threshold

    @contextmanager
    def _noting(self) -> Iterator[None]:
        """Records a `Refusal` as an error and goes on, so that all are reported at once."""
        try:
            yield
        except Refusal as refusal:
            self.errors.append(refusal.diagnostic)

    def file(self) -> t.File:
        file = self.reader.checker.file
        # This first pass only fills `watch.strict`, which must be complete before any comparison is rewritten for good.
        self._each(file, lambda decl: self._condition(decl) if isinstance(decl, t.ClusterDecl) else decl)
        file = self._each(file, self._watched)
        laws, courses = {}, {}
        tried: set[str] = set()
        while name := next((name for name in self.flows if name not in tried), None):  # a rate may add a combination
            tried.add(name)
            with self._noting():
                laws[name] = law_of(self.flows[name], self.watch)
        for name, law in laws.items() if len(laws) == len(self.flows) else ():
            with self._noting():
                courses[name] = Course(law, laws, self.watch)
                courses[name].integrated = name in self.averages.integrated
                courses[name].watch_turns()
        if not self.errors:
            with self._noting():
                return self._assembled(file, courses)
        return file

    def _each(self, file: t.File, change: Callable[[t.Decl], t.Decl]) -> t.File:
        """Returns the file with each declaration changed, and without its `flow` lines."""

        def visit(decl: t.Decl) -> t.Decl:
            if isinstance(decl, t.Object):
                return replace(decl, members=tuple(visit(one) for one in decl.members if not isinstance(one, t.Flow)))
            with self._noting():
                return change(decl)
            return decl

        return replace(file, declarations=tuple(visit(d) for d in file.declarations if not isinstance(d, t.Flow)))

    # Declarations that read the flows

    def _watched(self, decl: t.Decl) -> t.Decl:
        """Returns the declaration with its uses of flows rewritten, apart from those in its actions."""
        if not self.reader.touches(decl):
            return decl
        match decl := t.any_declaration(decl):
            case t.ClusterDecl():
                return self._condition(decl)
            case t.Invariant(condition=test) | t.Live(condition=t.Expr() as test):
                return replace(decl, condition=self.watch.test(test, Position("moment")))
            case t.Report():
                return self.averages.report(decl)
            case t.Priority(key=t.Expr() as key) if self.model.clusters[decl.names[0].id].signal:
                return replace(decl, key=self.averages.present(key))
            case t.Priority() | t.Event() | t.Function() | t.Attribute():
                return decl  # these are evaluated only while the flows are up to date, or else are inlined
            case t.Input() | t.Assume() | t.Const() | t.Table() | t.TypeDecl() | t.Record() | t.Signal():
                return decl  # these cannot read a flow: some other name in them only looks like one
            case t.Live() | t.Shares() | t.Object() | t.Flow():
                return decl  # these hold no expression that is left to rewrite
            case (
                t.Activity() | t.Process() | t.Import() | t.Module() | t.Port() | t.Component() | t.Couple() | t.Trap()
            ):
                raise AssertionError(f"{decl} is lowered before flows are")
            case _:
                assert_never(decl)

    def _condition(self, decl: t.ClusterDecl) -> t.ClusterDecl:
        cluster, watch, openings = self.model.clusters[decl.name], self.watch, self.watch.openings
        if not self.reader.touches(decl.condition):
            return decl
        parts = t.conjuncts(decl.condition)
        waits = [part for part in parts if self.reader.checker.declared.waits_on(part)]
        guard = t.join_tests("and", (part for part in parts if all(part is not one for one in waits)))
        written = {param.symbol: param for param in decl.params}
        params = tuple(written[param.symbol] for param in cluster.params)  # in the order of the signal's arguments
        if needs_requests(cluster, params, guard, self.reader):
            if decl.name not in self.requests:
                self.requests[decl.name] = Requests(cluster, params, self.reader)
            watch.test(*self.requests[decl.name].seen_from(guard))
            guard = watch.test(guard, Position("condition", noted=False).for_all(params))
        else:
            guard = watch.test(guard, Position("condition").for_all(() if cluster.signal else params))
        self.opening |= {decl.name} if watch.openings > openings else set()
        return replace(decl, condition=t.join_tests("and", (*waits, *t.conjuncts(guard))))

    # Actions that change the flows

    def _assembled(self, file: t.File, courses: Mapping[str, Course]) -> t.File:
        """Returns the file with its actions rewritten and the generated declarations added."""
        updates = Updates(courses, self.averages)
        regime = self.flowing | self.reader.reads(
            *(course.law.rate for course in courses.values()),
            *(node for found in self.watch.thresholds.values() for one in found for node in one.nodes()),
            *(area.gain for area in self.averages.areas),
        )
        concerned = self._concerned(regime)

        def change(decl: t.Decl) -> t.Decl:
            if not isinstance(decl, Routine):
                return decl
            cluster = self.model.clusters[decl.name]
            if cluster.initial:
                combinations = self.watch.combinations
                body = self._followed(
                    decl.body, combinations.noting, *(one.following for one in self.requests.values())
                )
                return replace(decl, body=updates.start() + combinations.started(body))
            first: t.Block = ()
            if cluster.kind == "contingent":
                first = updates.wake() if decl.name in self.opening else ()
            elif decl.name in concerned:
                first = updates.advance(surely_later=decl.name not in self.opening)
            first += self.requests[decl.name].served() if decl.name in self.requests else ()
            return replace(decl, body=first + self._actions(decl.body))

        file = self._each(file, change)
        updates.write_state()
        for course in courses.values():
            course.write()
        self.averages.write()
        updates.write_events(cluster.name for cluster in self.model.timed)
        return replace(file, declarations=(*file.declarations, *self.draft.declarations))

    def _concerned(self, regime: set[str]) -> set[str]:
        """Returns the clusters that need the flows to be up to date.

        They read a flow, write to an attribute in `regime` (the flows, and what rates, thresholds and averages read),
        or set or cancel an alarm that `Requests` follows. So do those that can enable a contingent cluster among them.
        """
        model = self.model
        done = {name: cluster_effects(model, cluster) for name, cluster in model.clusters.items()}
        signals = {one.signal for one in self.requests.values()}
        queue = [
            name
            for name, own in done.items()
            if own.reads & self.flowing or own.writes & regime or signals & (own.sets | own.cancels)
        ]
        found = set(queue)
        for cluster in (model.clusters[name] for name in queue):
            tested = effects(model, cluster.guard).reads if cluster.kind == "contingent" else frozenset()
            more = [name for name, own in done.items() if name not in found and own.writes & tested]
            found.update(more)
            queue += more
        return found

    def _actions(self, body: t.Block) -> t.Block:
        changes = (
            self.watch.combinations.following,
            self._forgetting_side,
            *(one.following for one in self.requests.values()),
        )
        sided = t.with_children(t.Loop(body), lambda stmt: in_action(stmt, self.watch))
        return self._followed(sided.body, *changes)

    def _followed(self, body: t.Block, *changes: Callable[[t.Node], t.Node | tuple[t.Node, ...]]) -> t.Block:
        """Returns the block after each of the changes has rewritten all its nodes."""
        block = t.Loop(body)
        for change in changes:
            block = t.rewrite(block, change)
        return block.body

    def _forgetting_side(self, node: t.Node) -> t.Node | tuple[t.Node, ...]:
        """Returns the statement.

        If it assigns to a flow that keeps a side, a second one resets that side to `steady`. A value that is assigned
        has not crossed or left any threshold.
        """
        if not (isinstance(node, t.Assign) and name_of(node.target) in self.watch.strict):
            return node
        d = self.draft
        return d.also_setting(node, d[f"{name_of(node.target)}_side"], t.Name(d["steady"]))
