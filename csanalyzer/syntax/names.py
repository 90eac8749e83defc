"""Names for what lowering adds to a model."""

from collections.abc import Iterable

from csanalyzer.syntax import tree as t


class Fresh:
    """Hands out names that are not taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)
        self._tried: dict[str, int] = {}

    def fresh(self, wanted: str) -> str:
        """Take `wanted` if it is free, and otherwise the first free one of `wanted2`, `wanted3` and so on."""
        at = self._tried.get(wanted, 1)
        while (name := f"{wanted}{at if at > 1 else ''}") in self.taken:
            at += 1
        self._tried[wanted] = at
        self.taken.add(name)
        return name


def words(*roots: t.Node) -> set[str]:
    """Every string in the nodes of the trees, which includes every name that is declared or used there."""
    parts = (getattr(node, field) for node in t.walk(*roots) for field in node.__match_args__)  # type: ignore[var-annotated]
    return {one for part in parts for one in (part if type(part) is tuple else (part,)) if isinstance(one, str)}
