"""Compiles a model for the exact engine: one Python function for each cluster, condition, invariant and report.

Functions are named by their job and the position of their declaration, as in `actions2`, `guard2` or `report0`.
`Namespace` and `Machine` look them up by those names. The fast engine shares the functions for inputs and constants.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from types import CodeType
from typing import Any

from csanalyzer.engine.expressions import ExpressionWriter
from csanalyzer.engine.faults import Limit, Site
from csanalyzer.engine.listing import Listing
from csanalyzer.engine.statements import StatementWriter
from csanalyzer.model import types
from csanalyzer.model.core import Cluster, Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type


@dataclass(frozen=True)
class Compiled:
    """A model as Python code, with the constants that the code names and its draws in the order of their numbers."""

    model: Model
    source: str
    code: CodeType
    table: dict[str, Any]
    draws: tuple[tuple[t.Call, Site], ...]


def compile_model(model: Model) -> Compiled:
    """Returns the code that a `Machine` or a `Stepper` runs. Any number of them can share it."""
    return compile_with(ExpressionWriter(model, Listing(exact=True)))


def compile_with(write: ExpressionWriter) -> Compiled:
    """Compiles `write.model` for the exact engine, with `write` writing every expression."""
    model, statements = write.model, StatementWriter(write)
    define_fixed_values(write)
    for function in model.functions.values():
        _define_function(write, function)
    for at, cluster in enumerate(model.clusters.values()):
        _define_cluster(write, statements, at, cluster)
    for at, invariant in enumerate(model.invariants):
        write.define(f"invariant{at}", (), invariant.condition)
    for at, live in enumerate(model.lives):
        write.define(f"live{at}", (), live.condition or t.truth(True))
    for at, report in enumerate(model.reports):
        write.define(f"report{at}", (), report.value)
    for at, average in enumerate(model.averages):
        write.define(f"level{at}", average.binders, average.call.args[0])
        _define_instances(write, f"levels{at}", average.binders)
    return assemble(model, write.listing)


def assemble(model: Model, listing: Listing) -> Compiled:
    """Hands a finished listing to Python's compiler. Raises `Limit` if it is nested too deeply for that."""
    source = listing.source()
    try:
        code = compile(source, "<model>", "exec")
    except (SyntaxError, RecursionError, MemoryError):
        raise Limit("the model is nested too deeply to run", "move a part into a `function`") from None
    return Compiled(model, source, code, listing.table, tuple(listing.draws))


def define_fixed_values(write: ExpressionWriter) -> None:
    """Defines the functions that `Namespace.configure` calls.

    They give the defaults of inputs and the values of constants, and test the inputs' types and the assumptions.
    """
    for at, item in enumerate(write.model.fixed.values()):
        if value := item.value if isinstance(item, t.Const) else item.default:
            write.define(f"value{at}", (), t.bare(value) if isinstance(item, t.Input) else value)
        if isinstance(item, t.Input):
            write.listing.define(f"admits{at}", ["v"], [f"return {_holds(write, 'v', item.type)}"])
    for at, assumption in enumerate(write.model.assumptions):
        write.define(f"assume{at}", (), assumption.condition)


def fixed_bounds(write: ExpressionWriter) -> list[str]:
    """Returns lines that evaluate the bounds of declared types. A run starts with them, so no bound faults later."""
    return [write.listed((bounds.low, bounds.high), {}) for bounds in write.model.ranges]


def _define_function(write: ExpressionWriter, function: t.Function) -> None:
    listing, name = write.listing, write.functions[function.name]
    if function.body:
        write.define(name, function.params, function.body)
        return
    empty = f"`{function.name}` has nothing to return: `{show_type(function.result, expand=True)}` is empty"
    has_values = _has_values(write, function.result)
    check = f"if not ({has_values}): raise Fault({listing.constant(Site('out-of-range', function.span, empty))})"
    listing.define(name, ["*args"], [check, f"return opaque({listing.constant(function.name)}, args)"])
    listing.define(f"returns{name}", ["v"], [f"return {_holds(write, 'v', function.result)}"])


def _holds(write: ExpressionWriter, value: str, type_: t.Type) -> str:
    """Writes a test that a value, which may be a record, belongs to the type."""
    if isinstance(type_, t.RecordType):
        return " and ".join(_holds(write, f"{value}[{at}]", field.type) for at, field in enumerate(type_.fields))
    return "True" if type_ == t.BOOL else write.member(value, type_)


def _has_values(write: ExpressionWriter, type_: t.Type) -> str:
    """Writes a test that the type is not empty."""
    ranges = (
        " or ".join(f"{write.expression(one.low, {})} <= {write.expression(one.high, {})}" for one in group)
        for group in types.needed_ranges(type_)
    )
    return " and ".join(f"({test})" for test in ranges) or "True"


def _define_instances(write: ExpressionWriter, name: str, params: Iterable[t.Param]) -> None:
    write.listing.define(name, [], [f"return tuples({', '.join(write.domain(param.type, {}) for param in params)})"])


def _define_cluster(write: ExpressionWriter, statements: StatementWriter, at: int, cluster: Cluster) -> None:
    local = write.listing.bind(cluster.params)
    prologue = _initial_values(write) if cluster.initial else []
    write.listing.define(f"actions{at}", local.values(), prologue + statements.block(cluster.body, local))
    if checks := [write.expression(fit, local) for fit in cluster.checks]:
        write.listing.define(f"admit{at}", local.values(), checks)
    if cluster.guard:
        write.define(f"guard{at}", cluster.params, cluster.guard)
    if cluster.key:
        write.listing.define(f"key{at}", local.values(), [f"return {write.key(cluster, local)}"])
    if cluster.signal is None:
        _define_instances(write, f"instances{at}", cluster.params)


def _initial_values(write: ExpressionWriter) -> list[str]:
    lines = fixed_bounds(write)
    for name, attribute in write.model.attributes.items():
        queue = isinstance(attribute.type, t.QueueType)
        value = write.expression(attribute.initial, {}) if attribute.initial else "()" if queue else "None"
        if not attribute.indices:
            lines.append(f"{write.slots[name]} = {f'deque({value})' if queue else value}")
            continue
        domains = ", ".join(write.domain(index, {}) for index in attribute.indices)
        keys = f"tuples({domains})" if attribute.indices[1:] else domains
        lines.append(f"v = {value}; {write.slots[name]} = {{i: {'deque(v)' if queue else 'v'} for i in {keys}}}")
    return lines
