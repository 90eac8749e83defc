"""Proves that every instant ends.

For an instant to go on for ever, some cluster must be set off again and again: by a condition that turns
true, or by an alarm without delay. Such a cause cannot recur for ever if it lies on no cycle, or if each
time it shrinks a number that stays at least 0 and that no recurring cluster makes larger.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from csanalyzer.proof.cells import Store
from csanalyzer.proof.measures import measures
from csanalyzer.proof.prover import Prover
from csanalyzer.proof.system import Move, Scene, Transition
from csanalyzer.proof.terms import ZERO, Term, const, indicator, le, lt
from csanalyzer.syntax import tree as t

_MAX_MEASURES = 150


class Cause(NamedTuple):
    """Where `when` holds, the step sets off `target` within the same instant."""

    step: Transition
    target: str
    when: Term


def unending(prover: Prover, causes: Sequence[Cause]) -> list[str]:
    """The clusters of the cycles that could not be shown to end."""
    left = _recurring(causes)
    while left:
        running = {cause.target for cause in left}
        steps = [step for step in prover.transitions[1:] if step.cluster.name in running]
        for measure in _measures(prover, steps):
            if ended := _ended_by(prover, measure, steps, left):
                left = _recurring([cause for cause in left if not any(cause is one for one in ended)])
                break
        else:
            break
    cyclic = _on_cycles(_graph(left))
    return [name for name in prover.model.clusters if name in cyclic]


def _graph(causes: Sequence[Cause]) -> "nx.DiGraph[str]":
    return nx.DiGraph([(cause.step.cluster.name, cause.target) for cause in causes])


def _on_cycles(graph: "nx.DiGraph[str]") -> set[str]:
    parts = nx.strongly_connected_components(graph)
    return {name for part in parts for name in part if len(part) > 1 or graph.has_edge(name, name)}


def _recurring(causes: Sequence[Cause]) -> list[Cause]:
    """Those that a cycle leads to."""
    graph = _graph(causes)
    reached = {name for layer in nx.bfs_layers(graph, list(_on_cycles(graph))) for name in layer}
    return [cause for cause in causes if cause.step.cluster.name in reached]


def _ended_by(prover: Prover, measure: Term, steps: list[Transition], causes: list[Cause]) -> list[Cause]:
    after = {step: step.after.rewrite(measure) for step in steps}
    changing = [step for step in steps if after[step] != measure]
    if not all(prover.refutes(step, step.outcome.reach & lt(measure, after[step])) for step in changing):
        return []
    return [
        cause
        for cause in causes
        if cause.step in changing
        and prover.refutes(cause.step, cause.when & ~(le(ZERO, measure) & le(after[cause.step], measure - 1)))
    ]


def _enabled_instances(scene: Scene, move: Move) -> Term:
    return scene.here.each(scene.domains(move.cluster), lambda args: indicator(scene.is_candidate(move, args)), "sum")


def _measures(prover: Prover, steps: list[Transition]) -> Iterator[Term]:
    words, scene = prover.words, Scene(prover.system, Store(), "measure")
    changed = {cell.name for step in steps for cell in step.after.changed}
    found: list[Term] = []
    for step in steps:
        cluster = step.cluster
        if step.move and not step.move.timed and not scene.has_payload(cluster):
            found.append(_enabled_instances(scene, step.move))
        tests = (cluster.guard, *(node.test for node in t.walk(*cluster.body) if isinstance(node, t.If)))
        for test in (part for whole in tests for part in t.conjuncts(whole)):
            if not any(getattr(node, "kind", "") == "draw" for node in t.walk(test)):
                try:
                    found += measures(scene.here, test, {})
                except KeyError:  # it mentions a parameter
                    continue
    quantities = [one for one in (*words.whole.quantities, *words.whole.gaps) if not changed.isdisjoint(one.free)]
    found += quantities
    # A bounded number that only grows will do as well.
    ceilings = [prover.system.fixed[name][-1] for name, item in prover.model.inputs.items() if item.type != t.BOOL]
    found += [-quantity + ceiling for quantity in quantities for ceiling in [const(1000), *ceilings]]
    found += [a + b for at, a in enumerate(quantities[:12]) for b in quantities[at + 1 : 12]]
    names = prover.system.cells.names
    usable = (one for one in dict.fromkeys(found) if one.free <= names and not changed.isdisjoint(one.free))
    return iter(list(usable)[:_MAX_MEASURES])
