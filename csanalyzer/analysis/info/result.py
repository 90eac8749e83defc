"""What `info` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from csanalyzer.diagnostics import Witness

_MOST_NAMED = 4  # names that one reason lists, so that it stays short enough to read


@dataclass(frozen=True)
class Verdict:
    """Whether a model has some property.

    A "yes" has a proof. A "no" has a run, and where no finite run can show it, an argument for how that goes on.
    """

    answer: Literal["yes", "no", "undecided"]
    reason: str
    witness: Witness | None = None

    def to_json(self) -> dict[str, Any]:
        data = {"answer": self.answer, "reason": self.reason}
        return {**data, "witness": self.witness.to_json()} if self.witness else data


def named(names: Sequence[str]) -> str:
    """The first few names in backticks, and how many more there are."""
    first, rest = names[:_MOST_NAMED], names[_MOST_NAMED:]
    return ", ".join(f"`{name}`" for name in first) + f" and {len(rest)} more" * bool(rest)


class IndependentPart(NamedTuple):
    """A group of clusters and attributes that neither changes anything outside it, nor is changed from outside."""

    clusters: tuple[str, ...]
    attributes: tuple[str, ...]


@dataclass(frozen=True)
class Profile:
    """What kind of model this is.

    `clusters` has the names of its clusters by kind, and `attributes` those of its attributes by role: "control",
    "indirect" or "results". A model is `proper` if it never sets an alarm with delay 0.
    """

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
