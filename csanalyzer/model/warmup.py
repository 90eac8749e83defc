"""The constant through which `run --warmup` reaches the time averages of flows, also in converted text.

Lowering turns the `timeavg` of a flowing value into an area divided by the time since this constant. A run with a
warm-up has to find the constant, and set it.
"""

from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t

AVERAGES_FROM = "averages_from"  # the constant's name, to which a number is added if the model already uses it


def average_text(area: str, start: str) -> str:
    """Returns the source text of a time average: `area` divided by the time since `start`.

    If no time has passed it gives `timeavg(0)`, a statistic of nothing, so that the report is null.
    """
    return f"if now > {start} then {area} / (now - {start}) else timeavg(0)"


def warmup_constants(model: Model) -> set[str]:
    """Returns the names of the constants that the reports use as the `start` of an `average_text`.

    The whole expression is matched, because a constant with such a name could also be the user's own.
    """
    found = set()
    for node in t.walk(*model.reports):
        match node:
            case t.Conditional(test=t.Compare(op=">", left=clock, right=start), otherwise=nothing):
                match t.bare(clock), t.bare(start), t.bare(nothing):
                    case t.Now(), t.Name(id=name, kind="const"), t.Call(name="timeavg", kind="statistic", args=(zero,)):
                        if name.startswith(AVERAGES_FROM) and t.bare(zero) == t.Literal(0, "0"):
                            found.add(name)
    return found
