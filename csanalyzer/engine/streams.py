"""Which draws share a random stream."""

from dataclasses import replace

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


def stream_name(draw: t.Call, tally: str = "") -> str:
    """Draws with the same text share a stream. Conversion keeps that text, but may rename locals.

    A draw inside an `observe` has streams of that tally's own, so that measuring shifts no other draw.
    """

    def anonymous(node: t.Node) -> t.Node:
        local = isinstance(node, t.Param) or (isinstance(node, t.Name) and node.kind == "local")
        return replace(node, **{"name" if isinstance(node, t.Param) else "id": "_"}) if local else node  # type: ignore[arg-type]

    text = show(t.rewrite(draw, anonymous))
    return f"{tally}/{text}" if tally else text
