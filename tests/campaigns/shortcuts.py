"""Checks each shortcut's own claim on concrete runs. `claims` states them.

python -m tests.campaigns.shortcuts --seeds 0:100
"""

import sys
from functools import cached_property

from csanalyzer.analysis.state import Analysis
from tests.campaigns.claims.admission import admission
from tests.campaigns.claims.counters import counters
from tests.campaigns.claims.orders import edges, independence, origins
from tests.campaigns.claims.progress import delays, measures
from tests.campaigns.claims.slices import classes, slices
from tests.campaigns.claims.steps import effects, steering, structure
from tests.campaigns.claims.values import hazards, static_types
from tests.campaigns.driver import Campaign, main
from tests.campaigns.observations import BUDGET, Subject


class ShortcutSubject(Subject):
    def __init__(self, case):
        super().__init__(case)
        self._analyses = {}

    def analysis(self, seen):
        if seen not in self._analyses:
            self._analyses[seen] = Analysis(self.model, seen.pins, BUDGET)
        return self._analyses[seen]

    @cached_property
    def bare_proofs(self):
        """They know no invariant, and so cost little."""
        return self.analysis(self.given).reasoner.proofs if self.given.runs else None


def runs(subject, tested):
    """Neither engine fails. This comes first, so that the time of the runs is counted apart."""
    for seen in subject.both:
        tested["runs"] += len(seen.runs)
        if seen.runs and not seen.facts:
            yield "the runs show nothing, not even initialization"


_TRIALS = (
    *(runs, effects, structure, steering, edges, independence, static_types, hazards),
    *(counters, slices, classes, origins, delays, measures, admission),
)
CAMPAIGN = Campaign("shortcuts", {trial.__name__: trial for trial in _TRIALS}, ShortcutSubject)

if __name__ == "__main__":
    sys.exit(main(CAMPAIGN))
