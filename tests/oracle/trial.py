"""Puts csanalyzer to the test on one model. Each function lists what it got wrong."""

from . import product
from .compare import missing_edges, run_differences
from .faults import TooLong
from .simulate import simulate

UNTIL = 20


def check_graph(model, truth):
    return missing_edges(product.edges(model.text), truth)


def check_run(model):
    # Arithmetic on the clock rounds in doubles, and can take another branch than the exact run.
    if model.actions_use("draw") or model.actions_use("now"):
        return []
    try:
        expected = simulate(model, UNTIL)
    except TooLong:
        return []
    return [f"run: {why}" for why in run_differences(model, expected, product.run(model.text, UNTIL))]


def check_conversion(model):
    try:
        simulate(model, UNTIL)
    except TooLong:
        # Alarms that multiply would keep the product's run going for hours.
        return []
    expected = product.run(model.text, UNTIL)
    if expected.ended in ("fault", "still"):
        return []
    return [
        f"convert (simplify={simplify}): {why}"
        for simplify in (True, False)
        for why in run_differences(model, expected, product.run(product.as_events(model.text, simplify), UNTIL))
    ]
