"""Words a finding about a flat model in the names of its components, such as `station[2].finish`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any

from csanalyzer.diagnostics import Diagnostic, Error, Step
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.faults import show_value
from csanalyzer.engine.replay import replay
from csanalyzer.engine.stepper import Stepper
from csanalyzer.model.core import Model
from csanalyzer.model.hierarchy import Spelling
from csanalyzer.syntax import tree as t

_AT_ONE_PLACE = ("out-of-range", "uninitialized-read", "negative-delay", "invariant-violated", "duplicate-alarm")
_MOST_SUSPECTS = 20


def named(model: Model, found: Diagnostic) -> Diagnostic:
    """Returns the finding with its message, hint and notes in the names that the model was written with."""
    hierarchy, message = model.hierarchy, found.message
    run = found.witness.runs[0] if found.witness else ()
    if found.rule == "zero-time-loop":
        for step in {step.cluster: step for step in run}.values():
            message = message.replace(f"`{step.cluster}`", f"`{_called(model, step)}`")
    message = hierarchy.spoken(message)
    if run and found.rule in _AT_ONE_PLACE:
        message = _located(model, found, message, run)
    hint = found.hint and (
        _priority_hint(model, found, found.hint) if found.rule == "order-dependent" else hierarchy.spoken(found.hint)
    )
    return replace(found, message=message, hint=hint, notes=tuple(map(hierarchy.spoken, found.notes)))


def _indices(model: Model, step: Step) -> tuple[Any, ...]:
    """Returns the arguments of a step that are indices into arrays of components."""
    return step.args[: len(model.hierarchy.spellings.get(step.cluster, Spelling("")).variables)]


def _called(model: Model, step: Step) -> str:
    indices = ", ".join(map(show_value, _indices(model, step)))
    return f"{step.cluster}({indices})" if indices else step.cluster


def _located(model: Model, found: Diagnostic, message: str, run: Sequence[Step]) -> str:
    """Adds to the message the component in which the fault happened."""
    spellings, cluster = model.hierarchy.spellings, model.clusters[run[-1].cluster]
    if invariant := next((one for one in model.invariants if one.span == found.span and one.name in spellings), None):
        return _filled(message, spellings[invariant.name], _violating_indices(model, found, invariant, run))
    acting = any(node.span == found.span for node in model.reach(*cluster.binding, *cluster.body))
    if acting and cluster.span.instance and cluster.name in spellings:
        spelling, indices = spellings[cluster.name], _indices(model, run[-1])
        return f"in `{model.hierarchy.spoken(_called(model, run[-1]))}`, {_filled(message, spelling, indices)}"
    if where := model.hierarchy.parts[found.span.instance].spelling.general:
        return f"in `{where + cluster.name if acting and cluster.initial else where[:-1]}`, {message}"
    return message


def _filled(message: str, spelling: Spelling, indices: Sequence[Any]) -> str:
    """Replaces index variables in the message by these values, so that `station[i].busy` becomes `station[2].busy`.

    `spelling` tells which arrays of components the name goes through.
    """
    pattern, variables = spelling
    values = list(map(show_value, indices))
    for bracket in reversed(list(re.finditer(r"\{\}\]", pattern))) if len(values) == len(variables) else ():
        head = pattern[: bracket.end()]
        message = message.replace(head.format(*variables), head.format(*values))
    return message


def _violating_indices(model: Model, found: Diagnostic, invariant: t.Invariant, run: Sequence[Step]) -> tuple[Any, ...]:
    """Returns the indices of a component for which the invariant is false, or () if none is found.

    The witness is replayed against the invariant of one component at a time, for those that ran last.
    """
    assert found.witness
    owner = invariant.span.instance
    variables = model.hierarchy.spellings[invariant.name].variables
    steps = (step for step in reversed(run) if f"{model.clusters[step.cluster].span.instance}.".startswith(f"{owner}."))
    suspects = dict.fromkeys(_indices(model, step)[: len(variables)] for step in steps if variables)
    for indices in list(suspects)[:_MOST_SUSPECTS]:
        only = replace(
            invariant, condition=_restricted(invariant.condition, dict(zip(variables, indices, strict=False)))
        )
        with suppress(Error):
            stepper = Stepper(compile_model(replace(model, invariants=(only,))))
            stepper.configure(found.witness.inputs)
            if replay(stepper, run).fault:
                return indices
    return ()


def _restricted(test: t.Expr, values: dict[str, Any]) -> t.Expr:
    """Narrows the outer quantifiers of a test to these values of their variables."""
    if not (isinstance(test, t.Aggregate) and test.variable.name in values):
        return test
    value, type_ = values[test.variable.name], test.variable.type
    wanted = t.Name(value, "symbol", type=type_) if isinstance(value, str) else t.Literal(value, str(value), type=type_)
    where = t.Compare("==", replace(test.variable.use(), type=type_), wanted, type=t.BOOL)
    return replace(
        test, where=t.join_tests("and", (where, *t.conjuncts(test.where))), body=_restricted(test.body, values)
    )


def _priority_hint(model: Model, found: Diagnostic, hint: str) -> str:
    """Words a hint for the module in which its `priority` line belongs: the innermost that has both clusters."""
    hierarchy = model.hierarchy
    paths = [model.clusters[name].span.instance.split(".") for name in found.clusters]
    shared = [a for a, _ in takewhile(lambda pair: pair[0] == pair[1], zip(paths[0], paths[-1], strict=False))]
    while not found.clusters[1:] and shared and hierarchy.parts[".".join(shared)].spelling.variables:
        # Two instances of one cluster are ordered by `priority ... by key`. That key may have to be the index of an
        # array of components, which can be named only outside the array.
        shared = shared[:-1]
    part = hierarchy.parts[".".join(shared)]
    spoken = hierarchy.spoken(hint).replace(part.spelling.general, "")
    return f"in module `{part.module}`, {spoken}" if part.spelling.pattern else spoken
