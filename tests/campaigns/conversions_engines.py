"""Holds the engines to each other: the lean loop, the loop that shows its steps, and the exact stepper."""

from fractions import Fraction

import csanalyzer
from csanalyzer.engine.compiler import compile_model
from csanalyzer.engine.faults import Limit, show_step
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.engine.stepper import Stepper
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from tests.campaigns.conversions_runs import Ending, close
from tests.generator.editing import nodes

_FOLLOWED = 300  # steps


def engines(subject, tested):
    for setting, wanted in subject.endings:
        result = csanalyzer.run(subject.model, seed=setting.seed, until=subject.case.until, inputs=setting.inputs)
        tested["runs of the lean loop"] += 1
        if (got := Ending.of(result.to_json())) != wanted:
            yield f"the lean loop {got.contrast(wanted)} ({setting})"
        try:
            difference = _exact_difference(subject, setting, result)
        except Limit:
            continue
        if difference and _rounding_decides(subject.model):
            tested["exact runs that rounding may have led astray"] += 1
            continue
        tested["runs of the exact stepper"] += 1
        if difference:
            yield f"the exact stepper {difference} ({setting})"


def _exact_difference(subject, setting, result):
    """The stepper takes the first of its choices, as `run` does, with the draws of that run."""
    steps, point, stepper = [], None, Stepper(compile_model(subject.model))
    subject.runs.ending(setting, steps)
    stepper.configure(read_inputs(subject.model, setting.inputs))
    for step in steps[:_FOLLOWED]:
        draws = iter(step.draws)

        def source(draw, draws=draws):
            value = next(draws, None)
            if value is None:
                raise _MoreDraws
            if isinstance(draw.support, list):
                return next((one for one in draw.support if close(one, value)), value)
            return Fraction(repr(value)) if isinstance(value, float) else value

        if point and not point.choices:
            return f"ends by {point.ended} before `{show_step(step)}`"
        try:
            point = stepper.advance(point, point.choices[0], source) if point else stepper.start(source)
        except _MoreDraws:
            return f"draws more in `{show_step(step)}`"
        if point.step.cluster != step.cluster or not close((point.step.args, point.now), (step.args, step.time)):
            return f"takes `{show_step(point.step)}` at {float(point.now)}, not `{show_step(step)}` at {step.time}"
    if len(steps) > _FOLLOWED or result.ended == "until" or not point:
        return None
    if result.ended == "exhausted" and point.ended == "exhausted":
        return None  # `--until` has moved the clock on, and with it the averages
    if result.ended == "fault" and point.now < result.time == subject.case.until:
        return None  # of a report at `--until`, which the stepper does not evaluate
    if point.ended != result.ended:
        return f"ends by {point.ended}, not by {result.ended}"
    if result.ended == "stop" and not close(point.reports, dict(result.reports)):
        return f"reports {point.reports}, not {dict(result.reports)}"
    return None


class _MoreDraws(Exception):
    pass


def _rounding_decides(model):
    """Does some choice rest on a real, or a delay on a quotient or the clock?"""

    def real(*exprs):
        return any(types.shape(expr.type) == "real" for expr in exprs)

    for node in nodes(model.file):
        if isinstance(node, t.Now | t.Flow) or (isinstance(node, t.Product) and node.op == "/"):
            return True
    checked = (node for cluster in model.clusters.values() for node in model.reach(cluster.guard, *cluster.body))
    for node in (*checked, *model.reach(*model.reports, *model.invariants)):
        match node:
            case t.Compare() | t.Product(op="div" | "mod") if real(node.left, node.right):
                return True
            case t.Call(name="floor" | "ceil") if real(*node.args):
                return True
    return False
