"""The profile of a model as text, for `info` and for reports."""

from collections.abc import Iterable, Iterator
from textwrap import fill

from csanalyzer.analysis.info.result import Profile

_ROLES = {"control": "Control conditions", "indirect": "Steer indirectly", "results": "Only results"}


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names) or "none"


def _rows(profile: Profile) -> Iterator[tuple[str, str]]:
    yield "Clusters", ", ".join(f"{len(names)} {kind}" for kind, names in profile.clusters.items() if names)
    yield from ((heading, _listed(profile.attributes[role])) for role, heading in _ROLES.items())
    if profile.flows:
        yield "Flowing", _listed(profile.flows)
    yield "Independent parts", str(len(profile.parts))
    for at, part in enumerate(profile.parts if profile.parts[1:] else (), 1):
        yield f"Part {at}", f"clusters {_listed(part.clusters)}; attributes {_listed(part.attributes)}"
    for heading, verdict in (
        ("Finite", profile.finite),
        ("Proper", profile.proper),
        ("Instants end", profile.instants_end),
    ):
        yield heading, f"{verdict.answer}: {verdict.reason}"


def rows(profile: Profile) -> list[tuple[str, str]]:
    """Returns pairs of a heading and its text, in which names stand in backticks."""
    return list(_rows(profile))


def as_text(name: str, lines: Iterable[tuple[str, str]]) -> str:
    wrapped = (fill(text, 110, initial_indent=f"  {heading:20}", subsequent_indent=" " * 22) for heading, text in lines)
    return "\n".join([f"Model {name}", *wrapped])
