"""No name hides or captures another, and every kind of node is known to the closed sets."""

from typing import get_args

import pytest

import csanalyzer
from csanalyzer.frontend.checking.calls import with_symbols
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.printer import show, show_file
from csanalyzer.syntax.scopes import free_locals, numbered, substituted
from csanalyzer.syntax.spelling import spelled
from tests.support.helpers import SPECS


def reports(text):
    return csanalyzer.run(csanalyzer.loads(f"model m\n{text}"), until=50).reports


def declarations(text):
    file, errors = parse(f"model m\n{text}")
    assert not errors
    return with_symbols(file).declarations


def test_every_kind_of_node_is_in_a_closed_set():
    bases = {t.Node, t.Binder, t.Commented, t.Type, t.Expr, t.Stmt, t.Decl}
    kinds = {one for one in vars(t).values() if isinstance(one, type) and issubclass(one, t.Node)} - bases
    assert len(kinds) > 60
    assert [kind for kind in kinds if not issubclass(kind, get_args(t.AnyNode))] == []


def test_each_binder_has_a_symbol_of_its_own():
    [cluster] = declarations("cluster c(n: 1..2, j: 1..n) when a[n, j] { let n = n + sum(n in 1..n: n) }")
    binders = [node.symbol for node in t.walk(cluster) if isinstance(node, t.Binder)]
    param, _, _, variable = binders
    assert len(set(binders)) == 4
    uses = [node.symbol for node in t.walk(cluster) if isinstance(node, t.Name) and node.id == "n"]
    assert uses == [t.Symbol("n"), param, param, param, variable]
    assert list(free_locals(*cluster.body)) == [param]


def test_trees_that_differ_in_their_locals_are_numbered_alike():
    a, b, c = declarations(
        "report r = sum(i in T: i + j)  report r = sum(k in T: k + j)  report r = sum(j in T: j + j)"
    )
    assert numbered(a) == numbered(b) != numbered(c)


def test_a_copy_of_a_quantifier_captures_nothing():
    [function] = declarations("function f(x: int): int = sum(i in T: i + x)")
    outer = function.body.variable.use()
    inner = substituted(function.body, {function.params[0].symbol: outer})
    assert list(free_locals(inner)) == [outer.symbol]


def test_a_local_that_would_capture_gets_another_name():
    [function] = declarations("function f(x: int): int = sum(i in T: i + x)")
    moved = t.Report("r", substituted(function.body, {function.params[0].symbol: t.Name("i")}))
    assert show(spelled(t.File("m", (moved,))).declarations[0].value) == "sum(i2 in T: i2 + i)"


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.cspec")), ids=lambda path: path.stem)
def test_a_lowered_model_is_printed_as_it_is(path):
    file = csanalyzer.load(path).file
    assert show_file(spelled(file)) == show_file(file)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        # A parameter hides the input in the type of the next.
        ("input n: pos int = 3  process p(n: 1..2, j: 1..n) { hold 1  x += 1 }", 6),
        # The type of a carried local names an input that a parameter hides.
        ("input n: int = 3  a: 1..n = 3  process p(n: 1..1) { let v = a  wait until x == 0  x = v }", 3),
        # A built-in in another letter case, in a bound that lowering copies.
        ("function max(a: int, b: int): int = a + b  process p { for i in 1..MAX(2, 3) { hold 1  x += 1 } }", 3),
        # The queue of a wait is read with built-ins that the model has taken.
        (
            "function length(a: int): int = a  function Length(a: int): int = a  function LENGTH(a: int): int = a\n"
            "process p(v: int) { wait until x == 0  x = v }  event initialization { start(p, 4) }",
            4,
        ),
        # A key means the local of its step, not the attribute that this hides.
        (
            "key: int = 0  process p(i: 1..2) { let key = -i  hold 1 as step  x = 10 * x + i }  priority step by key",
            21,
        ),
        # A signal that only looks like the start of the run.
        ("Initialization: signal  cluster c when Initialization { }  process p { hold 1  x += 1 }", 1),
        # A tally and a quantifier's variable share a name.
        ("event initialization { observe(w, 5)  x = 5 }  invariant i: true  report s = sum(w in 1..2: mean(w) * w)", 5),
    ],
)
def test_names_that_collide(text, right):
    assert reports(f"x: int = 0  report r = x\n{text}")["r"] == right
