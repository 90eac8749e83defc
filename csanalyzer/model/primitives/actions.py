"""The actions: what each verb does, and what its first argument is."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from csanalyzer.syntax import tree as t

# Each engine and analysis has an exhaustive `match` on these, so mypy names every place that a new one must reach.
Effect = Literal["set", "cancel", "insert", "remove", "observe", "assert"]


class BuiltinAction(NamedTuple):
    """The entry of one verb: the kind of its first argument (`subject`), and what it does (`effect`).

    A verb whose `effect` is None is lowered to other statements by a front end.
    """

    subject: Literal["signal", "queue", "tally", "test", "process", "port", "arguments"]
    effect: Effect | None


ACTIONS: Mapping[t.Verb, BuiltinAction] = MappingProxyType(
    {
        "setalarm": BuiltinAction("signal", "set"),
        "schedule": BuiltinAction("signal", "set"),
        "cancel": BuiltinAction("signal", "cancel"),
        "insert": BuiltinAction("queue", "insert"),
        "remove": BuiltinAction("queue", "remove"),
        "observe": BuiltinAction("tally", "observe"),
        "assert": BuiltinAction("test", "assert"),
        "activate": BuiltinAction("process", None),
        "start": BuiltinAction("process", None),
        "emit": BuiltinAction("port", None),
        "proceed": BuiltinAction("arguments", None),
        "postpone": BuiltinAction("arguments", None),
    }
)


def effect_of(action: t.Action) -> Effect:
    """The effect of an action in a checked model, where every action has one."""
    effect = ACTIONS[action.verb].effect
    assert effect, f"`{action.verb}` has not been lowered"
    return effect
