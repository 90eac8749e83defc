"""How much work an analysis may do. Nothing here is a time, so verdicts are the same on every machine."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from csanalyzer.diagnostics import Error

# For every search that takes steps of the engine.
BOOKINGS_PER_STEP = 3  # setting or cancelling so many alarms is charged as one more step
GROWTH_CHECK = 64  # steps between two checks that no number has grown too large to work with; each reads the state


@dataclass(frozen=True)
class Budget:
    steps: int  # of random runs
    states: int  # explored one by one; 0 turns exploration off
    query: int  # Z3 resource units for one query
    rounds: int  # queries for each cluster while inferring invariants
    paths: int  # followed symbolically in search of a witness
    spacer: int  # Z3 resource units for one question to Spacer
    spacer_questions: int
    counting: int  # work on a system of counters, in about tenths of a microsecond
    whole: int  # clusters, up to which a large model is also proved as a whole


LARGE = 48  # clusters, from which on a model is first proved part by part

EFFORTS: Mapping[str, Budget] = MappingProxyType(
    {
        "quick": Budget(8_000, 5_000, 400_000, 150, 40, 400_000, 2, 15 * 10**6, 60),
        "normal": Budget(60_000, 40_000, 1_500_000, 400, 200, 2_000_000, 6, 150 * 10**6, 120),
        "thorough": Budget(600_000, 400_000, 15_000_000, 2_000, 1_500, 20_000_000, 30, 1_500 * 10**6, 400),
    }
)


def budget_for(effort: str) -> Budget:
    if effort not in EFFORTS:
        raise Error(f"unknown effort `{effort}`", f"choose one of {', '.join(EFFORTS)}")
    return EFFORTS[effort]
