"""Runs a model with flows both as written and as its lowered text."""

import csanalyzer

START = "event initialization { }"
RISING = "x: real = 0 flow x' = 1"


def model(text):
    """Loads the declarations, with an empty initialization if they have none."""
    return csanalyzer.loads(f"model m\n{text}\n{'' if 'initialization' in text else START}")


def result(text, **options):
    """The report `r` at time 10, which the lowered text must give too."""
    written = model(text)
    lowered = csanalyzer.loads(csanalyzer.convert(written, "cs").text)
    first, second = (csanalyzer.run(one, until=10, **options) for one in (written, lowered))
    assert (first.ended, first.reports) == (second.ended, second.reports)
    return "fault" if first.fault else first.reports["r"]


def first_time(flows, test):
    """When the condition first holds: -1 if not by time 10, or "fault"."""
    return result(f"{flows} at: real = -1 cluster c when at < 0 and ({test}) {{ at = now }} report r = at")
