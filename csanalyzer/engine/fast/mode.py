"""The variants in which the loop is written, and its unit of time."""

from typing import NamedTuple

TICKS = 10**9  # in one unit of the model's time; every delay is rounded to whole ticks
# Adding this to a double and taking it away again rounds as `round` does, in a fifth of the time.
ROUNDER = 2.0**52


class Mode(NamedTuple):
    """Which variant of the loop to write. All give the same results.

    A `lean` loop is the fastest: it counts ticks in doubles, may keep alarms in variables, and remembers no step. It
    raises `GiveUp` where any of that would show. The others count in integers. They may tell an observer of all
    `steps`, or let it sample the `stretches` of time between them, with the values of the `watched` attributes.
    """

    lean: bool = False
    steps: bool = False
    stretches: bool = False
    watched: tuple[str, ...] = ()

    def setting_now(self) -> str:
        """Returns the line that sets `now` from `ticks`."""
        return f"now = ticks / {float(TICKS) if self.lean else TICKS}"
