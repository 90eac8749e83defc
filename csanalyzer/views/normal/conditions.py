"""Keeps the faults of conditions in views that test them less often than `run` does.

After each step `run` evaluates every condition, for all its instances, and the key of each that holds. So where a
condition or a key is not proved free of faults, the views evaluate it in full, and wherever it may change.

Why it is sound: a condition can begin to fault only at the start, or after a step that writes something it reads. Each
such step ends by evaluating it, unless it stops the run. That changes nothing but to raise the same fault at the same
time.

Example: for `cluster c when 6 div n > 9`, `event e { n -= 1 }` becomes

    function c_holds(): bool = 6 div n > 9
    event e { n -= 1  let tested = c_holds() }
"""

from collections.abc import Collection
from dataclasses import replace

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.portfolio import decide
from csanalyzer.analysis.state import Analysis
from csanalyzer.frontend.processes.steps import let
from csanalyzer.model.core import Model
from csanalyzer.model.effects import effects
from csanalyzer.model.hazards import Hazards
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import ZERO, Names, reloaded

_RULES = ("out-of-range", "uninitialized-read")


def faulting(model: Model, budget: Budget) -> frozenset[str]:
    """Return the clusters whose condition or key is not proved free of faults."""
    hazards = Hazards(model)
    places = {
        cluster.name: {node.span for node in model.reach(cluster.guard, cluster.key)} | {None}
        for cluster in model.guarded
        if hazards.may_fault(cluster.guard, cluster.key)
    }
    if not places:
        return frozenset()
    analysis, anywhere = Analysis(model, {}, budget), set().union(*places.values())
    problems = [problem for rule in _RULES for problem in analysis.problems(rule) if problem.span in anywhere]
    decide(analysis, problems, witnesses=False)
    doubted = {problem.span for problem in problems if analysis.answer(problem) is not False}
    return frozenset(name for name, spans in places.items() if spans & doubted)


def with_key(test: t.Expr, key: t.Expr | None) -> t.Expr:
    """Return a test that has the value of `test`, but also evaluates `key` when it holds, so that the key can fault."""
    return t.Logic("and", (*t.conjuncts(test), t.Compare("==", key, key))) if key else test


def for_any(variable: t.Param, domain: t.Type, test: t.Expr) -> t.Expr:
    """Return a test with the value of `for some` that evaluates `test` for all values, and so misses no fault."""
    return t.Compare(">", t.Aggregate("count", variable, domain, None, test), ZERO)


def tested_at_once(model: Model, clusters: Collection[str]) -> Model:
    """Return the model with each step ending in an evaluation of the conditions that it may have changed.

    This applies only to the conditions of `clusters`, which must have no parameters.
    """
    names = Names(model)
    functions = {one.name: names.fresh(f"{one.name}_holds") for one in model.guarded if one.name in clusters}
    reads = {name: effects(model, model.clusters[name].guard).reads for name in functions}
    local = names.local(names.fresh("tested"))

    def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
        if not isinstance(node, t.ClusterDecl | t.Event):
            return node
        cluster = model.clusters[node.name]
        written = effects(model, *cluster.body).writes
        changed = (name for name, read in reads.items() if cluster.initial or read & written)
        tests = () if cluster.stops else tuple(let(local, t.Call(functions[name], ())) for name in changed)
        if isinstance(node, t.Event) or node.name not in functions:
            return replace(node, body=node.body + tests)
        why = (f"# The condition of `{node.name}` may fault, so it is evaluated wherever it changes.",)
        function = t.Function(functions[node.name], (), t.BOOL, node.condition, comments=why)
        return function, replace(node, condition=t.Call(function.name, ()), body=node.body + tests)

    return reloaded(model, t.rewrite(model.file, change)) if functions else model
