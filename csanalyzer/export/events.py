"""The `python` target: the event view as a program on the standard library, with a method for each event."""

from collections.abc import Iterator, Sequence

from csanalyzer.export.checks import Checks
from csanalyzer.export.runtime.assembly import Runtime
from csanalyzer.export.sections.clusters import ClusterMethods
from csanalyzer.export.sections.model_class import ModelClass
from csanalyzer.export.sections.module import program_text
from csanalyzer.export.writing.code import listed, method
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.layout import CalendarVerb, ProgramLayout
from csanalyzer.export.writing.names import comments_of
from csanalyzer.export.writing.scopes import LocalNames, ProgramNames
from csanalyzer.export.writing.statements import Statements
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model.core import Cluster, Model

_RUNTIME = Runtime("python")


class _EventLayout(ProgramLayout):
    """The layout of the `python` target, whose environment keeps the alarms and identifies an event by its method."""

    def calendar(self, verb: CalendarVerb, cluster: Cluster, args: Sequence[str]) -> str:
        return f"{self.env}.{verb}({listed([self.member('cluster', cluster.name), *args])})"


class EventProgram:
    """Writes a model that has either only timed clusters, as an event view has, or only conditions, as a net has."""

    def __init__(self, model: Model, checks: Checks) -> None:
        self._model = model
        self._layout = _EventLayout(model, ProgramNames(model, _RUNTIME.reserved_names(), ["enabled"]))
        self._expressions = Expressions(self._layout, checks)
        self._statements = Statements(self._expressions)
        self._clusters = ClusterMethods(self._statements)
        self._class = ModelClass(self._expressions)

    def text(self) -> str:
        behaviour, results = self._behaviour(), self._class.results(self._model.functions)
        constructor = self._class.constructor(["self.env = env"], self._class.state(self._model.attributes.values()))
        lines = self._class.definition([*constructor, *behaviour, *results])
        ties = self._clusters.tie_tables()
        features = self._class.features | {"ranked": bool(ties)}
        return program_text(self._layout, _RUNTIME, "a simulation by event scheduling.", lines, ties, features)

    def _behaviour(self) -> list[str]:
        start = self._model.initialization
        firing = ["while step := self.enabled():", *indented(["self.env.clock.count_step()", "step()"])]
        opening = self._statements.block(start.body, LocalNames()) + firing * bool(self._model.guarded)
        lines = method("initialization", [], opening, comments_of(start.source))
        if self._model.guarded:
            lines += method("enabled", [], [*self._scan_all(), "return None"])
        clusters = (*self._model.timed, *self._model.guarded)
        return lines + [line for cluster in clusters for line in self._clusters.methods(cluster)]

    def _scan_all(self) -> Iterator[str]:
        """Write the body of `enabled`, which returns the method of the first cluster whose condition holds.

        Only a large net still has conditions here. It has no timed clusters, so `enabled` is called only from the
        initialization.
        """
        for cluster in self._model.guarded:
            assert cluster.guard
            yield f"if {self._expressions.text(cluster.guard, LocalNames())}:"
            yield from indented([f"return self.{self._layout.method_name(cluster)}"])
