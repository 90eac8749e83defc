"""A seed gives the same digits on every Python. These are those of 3.11; `make pythons` tries the others.

The digits also rest on the platform's `log` and `exp`, so they are compared in full only with the GNU C library.
"""

import platform

import pytest

import csanalyzer
from tests.campaigns.programs import TARGETS, execute
from tests.support.helpers import SPECS

DRAWS = {
    "negexp": "negexp(2)",
    "uniform": "uniform(1, 4)",
    "normal": "normal(1, 2)",
    "randint": "randint(1, 1000)",
    "bernoulli": "if bernoulli(0.3) then 1 else 0",
    "erlang": "erlang(2, 3) + erlang(2, 1)",
    "triangular": "triangular(0, 1, 5)",
    "lognormal": "lognormal(0, 0.5)",
    "weibull": "weibull(2, 1.5)",
    "discrete": "discrete(1: 0.1, 20: 0.2, 300: 0.7)",
}
MODELS = {
    "draws": "".join(f"{name}s: real = 0 report {name} = {name}s\n" for name in DRAWS)
    + "event initialization { for i in 1..50 {\n"
    + "".join(f"{name}s += {draw}\n" for name, draw in DRAWS.items())
    + "} }",
    "functions": """x: real = 0
    event initialization { x = uniform(1, 9) }
    report sqrt = sqrt(x) report exp = exp(x) report ln = ln(x) report sin = sin(x) report cos = cos(x)
    report pow = pow(x, 1.7) report rest = x mod 0.7 report whole = floor(100 * x) + ceil(x)""",
    # From 3.12 on, the built-in `sum` makes up for rounding, and ten tenths give 1.
    "sums": f"""share[1..10]: real = 0.1
    tenth: real = 0.1
    drawn: queue of real
    hits: nonneg int = 0
    event initialization {{
      if sum(i in 1..10: share[i]) >= 1 {{ hits = 1 }}
      for i in 1..200 {{ insert(drawn, negexp(1)) }}
      schedule(finish, 1)
    }}
    event finish {{ }}
    report tenths = sum(i in 1..10: share[i]) report hits = hits
    report items = sum(x in drawn: x) report some = sum(x in drawn where x < 2: x)
    report averages = sum(i in 1..10: timeavg(share[i]))
    report written_out = {" + ".join(["tenth"] * 300)}""",
    "statistics": """level: real = 0
    event initialization { schedule(change, negexp(1)) }
    event change { level = normal(5, 2) observe(seen, level) schedule(change, negexp(1)) }
    report mean = mean(seen) report stdev = stdev(seen) report min = min(seen) report max = max(seen)
    report count = count(seen) report timeavg = timeavg(level)""",
    "flows": """heat: real = 18 source: real = 30
    flow heat' = 0.1 * (source - heat)
    event initialization { schedule(turn, negexp(5)) }
    event turn { source = uniform(10, 30) schedule(turn, negexp(5)) }
    report heat = heat report timeavg = timeavg(heat)""",
}
REPORTS = {
    "draws": {
        "negexp": 101.33300705215343,
        "uniform": 109.32283310899147,
        "normal": 45.034895943037945,
        "randint": 23812,
        "bernoulli": 12,
        "erlang": 199.433633975822,
        "triangular": 99.78606455069601,
        "lognormal": 64.1540352064638,
        "weibull": 89.74413000666499,
        "discrete": 10050,
    },
    "functions": {
        "sqrt": 2.301566297990338,
        "exp": 199.77813465105046,
        "ln": 1.667179780573305,
        "sin": -0.8338123274444474,
        "cos": 0.5520480075153551,
        "pow": 17.016877181697588,
        "rest": 0.39720742404494924,
        "whole": 535,
    },
    "sums": {
        "tenths": 0.9999999999999999,
        "hits": 0,
        "items": 186.37795409494902,
        "some": 120.07591663332003,
        "averages": 0.9999999999999999,
        "written_out": 30.000000000000156,
    },
    "statistics": {
        "mean": 4.754965235548034,
        "stdev": 1.9518061744578303,
        "min": -0.47610731096451975,
        "max": 10.875362311583231,
        "count": 216,
        "timeavg": 4.56139172634579,
    },
    "flows": {"heat": 17.977126961512038, "timeavg": 18.645498238997938},
}
ESTIMATES = {
    "customers_served": (199.25, 8.843333390444208, 5.618785971247142),
    "customers_lost": (41.0, 11.677484162422845, 7.419519461087099),
    "mean_wait": (0.933807268998611, 0.191376528012883, 0.12159484476596887),
    "busy_tellers": (1.4423777625282947, 0.11261379374193128, 0.07155139091892802),
}


def digits(expected):
    return expected if platform.libc_ver()[0] == "glibc" else pytest.approx(expected, rel=1e-12)


def model(name):
    return csanalyzer.loads(f"model m\n{MODELS[name]}")


@pytest.mark.parametrize("name", MODELS)
def test_a_run(name):
    assert csanalyzer.run(model(name), seed=7, until=200).reports == digits(REPORTS[name])


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", MODELS)
def test_a_program(name, target):
    text = csanalyzer.convert(model(name), target, simplify=False, effort="quick").text
    status, result = execute(text, "--seed", 7, "--until", 200)
    assert (status, result["reports"]) == (0, digits(REPORTS[name]))


def test_the_estimates_of_replications():
    [scenario] = csanalyzer.replicate(csanalyzer.load(SPECS / "bank.cspec"), 12, seed=7, warmup=50)
    for name, expected in ESTIMATES.items():
        found = scenario.estimates[name]
        assert (found.mean, found.stdev, found.half_width) == digits(expected), name
