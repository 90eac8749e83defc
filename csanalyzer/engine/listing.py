"""The Python source that is being written for a model, and the table of values that it names.

No text of the model reaches that source. Every name is made up here or by a writer, and every symbol and message is
looked up in the table. So a model cannot become code.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import count
from typing import Any

from csanalyzer.engine import sites
from csanalyzer.engine.faults import Site
from csanalyzer.syntax import tree as t

Locals = Mapping[t.Symbol, str]  # the Python variable of each local that is in scope


class Listing:
    """Collects top-level functions, constants and draws, and hands out names. All writers of one module share it.

    With `exact`, a number that is not whole stays a fraction. Otherwise it becomes a double.
    """

    def __init__(self, *, exact: bool) -> None:
        self.exact = exact
        self.table: dict[str, Any] = {}
        self.draws: list[tuple[t.Call, Site]] = []
        self._functions: list[str] = []
        self._numbers = count()

    def fresh(self, prefix: str) -> str:
        return f"{prefix}{next(self._numbers)}"

    def bind(self, params: Iterable[t.Param]) -> dict[t.Symbol, str]:
        """Returns a fresh variable for each parameter."""
        return {param.symbol: self.fresh("v") for param in params}

    def constant(self, value: Any) -> str:
        """Returns source for any value: a literal for a plain number or truth value, else its name in the table."""
        if isinstance(value, Fraction):
            value = float(value) if not self.exact else int(value) if value.denominator == 1 else value
        if type(value) in (bool, int, float):
            return repr(value)
        name = self.fresh("k")
        self.table[name] = value
        return name

    def add_draw(self, call: t.Call) -> int:
        """Registers a draw and returns its number. The engine must supply a function `d<number>` that makes it."""
        self.draws.append((call, sites.bad_draw(call)))
        return len(self.draws) - 1

    def define(self, name: str, params: Iterable[str], body: list[str]) -> None:
        """Adds a top-level function."""
        self._functions.append("\n".join(definition(name, params, body)))

    def source(self) -> str:
        return "\n".join(self._functions)


def definition(name: str, params: Iterable[str], body: list[str]) -> list[str]:
    """Returns the lines of a `def`."""
    return [f"def {name}({', '.join(params)}):", *indented(body)]


def indented(lines: list[str]) -> list[str]:
    """Returns the lines as a block, which is `pass` if there are none."""
    return [f" {line}" for line in lines or ["pass"]]
