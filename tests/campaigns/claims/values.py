"""What the type checker and the tests by form say of each expression, and the list of places that can fault."""

from collections import deque
from fractions import Fraction
from functools import cached_property

from csanalyzer.analysis.info import growth
from csanalyzer.analysis.questions import Problem
from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.analysis.search.simulation import RandomSimulation
from csanalyzer.engine.compiler import compile_with
from csanalyzer.engine.expressions import ExpressionWriter
from csanalyzer.engine.faults import show_value
from csanalyzer.engine.listing import Listing
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.model import hazards as by_form
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


def hazards(subject, tested):
    """Each fault that either engine raises is among the questions, and at a place whose form does not rule it out."""
    model = subject.model
    for seen in subject.both:
        for fact in (fact for fact in seen.facts if isinstance(fact, Problem)):
            tested["hazards: faults"] += 1
            if not {fact, Problem(fact.rule, None)}.intersection(subject.analysis(seen).problems(fact.rule)):
                yield f"no question is asked about {fact}"
            here = [node for node in model.nodes() if node.span == fact.span]
            in_expression = here and all(isinstance(node, t.Expr) for node in here)
            if in_expression and not by_form.Hazards(model).may_fault(*here):
                yield f"its form is taken to rule out {fact}"


def static_types(subject, tested):
    """Each value lies in the type of its expression, so a `Fit` that is not checked cannot fail.

    It is also above 0, at least 0 or a known integer wherever its form is taken to say so.
    """
    seen = subject.given
    evidence = _Watched(seen.model, {**seen.pins, **seen.secret})
    RandomSimulation(evidence).run_many(400, 40)
    tested["types: expressions"] += len(evidence.evaluated)
    yield from evidence.wrong


class _Watched(Evidence):
    def __init__(self, model, pinned):
        super().__init__(model, pinned)
        self.evaluated, self.wrong = set(), []

    @cached_property
    def compiled(self):
        return compile_with(_WatchingWriter(self))

    def stepper(self, inputs, vary=0):
        """Inputs that are refused, and constants that fault, leave values behind that no run uses."""
        known = len(self.wrong)
        try:
            stepper = super().stepper(inputs, vary)
        except BadInputs:
            del self.wrong[known:]
            raise
        if stepper.early_fault:
            del self.wrong[known:]
        return stepper

    def watcher(self, expr):
        signs = _said_by_form(expr) if types.shape(expr.type) in ("int", "real") else {}

        def watch(value, in_bounds):
            self.evaluated.add(id(expr))
            if not (_has_shape(value, expr.type) and in_bounds(value)):
                self._note(expr, value, f"of type `{show_type(expr.type, expand=True)}`")
            else:
                for claim in (claim for claim, holds in signs.items() if not holds(value)):
                    self._note(expr, value, claim)
            return value

        return watch

    def _note(self, expr, value, claim):
        self.wrong.append(f"`{show(expr)}` in line {expr.span.line} is {show_value(value)}, and not {claim}")


def _said_by_form(expr):
    known, said = types.integer_value(expr), {}
    if by_form.is_positive(expr) or growth.is_positive(expr):
        said["above 0"] = lambda value: value > 0 or (isinstance(value, float) and value == 0)  # it may underflow
    if by_form.is_nonnegative(expr):
        said["at least 0"] = lambda value: value >= 0
    if known is not None:
        said[str(known)] = lambda value: value == known
    return said


def _has_shape(value, type_):
    match type_:
        case t.BoolType():
            return isinstance(value, bool)
        case t.RecordType():
            return all(_has_shape(part, field.type) for part, field in zip(value, type_.fields, strict=True))
        case t.QueueType():
            return isinstance(value, deque) and all(_has_shape(item, type_.item) for item in value)
    if isinstance(value, str):
        return value in types.symbols(type_)
    return type(value) is int or (types.shape(type_) == "real" and isinstance(value, Fraction | float))


class _WatchingWriter(ExpressionWriter):
    """Writes code that shows the value of each expression to a watcher, with a test of the bounds of its type."""

    def __init__(self, evidence):
        super().__init__(evidence.model, Listing(exact=True))
        self.evidence = evidence
        self.in_type = False
        # An ordered comparison gives both sides the type that orders them, which need not hold them.
        orders = (node for node in self.model.nodes() if isinstance(node, t.Compare) and node.op not in ("==", "!="))
        self.exempt = {id(side) for node in orders for side in (node.left, node.right) if types.symbols(side.type)}

    def expression(self, expr, *context):
        code = super().expression(expr, *context)
        if self.in_type or id(expr) in self.exempt or types.shape(expr.type) == "unknown":
            return code
        self.in_type = True
        bounds = self._in_bounds("w", expr.type)
        self.in_type = False
        return f"{self.listing.constant(self.evidence.watcher(expr))}({code}, lambda w: {bounds})"

    def _in_bounds(self, value, type_):
        if isinstance(type_, t.RecordType):
            return " and ".join(self._in_bounds(f"{value}[{at}]", one.type) for at, one in enumerate(type_.fields))
        if isinstance(type_, t.QueueType):
            return f"all({self._in_bounds('item', type_.item)} for item in {value})"
        return self.member(value, type_) if types.members(type_) else "True"
