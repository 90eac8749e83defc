"""Twins of a model that differ in one small thing, which may or may not change what it does."""

import random
from dataclasses import replace

from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show_file

from .editing import is_draw, nodes, swap

_NEAR = {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "=="}
_OTHER = {"min": "max", "max": "min", "floor": "ceil", "ceil": "floor", "argmin": "argmax", "argmax": "argmin"}
_OTHER |= {"all": "some", "some": "all", "div": "mod", "mod": "div"}
_DEFINITIONS = (t.Type, t.Table, t.Const, t.Function, t.Input, t.Assume)


def variant(case, seed):
    """A case with the same inputs. It does not always load."""
    rng = random.Random(seed)
    if case.plain not in ("", case.text) and rng.random() < 0.15:
        return replace(case, text=case.plain, twists=())
    name = rng.choice([None, None, *case.files])
    file = parse(case.files[name] if name else case.text)[0]
    edits = [_bound, _bound, _bound, _number, _operands, _operands, _statements, _operator, _local, _order, _dropped]
    edits += [_entry] * 4 + [_skipped_draw] * 6
    rng.shuffle(edits)
    for edit in edits:
        if changes := list(edit(file, rng)):
            text = show_file(swap(file, *rng.choice(changes)))
            return replace(case, files={**case.files, name: text}) if name else replace(case, text=text, plain="")
    return case


def _integers(root, rng):
    for node in nodes(root):
        if isinstance(node, t.Literal) and type(node.value) is int:
            other = max(0, node.value + rng.choice((1, 1, -1)))
            yield node, t.Literal(other, str(other))


def _bound(file, rng):
    """A number inside a type, a table or another definition."""
    kind = rng.choice(_DEFINITIONS[:2] * 2 + _DEFINITIONS)
    return [change for node in nodes(file) if isinstance(node, kind) for change in _integers(node, rng)]


def _entry(file, rng):
    return [change for node in nodes(file) if isinstance(node, t.Table) for change in _integers(node, rng)]


def _skipped_draw(file, _):
    """A draw that a test guards is made anyway, with the same value of the whole."""
    for node in nodes(file):
        if isinstance(node, t.Logic) and any(map(is_draw, nodes(node.operands[-1]))):
            yield node, replace(node, operands=node.operands[::-1])


def _number(file, rng):
    return _integers(file, rng)


def _operands(file, _):
    """Swapping them may move a fault under a test."""
    return [(node, replace(node, operands=node.operands[::-1])) for node in nodes(file) if isinstance(node, t.Logic)]


def _statements(file, _):
    for node in nodes(file):
        if isinstance(node, t.ClusterDecl | t.Event | t.Activity | t.Process | t.For | t.After):
            for at in range(len(node.body) - 1):
                pair = node.body[at : at + 2]
                yield node, replace(node, body=(*node.body[:at], *pair[::-1], *node.body[at + 2 :]))
        if isinstance(node, t.Assign) and isinstance(node.value, t.Conditional):
            # The value is computed, and so drawn, whether or not it is used.
            choice, early = node.value, t.Name("early")
            yield node, (t.Let("early", choice.otherwise), replace(node, value=replace(choice, otherwise=early)))


def _operator(file, _):
    for node in nodes(file):
        if isinstance(node, t.Compare):
            yield node, replace(node, op=_NEAR[node.op])
        elif isinstance(node, t.Aggregate | t.Product) and node.op in _OTHER:
            yield node, replace(node, op=_OTHER[node.op])
        elif isinstance(node, t.Call) and node.name in _OTHER:
            yield node, replace(node, name=_OTHER[node.name])


def _local(file, rng):
    """A new name for a variable, which may capture another."""
    names = ["renamed", *(node.id for node in nodes(file) if type(node) is t.Name)]
    for node in nodes(file):
        if isinstance(node, t.Aggregate | t.For):
            old, new = node.variable.name, rng.choice(("renamed", rng.choice(names)))
            changed = swap(node, node.variable, replace(node.variable, name=new))
            for use in [part for part in nodes(node) if type(part) is t.Name and part.id == old]:
                changed = swap(changed, use, replace(use, id=new))
            yield node, changed


def _order(file, _):
    for node in nodes(file):
        if isinstance(node, t.EnumType):
            yield node, replace(node, members=node.members[::-1])
        elif isinstance(node, t.QueueType):
            yield node, replace(node, key=None) if node.key else replace(node, stack=not node.stack)
        elif isinstance(node, t.Priority):
            yield node, () if node.key else replace(node, names=node.names[::-1])
        elif isinstance(node, t.Row):
            yield node, replace(node, items=node.items[::-1])


def _dropped(file, _):
    droppable = (t.Assign, t.Action, t.Stop, t.Invariant, t.Assume, t.Couple, t.Trap)
    return [(node, ()) for node in nodes(file) if isinstance(node, droppable)]
