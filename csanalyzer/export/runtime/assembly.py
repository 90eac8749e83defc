"""Puts a program together from the lines of the model and those definitions of the templates that it uses."""

import ast
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined

from csanalyzer.diagnostics import Error
from csanalyzer.export.writing.names import BUILT_IN
from csanalyzer.export.writing.primitives import draw_methods, function_helpers
from csanalyzer.export.writing.wrapping import wrapped

_STANDARD = ("argparse", "bisect", "heapq", "itertools", "json", "math", "random", "sys", "traceback")
_IMPORTS = (
    {
        **{name: f"import {name}" for name in _STANDARD},
        "deque": "from collections import deque",
        "Decimal": "from decimal import Decimal",
        "cached_property": "from functools import cached_property",
        "NamedTuple": "from typing import NamedTuple",
    },
    {"simpy": "import simpy", "xdevs": "import xdevs.models\nimport xdevs.sim"},
)
_TABLES = ("INPUTS", "PARAMETERS", "REPORTS", "OUTRANKED_BY", "STOPPING", "KEYS", "MIXED", "CONDITIONS")
# SimPy or xdevs calls these methods, so they are kept though no program mentions them.
_OVERRIDES = ("schedule", "step", "initialize", "exit", "ta", "lambdaf", "deltint", "deltext")
_FEATURES = ("ranked", "invariants", "renamed", "conditions", "passive", "choices", "lines", "coupled", "mixed")
_DIVIDER = "# What follows runs the model, and knows nothing of it."


def _rendered(name: str, features: Mapping[str, bool]) -> str:
    """Render a template. It is given flags and the primitives, and never any text of a model."""
    text = files(__package__).joinpath(f"{name}.py.jinja").read_text(encoding="utf-8")
    jinja = Environment(trim_blocks=True, undefined=StrictUndefined, keep_trailing_newline=True)
    flags = {**dict.fromkeys(_FEATURES, False), **features}
    return jinja.from_string(text).render(flags, draws=draw_methods(), helpers=function_helpers())


def defined_names(*templates: str) -> list[str]:
    """List the top-level names that `common` and the given templates define, with every feature on."""
    every = dict.fromkeys(_FEATURES, True)
    return [_name(node) for name in ("common", *templates) for node in ast.parse(_rendered(name, every)).body]


class Runtime(NamedTuple):
    """The names of the templates that a target needs besides `common`.

    The template `after` is placed after the model's classes. `before` precedes them, and defines their base classes.
    """

    after: str
    before: str | None = None

    def reserved_names(self) -> frozenset[str]:
        """Return the names that the classes and the locals of a model must not have."""
        defined = defined_names(*filter(None, (self.before, self.after)))
        imported = (name for group in _IMPORTS for name in group)
        return frozenset((*defined, *imported, *_TABLES, *BUILT_IN, "self", "env"))


def _name(node: ast.stmt) -> str:
    if isinstance(node, ast.Assign):
        return ast.unparse(node.targets[0])
    return node.name if isinstance(node, ast.FunctionDef | ast.ClassDef) else ""


def _mentioned(nodes: Iterable[ast.AST]) -> set[str]:
    """Return the names that the nodes read, and the members that they refer to. A member has a dot in front."""
    parts = [part for node in nodes for part in ast.walk(node)]
    names = {part.id for part in parts if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Load)}
    return names | {f".{part.attr}" for part in parts if isinstance(part, ast.Attribute)}


class _TemplateText:
    """A rendered template, from which the definitions that nothing uses are left out."""

    def __init__(self, text: str) -> None:
        self.lines = text.splitlines()
        # Each definition that nothing uses so far, mapped to its class if it is a method and else to None.
        self.unused: dict[ast.stmt, ast.stmt | None] = {}
        for node in ast.parse(text).body:
            self.unused[node] = None
            if isinstance(node, ast.ClassDef):
                self.unused.update((one, node) for one in node.body if isinstance(one, ast.FunctionDef))

    def keep(self, used: set[str]) -> bool:
        """Keep the definitions that `used` names, and add to `used` the names that these mention.

        Return whether any definition was newly kept.
        """
        before = len(self.unused)
        for node, owner in list(self.unused.items()):
            name = _name(node)
            called = f".{name}" in used or name in _OVERRIDES or name.startswith("__")
            if (called and owner not in self.unused) if owner else name in used:
                del self.unused[node]
                is_class = isinstance(node, ast.ClassDef)
                used |= _mentioned(one for one in ast.iter_child_nodes(node) if not (is_class and one in self.unused))
        return len(self.unused) < before

    def text(self) -> str:
        dropped: set[int] = set()
        for node in self.unused:
            decorators = node.decorator_list if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
            first = min([node.lineno, *(one.lineno for one in decorators)]) - 1
            while first and not self.lines[first - 1]:
                first -= 1
            dropped.update(range(first, node.end_lineno or first))
        return "\n".join(line for at, line in enumerate(self.lines) if at not in dropped).strip("\n")


def assembled(docstring: str, model: list[str], main: str, features: Mapping[str, bool], runtime: Runtime) -> str:
    """Return the whole program. Its command line runs the class `main`. `features` are the templates' flags."""
    own, ending = "\n".join(wrapped(model)), f'if __name__ == "__main__":\n    sys.exit(main({main}))'
    try:
        used = _mentioned([ast.parse(own), ast.parse(ending)])
        compile(own, "<program>", "exec")
    except (SyntaxError, RecursionError, MemoryError):
        raise Error("the model is nested too deeply for Python", "move a part into a `function`") from None
    templates = (runtime.before, runtime.after, "common")
    early, *late = (_TemplateText(_rendered(name, features) if name else "") for name in templates)
    while sum(template.keep(used) for template in (early, *late)):
        pass
    groups = ("\n".join(line for name, line in group.items() if name in used) for group in _IMPORTS)
    head = "\n\n".join(filter(None, [f'"""{docstring}\n"""', *groups]))
    body = "\n\n\n".join(filter(None, [early.text(), own, _DIVIDER, *(one.text() for one in late), ending]))
    gap = "\n\n\n" if next(line for line in body.split("\n") if line[:1] not in "#").startswith("class ") else "\n\n"
    return f"{head}{gap}{body}\n"
