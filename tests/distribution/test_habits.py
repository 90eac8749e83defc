"""Ways of writing that hide a case from mypy, so that a node nobody thought of is taken for a harmless one."""

import ast

import pytest

from tests.support.helpers import ROOT

SIGNS_OF_A_WRONG_TYPE = {"TypeError", "AttributeError"}


def last_name(node):
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else None


def caught(*expressions):
    names = {last_name(node) for expression in expressions for node in ast.walk(expression)}
    return sorted(names & SIGNS_OF_A_WRONG_TYPE)


def habits(source):
    """Each with its line."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Call(func=ast.Name(id="getattr"), args=[_, _, _]):
                yield node.lineno, "getattr with a default"
            case ast.Call(func=ast.Name(id="hasattr")):
                yield node.lineno, "hasattr"
            case ast.Call() if last_name(node.func) == "suppress":
                yield from ((node.lineno, f"suppress({name})") for name in caught(*node.args))
            case ast.ExceptHandler(type=ast.expr() as types):
                yield from ((node.lineno, f"except {name}") for name in caught(types))


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("x = getattr(node, 'kind', '')", ["getattr with a default"]),
        ("x = [one for one in nodes if hasattr(one, 'name')]", ["hasattr"]),
        ("try: f()\nexcept TypeError: pass", ["except TypeError"]),
        ("try: f()\nexcept (KeyError, AttributeError) as error: pass", ["except AttributeError"]),
        ("with contextlib.suppress(OSError, TypeError): f()", ["suppress(TypeError)"]),
        ("with suppress(AttributeError): f()", ["suppress(AttributeError)"]),
        ("try: getattr(node, field)\nexcept KeyError: raise TypeError", []),
    ],
)
def test_each_habit_is_seen(source, found):
    assert [habit for _, habit in habits(source)] == found


def test_the_package_has_none():
    sources = sorted(ROOT.glob("csanalyzer/**/*.py"))
    assert len(sources) > 100
    found = [
        f"{path.relative_to(ROOT).as_posix()}:{line}: {habit}"
        for path in sources
        for line, habit in habits(path.read_text(encoding="utf-8"))
    ]
    assert not found, "\n".join(["use `isinstance` or `match`, which mypy checks:", *found])
