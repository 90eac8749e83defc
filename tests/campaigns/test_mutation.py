import pytest

import csanalyzer
from tests.campaigns.mutation import outcomes
from tests.support.helpers import CASES


@pytest.mark.campaign
def test_the_mutation_study_seeds_mistakes_that_check_catches():
    found = set(outcomes(csanalyzer.load(CASES / "faults" / "stale_completion.fixed.cspec")))
    assert ("drop a cancel", 20, "caught") in found
    assert ("drop an alarm", 21, "caught") in found
