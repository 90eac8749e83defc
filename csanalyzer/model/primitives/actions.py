"""The actions: what each verb does, and what its first argument is."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from csanalyzer.syntax import tree as t

# Each engine and analysis matches on these exhaustively.
Effect = Literal["set", "cancel", "insert", "remove", "observe", "assert"]


class Verb(NamedTuple):
    """What an action's first argument is, and what it does. A front end lowers those with no `effect` to others."""

    subject: Literal["signal", "queue", "tally", "test", "process", "port", "arguments"]
    effect: Effect | None


ACTIONS: Mapping[t.Verb, Verb] = MappingProxyType(
    {
        "setalarm": Verb("signal", "set"),
        "schedule": Verb("signal", "set"),
        "cancel": Verb("signal", "cancel"),
        "insert": Verb("queue", "insert"),
        "remove": Verb("queue", "remove"),
        "observe": Verb("tally", "observe"),
        "assert": Verb("test", "assert"),
        "activate": Verb("process", None),
        "start": Verb("process", None),
        "emit": Verb("port", None),
        "proceed": Verb("arguments", None),
        "postpone": Verb("arguments", None),
    }
)


def effect_of(action: t.Action) -> Effect:
    """The effect of an action in a checked model, where every action has one."""
    effect = ACTIONS[action.verb].effect
    assert effect, f"`{action.verb}` has not been lowered"
    return effect
