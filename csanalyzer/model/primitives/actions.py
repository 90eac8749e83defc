"""The actions: what each verb does, and what its first argument is."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from csanalyzer.syntax import tree as t

# Each engine and analysis matches on these exhaustively.
Effect = Literal["set", "cancel", "insert", "remove", "observe", "assert"]


class Action(NamedTuple):
    """One without an `effect` belongs to a front end, and is lowered to others."""

    subject: Literal["signal", "queue", "tally", "test", "process", "port", "arguments"]
    effect: Effect | None


ACTIONS: Mapping[t.Verb, Action] = MappingProxyType(
    {
        "setalarm": Action("signal", "set"),
        "schedule": Action("signal", "set"),
        "cancel": Action("signal", "cancel"),
        "insert": Action("queue", "insert"),
        "remove": Action("queue", "remove"),
        "observe": Action("tally", "observe"),
        "assert": Action("test", "assert"),
        "activate": Action("process", None),
        "start": Action("process", None),
        "emit": Action("port", None),
        "proceed": Action("arguments", None),
        "postpone": Action("arguments", None),
    }
)


def effect_of(action: t.Action) -> Effect:
    """Of an action in a checked model."""
    effect = ACTIONS[action.verb].effect
    assert effect, f"`{action.verb}` has not been lowered"
    return effect
