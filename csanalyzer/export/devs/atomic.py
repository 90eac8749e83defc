"""Writes a whole model as one atomic DEVS model."""

from collections.abc import Sequence

from csanalyzer.export.checks import Checks
from csanalyzer.export.devs.behaviour import INHERITED, RUNTIME, AtomicBehaviour
from csanalyzer.export.sections.model_class import ModelClass
from csanalyzer.export.sections.module import program_text
from csanalyzer.export.writing.code import listed, method
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.layout import CalendarVerb, ProgramLayout
from csanalyzer.export.writing.names import comments_of, string
from csanalyzer.export.writing.scopes import LocalNames, ProgramNames
from csanalyzer.export.writing.statements import Statements
from csanalyzer.model.core import Cluster, Model


class _AtomicLayout(ProgramLayout):
    """The layout of one atomic model, which keeps its alarms itself and identifies a cluster by its method."""

    def calendar(self, verb: CalendarVerb, cluster: Cluster, args: Sequence[str]) -> str:
        return f"self.{verb}({listed([f'self.{self.method_name(cluster)}', *args])})"


class AtomicProgram:
    """Writes any model as one atomic DEVS model. It works from the clusters, so components are flattened."""

    def __init__(self, model: Model, checks: Checks) -> None:
        self._model = model
        self._layout = _AtomicLayout(model, ProgramNames(model, RUNTIME.reserved_names(), INHERITED))
        expressions = Expressions(self._layout, checks)
        self._statements = Statements(expressions)
        self._behaviour = AtomicBehaviour(self._statements)
        self._class = ModelClass(expressions)

    def text(self) -> str:
        model, start = self._model, self._model.initialization
        opening = self._statements.block(start.body, LocalNames())
        behaviour = method("initialization", [], opening, comments_of(start.source))
        behaviour += self._behaviour.methods([cluster for cluster in model.clusters.values() if not cluster.initial])
        results = self._class.results(model.functions)
        first = [f"super().__init__(env, {string(model.name)})"]
        constructor = self._class.constructor(first, self._class.state(model.attributes.values()))
        lines = self._class.definition([*constructor, *behaviour, *results], "Atomic")
        tables, flags = self._behaviour.tables()
        return program_text(
            self._layout, RUNTIME, "a DEVS model, on xdevs.", lines, tables, self._class.features | flags
        )
