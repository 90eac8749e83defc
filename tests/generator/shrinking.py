"""Makes a failing model smaller."""

from dataclasses import replace

import csanalyzer
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show_file

from .editing import children, nodes, swap


def shrink(case, fails, tries=600):
    """A smaller case of which `fails` still holds. It is asked at most `tries` times, and only of models that load."""
    left = iter(range(tries))

    def still_fails(smaller):
        try:
            inputs = smaller.load().inputs
        except csanalyzer.Error:
            return False
        return inputs.keys() >= {*smaller.pins, *smaller.secret} and next(left, None) is not None and fails(smaller)

    for change in _simpler_setups(case):
        case = smaller if still_fails(smaller := change(case)) else case
    before = None
    while before != case:
        before = case
        for edits in (_drop(t.Decl), _drop(t.Stmt), _simplify):
            case = _edited(case, edits, still_fails)
    return case


def _simpler_setups(case):
    def inlined(one):
        head, *rest = [line for line in one.text.split("\n") if not line.startswith("import ")]
        return replace(one, text="\n".join([head, *one.files.values(), *rest]), files={})

    yield from [inlined] * bool(case.files)
    yield from [lambda one: replace(one, secret={})] * bool(case.secret)
    for name in case.pins:
        yield lambda one, name=name: replace(one, pins={key: one.pins[key] for key in one.pins if key != name})


def _edited(case, edits, still_fails):
    file, at = parse(case.text)[0], 0
    changes = list(edits(file))
    while at < len(changes):
        edited = swap(file, *changes[at])
        smaller = replace(case, text=show_file(edited), plain="")
        if len(smaller.text) < len(show_file(file)) and still_fails(smaller):
            case, file = smaller, parse(smaller.text)[0]
            changes = list(edits(file))
        else:
            at += 1
    return case


def _drop(kind):
    """From the end, where the users of a declaration stand."""
    return lambda file: [(node, ()) for node in nodes(file) if isinstance(node, kind)][::-1]


def _simplify(file):
    for node in nodes(file):
        match node:
            case t.If():
                yield from ((node, node.then), (node, node.otherwise))
            case t.For() | t.While() | t.Loop() | t.After():
                yield node, node.body
            case t.Object():
                yield node, node.members
            case t.Aggregate(where=t.Expr()):
                yield node, replace(node, where=None)
        if isinstance(node, t.Expr) and not isinstance(node, t.Name | t.Literal | t.Row):
            yield from ((node, part) for part in children(node) if isinstance(part, t.Expr))
            yield from ((node, literal) for literal in (t.Literal(1, "1"), t.Literal(True, "true")))
