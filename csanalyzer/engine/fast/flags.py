"""Dirty flags, with which the loop evaluates a costly expression again only if what it reads may have changed."""

from csanalyzer.engine.listing import Listing
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t


def is_costly(expr: t.Expr | None) -> bool:
    """Does the expression hold a quantifier or other aggregate, a call of a model's function, or a `pending`?"""
    return any(isinstance(node, t.Aggregate) or t.is_call(node, "function", "pending") for node in t.walk(expr))


class DirtyFlags:
    """Knows which flags depend on which attributes and signals. Add all flags before the first call of `set_by`."""

    def __init__(self, model: Model, listing: Listing) -> None:
        self._model, self._listing = model, listing
        self.names: list[str] = []
        self._readers: dict[tuple[str, str], list[str]] = {}

    def add(self, *roots: t.Node | None, signal: str | None = None) -> str:
        """Returns a new flag, which is set whenever the value of `roots` or the alarms of `signal` may change."""
        self.names.append(name := self._listing.fresh("stale"))
        read = effects(self._model, *roots)
        signals = (*read.counts, *filter(None, [signal]))
        for key in (*(("attribute", one) for one in read.reads), *(("signal", one) for one in signals)):
            self._readers.setdefault(key, []).append(name)
        return name

    def set_by(self, cluster: Cluster, *, acts: bool = True) -> list[str]:
        """Writes the line that sets the flags which a step of the cluster may affect.

        If `acts` is false, the step only raises the cluster's alarm and does not run its actions.
        """
        does = effects(self._model, *(cluster.body if acts else ()))
        signals = (*does.sets, *does.cancels, str(cluster.signal))
        keys = (*(("attribute", one) for one in does.writes), *(("signal", one) for one in signals))
        flags = sorted({flag for key in keys for flag in self._readers.get(key, ())})
        return [f"{' = '.join(flags)} = True"] * bool(flags)
