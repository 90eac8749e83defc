"""Translates `trap` lines. `linking.traps` puts them into the clusters that they trap."""

from collections.abc import Iterator
from dataclasses import replace

from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import PlacedTrap, TranslationNotes
from csanalyzer.frontend.modules.translation.routines import RoutineTranslator
from csanalyzer.frontend.modules.translation.terms import last_part
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class TrapTranslator:
    """Translates the traps of one composite."""

    def __init__(
        self, names: NameLookup, expressions: ExpressionTranslator, routines: RoutineTranslator, notes: TranslationNotes
    ) -> None:
        self.names, self.expressions, self.routines, self.notes = names, expressions, routines, notes

    def traps(self, decl: t.Trap) -> Iterator[PlacedTrap]:
        """Yields the trap once for each instance that its target can mean."""
        part, layout = last_part(decl.target), self.names.layout
        if not (part and part.owner and self.names.group_of(part.owner, {})) or part.indices:
            if not self.names.is_lost(decl.target):
                hint = "write `trap COMPONENT.CLUSTER(parameters) { ... }`"
                layout.error(
                    "name-error", f"`{show(decl.target)}` is not a cluster of a component", decl.target.span, hint
                )
            return
        self.notes.steering.add(self.names.instance)
        for reached in self.expressions.paths.reach(part.owner, {}, pattern=True):
            members = reached.instance.members
            # A signal stands for the cluster that waits on it, if there is only one.
            waiters = [name for name, one in members.clusters.items() if part.name in _awaited(one)]
            cluster = waiters[0] if part.name not in members.clusters and len(waiters) == 1 else part.name
            if cluster not in members.clusters:
                layout.unknown(
                    "cluster",
                    part.name,
                    part.span,
                    members.clusters,
                    "name a cluster that waits on a signal, an event or a step",
                )
                return
            params, local = self.expressions.parameters(
                tuple(one for one in decl.params if one.name not in reached.bound), reached.bound
            )
            flat = replace(decl, params=params, body=self.routines.block(decl.body, local))
            yield PlacedTrap(flat, reached.instance, cluster, reached.tests)


def _awaited(cluster: t.Node) -> list[str]:
    """Returns the plain names among the conjuncts of a cluster's condition.

    Its signal is one of them, if it has one.
    """
    parts = map(last_part, t.conjuncts(cluster.condition if isinstance(cluster, t.ClusterDecl | t.Activity) else None))
    return [part.name for part in parts if part and not part.owner]
