"""Silence must be about some run: where no run starts or goes on, the other claims have nothing to go by."""

from contextlib import suppress
from dataclasses import replace

import csanalyzer
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.state import Analysis
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.linter.check import check_model
from csanalyzer.rules.registry import choose_rules
from csanalyzer.syntax import tree as t
from tests.campaigns.observations import BUDGET

_TRIES = 600
_RESULTS = range(-300, 300)


def admission(subject, tested):
    """`check` is not silent if no inputs are admitted, if a function has no value to return, or if an assumption
    excludes inputs only by reading a constant that faults."""
    seen, model = subject.given, subject.model
    if not (model.assumptions or model.inputs or not subject.case.runnable):
        return
    try:
        doubts = [*_no_inputs(seen), *_no_result(seen), *_hidden_fault(seen)]
        tested.update(f"admission: {doubt}" for doubt in doubts)
        if doubts and not check_model(model, BUDGET, choose_rules(["out-of-range"]), seen.pins):
            yield f"silent, though {doubts[0]}"
    except csanalyzer.Error as error:
        tested["admission: refusals"] += 1
        if seen.runs:
            yield f"refuses a model that runs: {error}"


def _no_inputs(seen):
    """The inputs that the analysis suggests are tried too, but it is the engine that must accept them."""
    if seen.runs:
        return
    evidence, hints = Evidence(seen.model, seen.pins), Analysis(seen.model, seen.pins, BUDGET).simulation.hints
    for inputs in ({}, seen.secret, *hints) * 20 + ({},) * _TRIES:
        with suppress(BadInputs, Limit):
            evidence.stepper(inputs, 0.7)
            return
    yield "no inputs are admitted"


def _no_result(seen):
    """For functions that an initial value calls, and so every run."""
    model, evidence = seen.model, Evidence(seen.model, {**seen.pins, **seen.secret})
    values = [decl.initial for decl in model.attributes.values() if decl.initial]
    called = [one.name for one in map(t.bare, values) if t.is_call(one, "function")]
    for name in (name for name in called if isinstance(model.functions[name].result, t.RangeType)):
        with suppress(BadInputs, Limit):
            stepper = evidence.stepper({})
            bodiless = model.functions[name].body is None and not stepper.early_fault
            if bodiless and not any(stepper.is_result(name, value) for value in _RESULTS):
                yield "a function has no value to return"


def _hidden_fault(seen):
    """For a comparison, which is sure to read both its sides."""
    model = seen.model
    tests = [one for one in model.assumptions if isinstance(one.condition, t.Compare)]
    for assumption in tests if seen.secret else ():
        read = [model.fixed[node.id] for node in t.walk(assumption) if t.is_name(node, "const")]
        others = replace(model, assumptions=tuple(one for one in model.assumptions if one is not assumption))
        with suppress(BadInputs, Limit):
            fault = Evidence(others, {**seen.pins, **seen.secret}).stepper({}).early_fault
            if fault and any(node.span == fault.span for node in t.walk(*read)):
                yield "an assumption reads a constant that faults"
