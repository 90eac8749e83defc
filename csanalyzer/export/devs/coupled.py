"""Writes a model with components as coupled DEVS models, whose messages go through the ports and couplings of xdevs."""

from csanalyzer.export.checks import Checks
from csanalyzer.export.devs.behaviour import INHERITED, RUNTIME, AtomicBehaviour
from csanalyzer.export.devs.components import ComponentClasses
from csanalyzer.export.devs.layout import ComponentLayout
from csanalyzer.export.devs.sending import with_ports
from csanalyzer.export.devs.statements import ComponentStatements
from csanalyzer.export.devs.structure import CoupledClasses
from csanalyzer.export.devs.transit import seen_in_transit
from csanalyzer.export.devs.units import Inseparable, units_of
from csanalyzer.export.sections.model_class import ModelClass
from csanalyzer.export.sections.module import program_text
from csanalyzer.export.sections.ties import conditions_table
from csanalyzer.export.writing.code import method
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.names import comments_of, string
from csanalyzer.export.writing.scopes import LocalNames, ProgramNames
from csanalyzer.model.core import Model

_TAKEN = (*INHERITED, "env", "top", "control")


class CoupledProgram:
    """Writes classes for each component and one for the whole model.

    The constructor or `text` raises `Inseparable` if such a program could behave otherwise than the model.
    """

    def __init__(self, flat: Model, checks: Checks) -> None:
        if reason := next(seen_in_transit(flat, checks), None):
            raise Inseparable(reason)
        model, sendings, pinned = with_ports(flat)
        self._model = model
        self._names = ProgramNames(model, RUNTIME.reserved_names(), _TAKEN)
        self._units = units_of(model, self._names.members, _TAKEN, pinned)
        self._layout = ComponentLayout(model, self._names, self._units)
        expressions = Expressions(self._layout, checks)
        self._statements = ComponentStatements(expressions, self._layout, sendings, flat)
        self._behaviour = AtomicBehaviour(self._statements)
        self._class = ModelClass(expressions)
        self._atomics = ComponentClasses(self._layout, self._class)
        self._composites = CoupledClasses(self._layout, expressions)

    def text(self) -> str:
        # The actions are written first, since that finds which ports and atomic models are needed, and who shares
        # state.
        members = [*self._actions(), *self._class.results(self._layout.functions_of(None))]
        lines = []
        for unit in reversed(self._units.values()):
            lines += [*self._atomics.definition(unit), "", ""] if unit.acts else []
            lines += [*self._composites.definition(unit), "", ""] if unit.is_composite and unit.parent else []
        lines += self._class.definition([*self._constructor(), *members], "xdevs.models.Coupled")
        tables, flags = self._behaviour.tables()
        tables += conditions_table(map(self._layout.qualified, self._model.guarded))
        features = self._class.features | flags | {"coupled": True}
        return program_text(self._layout, RUNTIME, "coupled DEVS models, on xdevs.", lines, tables, features)

    def _actions(self) -> list[str]:
        """Give each unit the methods of its clusters and functions, and return the model's own `initialization`."""
        start = self._model.initialization
        opening = self._statements.opening(start.body, LocalNames())
        for unit in self._units.values():
            own = [self._model.clusters[name] for name in unit.part.clusters if name != start.name]
            with self._layout.inside(unit):
                unit.methods += self._behaviour.methods(own) + self._class.functions(self._layout.functions_of(unit))
        return method("initialization", [], opening, comments_of(start.source))

    def _constructor(self) -> list[str]:
        first = [f"super().__init__({string(self._model.name)})", "self.env = env"]
        scope = LocalNames(visible=tuple(self._names.parameters.values()))
        return self._class.constructor(first, self._composites.structure(self._units[""], scope, "self"))
