"""Replications, warm-up, sweeps, traces and plots, and their agreement with theory."""

import csv
import json
import math
import os
import subprocess
import sys
import threading

import pytest
from scipy import stats

import csanalyzer
from csanalyzer.engine.estimates import student
from csanalyzer.output.plots import Curve
from csanalyzer.output.runs import cell
from tests.support.helpers import ROOT, SPECS
from tests.support.invoke import invoke

BANK = SPECS / "bank.cspec"
QUEUE = """model queue
input servers: pos int = 1
input service: pos real = 0.7
line: queue of real
busy: 0..servers = 0
event initialization { schedule(arrive, negexp(1)) }
event arrive { insert(line, now) schedule(arrive, negexp(1)) }
multi event depart { busy -= 1 }
cluster begin when length(line) > 0 and busy < servers {
  observe(wait, now - first(line))
  remove(line)
  busy += 1
  schedule(depart, negexp(service))
}
report wait = mean(wait)
report line = timeavg(length(line))
report busy = timeavg(busy)
"""
REPAIR = """model repair
down: 0..6 = 0
free: 0..2 = 2
process machine(i: 1..6) {
  loop { hold negexp(10) down += 1 wait until free > 0 free -= 1 hold negexp(3) free += 1 down -= 1 }
}
report down = timeavg(down)
"""
STAIRS = """model stairs
input last: pos int = 10
n: int = 0
event initialization { schedule(tick, 1) }
event tick { n += 1 observe(seen, n) if n < last { schedule(tick, 1) } }
report seen = count(seen) report least = min(seen) report level = timeavg(n) report real = timeavg(n / 1) report n = n
"""
RISKY = """model risky
input p: nonneg real = 0.3
event initialization { schedule(draw, 2) }
event draw { assert(not bernoulli(p)) }
report time = now
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "model.cspec"
        path.write_text(text, encoding="utf-8")
        return path

    return save


def assert_covers(scenario, **theory):
    for name, value in theory.items():
        low, high = scenario.estimates[name].interval
        assert low < value < high < low + 0.2 * value, name


@pytest.mark.parametrize(("servers", "service"), [(1, 0.7), (3, 2.1)])
def test_a_markovian_queue_agrees_with_erlang(servers, service):
    full = service**servers / math.factorial(servers) / (1 - service / servers)
    delayed = full / (full + sum(service**k / math.factorial(k) for k in range(servers)))
    wait = delayed * service / (servers - service)
    inputs = {"servers": servers, "service": service}
    [scenario] = csanalyzer.replicate(csanalyzer.loads(QUEUE), 30, until=5200, warmup=200, inputs=inputs)
    assert_covers(scenario, wait=wait, line=wait, busy=service)


def test_the_finite_source_queue_agrees_with_its_balance_equations():
    weights = [1.0]
    for down in range(6):
        weights.append(weights[-1] * (6 - down) / 10 / (min(down + 1, 2) / 3))
    [scenario] = csanalyzer.replicate(csanalyzer.loads(REPAIR), 30, until=3100, warmup=100)
    assert_covers(scenario, down=sum(down * weight for down, weight in enumerate(weights)) / sum(weights))


def drawn(draw, fixed):
    """With arguments that are constants, or that the compiler cannot know."""
    text = f"""model m one: int = 1 x: real = 0
    event initialization {{ for i in 1..5000 {{ x = {draw.format("1" if fixed else "one")} }} }}"""
    steps = []
    csanalyzer.engine.simulator.simulate(csanalyzer.loads(text), {}, 1, None, steps.append)
    return steps[0].draws


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize(
    ("draw", "law"),
    [
        ("negexp(4 * {})", stats.expon(scale=4)),
        ("uniform({}, 8)", stats.uniform(1, 7)),
        ("normal(-{}, 2)", stats.norm(-1, 2)),
        ("erlang(6, 4 * {})", stats.gamma(4, scale=1.5)),
        ("triangular(0, {}, 5)", stats.triang(0.2, 0, 5)),
        ("lognormal({}, 0.25)", stats.lognorm(0.25, scale=math.e)),
        ("weibull(3, 2 * {})", stats.weibull_min(2, scale=3)),
    ],
)
def test_a_continuous_draw_follows_its_law(draw, law, fixed):
    assert stats.kstest(drawn(draw, fixed), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("draw", "law", "values"),
    [
        ("randint({}, 6)", stats.randint(1, 7), range(1, 7)),
        ("if bernoulli(0.2 * {}) then 1 else 0", stats.bernoulli(0.2), (0, 1)),
        ("discrete(0: {}, 1: 2, 2: 1)", stats.binom(2, 0.5), (0, 1, 2)),
    ],
)
def test_a_discrete_draw_follows_its_law(draw, law, values):
    sample = drawn(draw, fixed=True)
    counts = [sample.count(value) for value in values]
    assert stats.chisquare(counts, [len(sample) * law.pmf(value) for value in values]).pvalue > 0.01


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 9, 30, 199, 2000, 2001, 10**5])
def test_the_interval_is_students(freedom):
    assert student(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-9)


def test_each_replication_is_the_run_of_its_seed():
    model = csanalyzer.load(BANK)
    [scenario] = csanalyzer.replicate(model, 5, seed=7)
    assert scenario.runs == tuple(csanalyzer.run(model, seed=seed) for seed in scenario.seeds)
    assert scenario.seeds[0] == 7
    assert set(scenario.seeds).isdisjoint(csanalyzer.replicate(model, 5, seed=8, until=1)[0].seeds)
    waits = [run.reports["mean_wait"] for run in scenario.runs]
    interval = stats.t.interval(0.95, 4, sum(waits) / 5, stats.sem(waits))
    assert scenario.estimates["mean_wait"].interval == pytest.approx(interval)


def test_results_do_not_depend_on_the_number_of_workers():
    line = ("run", BANK, "--replications", 7, "--set", "tellers=1,3", "--format", "json", "--jobs")
    assert len({invoke(*line, jobs).stdout for jobs in (1, 2, 5)}) == 1


@pytest.mark.parametrize(
    ("report", "action"),
    [("report more = timeavg(busy * busy)", ""), ("report more = max(t)", "observe(t, negexp(1) + negexp(service))")],
)
def test_measuring_changes_no_draw(report, action):
    measured = csanalyzer.loads(QUEUE.replace("remove(line)", f"remove(line) {action}") + report)
    plain = csanalyzer.run(csanalyzer.loads(QUEUE), until=100).reports
    assert plain.items() < csanalyzer.run(measured, until=100).reports.items()


@pytest.mark.parametrize(
    ("warmup", "until", "expected"),
    [
        (0, None, (10, 1, 4.5, 4.5)),
        (6, None, (5, 6, 7.5, 7.5)),
        (8.5, None, (2, 9, 13 / 1.5, 13 / 1.5)),
        (12, 14, (0, None, 10, 10)),
        (12, None, (0, None, None, None)),
        (1e7, 2e7, (0, None, 10, 10)),
    ],
)
def test_warm_up_clears_statistics_and_nothing_else(warmup, until, expected):
    result = csanalyzer.run(csanalyzer.loads(STAIRS), warmup=warmup, until=until)
    assert tuple(result.reports.values()) == pytest.approx((*expected, 10))


def test_a_run_that_ends_in_its_warm_up_says_so(saved):
    assert "ended during the warm-up" in invoke("run", saved(STAIRS), "--warmup", 12).stderr


def test_a_sweep_takes_every_combination_that_is_assumed():
    line = ("run", SPECS / "law_inventory.cspec", "--set", "reorderPoint=20,40", "--set", "orderUpTo=40,60")
    done = invoke(*line, "--format", "csv", "--jobs", 1)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [(row["reorderPoint"], row["orderUpTo"]) for row in rows] == [("20", "40"), ("20", "60"), ("40", "60")]
    assert round(float(rows[0]["ordering"]), 2) == 99.26
    assert "left out reorderPoint=40, orderUpTo=40" in done.stderr
    scenarios = json.loads(invoke(*line, "--format", "json", "--jobs", 1).stdout)["scenarios"]
    assert [one["reports"]["holding"] for one in scenarios] == [float(row["holding"]) for row in rows]


def test_the_text_of_a_sweep(saved):
    assert invoke("run", saved(RISKY), "--set", "p=0..0", "--replications", 3, "--jobs", 1).stdout == (
        "3 replications: all ran out of alarms. Means with 95% confidence intervals:\n  time  2 ± 0\n"
    )
    lines = invoke("run", saved(STAIRS), "--set", "last=1..2", "--jobs", 1).stdout.splitlines()
    assert [line.split() for line in lines[1:]] == [
        ["last", "seen", "least", "level", "real", "n"],
        ["1", "1", "1", "0", "0", "1"],
        ["2", "2", "1", "0.5", "0.5", "2"],
    ]


def test_a_faulty_replication_is_shown_and_can_be_repeated(saved):
    done = invoke("run", saved(RISKY), "--replications", 20, "--format", "csv", "--jobs", 2, status=1)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    faulty = [row for row in rows if row["ended"] == "fault"]
    assert 0 < len(faulty) < 20
    assert (faulty[0]["time"], faulty[0]["report.time"]) == ("2.0", "")
    assert f"{len(faulty)} of 20 runs faulted. The first is that of --seed {faulty[0]['seed']}:" in done.stderr
    again = invoke("run", saved(RISKY), "--seed", faulty[0]["seed"], status=1).stdout
    assert "model.cspec:4" in again
    assert again.split("Faulted at time 2.\nThe last steps:")[1].split() == ["0", "initialization", "2", "draw"]


def test_text_that_looks_like_a_formula_stays_text():
    assert [cell(text) for text in ("=1+1", "+1", "-x", "@A1", "\t=1", " =1")] == [
        *("'=1+1", "'+1", "'-x", "'@A1", "'\t=1", "' =1")
    ]
    assert [cell(value) for value in (-1, -0.5, "idle", True, None)] == ["-1", "-0.5", "idle", "true", ""]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set tellers=1,x", "`x` is not a value for input `tellers`"),
        ("--set tellers=1,", "is not a value for input `tellers`"),
        ("--set tellers=0,1", "outside `pos int`"),
        ("--set tellers=3..1", "`3..1` is not a value"),
        ("--set tellers=1..999999999999", "the limit is 1,000,000"),
        ("--warmup 5 --until 5", "the warm-up lasts until 5"),
        ("--warmup -1", "a warm-up cannot end"),
        ("--trace --replications 2", "shows one run"),
        ("--watch free", "add --trace or --plot"),
        ("--trace --watch fre", "did you mean `free`"),
        ("--plot a.gif", "cannot tell the format"),
        ("--plot nowhere/a.png", "its folder does not exist"),
        (f"-o {BANK}", "would be lost"),
        ("--scheduler=", "address is empty"),
    ],
)
def test_bad_options(options, message):
    assert message in invoke("run", BANK, *options.split(), status=2).stderr


@pytest.mark.parametrize(
    ("module", "option", "extra"),
    [("matplotlib.figure", "--plot=a.png", "plot"), ("distributed", "--scheduler=unused", "cluster")],
)
def test_a_missing_extra_is_named(monkeypatch, module, option, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in invoke("run", BANK, option, status=2).stderr


def test_a_trace_shows_the_watched_attributes_after_each_step(saved):
    table = invoke("run", saved(STAIRS), "--set", "last=2", "--trace", "--watch", "n").stderr
    assert table.split() == ["time", "step", "n", "0", "initialization", "0", "1", "tick", "1", "2", "tick", "2"]
    done = invoke("run", saved(QUEUE), "--until", 9, "--trace-format", "jsonl", "--watch", "line,busy")
    start, arrival, begin, *_ = map(json.loads, done.stderr.splitlines())
    assert arrival["time"] == round(start["draws"][0], 9)
    assert (arrival["values"], begin["values"]) == ({"line": 1, "busy": 0}, {"line": 0, "busy": 1})
    assert done.stdout == invoke("run", saved(QUEUE), "--until", 9).stdout


def test_a_plot_has_a_panel_for_each_attribute_that_changes(tmp_path):
    model = SPECS / "machine_repairman.cspec"
    done = invoke("run", model, "--until", 300, "--plot", tmp_path / "a.svg")
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(f"<!-- {word} -->" in picture for word in ("failed", "numRepairs", "status", "travel", "location"))
    assert done.stdout == invoke("run", model, "--until", 300).stdout


def test_a_long_curve_stays_small_and_keeps_its_peaks():
    curve = Curve()
    for time in range(100_000):
        curve.add(time, 99 if time == 12_345 else time % 7)
    assert len(curve.points) <= 8000
    assert (12_345, 99) in curve.points


def test_run_imports_no_solver():
    line = [sys.executable, "-X", "importtime", "-m", "csanalyzer", "run", str(BANK)]
    imported = subprocess.run(line, capture_output=True, text=True, check=True, cwd=ROOT).stderr.split()
    assert "csanalyzer.engine.simulator" in imported
    assert {"z3", "networkx", "rich", "matplotlib", "distributed"}.isdisjoint(imported)


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(monkeypatch):
    from distributed import LocalCluster

    from csanalyzer.project.experiments import Experiment

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    experiment = Experiment(csanalyzer.loads(QUEUE), {"servers": [1, 2]}, 32, 1, 3000, 100)
    killed = threading.Event()
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **options) as cluster:

        def kill_once(_):
            if not killed.is_set():
                assert any(worker.processing for worker in cluster.scheduler.workers.values())
                os.kill(cluster.workers[0].pid, 9)
                killed.set()

        scenarios = experiment.run(1, cluster.scheduler_address, kill_once)
    assert killed.is_set()
    assert scenarios == experiment.run(1)
