"""Builds the translators of all instances, and runs the two passes."""

from csanalyzer.frontend.modules.structure.constants import Constants
from csanalyzer.frontend.modules.structure.instances import Instance
from csanalyzer.frontend.modules.structure.layout import Layout
from csanalyzer.frontend.modules.translation.couplings import CouplingTranslator
from csanalyzer.frontend.modules.translation.declarations import DeclarationTranslator
from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.inboxes import Inboxes
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import Helpers, TranslationNotes
from csanalyzer.frontend.modules.translation.ports import PortResolver
from csanalyzer.frontend.modules.translation.priorities import PriorityTranslator
from csanalyzer.frontend.modules.translation.routines import RoutineTranslator
from csanalyzer.frontend.modules.translation.traps import TrapTranslator
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import Routine
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import declarations_in


class Translation:
    """All instances of a layout, translated. Errors, and the arrays that need unrolling, go to the layout.

    The first pass translates most declarations. The second does `priority` and `live`, which name the clusters of other
    instances. Both take components before their composite.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.notes = layout, TranslationNotes()
        self.helpers: Helpers = {}
        self.types = FlatTypes(
            layout, self.helpers, lambda instance, type_: self._expressions[instance].declared(type_)
        )
        self.inboxes = Inboxes(self.types, self.helpers)
        self._expressions: dict[Instance, ExpressionTranslator] = {}
        self._routines: dict[Instance, RoutineTranslator] = {}
        first: dict[Instance, DeclarationTranslator] = {}
        second: dict[Instance, PriorityTranslator] = {}
        # A component's translator needs that of its composite, so they are built from the outside in.
        for instance in reversed(layout.instances):
            first[instance], second[instance] = self._translators(instance)

        self.instances = {instance: first[instance].translated() for instance in layout.instances}
        # Rebuild the constants from the flat declarations, so that the second pass can evaluate indices into unrolled
        # arrays, and compare types.
        layout.constants = Constants(self.definitions(), layout.symbols)
        for instance, done in self.instances.items():
            done.declarations += second[instance].translated()
            for group in instance.groups.values():
                # Translate the index types even if nothing uses them, since that may ask for unrolling.
                self.types.dimensions(group)
            ports = instance.members.ports.values()
            done.port_types = [self.types.declared(instance, one) for port in ports for one in port.params]
        layout.constants = Constants(self.definitions(), layout.symbols)

    def _translators(self, instance: Instance) -> tuple[DeclarationTranslator, PriorityTranslator]:
        types, inboxes, notes = self.types, self.inboxes, self.notes
        names = NameLookup(instance, self.layout)
        parent = self._expressions[instance.parent] if instance.parent else None
        expressions = self._expressions[instance] = ExpressionTranslator(names, types, notes, parent)
        ports = PortResolver(names, expressions, notes)
        routines = self._routines[instance] = RoutineTranslator(names, types, expressions, ports, inboxes, notes)
        couplings = CouplingTranslator(names, types, expressions, ports, inboxes, notes)
        traps = TrapTranslator(names, expressions, routines, notes)
        return (
            DeclarationTranslator(names, types, expressions, routines, couplings, traps),
            PriorityTranslator(names, types, expressions, notes),
        )

    def definitions(self) -> tuple[t.Decl, ...]:
        """Returns the flat declarations so far that an expression or a type can refer to."""
        own = (decl for done in self.instances.values() for decl in done.declarations)
        kept = (t.Input, t.Const, t.Table, t.TypeDecl, t.Record, t.Attribute, t.Function)
        return (*self.helpers.values(), *(decl for decl in declarations_in(own) if isinstance(decl, kept)))

    def add_routine(self, instance: Instance, decl: Routine) -> None:
        """Translates a generated routine as if it were written at the end of the instance's module."""
        self.instances[instance].declarations.append(self._routines[instance].routine(decl))
