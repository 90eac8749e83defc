"""Types as the generator knows them: how each is written, and which values it may put there."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Bool:
    text: str = "bool"


@dataclass(frozen=True)
class Number:
    """All values lie in `low..high`, for all inputs. That may be narrower than `text` says, as a claim to prove.

    Where the upper bound depends on inputs, `top` is its text, and `sure` the least that it can be.
    """

    text: str
    integer: bool = True
    low: float = -inf
    high: float = inf
    sure: float = inf
    top: str = ""
    finite: bool = False
    modest: bool = False  # small enough for an exponent, at the inputs that runs use


@dataclass(frozen=True)
class Enum:
    text: str
    symbols: tuple
    numbers: Number | None = None


@dataclass(frozen=True)
class Record:
    text: str
    fields: tuple  # of a name and a type


@dataclass(frozen=True)
class Queue:
    text: str
    item: object


TINY = 1e-9  # the `low` of a type that holds only values above 0
BOOL = Bool()
INT = Number("int")
NATURAL = Number("nonneg int", low=0)
POSITIVE = Number("pos int", low=1)
EXPONENT = Number("int", low=0, modest=True)
NONNEG_EXPONENT = Number("nonneg int", low=0, modest=True)
REAL = Number("real", integer=False)
NONNEG_REAL = Number("nonneg real", integer=False, low=0)
POS_REAL = Number("pos real", integer=False, low=TINY)


def span(low, high, text=""):
    """With a `text`, the declared type is wider than the values."""
    return Number(text or f"{low}..{high}", low=low, high=high, sure=high, finite=not text, modest=low >= 0)


def fits(have, wanted):
    match have, wanted:
        case Number(), Number():
            below = have.high <= wanted.sure or (have.top != "" and have.top == wanted.top)
            kind = (have.integer or not wanted.integer) and (have.modest or not wanted.modest)
            return kind and below and have.low >= wanted.low
        case Number(), Enum(numbers=Number() as numbers):
            return fits(have, numbers)
        case Enum(), Enum():
            return set(have.symbols) <= set(wanted.symbols) and have.numbers in (None, wanted.numbers)
    return have == wanted


def is_finite(type_):
    return isinstance(type_, Bool | Enum) or (isinstance(type_, Number) and type_.finite)
