"""What `info` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from csanalyzer.diagnostics import Witness


@dataclass(frozen=True)
class Verdict:
    """A "yes" has a proof. A "no" has a run, and a proof for what lies beyond it."""

    answer: Literal["yes", "no", "undecided"]
    reason: str
    witness: Witness | None = None

    def to_json(self) -> dict[str, Any]:
        data = {"answer": self.answer, "reason": self.reason}
        return {**data, "witness": self.witness.to_json()} if self.witness else data


def named(names: Sequence[str]) -> str:
    """A few of them, for a reason."""
    return ", ".join(f"`{name}`" for name in names[:4]) + f" and {len(names) - 4} more" * bool(names[4:])


class IndependentPart(NamedTuple):
    """Clusters and attributes that nothing outside them changes, or is changed by."""

    clusters: tuple[str, ...]
    attributes: tuple[str, ...]


@dataclass(frozen=True)
class Profile:
    """What kind of model this is. `clusters` goes by kind; `attributes` by "control", "indirect" and "results"."""

    name: str
    path: str
    clusters: Mapping[str, tuple[str, ...]]
    attributes: Mapping[str, tuple[str, ...]]
    flows: tuple[str, ...]
    parts: tuple[IndependentPart, ...]
    finite: Verdict
    proper: Verdict
    instants_end: Verdict

    def to_json(self) -> dict[str, Any]:
        return {
            "version": 1,
            "model": self.name,
            "path": self.path,
            "clusters": {kind: list(names) for kind, names in self.clusters.items()},
            "attributes": {role: list(names) for role, names in self.attributes.items()},
            "flows": list(self.flows),
            "parts": [{"clusters": list(part.clusters), "attributes": list(part.attributes)} for part in self.parts],
            "finite": self.finite.to_json(),
            "proper": self.proper.to_json(),
            "instants_end": self.instants_end.to_json(),
        }
