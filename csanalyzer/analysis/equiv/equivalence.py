"""Are two models the same model? Runs can refute that, and a simulation relation can prove it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from csanalyzer.analysis.admission import NO_INPUTS
from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.equiv.differences import DifferenceSearch
from csanalyzer.analysis.equiv.result import Equivalence
from csanalyzer.analysis.state import FAULTS, Analysis
from csanalyzer.diagnostics import Error, Step
from csanalyzer.engine.simulator import simulate
from csanalyzer.engine.streams import streams_of
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.proof.bisimulation import Bisimulation
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type
from csanalyzer.syntax.scopes import numbered

_GLIMPSE = 400  # steps of a run by which timed clusters of different names are paired


class _NoProof(Exception):
    """Its argument says what stands in the way."""


def compare_models(a: Model, b: Model, pinned: Mapping[str, Any], budget: Budget) -> Equivalence:
    search, steps = DifferenceSearch(a, b, pinned), budget.steps
    paths, notes = (a.path, b.path), tuple(_notes(a, b))
    found = search.difference(steps // 30, 30) or search.difference(steps // 30, 300)
    if not found:
        try:
            return Equivalence("proved", _Proof(a, b, pinned, budget).method(), paths, notes)
        except (_NoProof, TooLarge) as obstacle:
            why = str(obstacle) or "the steps that follow one alarm are too many, or have no bound"
        found = search.difference(steps // 8, 150) or search.difference(steps // 3, steps // 8)
        for inputs in () if found else _past_thresholds((a, b), pinned, budget):
            found = found or search.difference(steps // 15, 60, inputs)
        if not found:
            return Equivalence("undecided", f"{why}; none of {search.runs} runs shows a difference", paths, notes)
    return Equivalence("refuted", found.message, paths, notes, found.witnesses)


def _past_thresholds(models: Sequence[Model], pinned: Mapping[str, Any], budget: Budget) -> list[dict[str, Any]]:
    found = (inputs for model in models for inputs in Analysis(model, pinned, budget).past_thresholds())
    return list({repr(inputs): inputs for inputs in found}.values())


def _notes(a: Model, b: Model) -> list[str]:
    notes = [
        f"the default of input `{name}` differs; the verdict is for equal inputs"
        for name, item in a.inputs.items()
        if name in b.inputs and item.default != b.inputs[name].default
    ]
    if own := sorted(a.attributes.keys() ^ b.attributes.keys()):
        notes.append(f"not compared, since only one model has them: {', '.join(f'`{name}`' for name in own)}")
    if set(streams_of(a).values()) != set(streams_of(b).values()):
        notes.append("some draws are written differently, so one seed gives `run` other numbers")
    return notes


class _Proof:
    def __init__(self, a: Model, b: Model, pinned: Mapping[str, Any], budget: Budget) -> None:
        symbols = tuple(dict.fromkeys(a.symbols + b.symbols))
        self.a, self.b = replace(a, symbols=symbols), replace(_named_like(a, b), symbols=symbols)
        self.pinned = pinned
        self.budget = budget

    def method(self) -> str:
        a, b = self.a, self.b
        self._check_declarations()
        if doubts := (*a.doubts, *b.doubts):
            raise _NoProof(doubts[0].message)
        if not Analysis(a, self.pinned, self.budget).has_inputs:
            raise _NoProof(NO_INPUTS)
        if a.clusters.keys() == b.clusters.keys() and self._ranked_alike(list(a.clusters)):
            changed = [name for name in a.clusters if not self._same_cluster(a.clusters[name], b.clusters[name])]
            same_start = a.initialization.name not in changed and self._same_attributes and self._same_fixed
            if not changed and same_start and self._same(a.invariants, b.invariants) and self._same_bounds:
                return "the models have the same clusters"
            simulation = self.simulation  # even steps that are the same need the proof that no invariant fails
            if all(map(self._same_step, changed)) and (same_start or simulation.starts_alike(settle=False)):
                return "every step of either model is matched by the same step of the other"
        if any(cluster.kind == "mixed" for cluster in (*a.timed, *b.timed)):
            raise _NoProof("a model with mixed clusters can only be matched step by step, which fails")
        if not self.simulation.starts_alike(settle=True):
            raise _NoProof("found no proof that the models settle alike after initialization")
        for cluster in a.timed:
            if not self.simulation.steps_alike(cluster.name, settle=True):
                raise _NoProof(f"found no proof that the models settle alike after `{cluster.name}`")
        return "after initialization and after every alarm, both models settle in the same state"

    def _same(self, mine: Sequence[t.Node | None], theirs: Sequence[t.Node | None]) -> bool:
        """The same text with the same types, resting on the same functions, tables and constants."""

        def meaning(model: Model, roots: Sequence[t.Node | None]) -> list[object]:
            defined = {(type(one).__name__, one.name): one for one in model.definitions(*roots)}
            # The verdict is for equal inputs, whatever their defaults.
            trees = [*roots, *(one.type if isinstance(one, t.Input) else one for _, one in sorted(defined.items()))]
            types = (node.type for node in t.walk(*trees) if isinstance(node, t.Expr))
            return [sorted(defined), *(one and numbered(one) for one in (*trees, *types))]

        return meaning(self.a, mine) == meaning(self.b, theirs)

    @cached_property
    def _same_attributes(self) -> bool:
        mine, theirs = ([one for _, one in sorted(model.attributes.items())] for model in (self.a, self.b))
        return self._same(mine, theirs)

    @cached_property
    def _same_fixed(self) -> bool:
        mine, theirs = (
            [replace(one, default=None) if isinstance(one, t.Input) else one for one in model.fixed.values()]
            for model in (self.a, self.b)
        )
        return self._same(mine, theirs)

    @property
    def _same_bounds(self) -> bool:
        """A bound that faults ends a run at its start, even in a type that nothing uses."""
        mine, theirs = ([*filter(Hazards(model).may_fault, model.ranges)] for model in (self.a, self.b))
        return self._same(sorted(mine, key=show_type), sorted(theirs, key=show_type))

    def _check_declarations(self) -> None:
        a, b = self.a, self.b
        if a.inputs.keys() != b.inputs.keys() or not self._same(a.assumptions, b.assumptions):
            raise _NoProof("the models differ in their inputs or assumptions")
        for name in (name for name in a.fixed if name in b.fixed):
            mine, theirs = (one.type if isinstance(one, t.Input) else one for one in (a.fixed[name], b.fixed[name]))
            if not self._same([mine], [theirs]):
                raise _NoProof(f"`{name}` is declared differently")
        for name, one in a.attributes.items():
            other = b.attributes.get(name, one)
            if name in b.attributes and not self._same([one.type, *one.indices], [other.type, *other.indices]):
                raise _NoProof(f"`{name}` has another type in the second model")
        for name, function in a.functions.items():
            if (
                name in b.functions
                and None in (function.body, b.functions[name].body)
                and not self._same([function], [b.functions[name]])
            ):
                raise _NoProof(f"function `{name}` is declared differently")
        for name in (name for name in a.flows if name in b.flows):
            if not self._same([a.functions[a.flows[name]]], [b.functions[b.flows[name]]]):
                raise _NoProof(f"the flow of `{name}` is written differently")
        if not self._same(*(sorted(model.reports, key=lambda report: report.name) for model in (a, b))):
            raise _NoProof("the reports are written differently")
        timed = [cluster.name for cluster in a.timed]
        if set(timed) != {cluster.name for cluster in b.timed} or not all(
            self._same(_sent(a, a.clusters[name]), _sent(b, b.clusters[name])) for name in timed
        ):
            raise _NoProof("the alarms of the two models do not pair up")
        if not self._ranked_alike(timed):
            raise _NoProof("the models break ties between alarms differently")

    def _ranked_alike(self, names: list[str]) -> bool:
        def alike(mine: Cluster, theirs: Cluster) -> bool:
            below = (model.outranks[mine.name].intersection(names) for model in (self.a, self.b))
            keys = [[*_numbered(one, ()), *(p.type for p in one.params if one.key)] for one in (mine, theirs)]
            stops = mine.initial or mine.stops == theirs.stops
            return next(below) == next(below) and stops and mine.kind == theirs.kind and self._same(*keys)

        return all(alike(self.a.clusters[name], self.b.clusters[name]) for name in names)

    def _same_cluster(self, mine: Cluster, theirs: Cluster) -> bool:
        a, b = (
            [*(param.type for param in one.params), *_numbered(one, (t.If(one.guard or t.truth(True), one.body),))]
            for one in (mine, theirs)
        )
        done = effects(self.a, *mine.body)
        return self._same(a, b) and all(
            {one.name for one in self.a.waiters[signal]} == {one.name for one in self.b.waiters[signal]}
            for signal in done.sets | done.cancels
        )

    def _same_step(self, name: str) -> bool:
        mine, theirs = self.a.clusters[name], self.b.clusters[name]
        if mine.initial:
            return True
        if mine.kind == "mixed" or not self._same(_sent(self.a, mine), _sent(self.b, theirs)):
            return False
        enabled = mine.kind == "determined" or self.simulation.enabled_alike(name)
        return enabled and self.simulation.steps_alike(name, settle=False)

    @cached_property
    def simulation(self) -> Bisimulation:
        provers = [self._faultless(model, which) for model, which in ((self.a, "first"), (self.b, "second"))]
        return Bisimulation(provers[0], provers[1], self.pinned)

    def _faultless(self, model: Model, which: str) -> Prover:
        analysis = Analysis(model, self.pinned, self.budget)
        problems = [problem for rule in FAULTS for problem in analysis.problems(rule)]
        analysis.decide(problems, witnesses=False)
        if doubt := next((one for one in problems if analysis.answer(one) is not False), None):
            where = f" in line {doubt.span.line}" if doubt.span else ""
            raise _NoProof(f"the proof needs models without faults, and the {which} may have `{doubt.rule}`{where}")
        if not analysis.proofs:
            raise TooLarge
        return analysis.proofs.prover


def _sent(model: Model, cluster: Cluster) -> Sequence[t.Type]:
    return model.signals[cluster.signal].params if cluster.signal else [param.type for param in cluster.params]


def _numbered(cluster: Cluster, block: t.Block) -> t.Block:
    """The cluster's key and the block, with locals that are named by their place."""
    key = (t.Action("assert", (cluster.key,)),) if cluster.key else ()
    return numbered(t.Event("", cluster.params, False, key + block)).body


def _named_like(a: Model, b: Model) -> Model:
    """The second model, with each timed cluster under the name of its likely twin. The proof checks the guess."""
    spare = [cluster for cluster in a.timed if cluster.name not in b.clusters]
    strangers = [cluster for cluster in b.timed if cluster.name not in a.clusters]
    names = {b.initialization.name: a.initialization.name} if a.initialization.name not in b.clusters else {}
    mine, theirs = (_first_times(model) if strangers[1:] else {} for model in (a, b))
    for cluster in strangers:
        fitting = [one for one in spare if _sent(a, one) == _sent(b, cluster)]
        if twin := min(fitting, key=lambda one: mine.get(one.name) != theirs.get(cluster.name), default=None):
            names[cluster.name] = twin.name
            spare.remove(twin)
    clusters = {names.get(name, name): replace(one, name=names.get(name, name)) for name, one in b.clusters.items()}
    outranks = {names.get(name, name): frozenset(names.get(n, n) for n in low) for name, low in b.outranks.items()}
    return replace(b, clusters=clusters, outranks=outranks, lives=())


def _first_times(model: Model) -> dict[str, Any]:
    steps: list[Step] = []

    def note(step: Step) -> None:
        steps.append(step)
        if len(steps) > _GLIMPSE:
            raise Error("enough")

    with suppress(Error):
        simulate(model, {}, 1, None, note)
    return {step.cluster: step.time for step in reversed(steps)}
