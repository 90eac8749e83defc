"""Reports a cluster that no run ever runs."""

from collections.abc import Iterator

from csanalyzer.analysis.graph.deadness import Blockage, blockage
from csanalyzer.analysis.questions import FAULTS, Runs
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.rules.rule import Rule, undecided

NAME = "unreachable-cluster"


def _asks(analysis: Analysis) -> list[Runs]:
    model = analysis.model
    return [Runs(name) for name, one in model.clusters.items() if not one.initial and name not in model.generated]


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    clusters = analysis.model.clusters
    dead: dict[str, Blockage] = {}
    for question in _asks(analysis):
        name = question.cluster
        if analysis.answer(question) is False:
            dead[name] = blockage(analysis, clusters[name])
        elif not analysis.answer(question):
            doubt = Diagnostic(
                NAME, f"could not decide whether `{name}` can run", clusters[name].span, clusters=(name,)
            )
            yield undecided(analysis, question, doubt)
    roots = _roots(dead)
    hint = "look for an action or alarm that is missing or a test that is too strict, or remove the cluster"
    if fault := next((one.rule for rule in FAULTS for one in analysis.counterexamples_to(rule)), None):
        hint = f"runs can end in a fault ({fault}), perhaps before they get here: mend that first"
    for name, blocked in dead.items():
        causes = () if name in roots else tuple(cause for cause in blocked.waits_for if cause in dead)
        follows = f"only because {' and '.join(f'`{cause}`' for cause in causes)} cannot run"
        yield Diagnostic(
            NAME,
            f"`{name}` can never run: {blocked.what}",
            clusters[name].span,
            clusters=(name,),
            notes=(follows,) if causes else blocked.because,
            hint="mend that first" if causes else hint,
            caused_by=causes,
        )


def _roots(dead: dict[str, Blockage]) -> set[str]:
    """Returns the dead clusters that are not dead merely because another is.

    Where dead clusters wait for each other, the first in the file stands for the cause.
    """
    roots = {name for name, blocked in dead.items() if dead.keys().isdisjoint(blocked.waits_for)}
    explained = set(roots)
    while rest := [name for name in dead if name not in explained]:
        following = [name for name in rest if explained.intersection(dead[name].waits_for)]
        roots.update(() if following else rest[:1])
        explained.update(following or rest[:1])
    return roots


RULE = Rule(
    name="unreachable-cluster",
    summary="No input and no run ever runs a cluster.",
    explanation="""
    The finding names the conjunct or the signal that blocks the cluster, and the invariants that prove it.
    A cluster that is dead only because another is says so, and comes after that one. The proof may rest on
    time: a time-out that is slower than the slowest reply is dead.
    """,
    bad="""
    model link
    busy: bool = false
    rank: 0..3 = 0
    arrival: signal
    cluster initialization when initialization { setalarm(arrival, negexp(3)) }
    cluster arrive when arrival {
      rank = randint(1, 2)
      setalarm(arrival, negexp(3))
    }
    cluster start when rank > 0 and not busy { busy = true }
    cluster preempt when busy and rank > 2 { rank = 0 }
    """,
    good="""
    model link
    busy: bool = false
    rank: 0..3 = 0
    arrival: signal
    cluster initialization when initialization { setalarm(arrival, negexp(3)) }
    cluster arrive when arrival {
      rank = randint(1, 3)
      setalarm(arrival, negexp(3))
    }
    cluster start when rank > 0 and not busy { busy = true }
    cluster preempt when busy and rank > 2 { rank = 0 }
    """,
    asks=_asks,
    reports=_reports,
)
