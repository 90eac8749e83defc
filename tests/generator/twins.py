"""The same model in other words, which must run alike.

A mistake of the checker shows in no view, since these share it. A twin takes another way through the checker.
"""

from dataclasses import replace

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show_file

from .editing import children, is_draw, nodes, swap

_ZERO = "zero_of_the_twin"


def twin(case):
    """None if there is nothing to put differently."""
    written = file = parse(case.text)[0]
    tables = {node.name for node in nodes(file) if isinstance(node, t.Table)}
    # An edit rebuilds the nodes around it, so of nested ones only the innermost changes.
    for node in list(_outside_draws(file))[::-1]:
        if _is_row_length(node, tables):
            file = swap(file, node, _after_reading_the_row(node))
    for node in list(nodes(file))[::-1]:
        if isinstance(node, t.For) and isinstance(node.domain, t.RangeType) and not _waits_or_sends(node):
            file = swap(file, node, _with_a_local_bound(node))
    return None if file is written else replace(case, text=show_file(file), plain="")


def _outside_draws(node):
    """The text of a draw names its stream, so it stays."""
    if not is_draw(node):
        yield node
        for child in children(node):
            yield from _outside_draws(child)


def _is_row_length(node, tables):
    match node:
        case t.Call(name="length", args=(t.Index(array=t.Name(id=name)),)):
            return name in tables and not any(map(is_draw, nodes(node)))
    return False


def _after_reading_the_row(length):
    row = length.args[0]
    entry = replace(row, indices=(*row.indices, t.Literal(1, "1")))
    return t.Conditional(t.Compare("==", entry, entry), length, length)


def _waits_or_sends(loop):
    """There the type of the variable decides what the lowering makes."""
    return any(isinstance(node, t.Wait | t.After | t.Member) for node in nodes(loop))


def _with_a_local_bound(loop):
    high = t.Sum(("+", "+"), (loop.domain.high, t.Name(_ZERO)))
    return t.Let(_ZERO, t.Literal(0, "0")), replace(loop, domain=replace(loop.domain, high=high))
