"""Edits of a parsed file. They go by the fields of a node, and so do not rest on the traversal under test."""

from dataclasses import replace

from csanalyzer.model.primitives import DRAWS
from csanalyzer.syntax import tree as t


def is_draw(node):
    return isinstance(node, t.Call) and node.name.lower() in DRAWS


def children(node):
    for name in node.__match_args__:
        part = getattr(node, name)
        yield from (one for one in (part if isinstance(part, tuple) else (part,)) if isinstance(one, t.Node))


def nodes(root):
    """Parents first."""
    yield root
    for child in children(root):
        yield from nodes(child)


def swap(root, old, new):
    """The tree with `new` in the place of the very node `old`. In a sequence, `new` may be a tuple of nodes."""
    if root is old:
        return new
    for name in root.__match_args__:
        part = getattr(root, name)
        if isinstance(part, t.Node) and (changed := swap(part, old, new)) is not part:
            return replace(root, **{name: changed})
        for at, item in enumerate(part if isinstance(part, tuple) else ()):
            if isinstance(item, t.Node) and (changed := swap(item, old, new)) is not item:
                middle = changed if isinstance(changed, tuple) else (changed,)
                return replace(root, **{name: (*part[:at], *middle, *part[at + 1 :])})
    return root
