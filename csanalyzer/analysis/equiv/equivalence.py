"""Decides whether two models are the same: by a short search for a difference, a proof, and then a longer search.

The proof needs the same inputs, constants and reports, and alarms that pair up. It then tries three arguments in turn:

1. The models have the same clusters, resting on the same definitions.
2. Each step of either is matched by the step of the same name in the other.
3. After initialization and after each alarm, both settle in the same state, whatever steps and orders lie between.

Why it is sound: the first compares types and all that the text refers to, so both models mean the same. The others show
that agreeing on the clock, the alarms, the tallies and the shared attributes is a bisimulation: it holds at the start,
and each step keeps it (`proof/bisimulation.py`). They do not follow faults, so both models are first proved to have
none. Which clusters are twins is guessed, but a wrong guess can only make the proof fail.

Example: changing `line -= 1` to `line = line - 1` in `begin` leaves one step to match, by the second argument. Renaming
`begin`, which waits on no alarm, leaves it no twin, but the third argument needs none.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from csanalyzer.analysis.admission import NO_INPUTS
from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.equiv.differences import Difference, DifferenceSearch
from csanalyzer.analysis.equiv.result import Equivalence
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.questions import FAULTS
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.strategies.symbolic import inputs_past_thresholds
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

# Each search gets `Budget.steps` divided by the first number, for runs of at most as many steps as the second. Most
# differences show early, so those before the proof are cheap. Short runs vary the inputs more, and long ones go deeper.
_BEFORE_PROOF = ((30, 30), (30, 300))
_AFTER_PROOF = (8, 150)
_PAST_THRESHOLD = (15, 60)  # for each choice of inputs that the solver suggests
_LONG_RUNS = (3, 8)  # here the second number divides the budget too, so that more effort goes deeper

# Timed clusters of different names are paired by when they first run, in a run of so many steps. A longer run would
# also tell apart clusters that start late.
_GLIMPSE = 400


class _NoProof(Exception):
    """The proof has failed. The argument says what stands in the way."""


def compare_models(a: Model, b: Model, pinned: Mapping[str, Any], budget: Budget) -> Equivalence:
    """Are the models the same, for all inputs that are not pinned?"""
    search, steps = DifferenceSearch(a, b, pinned), budget.steps
    paths, notes = (a.path, b.path), tuple(_notes(a, b))

    def look(divisor: int, length: int, inputs: Mapping[str, Any] | None = None) -> Difference | None:
        return search.difference(steps // divisor, length, inputs)

    found = look(*_BEFORE_PROOF[0]) or look(*_BEFORE_PROOF[1])
    if not found:
        proof = _Proof(a, b, pinned, budget)
        try:
            return Equivalence("proved", proof.method(), paths, notes)
        except (_NoProof, TooLarge) as obstacle:
            why = str(obstacle) or "the steps that follow one alarm are too many, or have no bound"
        found = look(*_AFTER_PROOF) or look(_LONG_RUNS[0], steps // _LONG_RUNS[1])
        for inputs in () if found else _past_thresholds((proof.first, proof.second)):
            found = found or look(*_PAST_THRESHOLD, inputs)
        if not found:
            return Equivalence("undecided", f"{why}; none of {search.runs} runs shows a difference", paths, notes)
    return Equivalence("refuted", found.message, paths, notes, found.witnesses)


def _past_thresholds(analyses: Sequence[Analysis]) -> list[dict[str, Any]]:
    """Inputs that make some test of inputs alone, in either model, come out otherwise than the defaults do."""
    found = (inputs for analysis in analyses for inputs in inputs_past_thresholds(analysis))
    return list({repr(inputs): inputs for inputs in found}.values())


def _notes(a: Model, b: Model) -> list[str]:
    """What the user should know that the verdict does not cover."""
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
    """An attempt to prove two models the same.

    `a` and `b` are copies with one list of symbols, in which clusters that seem to correspond have the same name.
    """

    def __init__(self, a: Model, b: Model, pinned: Mapping[str, Any], budget: Budget) -> None:
        symbols = tuple(dict.fromkeys(a.symbols + b.symbols))
        self.a, self.b = replace(a, symbols=symbols), replace(_named_like(a, b), symbols=symbols)
        self.pinned = pinned
        self.budget = budget

    @cached_property
    def first(self) -> Analysis:
        return Analysis(self.a, self.pinned, self.budget)

    @cached_property
    def second(self) -> Analysis:
        return Analysis(self.b, self.pinned, self.budget)

    def method(self) -> str:
        """Say how the models are proved the same, or raise `_NoProof` or `TooLarge`."""
        a, b = self.a, self.b
        self._check_declarations()
        if doubts := (*a.doubts, *b.doubts):
            raise _NoProof(doubts[0].message)
        if not self.first.has_inputs:
            raise _NoProof(NO_INPUTS)
        if a.clusters.keys() == b.clusters.keys() and self._ranked_alike(list(a.clusters)):
            changed = [name for name in a.clusters if not self._same_cluster(a.clusters[name], b.clusters[name])]
            same_start = a.initialization.name not in changed and self._same_attributes and self._same_fixed
            if not changed and same_start and self._same(a.invariants, b.invariants) and self._same_bounds:
                return "the models have the same clusters"
            bisimulation = self.bisimulation  # even equal steps need the proof that no invariant fails
            if all(map(self._same_step, changed)) and (same_start or bisimulation.starts_alike(settle=False)):
                return "every step of either model is matched by the same step of the other"
        if any(cluster.kind == "mixed" for cluster in (*a.timed, *b.timed)):
            raise _NoProof("a model with mixed clusters can only be matched step by step, which fails")
        if not self.bisimulation.starts_alike(settle=True):
            raise _NoProof("found no proof that the models settle alike after initialization")
        for cluster in a.timed:
            if not self.bisimulation.steps_alike(cluster.name, settle=True):
                raise _NoProof(f"found no proof that the models settle alike after `{cluster.name}`")
        return "after initialization and after every alarm, both models settle in the same state"

    def _same(self, mine: Sequence[t.Node | None], theirs: Sequence[t.Node | None]) -> bool:
        """Are these the same text with the same types, resting on the same functions, tables and constants?"""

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
        """Do both models have the same range bounds that may fault?

        Such a fault ends a run at its start, even in a type that nothing uses.
        """
        mine, theirs = ([*filter(Hazards(model).may_fault, model.ranges)] for model in (self.a, self.b))
        return self._same(sorted(mine, key=show_type), sorted(theirs, key=show_type))

    def _check_declarations(self) -> None:
        """Raise `_NoProof` unless inputs, types, reports and alarms match, which all three ways of proof rely on."""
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
        """Do both models choose among these clusters alike: by the same priorities, keys and stop clusters?"""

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
        """Is the cluster proved to be enabled in the same states of both models, and to do the same in both?

        It is True for the initialization, which the caller must compare itself.
        """
        mine, theirs = self.a.clusters[name], self.b.clusters[name]
        if mine.initial:
            return True
        if mine.kind == "mixed" or not self._same(_sent(self.a, mine), _sent(self.b, theirs)):
            return False
        enabled = mine.kind == "determined" or self.bisimulation.enabled_alike(name)
        return enabled and self.bisimulation.steps_alike(name, settle=False)

    @cached_property
    def bisimulation(self) -> Bisimulation:
        return Bisimulation(self._faultless(self.first, "first"), self._faultless(self.second, "second"), self.pinned)

    def _faultless(self, analysis: Analysis, which: str) -> Prover:
        """The prover of a model that is proved free of faults. Raises `_NoProof` if it is not."""
        problems = [problem for rule in FAULTS for problem in analysis.problems(rule)]
        decide(analysis, problems, witnesses=False)
        if doubt := next((one for one in problems if analysis.answer(one) is not False), None):
            where = f" in line {doubt.span.line}" if doubt.span else ""
            raise _NoProof(f"the proof needs models without faults, and the {which} may have `{doubt.rule}`{where}")
        if not analysis.proofs:
            raise TooLarge
        return analysis.proofs.prover


def _sent(model: Model, cluster: Cluster) -> Sequence[t.Type]:
    """The types of the cluster's arguments, as its signal declares them if it has one."""
    return model.signals[cluster.signal].params if cluster.signal else [param.type for param in cluster.params]


def _numbered(cluster: Cluster, block: t.Block) -> t.Block:
    """Returns the cluster's priority key and the block as one block, with locals renamed by their position.

    Two such blocks are equal even if their locals had different names.
    """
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
    """When each cluster first runs, in the first steps of one seeded run."""
    steps: list[Step] = []

    def note(step: Step) -> None:
        steps.append(step)
        if len(steps) > _GLIMPSE:
            raise Error("enough")

    with suppress(Error):
        simulate(model, {}, 1, None, note)
    return {step.cluster: step.time for step in reversed(steps)}
