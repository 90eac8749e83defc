"""The reports and tallies of components. The core model has no arrays of these, so each index gets its own.

A component's `observe(wait, x)` fills `s_wait`, which pools the whole array `s`. If something reads `mean(s[2].wait)`,
the observation is also copied to `s_2_wait` where the index is 2.
"""

from collections.abc import Iterator
from dataclasses import replace

from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.modules.structure.constants import Constant, literal
from csanalyzer.frontend.modules.structure.instances import Instance
from csanalyzer.frontend.modules.translation.output import PendingStatistic
from csanalyzer.frontend.modules.translation.terms import all_tested, either, equal, guarded, use
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model import types
from csanalyzer.model.primitives import DRAWS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals, substituted

MAX_APART = 100  # the largest array whose components get a report each; a larger one reports their mean
_ONE, _ZERO = t.Literal(1, "1"), t.Literal(0, "0")


class Results:
    """Makes the flat reports and statistics, and learns from them which tallies each `observe` must fill."""

    def __init__(self, flat_types: FlatTypes, checker: TypeChecker) -> None:
        self.types, self.layout, self.checker = flat_types, flat_types.layout, checker
        self.instances = {instance.path: instance for instance in self.layout.instances}
        self._names: dict[object, str] = {}
        # For each flat tally, this has the other tallies that its observations are copied to. Each comes with the tests
        # on the component's indices that must hold for the copy.
        self._copies: dict[str, dict[str, tuple[t.Expr, ...]]] = {}

    def reports(self, report: t.Report, instance: Instance) -> Iterator[t.Report]:
        """Yields a report for each component that the instance stands for, or their mean if they cannot be listed."""
        indices = self.types.indices(instance)
        each = self.layout.constants.combinations((index.type for index in indices), MAX_APART)
        if each is None and (value := self._averaged(report.value, indices)):
            yield replace(report, name=self.layout.flat(instance, report.name), value=placed(value, report.value.span))
        for values in each or ():
            value = substituted(report.value, dict(zip(instance.variables, map(literal, values), strict=True)))
            name = self._name(instance, report.name, values)
            yield replace(report, name=name, value=placed(self.resolved(value), report.value.span))

    def _averaged(self, value: t.Expr, indices: tuple[t.Param, ...]) -> t.Expr | None:
        """Returns the mean of a value over an array, with its tallies pooled, or None if it can be a symbol."""

        def pooled(node: t.Node) -> t.Node:
            return replace(node, pooled=len(indices)) if isinstance(node, PendingStatistic) else node

        value = self.resolved(t.rewrite(value, pooled))
        used = [index for index in indices if index.symbol in free_locals(value)]
        context = Context("report").bind_all(self.checker.definitions.parameters(indices))
        shape = types.shape(self.checker.expression(value, context).type) if used else ""
        if shape in ("symbol", "mixed"):
            return None
        value = t.Conditional(value, _ONE, _ZERO) if shape == "bool" else value
        for index in reversed(used):
            variable = replace(index, type=t.UNKNOWN)
            size = t.Aggregate("count", variable, index.type, None, t.truth(True))
            divisor = t.builtin("max", _ONE, size)
            value = t.Product("/", t.Aggregate("sum", variable, index.type, None, value), divisor)
        return value

    def _name(self, instance: Instance, name: str, values: tuple[Constant, ...]) -> str:
        """Returns the flat name of a report or tally for the components whose first indices are `values`."""
        if not values:
            return self.layout.flat(instance, name)
        if (instance, name, values) not in self._names:
            pattern, variables = instance.spelling
            spoken = (pattern + name).format(*values, *variables[len(values) :])
            wanted = spoken.replace("-", "minus").translate(str.maketrans("[,.", "___", "] "))
            flat = self._names[instance, name, values] = self.layout.fresh(self.layout.root, wanted, spoken)
            self.layout.spend(10, instance.members.module.span)
            return flat
        return self._names[instance, name, values]

    def resolved(self, node: t.N) -> t.N:
        """Returns the node with each `PendingStatistic` replaced by statistics of flat tallies."""
        return t.rewrite(
            node, lambda part: placed(self._statistic(part), part.span) if isinstance(part, PendingStatistic) else part
        )

    def _statistic(self, statistic: PendingStatistic) -> t.Expr:
        constants, first = self.layout.constants, self.instances[statistic.sources[0]]
        given = statistic.indices[statistic.pooled :]
        known = constants.values(given)
        dimensions = self.types.indices(first)[statistic.pooled : len(statistic.indices)]
        each = [known] if known is not None else constants.combinations((one.type for one in dimensions), MAX_APART)
        if each is None:
            hint = f"give a constant index, or none to pool them all: `{statistic.name}(ARRAY.{statistic.tally})`"
            return self.layout.error(
                "type-error",
                "a tally can be picked by a variable only in an array of a small constant size",
                statistic.span,
                hint,
            )
        indices = [
            self.types.fitted(index, one.type, first, statistic.tally) if known is None else index
            for index, one in zip(given, dimensions, strict=True)
        ]
        cases = [
            (
                equal(indices, list(map(literal, values))),
                t.builtin(statistic.name, t.Name(self._tally(statistic, values))),
            )
            for values in each
        ]
        if known is None and cases:
            return either(all_tested(cases, len(indices)), statistic.span)
        # Here no `if` tests the indices, because the array is empty or they are constants. They must still be checked
        # against the array's size, which may be an input.
        value = cases[0][1] if cases else t.builtin(statistic.name, t.Name(self._tally(statistic, ())))
        doubtful = {at: statistic.indices[at] for at in statistic.doubtful}
        return self.types.after_indices(value, first, doubtful)

    def _tally(self, statistic: PendingStatistic, values: tuple[Constant, ...]) -> str:
        """Returns the flat tally that a statistic reads for these indices, and notes what must be copied to it."""
        sources = [self.instances[path] for path in statistic.sources]
        name = self._name(sources[0], statistic.tally, values)
        if sources[1:] or (statistic.pooled and values):
            key = (statistic.sources, statistic.tally, statistic.pooled, values)
            name = self._names.get(key) or self._names.setdefault(
                key, self.layout.names.fresh(f"all_{statistic.tally}")
            )
        for source in sources:
            if (own := self.layout.flat(source, statistic.tally)) != name:
                self._copies.setdefault(own, {})[name] = equal(
                    [one.use() for one in source.variables[statistic.pooled :][: len(values)]],
                    list(map(literal, values)),
                )
        return name

    def _apart(self, node: t.Node, tally: str) -> t.Node:
        """If the node is a draw, changes its text by wrapping its last argument in an identity function.

        Draws with the same text share a random stream. Moved from its `observe` into a `let` unchanged, the draw would
        share the stream of others.
        """
        if not (t.is_call(node, "builtin", "draw") and (draw := DRAWS.get(node.name.lower())) and node.args):
            return node
        type_ = t.REAL if draw.weighted else list(draw.params.values())[-1]
        return replace(node, args=(*node.args[:-1], self.types.fitted(node.args[-1], type_, self.layout.root, tally)))

    def observed(self, action: t.Action) -> t.Block:
        """Returns an `observe` and its copies for other tallies. Call it when all statistics have been resolved."""
        tally, value = action.args[0], action.args[-1]
        if not (len(action.args) == 2 and isinstance(tally, t.Name) and (copies := self._copies.get(tally.id))):
            return (action,)
        let = self.layout.let("observed", t.rewrite(value, lambda node: self._apart(node, tally.id)))
        same = use(let, value.span)
        more = (
            stmt
            for name, tests in copies.items()
            for stmt in guarded(tests, (t.Action(action.verb, (t.Name(name), same)),))
        )
        return (let, replace(action, args=(tally, same)), *(placed(stmt, action.span) for stmt in more))
