"""How much work an analysis may do. Nothing here is a time, so verdicts are the same on every machine.

An effort fixes the totals. The share of them that each strategy gets stands beside it in `portfolio.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from csanalyzer.diagnostics import Error

# These two apply to every search that takes steps of the engine.
BOOKINGS_PER_STEP = 3  # setting or cancelling so many alarms is charged as one more step
GROWTH_CHECK = 64  # steps between two checks that no number has grown too large to work with; each reads the state


@dataclass(frozen=True)
class Budget:
    """The totals of work that one effort allows an analysis."""

    steps: int  # steps of random simulation
    states: int  # states that are explored one by one; 0 turns exploration off
    query: int  # Z3 resource units for one query
    rounds: int  # queries for each cluster while inferring invariants
    paths: int  # paths that are followed symbolically in search of a witness
    spacer: int  # Z3 resource units for one question to Spacer
    spacer_questions: int  # how many questions Spacer is asked
    counting: int  # work on a system of counters, in about tenths of a microsecond
    whole: int  # the size up to which a large model is also proved as a whole


# Each effort allows several times the work of the one before.
EFFORTS: Mapping[str, Budget] = MappingProxyType(
    {
        "quick": Budget(
            steps=8_000,
            states=5_000,
            query=400_000,
            rounds=150,
            paths=40,
            spacer=400_000,
            spacer_questions=2,
            counting=15_000_000,
            whole=60,
        ),
        "normal": Budget(
            steps=60_000,
            states=40_000,
            query=1_500_000,
            rounds=400,
            paths=200,
            spacer=2_000_000,
            spacer_questions=6,
            counting=150_000_000,
            whole=120,
        ),
        "thorough": Budget(
            steps=600_000,
            states=400_000,
            query=15_000_000,
            rounds=2_000,
            paths=1_500,
            spacer=20_000_000,
            spacer_questions=30,
            counting=1_500_000_000,
            whole=400,
        ),
    }
)


def budget_for(effort: str) -> Budget:
    if effort not in EFFORTS:
        raise Error(f"unknown effort `{effort}`", f"choose one of {', '.join(EFFORTS)}")
    return EFFORTS[effort]
