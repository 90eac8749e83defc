"""What `equiv` returns."""

from dataclasses import dataclass
from typing import Any, Literal

from csanalyzer.diagnostics import Witness


@dataclass(frozen=True)
class Equivalence:
    """Whether the two models at `paths` are the same.

    `message` says how that was proved, what differs, or what stood in the way. A refutation has a run of each model.
    """

    verdict: Literal["proved", "refuted", "undecided"]
    message: str
    paths: tuple[str, str]
    notes: tuple[str, ...] = ()
    witnesses: tuple[Witness, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Returns the result as JSON data. Its `files` is laid out as for `check`, so that `run --replay` reads it."""
        found = [[{"rule": "equiv", "message": self.message, "witness": one.to_json()}] for one in self.witnesses]
        files = [{"path": path, "findings": found[at] if found else []} for at, path in enumerate(self.paths)]
        return {
            "version": 1,
            "verdict": self.verdict,
            "message": self.message,
            "notes": list(self.notes),
            "files": files,
        }
