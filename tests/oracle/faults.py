"""The ways in which evaluation is cut short."""

FAULTS = ("out-of-range", "negative-delay", "uninitialized-read", "invariant-violated")


class Fault(Exception):
    """Has several rules where the language does not say which of several faults comes first."""

    def __init__(self, *rules):
        super().__init__(*rules)
        self.rules = frozenset(rules)


class NoDraw(Exception):
    """A witness has no value for a draw."""


class TooLong(Exception):
    """A loop or a type is too large for this interpreter, which therefore has no opinion."""


def require(condition, rule="out-of-range"):
    if not condition:
        raise Fault(rule)


def together(parts):
    """Calls each part. The language gives them no order, so any of their faults may be the one."""
    values, rules, starved = [], set(), False
    for part in parts:
        try:
            values.append(part())
        except Fault as fault:
            rules |= fault.rules
        except NoDraw:
            starved = True
    if rules:
        raise Fault(*rules)
    if starved:
        raise NoDraw
    return values
