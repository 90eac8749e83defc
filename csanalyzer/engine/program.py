"""The compiled clusters of a model, and the rule for which of them may go first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from csanalyzer.model.core import Cluster

Args = tuple[Any, ...]


@dataclass(eq=False)
class Routine:
    """The compiled parts of one cluster, each a function of its arguments.

    `admit` checks the arguments of an alarm against the types of the parameters. `instances` lists the arguments with
    which a contingent cluster can run, once `Machine.list_instances` has been called.
    """

    cluster: Cluster
    name: str
    stops: bool
    outranked_by: frozenset[str]
    actions: Callable[..., None]
    admit: Callable[..., None] | None
    guard: Callable[..., bool]
    key: Callable[..., Any] | None
    instances: list[Args]


class Choice(NamedTuple):
    """A cluster instance that can go next. `alarm` is the one that it takes or uses up, if any."""

    routine: Routine
    args: Args
    alarm: Any = None


C = TypeVar("C", bound=Choice)


def legal(candidates: list[C]) -> list[C]:
    """Returns the candidates that may go first, in the order given.

    A candidate is dropped if another outranks it, or if another of its cluster has a lesser key. Of the rest, stop
    clusters go before all others. Keys are evaluated even for a single candidate, since one may fault.
    """
    keyed = [(one.routine.key(*one.args), one) for one in candidates if one.routine.key]
    if len(candidates) < 2:
        return candidates
    present = {one.routine.name for one in candidates}
    least: dict[str, Any] = {}
    for key, one in keyed:
        least[one.routine.name] = min(key, least.get(one.routine.name, key))
    passed = {id(one) for key, one in keyed if key != least[one.routine.name]}
    left = [one for one in candidates if id(one) not in passed and present.isdisjoint(one.routine.outranked_by)]
    return [one for one in left if one.routine.stops] or left
