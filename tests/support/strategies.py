"""Switches a strategy off, and has a model for each strategy that few of the specs and cases need."""

from contextlib import contextmanager
from unittest import mock

from csanalyzer.analysis.counting.reach import MEANS, Reach
from csanalyzer.analysis.strategies.interface import Strategy
from tests.support.helpers import CASES
from tests.support.lines import line
from tests.support.padding import DOOR, each, with_onlookers

# At quick effort, each has a question that only this strategy answers.
NEEDS = {
    "counting": line(21, ring=True) + "cluster clash when s3 == busy and s14 == busy { s3 = idle }",
    "whole-model invariants": with_onlookers(DOOR.replace("looks += 1", "if wind { looks += 1 }")).replace(
        "if is_open {", "wind = not wind  if is_open {"
    )
    + "wind: bool = false",
    "cones of influence": with_onlookers(DOOR) + each(13, "cluster idle# when false { }"),
    "state classes": """
        model relay
        event initialization { schedule(send, 0) }
        event send { schedule(timeout, 10)  schedule(first_hop, uniform(1, 3)) }
        event first_hop { schedule(second_hop, uniform(1, 3)) }
        event second_hop { schedule(third_hop, uniform(1, 3)) }
        event third_hop { cancel(timeout)  schedule(send, negexp(5)) }
        event timeout { }""",
    "full exploration": """
        model generator
        x: 0..4000 = 1
        event initialization { schedule(next, 1) }
        event next { x = (9 * x) mod 4001  assert(x != 3)  schedule(next, 1) }""",
    "symbolic paths": """
        model window
        event initialization { let x = negexp(1)  assert(x < 37.001 * 1.37 or x > 37.002 * 1.37) }""",
    "longest run": (CASES / "mended/orders_first_support.cspec").read_text(encoding="utf-8"),
    "long usual run": """
        model study
        served: nonneg int = 0
        event initialization { schedule(serve, negexp(1)) }
        event serve { served += 1  schedule(serve, negexp(1)) }
        cluster termination when served >= 9000 { stop }""",
}


@contextmanager
def without(name):
    """Leaves out the strategy, or the means of counting, with this name."""
    applies, others = Strategy.applies, [means for means in MEANS if means.name != name]
    with (
        mock.patch.object(Strategy, "applies", lambda self, analysis: self.name != name and applies(self, analysis)),
        mock.patch("csanalyzer.analysis.state.Reach", lambda *args: Reach(*args, others)),
    ):
        yield
