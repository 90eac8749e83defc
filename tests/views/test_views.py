"""Conversion changes no run, and what it writes reads as a modeller would write it."""

import re

import pytest

import csanalyzer
from csanalyzer.analysis.budget import budget_for
from csanalyzer.output.sizes import size_table
from csanalyzer.views.comparison import sizes
from tests.campaigns.views import converted, differing_views, outcomes, random_model
from tests.support.helpers import CASES, ROOT, SPECS

START = "cluster initialization when initialization"


def text_of(source, view):
    model = csanalyzer.loads(f"model m\n{source}")
    text = csanalyzer.convert(model, view, effort="quick").text
    assert outcomes(csanalyzer.loads(text), 50) == outcomes(model, 50)
    return " ".join(text.split())


@pytest.mark.campaign(keep=["car_wash"])
@pytest.mark.parametrize("name", ["law_inventory", "law_single_server", "bank", "harbour", "car_wash"])
def test_a_chain_through_all_views_keeps_every_digit(name):
    model = csanalyzer.load(SPECS / f"{name}.cspec")
    wanted = outcomes(model, None)
    for view in ("process", "activity", "event", "cs"):
        model = converted(model, view, simplify=name != "bank")
        assert outcomes(model, None) == wanted, view


@pytest.mark.parametrize("name", ["one_tug", "double_dispatch", "stale_completion.fixed", "low_priority_wins"])
def test_faults_and_the_order_of_run_are_kept(name):
    model = csanalyzer.load(CASES / "faults" / f"{name}.cspec")
    assert differing_views(model, outcomes(model, 40), True) == []


@pytest.mark.campaign(keep=1)
@pytest.mark.parametrize("seed", [0, 4, 5, 6, 7, 8, 9, 12, 15, 18, 20, 21])
def test_random_models_run_alike(seed):
    model, wanted = random_model(seed)
    assert differing_views(model, wanted, seed % 3 > 0) == []


@pytest.mark.slow
def test_the_four_forms_in_the_docs_are_what_convert_prints():
    model = csanalyzer.load(SPECS / "machine_repairman.cspec")
    page = (ROOT / "docs" / "world-views.md").read_text()
    for view in ("cs", "event", "activity", "process"):
        text = csanalyzer.convert(model, view).text
        assert re.search(r"^\w+ initialization.*?(?=\n\nreport)", text, re.DOTALL | re.MULTILINE)[0] in page, view
        assert outcomes(csanalyzer.loads(text), 2000) == outcomes(model, 2000)


def test_a_life_with_two_waits_is_one_sequence():
    text = text_of(
        f"""phase: {{empty, filling, full, draining}} = empty
        demand: int = 0
        filled: signal; drained: signal; ask: signal
        {START} {{ setalarm(ask, negexp(3)) }}
        cluster ask when ask {{ demand += 1; setalarm(ask, negexp(3)) }}
        cluster drain when phase == full and demand > 0 {{ phase = draining; setalarm(drained, 1) }}
        cluster drained when drained {{ phase = empty; demand -= 1 }}
        cluster fill when phase == empty and demand > 1 {{ phase = filling; setalarm(filled, 2) }}
        cluster filled when filled {{ phase = full }}
        report d = timeavg(demand)""",
        "process",
    )
    assert (
        "loop { wait until demand > 1 as fill phase = filling hold 2 as filled phase = full "
        "wait until demand > 0 as drain phase = draining hold 1 as drained phase = empty demand -= 1 }"
    ) in text


def test_each_instance_gets_its_own_life():
    text = text_of(
        f"""input n: pos int = 3
        busy[1..n]: bool = false
        jobs: nonneg int = 20
        done(1..n): signal
        {START} {{ }}
        cluster take(i: 1..n) when not busy[i] and jobs > 0 {{
          busy[i] = true; jobs -= 1; setalarm(done, negexp(i), i)
        }}
        cluster done(k: 1..n) when done(k) {{ busy[k] = false }}
        report end = now""",
        "process",
    )
    assert "process take(i: 1..n) { loop { wait until jobs > 0 as take" in text
    assert "hold negexp(i) as done busy[i] = false" in text


def test_overlapping_phases_are_split_off_with_the_reason():
    text = text_of(
        f"""free: 0..2 = 2
        done: multi signal
        {START} {{ }}
        cluster take when free > 0 {{ free -= 1; setalarm(done, negexp(2)) }}
        cluster done when done {{ free += 1; observe(ends, now) }}
        report last = max(ends)""",
        "process",
    )
    assert "# A process of its own: `take` may run again before `done` is due. process done {" in text


@pytest.mark.parametrize("view", ["activity", "process"])
def test_a_delay_is_computed_where_it_was_and_a_misfit_still_faults(view):
    text = text_of(
        f"""x: int = 1
        go: bool = true
        ring(1..3): signal
        {START} {{ }}
        # about begin
        cluster begin when go {{ go = false; setalarm(ring, x, x); x += 1 }}
        # about ring
        cluster ring(k: 1..3) when ring(k) {{ go = true }}  # at the end
        report x = x""",
        view,
    )
    assert all(comment in text for comment in ("# about begin", "# about ring", "# at the end"))


@pytest.mark.parametrize("view", ["activity", "process"])
def test_ties_break_as_before_where_parameters_hide_other_names(view):
    text = text_of(
        f"""x: int = 0
        const d = 2
        a(int): multi signal; b: multi signal; c(int): multi signal
        {START} {{ setalarm(a, 2, 1); setalarm(b, d); setalarm(c, 2, 7); setalarm(a, 2, 3) }}
        cluster a(x: int) when a(x) {{ observe(seen, x * now); if x == 1 {{ setalarm(b, d) }} }}
        cluster b when b {{ x = x * 10 + 1 }}
        cluster c(d: int) when c(d) {{ x = x * 10 + d }}
        report x = x
        report seen = mean(seen)""",
        view,
    )
    assert "cluster" not in text


def test_what_is_cancelled_ranked_or_schedules_itself_stays_an_event():
    text = text_of(
        f"""x: int = 0
        a: signal; b: signal; c: signal; d: signal
        {START} {{ setalarm(a, 1); setalarm(b, 2); setalarm(c, 3); setalarm(d, 4) }}
        cluster a when a {{ setalarm(a, 9); cancel(b) }}
        cluster b when b {{ x = 1 }}
        cluster c when c {{ x += 2 }}
        cluster d when d {{ x += 3 }}
        priority a > c
        report x = x""",
        "activity",
    )
    assert re.findall(r"event (\w+)", text) == ["a", "b", "c"]
    assert "after 4 as d { x += 3 }" in text


def test_compare_counts_each_view():
    found = sizes(csanalyzer.load(SPECS / "harbour.cspec"), budget_for("quick"), simplify=True)
    assert {size.view: size[1:] for size in found}["activity"] == (5, 17, 6, 0)
    assert size_table(found).endswith("The activity view suits this model best, by the least total.")


@pytest.mark.slow(keep=["activity"])
@pytest.mark.parametrize("view", ["event", "activity", "process"])
def test_a_mixed_stop_cluster_goes_before_its_equals_though_another_outranks_it(view):
    model = csanalyzer.loads("""
    model closing
    n: int = 0
    open: bool = false
    tick: signal; early: signal; close: signal
    cluster initialization when initialization { setalarm(early, 0.5); setalarm(tick, 0.25) }
    cluster early when early { open = true; setalarm(close, 0.5) }
    cluster tick when tick { n += 1; setalarm(tick, 0.75) }
    cluster close when close and open { stop }
    priority early > close
    report ticks = n
    """)
    assert csanalyzer.run(csanalyzer.loads(csanalyzer.convert(model, view).text)).reports == {"ticks": 1}


def test_processes_come_back_as_they_were_written():
    text = "model m\n\nprocess clock {\n  hold 1\n  wait until true\n  hold 2\n}\n"
    assert csanalyzer.convert(csanalyzer.loads(text), "process").text == text


def test_only_alarms_that_may_tie_with_a_mixed_stop_cluster_take_turns():
    text = text_of(
        """n: int = 0 close: signal
        event initialization { schedule(arrive, negexp(1)); setalarm(close, 8) }
        event arrive { n += 1; schedule(arrive, negexp(1)) }
        cluster close when close and n > 9 { stop }
        priority arrive > close
        report n = n""",
        "event",
    )
    assert re.findall(r"event (\w+)", text) == ["initialization", "arrive", "raise_close"]


@pytest.mark.parametrize("target", ["cs", "devs", "python"])
def test_convert_warns_of_a_check_that_lowering_could_not_keep(target):
    model = csanalyzer.loads("""model m x: real = 0 flow x' = 1 function f(a: nonneg real): bool = x >= 3
    event initialization { } cluster c when f(x * x - 1) { stop } report r = now""")
    [warning] = csanalyzer.convert(model, target, effort="quick", simplify=False).warnings
    assert warning.endswith(model.doubts[0].message)
