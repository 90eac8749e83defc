"""Writes the statements of a model with components: its messages, and the start of each component."""

from collections.abc import Mapping
from itertools import groupby

from csanalyzer.diagnostics import Span
from csanalyzer.export.devs.layout import ComponentLayout
from csanalyzer.export.devs.sending import Sending
from csanalyzer.export.devs.transit import port_types
from csanalyzer.export.devs.units import DevsUnit, Inseparable
from csanalyzer.export.writing.code import as_tuple, listed, method
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.statements import Statements
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model import types
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t


class ComponentStatements(Statements):
    """A statement writer that also knows `emit`. `flat` is the model as usually flattened, with messages delivered."""

    def __init__(
        self, expressions: Expressions, layout: ComponentLayout, sendings: Mapping[Span, Sending], flat: Model
    ) -> None:
        super().__init__(expressions)
        self._components = layout
        self._sendings = sendings
        # Where a message may reach no cluster, flattening wraps its delivery in an `if` or a `for`. The model may then
        # skip the check of its values, which a port would always make.
        self._unsure = {node.span for node in flat.nodes() if isinstance(node, t.If | t.For)}

    # Messages

    def _sending(self, stmt: t.Stmt) -> Sending | None:
        marks = isinstance(stmt, t.If) and not stmt.written and stmt.test == t.truth(True)
        return self._sendings.get(stmt.span) if marks else None

    def joins(self, stmt: t.If) -> bool:
        return not self._sending(stmt)

    def statement(self, stmt: t.Stmt, scope: LocalNames) -> list[str]:
        if not (isinstance(stmt, t.If) and (sending := self._sending(stmt))):
            return super().statement(stmt, scope)
        unit, end, own, addressed = self._components.units[sending.path], *sending[1:]
        self.streams.purpose = end.port
        unit.sends[end] = None
        values = [let.value for let in stmt.then if isinstance(let, t.Let)]
        holder, index = (
            self._components.holder(unit, self.expressions.texts(values[:own], scope)),
            values[own : own + addressed],
        )
        port = f"{holder}.{unit.port(end)}" + (f"[{listed(self.expressions.texts(index, scope))}]" if index else "")
        wanted, *others = port_types(unit.part, end)
        fits = [
            t.Fit(value, not types.contains(type_, value.type), type=type_, span=value.span)
            for value, type_ in zip(values[own + addressed :], wanted, strict=True)
        ]
        differ = self.checks.any_misfit and any(other != wanted for other in others)
        if differ or (stmt.span in self._unsure and any(map(self.checks.may_misfit, fits))):
            raise Inseparable(f"a message may not fit the port `{end.port}`")
        message = self.expressions.texts(fits, scope)
        return [f"{holder}.emit({listed([port, *([as_tuple(message)] if message[1:] else message)])})"]

    # Initialization

    def opening(self, block: t.Block, scope: LocalNames, loops: tuple[t.Param, ...] = ()) -> list[str]:
        """Split the flat model's initialization into `start` methods of the units, and return the lines that call them.

        `loops` has the variables of the loops over arrays of components that enclose the block.
        """
        lines = []
        for unit, statements in groupby(block, key=self._starter):
            own = tuple(statements)
            if unit:
                name = unit.atomic.of(("start", len(unit.methods)), "start")
                indices = self._components.with_indices(unit, loops)
                with self._components.inside(unit):
                    body = self.block(own, indices)
                unit.methods += method(name, [], body)
                lines.append(
                    f"{self._components.holder(unit, [scope.names[index] for index in indices.names])}.{name}()"
                )
                continue
            for stmt in own:
                if isinstance(stmt, t.For):
                    inner, name = self.names.bind(scope, stmt.variable)
                    body = self.opening(stmt.body, inner, (*loops, stmt.variable))
                    lines += [f"for {name} in {self.expressions.domain(stmt.domain, scope)}:", *indented(body)]
                elif isinstance(stmt, t.If):
                    lines += self.opening(stmt.then, scope, loops)
        return lines

    def _starter(self, stmt: t.Stmt) -> DevsUnit | None:
        """Return the unit to which a statement of the initialization belongs.

        Return None for a `for` or an `if` that flattening has put around the statements of components.
        """
        if isinstance(stmt, t.For):
            inner = (self._components.units[node.span.instance] for node in t.walk(*stmt.body))
            if any(stmt.variable.name == index.name for unit in inner for index in unit.indices):
                return None
        if isinstance(stmt, t.If) and any(stmt.span == unit.part.span for unit in self._components.units.values()):
            return None
        return self._components.units[stmt.span.instance]
