"""Decides whether a model has finitely many states, for each choice of its inputs.

A state is the attributes and the pending alarms, without their due times: Zeigler's finite explicit form.

Why it is sound: an attribute, an item of a queue or an argument of an alarm has finitely many values if its type has,
or if it is only ever given values computed from such, without the clock or a continuous draw. Any other whole number,
each queue's length and each count of pending alarms must be proved to stay within a bound that depends on the inputs
and constants alone. Failing that, an exploration that finishes has counted the states. A "no" comes from `growth`.

Example: `line: nonneg int` has no bound by its type. But if it grows only by `if line < n { line += 1 }`, the invariant
`line <= n` bounds it. With at most one pending alarm for each signal, the model is then finite for every n.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from math import ceil

from csanalyzer.analysis.info.growth import endless
from csanalyzer.analysis.info.result import Verdict, named
from csanalyzer.analysis.state import Analysis
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.processes.steps import as_written
from csanalyzer.model import types
from csanalyzer.model.core import Model, does, is_continuous_draw, subject
from csanalyzer.proof.errors import TooLarge
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words

_LIMIT_FACTOR = 1000  # any bound proves finiteness, so the one claimed is far above what invariants are likely to give
LARGE_NET_DIVISOR = 20  # a large net explores this share of `Budget.states`, as its states are slow and seldom few


def finiteness(analysis: Analysis) -> Verdict:
    """Returns the verdict on whether the model has finitely many states, for each choice of its inputs."""
    model = analysis.model
    if verdict := endless(analysis):
        return verdict
    claims = _Claims(model)
    unproved = claims.hopeless or _unbounded(analysis, claims.bounds)
    if not unproved and not model.flows:
        return Verdict("yes", "every attribute, and the number of pending alarms, is bounded")
    if not model.flows and not any(map(is_continuous_draw, model.nodes())):
        explorer = analysis.explorer
        work = analysis.budget.states // (LARGE_NET_DIVISOR if analysis.is_large_net else 1)
        explorer.explore(work, work)
        if explorer.finished:
            return Verdict("yes", "every state has been visited")
    names = [*model.flows, *(name for name in unproved if name not in model.generated and name not in model.flows)]
    return Verdict("undecided", f"found no bound for {named(names)}")


def _has_few_values(type_: t.Type) -> bool:
    if isinstance(type_, t.RecordType):
        return all(_has_few_values(field.type) for field in type_.fields)
    return types.is_finite(type_)


class _Claims:
    """What has to be proved for a model to be finite.

    `bounds` maps the name of an attribute, or `pending(signal)`, to the claim that it is bounded. `hopeless` names what
    no bound would help, such as a real that may take any value.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = Fresh(words(model.file))
        self.bounds: dict[str, t.Expr] = {}
        self.hopeless: list[str] = []
        self.limit = self._limit()
        self.stores: dict[tuple[str, str], list[t.Assign | t.Action]] = defaultdict(list)
        for node in model.nodes():
            if isinstance(node, t.Assign) or does(node, "insert", "set"):
                self.stores[subject(node).kind, subject(node).id].append(node)
        for name, decl in model.attributes.items():
            self._attribute(name, decl)
        for name, signal in model.signals.items():
            if not all(self._argument_has_few(name, at, type_) for at, type_ in enumerate(signal.params)):
                self.hopeless.append(f"pending({name})")
            elif model.waiters[name]:
                keys = signal.params if all(map(types.is_finite, signal.params)) else ()
                variables, indices = self._variables(keys)
                self._bound(f"pending({name})", variables, t.Call("pending", (t.Name(name), *indices), "pending"))

    def _limit(self) -> t.Expr:
        """Returns the bound to claim, as an expression.

        It is a large multiple of a sum: of the largest literal, and the absolute values of all inputs and constants.
        """
        numbers = (ceil(node.value) for node in self.model.nodes() if isinstance(node, t.Literal))
        sizes: list[t.Expr] = [t.Literal(1, "1"), t.Literal(largest := max(numbers, default=0), str(largest))]
        for name, item in self.model.fixed.items():
            if types.shape(item.type or t.UNKNOWN) in ("int", "real"):
                negative = t.Compare("<", t.Name(name), t.Literal(0, "0"))
                sizes.append(t.Conditional(negative, t.Unary("-", t.Name(name)), t.Name(name)))
        return t.Product("*", t.Literal(_LIMIT_FACTOR, str(_LIMIT_FACTOR)), t.Sum(("+",) * len(sizes), tuple(sizes)))

    def _attribute(self, name: str, decl: t.Attribute) -> None:
        queue = isinstance(decl.type, t.QueueType)
        few = _has_few_values(types.item(decl.type) if queue else decl.type) or self._stores_few(name, decl)
        variables, indices = self._variables(decl.indices)
        place = t.Index(t.Name(name), indices) if indices else t.Name(name)
        if few and queue:
            self._bound(name, variables, t.Call("length", (place,), "builtin"))
        elif not few and types.shape(decl.type) == "int":
            self._bound(name, variables, place)
        elif not few:
            self.hopeless.append(name)

    def _is_one_of_few(self, value: t.Expr | None) -> bool:
        """Can the expression have only finitely many values, for given inputs?"""
        return not any(
            isinstance(node, t.Now | t.Old)
            or is_continuous_draw(node)
            or (isinstance(node, t.Name) and node.kind in ("attribute", "local") and not _has_few_values(node.type))
            for node in self.model.reach(value)
        )

    def _stores_few(self, name: str, decl: t.Attribute) -> bool:
        values = (one.value if isinstance(one, t.Assign) else one.args[1] for one in self.stores["attribute", name])
        return all(map(self._is_one_of_few, (decl.initial, *values)))

    def _argument_has_few(self, signal: str, at: int, type_: t.Type) -> bool:
        sent = (one.args[2 + at] for one in self.stores["signal", signal] if isinstance(one, t.Action))
        return _has_few_values(type_) or all(map(self._is_one_of_few, sent))

    def _variables(self, domains: tuple[t.Type, ...]) -> tuple[list[t.Param], tuple[t.Expr, ...]]:
        variables = [t.Param(self.names.fresh("index"), as_written(domain)) for domain in domains]
        return variables, tuple(t.Name(variable.name) for variable in variables)

    def _bound(self, name: str, variables: list[t.Param], number: t.Expr) -> None:
        """Claim that the number stays within the limit, on both sides of 0 and for all values of the variables."""
        sides = (t.Compare("<=", number, self.limit), t.Compare(">=", number, t.Unary("-", self.limit)))
        claim: t.Expr = t.Logic("and", sides)
        for variable in variables:
            claim = t.Aggregate("all", t.Param(variable.name, t.UNKNOWN), variable.type, None, claim)
        self.bounds[name] = claim


def _unbounded(analysis: Analysis, bounds: dict[str, t.Expr]) -> list[str]:
    """The names whose bound does not follow from the invariants."""
    model, checker = analysis.model, TypeChecker(analysis.model.file)
    with suppress(TooLarge):
        breaches = {
            name: checker.fitter.test(t.negation(claim), Context("invariant"), "") for name, claim in bounds.items()
        }
        if not checker.errors and not analysis.is_large_net and (proofs := analysis.proofs):
            anyone = replace(model.initialization, signal=None)
            goals = ((name, proofs.obligations.holds(anyone, (breach,))) for name, breach in breaches.items())
            return [name for name, goal in goals if not proofs.prover.refutes(*goal)]
    return list(bounds)
