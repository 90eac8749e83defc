"""The second pass of translation: `priority` and `live`. They name clusters, so all those must be translated first."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from csanalyzer.frontend.modules.translation.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import TranslationNotes
from csanalyzer.frontend.modules.translation.paths import Reached
from csanalyzer.frontend.modules.translation.terms import Locals, last_part, quantified
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class PriorityTranslator:
    """Translates the `priority` and `live` lines of one instance."""

    def __init__(
        self, names: NameLookup, types: FlatTypes, expressions: ExpressionTranslator, notes: TranslationNotes
    ) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.types, self.expressions, self.notes = names, types, expressions, notes

    def translated(self) -> Iterator[t.Decl]:
        for decl in self.members.declarations:
            if isinstance(decl, t.Live):
                for reached, name, _ in self._clusters(decl.cluster):
                    condition = decl.condition and self.expressions.expr(decl.condition, reached.bound)
                    indices = self.types.indices(reached.instance)
                    yield (replace(decl, cluster=name, condition=condition and quantified("some", condition, indices)))
            elif isinstance(decl, t.Priority) and decl.key:
                yield from self._keyed(decl, decl.key)
            elif isinstance(decl, t.Priority):
                ranks = [found for name in decl.names if (found := [flat for _, flat, _ in self._clusters(name)])]
                yield from self._chains(decl, ranks)

    def _chains(self, decl: t.Priority, ranks: list[list[t.Name]]) -> list[t.Decl]:
        """Returns `priority` lines by which each cluster in one list of `ranks` outranks each in the next list."""
        if all(len(rank) == 1 for rank in ranks):
            return [replace(decl, names=tuple(name for [name] in ranks), key=None)] if ranks[1:] else []
        pairs = [(a, b) for higher, lower in pairwise(ranks) for a in higher for b in lower]
        self.layout.spend(len(pairs), decl.span)
        return [t.Priority(pair, span=decl.span) for pair in pairs]

    def _keyed(self, decl: t.Priority, key: t.Expr) -> list[t.Decl]:
        """Translates `priority CLUSTER by KEY`."""
        found = [
            (name, self.expressions.expr(key, {**local, **reached.bound}))
            for reached, name, local in self._clusters(decl.names[0])
        ]
        if not found[1:]:
            return [replace(decl, names=(name,), key=placed(flat, key.span)) for name, flat in found]
        # Each component of an unrolled array has its own cluster, and a key ranks only the instances of one cluster. So
        # evaluate the keys here, and order the clusters by them.
        values = self.layout.constants.values(flat for _, flat in found)
        if values is None or any(isinstance(value, str) for value in values):
            hint = "their types differ, so each has a cluster of its own: rank them by their index"
            self.layout.error("type-error", "only a constant key can rank the components of this array", key.span, hint)
            return []
        ranks = [
            [name for (name, _), own in zip(found, values, strict=True) if own == value]
            for value in sorted(set(values))
        ]
        return self._chains(decl, ranks)

    def _clusters(self, name: t.Name) -> Iterator[tuple[Reached, t.Name, Locals]]:
        """Yields the flat clusters that a name stands for, each with its instance and what its key can read."""
        part = last_part(name.reference if isinstance(name, t.Dotted) else name)
        if not part or part.indices or (part.owner and not self.names.group_of(part.owner, {})):
            written = name.reference if isinstance(name, t.Dotted) else name
            if not self.names.is_lost(written):
                self.layout.unknown("cluster", show(written), name.span, (), "name a cluster, or one of a component")
            return
        for reached in (
            self.expressions.paths.reach(part.owner, {}, pattern=True) if part.owner else [Reached(self.instance, ())]
        ):
            members = reached.instance.members
            for group in reached.singled:
                self.layout.want_unrolled(group, f"`{show(name)}` names only one of its components", name.span)
            if part.name in members.clusters and not reached.singled:
                if not (reached.instance.group and members.starts_run(members.clusters[part.name])):
                    flat = t.Name(self.layout.flat(reached.instance, part.name), span=name.span)
                    yield reached, flat, self.notes.key_scopes.get((reached.instance, part.name), {})
            elif reached.instance is self.layout.root:
                yield reached, name, {}
            elif not reached.singled:
                self.layout.unknown(
                    "cluster", part.name, name.span, members.clusters, "name a cluster, an event, an activity or a step"
                )
