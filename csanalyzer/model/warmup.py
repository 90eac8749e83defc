"""The constant through which `run --warmup` reaches the time averages of flows, also in converted text.

Lowering turns the `timeavg` of a flowing value into an area divided by the time since this constant. A run with a
warm-up has to find the constant, and set it.
"""

from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t

AVERAGES_FROM = "averages_from"  # with a number added if the model has taken the name


def average_text(area: str, start: str) -> str:
    """The text of the average of `area` since `start`. Over no time it is `timeavg(0)`, a statistic of nothing."""
    return f"if now > {start} then {area} / (now - {start}) else timeavg(0)"


def warmup_constants(model: Model) -> set[str]:
    """The constants that stand where `average_text` puts its `start`. The name alone could be the user's own."""
    found = set()
    for node in t.walk(*model.reports):
        match node:
            case t.Conditional(test=t.Compare(op=">", left=clock, right=start), otherwise=nothing):
                match t.bare(clock), t.bare(start), t.bare(nothing):
                    case t.Now(), t.Name(id=name, kind="const"), t.Call(name="timeavg", kind="statistic", args=(zero,)):
                        if name.startswith(AVERAGES_FROM) and t.bare(zero) == t.Literal(0, "0"):
                            found.add(name)
    return found
