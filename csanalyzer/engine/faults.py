"""The exceptions that end a step early, and the text of values and steps in messages."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Error, Span, Step


class Site(NamedTuple):
    """A place in the model that can fault, and the rule it breaks. `message` may hold a `{}` for the bad value."""

    rule: str
    span: Span
    message: str


class Fault(Exception):
    """The model broke a rule in a way that ends its run, as by dividing by zero."""

    def __init__(self, site: Site, value: Any = None) -> None:
        self.rule = site.rule
        self.span = site.span
        self.message = site.message.replace("{}", show_value(value))
        super().__init__(self.message)


class Stopped(Exception):
    """The model ran `stop`."""


class Limit(Error):
    """The engine cannot go on, which says nothing about the model."""


class Overflow(Limit):
    """A number has grown too large for the engine."""


def show_value(value: Any) -> str:
    """Returns a value of the model as messages show it. Reals get 12 digits, and None is an unset attribute."""
    if value is None:
        return "unset"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | Fraction) and not -(10**40) < value < 10**40:
        return f"{'-' * (value < 0)}a number of about {int(value).bit_length() * 3 // 10} digits"
    if isinstance(value, Fraction | float):
        return f"{float(value):.12g}"
    if not isinstance(value, Iterable) or isinstance(value, str):
        return str(value)
    items = ", ".join(map(show_value, value))
    return f"({items})" if isinstance(value, tuple) else f"[{items}]"


def show_step(step: Step) -> str:
    """Returns a step as a call, such as `finish(2)` or `raise finish(2)`."""
    call = f"{step.cluster}({', '.join(map(show_value, step.args))})" if step.args else step.cluster
    return f"raise {call}" if step.raises else call
