"""The generator reaches the whole language, so that a new feature has to join it, and its models are of use."""

import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

import csanalyzer
from csanalyzer.model import primitives
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from tests.campaigns.conversions_runs import Runs, Setting
from tests.generator import FAMILIES, Case, generate, shrink, variant
from tests.generator.editing import nodes

ROOT = Path(__file__).parents[2]
SEEDS = range(300)
LOADED = 80


@cache
def cases():
    return [generate(seed) for seed in SEEDS]


@cache
def loaded():
    found = []
    for case in cases()[:LOADED]:
        try:
            found.append((case, case.load()))
        except csanalyzer.InvalidModel:
            continue
    return found


@cache
def written_nodes():
    return [node for case in cases() for text in (case.text, *case.files.values()) for node in nodes(parse(text)[0])]


def checked_nodes():
    """Some kinds of node are made by the checker alone."""
    for _, model in loaded():
        actions = (stmt for cluster in model.clusters.values() for stmt in cluster.body)
        for root in (*actions, *model.attributes.values(), *model.reports):
            yield from nodes(root)


def kinds_below(kind):
    for one in kind.__subclasses__():
        if one.__module__.startswith(t.__name__):
            yield from (one, *kinds_below(one))


@pytest.mark.campaign
def test_every_kind_of_node_is_generated():
    abstract = {t.Type, t.Expr, t.Stmt, t.Decl, t.Commented, t.Binder}
    internal = {t.ExprPlaceholder, t.StmtPlaceholder}  # of templates, and in no model
    seen = {type(node) for node in (*written_nodes(), *checked_nodes())}
    assert set(kinds_below(t.Node)) - abstract - internal - seen == set()


def choices():
    """Each field that holds one of a few words, with those words. Only the checker gives a name or call its kind."""
    yield from [
        (t.Unary, "op", ("-", "not")),
        (t.Compare, "op", ("==", "!=", "<", "<=", ">", ">=")),
        (t.Logic, "op", ("and", "or")),
        (t.Assign, "op", ("=", "+=", "-=")),
    ]
    for kind in set(kinds_below(t.Node)):
        for field, hint in get_type_hints(kind).items():
            if get_origin(hint) is Literal and not issubclass(kind, t.Name | t.Call):
                yield kind, field, filter(None, get_args(hint))


@pytest.mark.campaign
def test_every_operator_quantifier_and_action_is_generated():
    missing = {
        (kind.__name__, field): set(words) - {getattr(one, field) for one in written_nodes() if isinstance(one, kind)}
        for kind, field, words in choices()
    }
    assert {("Action", "verb"), ("Aggregate", "op"), ("Product", "op"), ("Way", "kind")} <= missing.keys()
    assert {place: words for place, words in missing.items() if words} == {}


@pytest.mark.campaign
def test_every_quantifier_is_generated_with_where():
    quantifiers = [node for node in written_nodes() if isinstance(node, t.Aggregate)]
    assert {node.op for node in quantifiers if node.where} == {node.op for node in quantifiers}


@pytest.mark.campaign
def test_every_primitive_is_generated():
    """Without renaming, no function of a model has the name of a built-in."""
    text = "".join(generate(seed, without=["renaming"]).text for seed in SEEDS)
    assert primitives.BUILT_IN_CALLS - set(re.findall(r"(\w+)\(", text)) == set()
    assert primitives.STATISTICS.keys() - set(re.findall(r"report \w+ = (\w+)\(\w+\)", text)) == set()
    assert primitives.ACTIONS.keys() - {node.verb for node in written_nodes() if isinstance(node, t.Action)} == set()


@pytest.mark.campaign
def test_a_new_entry_is_generated_with_no_edit_here(monkeypatch):
    entries = {"FUNCTIONS": {"log": primitives.FUNCTIONS["ln"]}, "DRAWS": {"gamma": primitives.DRAWS["erlang"]}}
    for table, entry in entries.items():
        monkeypatch.setattr(f"tests.generator.calls.{table}", {**getattr(primitives, table), **entry})
    text = "".join(generate(seed, features=["math", "reals", "draws"]).text for seed in SEEDS)
    assert "log(" in text
    assert "gamma(" in text


@pytest.mark.campaign
def test_the_seed_alone_decides_the_model():
    """Another process hashes strings differently, and so orders sets differently."""
    script = "from tests.generator import generate; print(ascii([generate(seed) for seed in range(100)]))"
    other = {**os.environ, "PYTHONHASHSEED": "12345"}
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=other, capture_output=True, check=True)
    assert done.stdout.decode().strip() == ascii(cases()[:100])


@pytest.mark.campaign
def test_nearly_all_models_load():
    assert len(loaded()) >= 0.97 * LOADED


@pytest.mark.campaign
def test_most_models_run_without_a_fault_and_many_change_behind_the_gate():
    sound, changed = [], []
    for case, model in loaded():
        if case.runnable and case.secret:
            runs = Runs(model, case.until, most=500)
            shut, opened = (runs.ending(Setting(1, inputs)) for inputs in (case.pins, case.pins | case.secret))
            sound.append(shut.is_result and shut.how != "fault")
            changed.append(shut != opened)
    assert len(sound) > 0.6 * LOADED
    assert mean(sound) > 0.9
    assert mean(changed) > 0.4


@pytest.mark.campaign
def test_every_family_is_generated():
    assert {case.family for case in cases()} == FAMILIES.keys()


@pytest.mark.parametrize("seed", range(10))
def test_a_variant_is_another_text_with_no_syntax_error(seed):
    case = generate(seed)
    twin = variant(case, seed)
    trees = [[parse(text) for text in (one.text, *one.files.values())] for one in (case, twin)]
    assert trees[0] != trees[1]
    assert not any(errors for _, errors in trees[1])


def test_shrinking_keeps_the_failure_and_little_else():
    text = """model m
    input n: int = 3
    x: 0..2 = 0
    y: int = 0
    event initialization { y = 5  schedule(a, 1 + 2) }
    event a { if y > 0 { for i in 1..2 { y += i } }  x = max(n, 0) }
    report r = x + y
    """

    def faults(case):
        return csanalyzer.run(case.load(), inputs=case.pins).ended == "fault"

    small = shrink(Case(text, pins={"n": 4}), faults)
    kept = "model m input n: int = 3 x: 0..2 event initialization { schedule(a, 1) } event a { x = n }"
    assert (small.text.replace(" = 0", "").split(), small.pins) == (kept.split(), {})
