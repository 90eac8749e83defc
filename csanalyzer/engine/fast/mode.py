"""The variants in which the loop is written, and its unit of time."""

from typing import NamedTuple

TICKS = 10**9  # the ticks in one unit of the model's time; every delay is rounded to whole ticks
# Adding this to a double and taking it away again rounds as `round` does, in a fifth of the time.
ROUNDER = 2.0**52


class Mode(NamedTuple):
    """Which variant of the loop to write. All give the same results.

    A `lean` loop is the fastest: it counts ticks in doubles, may keep alarms in variables, and records no steps. It
    raises `GiveUp` where any of that would change the result. The other, *general* loops count in integers. With
    `steps` they tell an observer of every step, and with `stretches` they let it sample the time between steps. The
    observer is given the values of the `watched` attributes.
    """

    lean: bool = False
    steps: bool = False
    stretches: bool = False
    watched: tuple[str, ...] = ()

    def setting_now(self) -> str:
        """Returns the line that sets `now` from `ticks`."""
        return f"now = ticks / {float(TICKS) if self.lean else TICKS}"
