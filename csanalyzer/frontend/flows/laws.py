"""Checks the `flow` declarations, puts each rate into linear form, and tells the shape of its solution.

- A constant rate gives a line.
- A rate that is linear in the attribute itself gives an exponential.
- A rate that follows another flow, its *driver*, gives a parabola if that is a line. If the driver is an exponential,
  it gives an exponential where neither rate has a constant term, and otherwise a mix of a line and an exponential.

Any other rate is refused.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.errors import a
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.flows.algebra import ZERO, is_zero
from csanalyzer.frontend.flows.reading import NotLinear, Refusal, name_of
from csanalyzer.frontend.flows.thresholds import Position, Watch
from csanalyzer.frontend.processes.steps import as_written, uses
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type
from csanalyzer.syntax.scopes import numbered, substituted

_FORMS = "a rate is constant, linear in the attribute itself, or a multiple of another such flow"
Shape = Literal["line", "exponential", "parabola", "mixed"]


def checked_flows(checker: TypeChecker) -> tuple[dict[str, t.Flow], list[t.Expr]]:
    """Returns the `flow` declarations by name, with every index typed, and their checked rates.

    Errors go to the checker.
    """
    flows: dict[str, t.Flow] = {}
    rates = []
    for flow in checker.declared.all:
        if not isinstance(flow, t.Flow) or not (attribute := _attribute(checker, flow, flows)):
            continue
        params = tuple(
            replace(param, type=as_written(index)) for param, index in zip(flow.params, attribute.indices, strict=True)
        )
        for param, index in zip(flow.params, attribute.indices, strict=True):
            if param.type != t.UNKNOWN and numbered(checker.definitions.type(param.type)) not in (
                numbered(index),
                t.UNKNOWN,
            ):
                hint = f"write `{param.name}: {show_type(index)}`, and `if` for the elements that stand still"
                checker.errors.mistyped(f"a flow covers every element of `{flow.name}`", param.span, hint)
        flows[flow.name] = replace(flow, params=params)
        known = len(checker.errors)
        rates.append(
            checker.fitter.number(
                flow.rate, Context("condition").bind_all(checker.definitions.parameters(params)), "a rate"
            )
        )
        checker.errors[known:] = [
            replace(
                error, message=error.message.replace(a("condition"), "a rate"), hint=_hint(error.message, error.hint)
            )
            for error in checker.errors[known:]
        ]
    return flows, rates


def _hint(message: str, usual: str | None) -> str | None:
    return "declare a clock that flows: `age: real = 0` and `flow age' = 1`" if "`now`" in message else usual


def _attribute(checker: TypeChecker, flow: t.Flow, earlier: Mapping[str, t.Flow]) -> t.Attribute | None:
    """Returns the attribute that a flow is declared for, or None after reporting why it cannot flow."""
    name, span = flow.name, flow.span
    if name not in checker.declared.values:
        checker.errors.unknown("attribute", name, span, checker.declared.values, f"declare it: `{name}: real = 0`")
    elif name in earlier:
        hint = f"the first is in line {earlier[name].span.line}: join them with `+` or `if`"
        checker.errors.add("name-error", f"`{name}` has two flows", span, hint)
    elif (
        not isinstance(declared := checker.definitions.value(name, span), t.Attribute)
        or types.shape(declared.type) != "real"
    ):
        checker.errors.mistyped(
            f"`{name}` is not a real attribute, so it cannot flow", span, f"declare `{name}: real = 0`"
        )
    elif len(flow.params) != len(declared.indices):
        indices = ", ".join(f"i{at}" for at in range(1, len(declared.indices) + 1))
        hint = f"write `flow {name}{f'[{indices}]' if indices else ''}' = RATE`"
        checker.errors.mistyped(f"a flow names one index for each dimension of `{name}`", span, hint)
    else:
        return declared
    return None


@dataclass(frozen=True)
class RateLaw:
    """The rate of a flow as `rest + factor * source`. The source is the attribute itself, another flow, or None.

    `own` is the attribute with the flow's indices. `rate` is the rate with its comparisons rewritten by `Watch`.
    """

    flow: t.Flow
    own: t.Expr
    plain: t.Expr  # the rate, with its comparisons as written
    rate: t.Expr
    rest: t.Expr
    source: t.Expr | None
    factor: t.Expr

    @property
    def name(self) -> str:
        return self.flow.name

    @property
    def driver(self) -> t.Expr | None:
        """The other flow that the rate follows, if there is one."""
        return None if self.source == self.own else self.source


def described(flow: t.Flow, watch: Watch) -> str:
    """Returns how a message names the flow. A combination is named by its sum."""
    totals = (show(total) for total, name in watch.combinations.names.items() if name == flow.name)
    return f"the flow of `{next(totals, flow.name)}`"


def law_of(flow: t.Flow, watch: Watch) -> RateLaw:
    """Returns the law of a flow, or raises `Refusal`. The thresholds that its rate tests go to `watch`."""
    reader = watch.reader
    own = t.Index(t.Name(flow.name), uses(flow.params)) if flow.params else t.Name(flow.name)
    plain = reader.expanded(flow.rate)
    refusal = f"{described(flow, watch)} has no closed form"
    try:
        sources = list(reader.linear(plain).factors)
    except NotLinear as error:
        raise Refusal(f"{refusal}: `{error}` is not linear", error.expr.span, _FORMS) from None
    if sources[1:]:
        both = f"`{show(sources[0])}` and `{show(sources[1])}`"
        raise Refusal(f"{refusal} here: its rate changes with both {both}", flow.rate.span, _FORMS)
    rate = watch.sided(plain, Position("moment").for_all(flow.params))
    tested = reader.reads(rate)
    for total, name in watch.combinations.names.items():
        if name in tested and flow.name in reader.reads(total):
            message = f"the rate of `{flow.name}` tests `{show(total)}`, which it changes together with another flow"
            raise Refusal(message, flow.rate.span, "let a cluster note the crossing in an attribute, and test that")
    form = reader.linear(rate)
    return RateLaw(flow, own, plain, rate, form.rest, *next(iter(form.factors.items()), (None, ZERO)))


def shape_of(law: RateLaw, laws: Mapping[str, RateLaw], watch: Watch) -> Shape:
    """Returns the kind of curve that the flow follows. Raises `Refusal` if its driver has a driver of its own."""
    if not law.driver:
        return "exponential" if law.source else "line"
    driving = laws[name_of(law.driver)]
    if driving.driver:
        message = (
            f"{described(law.flow, watch)} has no closed form here: "
            f"it follows `{show(law.driver)}`, which itself follows `{show(driving.driver)}`"
        )
        raise Refusal(message, law.flow.rate.span, _FORMS)
    if not driving.source:
        return "parabola"
    return "exponential" if is_zero(law.rest) and is_zero(driving.rest) else "mixed"


def growth_of(law: RateLaw, laws: Mapping[str, RateLaw]) -> t.Expr:
    """Returns the `k` of `exp(k * t)` in a solution that has an exponential."""
    if not law.driver:
        return law.factor
    driving = laws[name_of(law.driver)]
    values = dict(zip((p.symbol for p in driving.flow.params), t.indices(law.driver), strict=True))
    return substituted(driving.factor, values)
