"""The rule and the message for each kind of fault that both engines raise, so that they word it alike."""

from csanalyzer.engine.faults import Site
from csanalyzer.model.core import subject
from csanalyzer.model.primitives import DRAWS, FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


def unset(target: t.Expr) -> Site:
    return Site("uninitialized-read", target.span, f"`{show(target)}` is read before it is set")


def misfit(fit: t.Fit) -> Site:
    outside = f"{{}} is outside `{show_type(fit.type, expand=True)}`, the type of {fit.place}"
    return Site("out-of-range", fit.span, fit.complaint or outside)


def no_choice(expr: t.Aggregate) -> Site:
    return Site("out-of-range", expr.span, f"`{expr.op}` has nothing to choose from")


def division_by_zero(expr: t.Product) -> Site:
    return Site("out-of-range", expr.span, f"division by zero: `{show(expr.right)}` is 0")


def undefined(call: t.Call) -> Site:
    return Site("out-of-range", call.span, FUNCTIONS[call.name].complaint.format(show(call.args[0]), name=call.name))


def bad_draw(call: t.Call) -> Site:
    return Site("out-of-range", call.span, f"`{show(call)}` needs {DRAWS[call.name].needs}, but has {{}}")


def not_there(action: t.Action) -> Site:
    queue, *item = action.args
    return Site("out-of-range", action.span, f"`{show(queue)}` " + ("does not hold {}" if item else "is empty"))


def in_the_past(action: t.Action) -> Site:
    return Site("negative-delay", action.span, f"`{subject(action).id}` is set with a delay of {{}}")


def false_assertion(action: t.Action) -> Site:
    return Site("invariant-violated", action.span, f"`{show(action.args[0])}` is false")


def false_invariant(invariant: t.Invariant) -> Site:
    return Site("invariant-violated", invariant.span, f"invariant `{invariant.name}` is false")
