"""The reasons for which a pair of candidates is harmless, or an edge absent, without a query about the pair."""

from contextlib import suppress

from csanalyzer.analysis.deduction.copies import keep_apart
from csanalyzer.analysis.interactions import Interactions
from csanalyzer.analysis.questions import Edge
from csanalyzer.proof.errors import TooLarge


def origins(subject, tested):
    """Alarms that are said never to tie, or never after time 0, do not."""
    seen = subject.given
    with suppress(TooLarge):
        if sum(len(point.waiting) > 1 for _, point in seen.points) and (proofs := subject.bare_proofs):
            yield from contradicted_origins(proofs.origins, seen, tested)


def contradicted_origins(origins, seen, tested):
    for a, b, after_start in seen.coinciding():
        tested["origins: pairs that tied"] += 1
        if not origins.may_tie(a, b, after_start=after_start):
            yield f"`{a}` and `{b}` are said never to tie, and do"


def independence(subject, tested):
    """Orders meet again if the two are independent, or keep to their own indices, or are no neighbours."""
    model, links = subject.model, Interactions(subject.model)
    for tie in (tie for tie in subject.given.ties if not tie.faults_between_steps):
        a, b = (model.clusters[pick(tie.pair.clusters)] for pick in (min, max))
        timed, calm = tie.pair.timed, not (tie.faults_in_steps or links.stop_can_wait)
        reasons = {
            "independent": links.independent(a, b, timed, _possible, _possible),
            "copies": a is b and not timed and keep_apart(a, links, _possible, lambda: True),
            "no neighbours": calm and not timed and tie.pair not in links.near_rivals,
        }
        for reason in filter(reasons.get, reasons):
            tested[f"orders: {reason}"] += 1
            if tie.part:
                yield f"`{a.name}` and `{b.name}` are called {reason}, but their orders end differently"


def _possible(_edge):
    return True


def edges(subject, tested):
    """A cluster enables another, or sets its alarm, only along an edge that the text suggests."""
    suggested = set(Interactions(subject.model).all_edges())
    for fact in (fact for fact in subject.given.facts if isinstance(fact, Edge)):
        tested["edges"] += 1
        if fact not in suggested:
            yield f"the text does not suggest {fact}"
