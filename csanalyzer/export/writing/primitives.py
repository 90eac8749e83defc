"""Writes built-in functions and draws as Python. All that it knows of them comes from the table of primitives."""

import ast
import re
from collections.abc import Iterator, Sequence

from csanalyzer.export.writing.code import ATOM, OPEN, Code, as_tuple, listed
from csanalyzer.export.writing.names import string, unused
from csanalyzer.export.writing.wrapping import indented, wrapped
from csanalyzer.model.primitives import DRAWS, FUNCTIONS


def function_call(name: str, args: Sequence[Code]) -> Code:
    function = FUNCTIONS[name]
    groups = [args] if function.variadic else [[arg] for arg in args]
    values = {}
    for param, group in zip(function.params, groups, strict=True):
        stands_alone = re.search(rf"(\(|, )\{{{param}\}}[),]", function.python)
        values[param] = listed(arg.within(OPEN if stands_alone else ATOM) for arg in group)
    outermost = ast.parse(function.python.format_map(dict.fromkeys(values, "x")), mode="eval").body
    return Code(function.python.format_map(values), ATOM if isinstance(outermost, ast.Call | ast.Subscript) else OPEN)


def function_helpers() -> list[str]:
    """Return the source of the helper functions that the Python forms of built-ins call."""
    return list(dict.fromkeys(function.helper.strip() for function in FUNCTIONS.values() if function.helper))


def _method_name(draw: str) -> str:
    return unused(draw, ["source"])


def draw_call(name: str, args: Sequence[str]) -> str:
    """Write a draw as the call of a method of `Stream`, without the stream in front."""
    pairs = (as_tuple(args[at : at + 2]) for at in range(0, len(args), 2))
    return f"{_method_name(name)}({listed(pairs if DRAWS[name].weighted else args)})"


def draw_methods() -> Iterator[str]:
    """Yield the source of a method for each draw, for the class `Stream`, whose `source` is a `random.Random`."""
    for name, draw in DRAWS.items():
        sample = re.sub(r"\brng\b", "self.source", draw.sample)
        body = [f"check({draw.domain}, {string(f'{name} needs {draw.needs}')})", f"return {sample}"]
        params = list(draw.params)
        if draw.weighted:
            body[:0] = ['"""Each pair is a value and its weight."""', f"{listed(params)} = zip(*pairs, strict=True)"]
            params = ["*pairs"]
        lines = [f"def {_method_name(name)}({listed(['self', *params])}):", *indented(body)]
        yield "\n".join(wrapped(indented(lines)))
