"""Names the random stream of each draw, so that a seed gives the same run in every view of a model."""

from collections.abc import Callable
from dataclasses import replace

from csanalyzer.model.core import Model, does, subject
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


def stream_name(draw: t.Call, tally: str = "") -> str:
    """Returns the name of a draw's stream, which is the draw's text without the names of locals.

    Conversion keeps that text, but may rename locals. For a draw inside an `observe`, pass its `tally`: it gets a
    separate stream, so that measuring shifts no other draw.
    """

    def anonymous(node: t.Node) -> t.Node:
        if isinstance(node, t.Param):
            return replace(node, name="_")
        return replace(node, id="_") if t.is_name(node, "local") else node

    text = show(t.rewrite(draw, anonymous))
    return f"{tally}/{text}" if tally else text


def streams_of(model: Model) -> dict[int, str]:
    """Returns the stream of each draw, by the `id` of its node."""
    observations = (node for node in model.nodes() if does(node, "observe"))
    tallies = {id(part): subject(action).id for action in observations for part in t.walk(action)}
    draws = (node for node in model.nodes() if t.is_call(node, "draw"))
    return {id(draw): stream_name(draw, tallies.get(id(draw), "")) for draw in draws}


def paired_streams(a: Model, b: Model) -> Callable[[t.Call], str]:
    """Returns a function that names the draws of both models, so that corresponding draws get the same name.

    That name is the draw's stream if both models have that stream, and otherwise its distribution.
    """
    mine, theirs = streams_of(a), streams_of(b)
    shared, streams = set(mine.values()) & set(theirs.values()), mine | theirs
    return lambda draw: name if (name := streams[id(draw)]) in shared else draw.name
