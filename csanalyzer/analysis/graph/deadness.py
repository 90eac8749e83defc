"""Says why a cluster, a branch or an edge that is proved dead is so.

For a cluster it looks for the most specific cause: an alarm that nothing sets, one conjunct of its condition that never
holds, or two that never hold together.

Why it is sound: the verdict is settled before this module is asked. A cause that it names is proved in its turn, by the
text, the counters, the invariants or all explored states. Failing that, it lists the causes that remain possible.

Example: `cluster both when idle and busy` is dead. Each conjunct can hold, so the pair is tried, and the finding says
that `idle` and `busy` never hold together.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

from csanalyzer.analysis.counting.reach import BY_PAIRS
from csanalyzer.analysis.questions import Edge, Question, Runs
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Span
from csanalyzer.model.core import Cluster
from csanalyzer.model.effects import effects
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.invariants.samples import sample_of, truth_in
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show

if TYPE_CHECKING:
    from csanalyzer.proof.obligations import Goal

# Pairs are formed among only so many of a condition's first conjuncts. More can give a sharper cause, at a quadratic
# cost.
_PAIRED_BY_COUNTING = 20  # where a pair costs a look-up
_PAIRED_BY_SOLVER = 6  # where a pair costs a query
# The most explored states that are read. Each group of conjuncts is evaluated in every one, merely for a better
# message.
_MOST_STATES_READ = 3000


@dataclass(frozen=True)
class Blockage:
    """Why a dead cluster never runs: `what` is the cause in words, and `because` says how that is known.

    `span` is the place of the conjunct at fault. `waits_for` names the only clusters that could have removed the cause,
    if all of those are dead too.
    """

    what: str
    because: tuple[str, ...] = ()
    span: Span | None = None
    waits_for: tuple[str, ...] = ()


def grounds(analysis: Analysis, question: Question) -> tuple[str, ...]:
    """Returns in words why a question is ruled out: the invariants behind the proof, or else the proof's method."""
    if analysis.proved.get(question) == "counting":
        how = analysis.reach.method(question.cluster) if isinstance(question, Runs) else BY_PAIRS
        return (f"proved by {how}",)
    with suppress(TooLarge):
        proofs = analysis.proofs
        goals = proofs.goals(question) if proofs else None
        if goals is not None and (found := _invariants(analysis, goals)) is not None:
            return found
    return _method(analysis, question)


def _invariants(analysis: Analysis, goals: list[Goal]) -> tuple[str, ...] | None:
    """Returns in words the invariants that refute all the goals, or None if some goal is not refuted."""
    prover = analysis.prover
    assert prover
    if not all(prover.refutes(*goal) for goal in goals):
        analysis.infer_timed()
    reasons = [prover.reasons(*goal) for goal in goals]
    if any(one is None for one in reasons):
        return None
    return tuple(dict.fromkeys(f"in every state: {text}" for one in reasons for text in one or ()))


def _method(analysis: Analysis, question: Question) -> tuple[str, ...]:
    how = {
        "exploration": "exploring every state",
        "Spacer": "an invariant that Spacer found and Z3 checked",
        "cone": "analysing the clusters on which it depends",
    }
    return (f"proved by {how.get(analysis.proved[question], 'induction over the steps')}",)


def blockage(analysis: Analysis, cluster: Cluster) -> Blockage:
    """The most specific cause that can be proved for a cluster that is proved dead."""
    if analysis.proved[Runs(cluster.name)] == "counting" and cluster.kind == "contingent":
        return _short_of_tokens(analysis, cluster)
    model, done = analysis.model, analysis.interactions.effects
    others = [name for name in model.clusters if name != cluster.name]
    if signal := cluster.signal:
        setters = [name for name in others if signal in done[name].sets]
        if not setters:
            return Blockage(f"no {'other ' * (signal in done[cluster.name].sets)}cluster sets the alarm `{signal}`")
        if all(_is_dead(analysis, name) for name in setters):
            return Blockage(f"the alarm `{signal}` is never set", waits_for=tuple(setters))
    with suppress(TooLarge):
        if found := _false_conjuncts(analysis, cluster):
            return found
    because = grounds(analysis, Runs(cluster.name))
    if cluster.kind == "determined":
        edges = [Edge(name, cluster.name, "delayed") for name in others if signal in done[name].sets]
        if analysis.proofs and all(map(analysis.proofs.never, edges)):
            return Blockage(f"the alarm `{signal}` is never set", because)
        cancelled = any(signal in one.cancels for one in done.values()) and not model.has_stop
        fate = "is always cancelled before it falls due" if cancelled else "never falls due"
        return Blockage(f"the alarm `{signal}` {fate}", because)
    if signal:
        return Blockage(
            f"its condition never holds while the alarm `{signal}` is raised, or something else goes first", because
        )
    ahead = sorted(
        model.outranked_by[cluster.name] | {one.name for one in model.guarded if one.stops and one is not cluster}
    )
    if ahead:
        return Blockage(
            f"its condition never holds, or only when {' or '.join(f'`{name}`' for name in ahead)} goes first", because
        )
    return Blockage("its condition never holds", because)


def _is_dead(analysis: Analysis, name: str) -> bool:
    return analysis.answer(Runs(name)) is False


def _groups(parts: tuple[t.Expr, ...], paired: int) -> list[tuple[t.Expr, ...]]:
    """The groups of conjuncts to try, smallest first: each alone, pairs of the first `paired`, and all."""
    return [*combinations(parts, 1), *combinations(parts[:paired], 2), *[parts] * (len(parts) > 2)]


def _never(group: tuple[t.Expr, ...]) -> str:
    return (
        f"{' and '.join(f'`{show(part)}`' for part in group)} {'never hold together' if group[1:] else 'never holds'}"
    )


def _short_of_tokens(analysis: Analysis, cluster: Cluster) -> Blockage:
    """The cause for a contingent cluster that counting has proved dead."""
    reach, parts = analysis.reach, t.conjuncts(cluster.guard)
    group = next((group for group in _groups(parts, _PAIRED_BY_COUNTING) if reach.never_hold(*group)), None)
    if group is None:
        return Blockage(_never(parts), grounds(analysis, Runs(cluster.name)), parts[0].span)
    raisers = [name for name in reach.raisers(*group) if name != cluster.name]
    blamed = tuple(raisers) if all(_is_dead(analysis, name) for name in raisers) else ()
    return Blockage(_never(group), (f"proved by {BY_PAIRS}",), group[0].span, blamed)


def _false_conjuncts(analysis: Analysis, cluster: Cluster) -> Blockage | None:
    """The first group of the cluster's conjuncts that is proved never to hold, if there is one."""
    parts = t.conjuncts(cluster.guard)
    if not parts or not analysis.proofs:
        return None
    for group in _groups(parts, _PAIRED_BY_SOLVER):
        goal = analysis.proofs.obligations.holds(cluster, group)
        because = _invariants(analysis, [goal]) if analysis.proofs.prover.refutes(*goal) else None
        if because is None and _false_in_every_state(analysis, goal):
            because = ("proved by exploring every state",)
        if because is not None:
            read = effects(analysis.model, *group).reads
            done = analysis.interactions.effects
            writers = [
                name for name, one in analysis.model.clusters.items() if done[name].writes & read and not one.initial
            ]
            blamed = (
                tuple(name for name in writers if name != cluster.name)
                if all(_is_dead(analysis, name) for name in writers)
                else ()
            )
            return Blockage(_never(group), because, group[0].span, blamed)
    return None


def _false_in_every_state(analysis: Analysis, goal: Goal) -> bool:
    explorer, prover = analysis.finished_explorer, analysis.prover
    if not explorer or not prover or len(explorer.points) > _MOST_STATES_READ:
        return False
    cells = prover.system.cells
    samples = (sample_of(cells, stepper.inputs, point) for stepper, point in explorer.points.values())
    return goal[1].free <= cells.names and all(holds is False for holds in truth_in(goal[1], samples))
