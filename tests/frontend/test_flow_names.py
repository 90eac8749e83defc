"""A name in a model with flows means what it means where it is written, whatever else has that name."""

import pytest

import csanalyzer
from tests.support.flows import RISING, first_time, model, result


def test_a_tally_may_have_the_name_of_a_flow():
    text = f"{RISING} event initialization {{ schedule(e, 2) }} event e {{ observe(x, x) }} report r = mean(x) + x"
    assert result(text) == 12


def test_a_field_may_have_the_name_of_a_signal():
    text = (
        f"{RISING} record R {{ s: bool }} q: R = R(true) s: signal at: real = 0 "
        "event initialization { setalarm(s, 1) } cluster c when q.s and s and x >= 3 { at = now } report r = at"
    )
    assert result(text) == 3


@pytest.mark.campaign(keep=3)
@pytest.mark.parametrize("name", ["abs", "max", "timeavg", "real", "bool", "int", "min", "uniform", "pending"])
@pytest.mark.parametrize("declaration", ["type NAME = 1..2", "const NAME = [1]", "function NAME(): 1..2 = 1"])
def test_a_declaration_may_have_the_name_of_a_built_in(name, declaration):
    text = (
        f"{declaration.replace('NAME', name)} x: Real = 0 flow x' = 1 at: Real = 0 q: queue of Int "
        "event initialization { insert(q, 4) } "
        "cluster c when at == 0 and for some i in q: Abs(x - 5) <= i - 1 { at = now } "
        "report r = at + Timeavg(Max(x, 0))"
    )
    assert result(text) == pytest.approx(7)


def test_a_type_does_not_hide_a_statistic():
    assert result(f"type timeavg = 1..2 {RISING} report r = timeavg(x)") == pytest.approx(5)


def test_a_bound_may_call_a_function_with_the_name_of_a_built_in():
    text = "function max(a: int, b: int): int = a + b x[1..max(1, 2)]: real = 0 flow x[i]' = i report r = x[3]"
    assert result(text) == 30


def test_a_variable_does_not_hide_a_table_in_a_function():
    flows = f"{RISING} const t = [4] function over(): bool = x >= t[1]"
    assert first_time(flows, "for all t in 1..2: over()") == 4


def test_a_variable_does_not_hide_the_start_of_averages():
    assert result(f"{RISING} report r = sum(averages_from in 1..1: timeavg(x))") == pytest.approx(5)


@pytest.mark.parametrize("declaration", ["const averages_from = 4", "averages_from: int = 4"])
def test_the_warmup_reaches_averages_and_nothing_else(declaration):
    assert result(f"{declaration} report r = averages_from", warmup=2) == 4
    text = f"{declaration} {RISING} report r = timeavg(x) + 100 * averages_from"
    assert result(text) == pytest.approx(405)
    assert result(text, warmup=2) == pytest.approx(406)


@pytest.mark.parametrize("view", ["event", "activity", "process"])
def test_the_warmup_reaches_the_averages_of_every_view(view):
    text = csanalyzer.convert(model(f"const averages_from = 4 {RISING} report r = timeavg(x)"), view).text
    assert csanalyzer.run(csanalyzer.loads(text), until=10, warmup=2).reports["r"] == pytest.approx(6)


def test_a_variable_may_hide_another():
    flows = "x[1..2]: real = 0 flow x[i]' = i const m = [[9, 6], [50, 60]]"
    assert first_time(flows, "for some i in 1..2: for some j in i..2: for some i in j..j: x[1] >= m[1, i]") == 6
