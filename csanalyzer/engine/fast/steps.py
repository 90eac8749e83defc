"""Writes one step of the loop: a cluster's actions, with the bookkeeping before and after them."""

from csanalyzer.engine.fast.flags import DirtyFlags
from csanalyzer.engine.fast.mode import Mode
from csanalyzer.engine.listing import Listing, Locals, definition
from csanalyzer.engine.statements import StatementWriter
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t

DEEPEST_LOOPS = 12  # Python allows 20 nested blocks in one function, and the loop has some of its own


class StepWriter:
    """Returns the lines that run a cluster, once the loop has chosen it."""

    def __init__(self, listing: Listing, statements: StatementWriter, flags: DirtyFlags, mode: Mode) -> None:
        self._listing, self._statements, self._flags, self._mode = listing, statements, flags, mode
        self._outlined: list[tuple[str, Locals, list[str]]] = []

    def unpack(self, cluster: Cluster, source: str) -> tuple[Locals, list[str]]:
        """Returns variables for the cluster's parameters, and the line that fills them from the tuple `source`."""
        local = self._listing.bind(cluster.params)
        return local, [f"{''.join(f'{name}, ' for name in local.values())}= {source}"] * bool(local)

    def begin(self, cluster: Cluster, args: str, *, raises: bool = False) -> list[str]:
        """Writes the line that records the start of a step, for a fault's message and an observer.

        A lean loop records nothing, and so gets no line.
        """
        return [] if self._mode.lean else [f"note((ticks, {self._listing.constant(cluster.name)}, {args}, {raises}))"]

    def actions(self, cluster: Cluster, local: Locals) -> list[str]:
        """Writes the cluster's actions, followed by the lines of `end`."""
        lines = self._statements.block(cluster.body, local)
        if _loop_depth(cluster.body) > DEEPEST_LOOPS:
            name = self._listing.fresh("act")
            self._outlined.append((name, local, lines))
            lines = [f"{name}({', '.join(local.values())})"]
        return lines + self.end(cluster, acts=True)

    def end(self, cluster: Cluster, *, acts: bool) -> list[str]:
        """Writes the lines that end a step: they set the dirty flags that it may affect, and tell an observer."""
        return [*self._flags.set_by(cluster, acts=acts), *["done()"] * self._mode.steps]

    def definitions(self, variables: list[str]) -> list[str]:
        """Writes a function for each cluster whose loops are nested too deeply to stand in line.

        `variables` are those of the loop that these functions may assign.
        """
        sharing = f"nonlocal {', '.join(variables)}"
        functions = (definition(name, local.values(), [sharing, *body]) for name, local, body in self._outlined)
        return [line for function in functions for line in function]


def _loop_depth(block: t.Block) -> int:
    inner = (
        _loop_depth((*stmt.then, *stmt.otherwise)) if isinstance(stmt, t.If) else 1 + _loop_depth(stmt.body)
        for stmt in block
        if isinstance(stmt, t.If | t.For | t.While)
    )
    return max(inner, default=0)
