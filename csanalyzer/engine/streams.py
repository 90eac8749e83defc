"""Which draws share a random stream."""

from dataclasses import replace

from csanalyzer.model.core import Model, does, subject
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


def stream_name(draw: t.Call, tally: str = "") -> str:
    """Draws with the same text share a stream. Conversion keeps that text, but may rename locals.

    A draw inside an `observe` has streams of that tally's own, so that measuring shifts no other draw.
    """

    def anonymous(node: t.Node) -> t.Node:
        if isinstance(node, t.Param):
            return replace(node, name="_")
        return replace(node, id="_") if t.is_name(node, "local") else node

    text = show(t.rewrite(draw, anonymous))
    return f"{tally}/{text}" if tally else text


def stream_names(model: Model) -> set[str]:
    observations = (node for node in model.nodes() if does(node, "observe"))
    tallies = {id(part): subject(action).id for action in observations for part in t.walk(action)}
    return {stream_name(node, tallies.get(id(node), "")) for node in model.nodes() if t.is_call(node, "draw")}
