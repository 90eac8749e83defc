"""Past a limit comes a refusal, and damaged input never brings a traceback or a hang."""

import tracemalloc
from pathlib import Path

import pytest

from csanalyzer.syntax.source import MAX_BYTES, MAX_SPECIFICATION
from tests.campaigns import fuzz
from tests.support.helpers import CASES
from tests.support.repository import NET, cli, write

pytestmark = pytest.mark.usefixtures("repository")
MANY = 2_000


def model(declarations, actions=""):
    return f"model m\n{declarations}\ncluster initialization when initialization {{ {actions} }}\n"


def doubling(first, then):
    return "\n".join([first, *(then.replace("NEW", str(at + 1)).replace("OLD", str(at)) for at in range(50))])


PAST = {
    "parentheses": ("check", model(f"x: int = {'(' * MANY}1{')' * MANY}"), "nested more than 60 deep"),
    "signs": ("check", model(f"x: int = {'- ' * MANY}1"), "nested more than 60 deep"),
    "blocks": ("check", model("", "if true { " * MANY + "}" * MANY), "nested more than 60 deep"),
    "types": ("check", model(f"x: {'queue of ' * MANY}int"), "nested more than 60 deep"),
    "cases": ("check", model("", "if true { } else " * MANY + "{ }"), "more than 200 cases"),
    "digits": ("check", model(f"x: int = {'9' * 100_000}"), "out of reach"),
    "exponent": ("check", model("x: real = 1e999999999"), "out of reach"),
    "power": ("check", model("const c = pow(10, pow(10, 10)) report r = c"), "grown past"),
    "double": ("check", model("const c = exp(1000) report r = c"), "a double cannot hold"),
    "records": ("check", model(doubling("record R0 { a: int }", "record RNEW { a: ROLD, b: ROLD }")), "10,000 fields"),
    "calls": (
        "check",
        model(doubling("function f0(): int = 1", "function fNEW(): int = fOLD() + fOLD()") + " report r = f50()"),
        "more than 10,000 others",
    ),
    "components": (
        "check",
        model(doubling("module M0 { }", "module MNEW { component a: MOLD component b: MOLD }") + " component m: M15"),
        "components",
    ),
    "array": ("run", model("a[1..1000, 1..1000, 1..1000]: int = 0"), "10,000,000"),
    "arrays": ("run", model("".join(f"a{at}[1..1000000]: int = 0\n" for at in range(100))), "10,000,000"),
    "instances": ("run", model("x: int = 0 cluster c(i: 1..2000, j: 1..2000) when x == i + j { x = 0 }"), "1,000,000"),
}


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit(name):
    command, text, message = PAST[name]
    write({"a.cspec": text})
    with fuzz.patience(fuzz.HANG):
        done = cli(f"{command} a.cspec", 2 if command == "run" or name in ("power", "double") else 1)
    assert message in done.stdout + done.stderr


@pytest.mark.parametrize(("name", "limit"), [("a.cspec", MAX_SPECIFICATION), ("a.pnml", MAX_BYTES)])
def test_a_huge_file_is_not_read_to_its_end(name, limit):
    cli("check missing.cspec", 2)
    with Path(name).open("wb") as file:
        file.truncate(2**32)
    tracemalloc.start()
    try:
        assert f"larger than {limit // 2**20} MiB" in cli(f"check {name}", 2).stderr
        assert tracemalloc.get_traced_memory()[1] < 3 * MAX_BYTES
    finally:
        tracemalloc.stop()


def test_check_needs_no_limit_on_arrays():
    write({"a.cspec": model("a[1..1000000000]: 0..1 = 0 report r = a[1]", "a[7] = 1")})
    assert cli("check").stdout.startswith("All checks passed")


@pytest.mark.campaign
@pytest.mark.parametrize("first", range(0, 100, 50))
def test_damaged_models(first, tmp_path):
    texts = [(text, ".cspec") for text in fuzz.rule_examples()] + [(NET, ".pnml")]
    outcomes = list(fuzz.campaign(range(first, first + 50), texts, tmp_path))
    assert [failure[1] for _, _, failure in outcomes if failure] == []
    assert {outcome for _, outcome, _ in outcomes} >= {"invalid", "findings", "clean"}


def test_a_damaged_text_with_every_form_of_the_grammar(tmp_path):
    texts = [((CASES / "every_form.txt").read_text("utf-8"), ".cspec")]
    assert [failure[1] for _, _, failure in fuzz.campaign(range(1, 60, 2), texts, tmp_path) if failure] == []
