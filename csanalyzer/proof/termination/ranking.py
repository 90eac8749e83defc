"""Proves that every instant ends, by a lexicographic ranking function that is found one measure at a time.

A *cause* is a way in which one cluster sets off another without time passing: it turns a condition true, leaves its own
true, or sets an alarm without delay. The causes form a graph on the clusters. Those that no cycle leads to are dropped.
Then a *measure* is sought among guesses: a number that no cluster still in the graph makes larger. Each cause that
lowers it by at least 1, from a value of at least 0, is dropped too. This repeats until no cycle is left, or no measure
helps.

Why it is sound: in an endless instant, some causes occur infinitely often, and from some point on only their targets
run. A cycle leads to each of these causes, so the first rule drops none of them. Nor does the second, since the measure
would then fall for ever without rising, and yet be at least 0 each time. So an empty graph means that there is no
endless instant. The caller must give every cause that can occur. `while` loops are proved to end elsewhere.

Example:

    cluster load when waiting > 0 and not busy { waiting -= 1  busy = true }
    cluster unload when busy { busy = false }

Each enables the other. Neither raises `waiting`, and `load` lowers it, so the cause from `load` to `unload` is dropped.
No cycle is left. An arrival that raises `waiting` does no harm, if its alarm always has a delay.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import networkx as nx

from csanalyzer.model.core import is_draw
from csanalyzer.proof.encoding.cells import Store
from csanalyzer.proof.encoding.measures import measures
from csanalyzer.proof.encoding.state import SymbolicState
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.encoding.transitions import SymbolicTransition
from csanalyzer.proof.invariants.prover import Prover
from csanalyzer.proof.smt.terms import ZERO, Term, const, indicator, le, lt
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

# The most measures tried in one round. Each costs queries, so this is tuned, trading proofs against time.
_MAX_MEASURES = 150
# With at most this many causes, the cycles are found anew after each measure that helps, which spares queries.
_FEW_CAUSES = 30
# With more causes that is costly, so it waits until one in this many of them has been dropped.
_DROPPED_SHARE = 2
_MEASURES_PER_STEP = 10  # raises `_MAX_MEASURES` in a large model, where each step needs guesses of its own
_GUESSED_CEILING = 1000  # stands for any constant bound on a number that grows; a larger bound is missed
_MAX_CEILINGS = 20  # the most inputs that are tried as such a bound; each adds a guess for every quantity
_MAX_SUMMED = 12  # this many quantities are also tried in sums of two, whose number grows with the square


class Cause(NamedTuple):
    """Where `when` holds, the step sets off `target` within the same instant."""

    step: SymbolicTransition
    target: str
    when: Term


def unending(prover: Prover, causes: Sequence[Cause]) -> list[str]:
    """The clusters on cycles that could not be shown to end. An empty list proves that every instant ends."""
    left, refutes = _recurring(causes), cache(prover.refutes)
    while left:
        running = {cause.target for cause in left}
        steps = [step for step in prover.transitions[1:] if step.cluster.name in running]
        changing: dict[str, list[int]] = {}
        for at, step in enumerate(steps):
            for cell in step.after.changed:
                changing.setdefault(cell.name, []).append(at)
        caused: dict[SymbolicTransition, list[Cause]] = {}
        for cause in left:
            caused.setdefault(cause.step, []).append(cause)
        ended = 0
        touching = {
            m: sorted({at for name in m.free for at in changing.get(name, ())}) for m in _measures(prover, steps)
        }
        # In a large model, try first the measures that few steps change, as they are the likeliest never to grow.
        for measure in sorted(touching, key=lambda one: len(touching[one]) * prover.local):
            ended += _end_by(refutes, measure, [steps[at] for at in touching[measure]], caused)
            if ended and (len(left) <= _FEW_CAUSES or _DROPPED_SHARE * ended >= len(left)):
                break
        if not ended:
            break
        left = _recurring([cause for found in caused.values() for cause in found])
    cyclic = _on_cycles(_graph(left))
    return [name for name in prover.model.clusters if name in cyclic]


def _graph(causes: Sequence[Cause]) -> "nx.DiGraph[str]":
    return nx.DiGraph([(cause.step.cluster.name, cause.target) for cause in causes])


def _on_cycles(graph: "nx.DiGraph[str]") -> set[str]:
    parts = nx.strongly_connected_components(graph)
    return {name for part in parts for name in part if len(part) > 1 or graph.has_edge(name, name)}


def _recurring(causes: Sequence[Cause]) -> list[Cause]:
    """The causes whose source is on a cycle, or can be reached from one."""
    graph = _graph(causes)
    reached = {name for layer in nx.bfs_layers(graph, list(_on_cycles(graph))) for name in layer}
    return [cause for cause in causes if cause.step.cluster.name in reached]


def _end_by(
    refutes: Callable[[SymbolicTransition, Term], bool],
    measure: Term,
    steps: list[SymbolicTransition],
    caused: dict[SymbolicTransition, list[Cause]],
) -> int:
    """Remove from `caused` the causes that shrink the measure, if none of the steps makes it grow. Return how many."""
    if not any(caused.get(step) for step in steps):
        return 0
    after = {step: rewritten for step in steps if (rewritten := step.after.rewrite(measure)) != measure}
    if not all(refutes(step, step.outcome.reach & lt(measure, after[step])) for step in after):
        return 0
    ended = 0
    for step in (step for step in after if step in caused):
        shrinks = le(ZERO, measure) & le(after[step], measure - 1)
        left = [cause for cause in caused[step] if not refutes(step, cause.when & ~shrinks)]
        ended, caused[step] = ended + len(caused[step]) - len(left), left
    return ended


def _enabled_instances(state: SymbolicState, action: SystemAction) -> Term:
    """The number of instances of the action that are candidates."""
    return state.domains.each(
        state.arg_types(action.cluster), lambda args: indicator(state.is_candidate(action, args)), "sum"
    )


def _measures(prover: Prover, steps: list[SymbolicTransition]) -> Iterator[Term]:
    """Guess measures that the steps change: numbers of enabled instances, gaps in tests, quantities and their sums."""
    words, state = prover.words, SymbolicState(prover.system, Store(), "measure")
    changed = {cell.name for step in steps for cell in step.after.changed}
    found: list[Term] = []
    weaker: list[Term] = []
    for step in steps:
        cluster = step.cluster
        if step.action and not step.action.timed and not state.has_payload(cluster):
            found.append(_enabled_instances(state, step.action))
            # Also count the instances with each conjunct left out in turn. One conjunct may switch on and off while the
            # number of instances that meet the others only falls.
            parts = t.conjuncts(cluster.guard)
            for at in range(len(parts)) if len(parts) > 2 else ():
                rest = replace(cluster, guard=t.join_tests("and", parts[:at] + parts[at + 1 :]))
                weaker.append(_enabled_instances(state, SystemAction(rest, False)))
        tests = (cluster.guard, *(node.test for node in t.walk(*cluster.body) if isinstance(node, t.If)))
        for test in (part for whole in tests for part in t.conjuncts(whole)):
            if not any(map(is_draw, t.walk(test))) and not free_locals(test):
                found += measures(state.evaluator, test, {})
    quantities = [one for one in (*words.whole.quantities, *words.whole.gaps) if not changed.isdisjoint(one.free)]
    found += [*weaker, *quantities]
    # A number that only grows and has a bound also gives a measure: its distance from that bound.
    ceilings = [prover.system.fixed[name][-1] for name, item in prover.model.inputs.items() if item.type != t.BOOL]
    found += [
        -quantity + ceiling
        for quantity in quantities
        for ceiling in [const(_GUESSED_CEILING), *ceilings[:_MAX_CEILINGS]]
    ]
    found += [a + b for at, a in enumerate(quantities[:_MAX_SUMMED]) for b in quantities[at + 1 : _MAX_SUMMED]]
    names = prover.system.cells.names
    usable = (one for one in dict.fromkeys(found) if one.free <= names and not changed.isdisjoint(one.free))
    return iter(list(usable)[: max(_MAX_MEASURES, _MEASURES_PER_STEP * len(steps))])
