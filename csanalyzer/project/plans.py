"""What is to be checked in one file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from csanalyzer.model.core import Model


class Plan(NamedTuple):
    """The file to check, with the rules, effort and pinned inputs to use.

    Together with the content of the files, a plan settles the result. So it is the key to the cache.
    """

    path: Path
    rules: tuple[str, ...]
    selected: bool  # whether the rules were selected by name, so that they apply to every kind of file
    effort: str
    pins: tuple[tuple[str, Any], ...]
    trial: frozenset[str]  # the inputs that are pinned for this check only, by --set and not by the settings

    def rules_for(self, model: "Model") -> list[str]:
        return [rule for rule in self.rules if self.selected or rule not in model.rules_off]

    def pins_for(self, model: "Model") -> dict[str, Any]:
        return {name: value for name, value in self.pins if name in model.inputs}

    def key(self, content: str) -> list[Any]:
        return [content, str(self.path), self.rules, self.selected, self.effort, self.pins, sorted(self.trial)]
