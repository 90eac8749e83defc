"""The components that a model was flattened from, kept for drawings, exports and the names in messages."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.syntax import tree as t

# Matches a name, unless it follows a single dot and so is a field. A name after the `..` of a range does match.
_WORD = re.compile(r"(?<!\w)(?<![^.]\.)[^\W\d]\w*")


class Spelling(NamedTuple):
    """How the user writes a flattened name: a pattern such as `station[{}].finish`, and a variable for each index."""

    pattern: str
    variables: tuple[str, ...] = ()

    @property
    def general(self) -> str:
        """The name with the variables as its indices: `station[k].finish`."""
        return self.pattern.format(*self.variables)


class End(NamedTuple):
    """One end of a coupling: a port of the component `part`, or of the composite itself if `part` is empty."""

    part: str
    port: str
    indices: tuple[t.Expr, ...] = ()  # the values that select one component, if `part` is an array of them


class Coupling(NamedTuple):
    """A link from `source` to `target`, made once for each value of `variables` for which `where` holds.

    Its expressions are checked, and do not change during a run. They may use the indices of the composite (the
    component that declares the coupling) and of the arrays around it.
    """

    source: End
    target: End
    variables: tuple[t.Param, ...] = ()
    where: t.Expr | None = None


class Inbox(NamedTuple):
    """The attribute in which the messages of a port wait: a queue, or a counter if they have no arguments.

    It has the same indices as the component that owns the port. Couplings are followed at the `emit`, which inserts
    straight into this attribute.
    """

    attribute: str
    port: End


@dataclass(frozen=True)
class Part:
    """A component, an array of components, or the model itself.

    Its clusters, signals and attributes are listed by their flattened names. The indices or parameters of each start
    with those of the arrays around the part, and then the part's own.
    """

    name: str
    path: str  # as in `Span.instance`: "shop.station", or empty for the model
    module: str
    indices: tuple[t.Param, ...] = ()
    ports: tuple[t.Port, ...] = ()
    parts: tuple["Part", ...] = ()
    couplings: tuple[Coupling, ...] = ()
    inboxes: tuple[Inbox, ...] = ()
    # The model has the only `initialization` cluster, which holds the initialization code of every part.
    clusters: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    # True if the part traps, reads, emits to or waits on a component. Its couplings then do not show all interaction.
    steers: bool = False
    span: Span = field(default_factory=Span)
    prefix: str = ""  # what the flattened names of its members start with
    # How the user writes that prefix, such as `station[{}].`.
    spelling: Spelling = field(default=Spelling(""))

    def walk(self) -> Iterator["Part"]:
        yield self
        for part in self.parts:
            yield from part.walk()


@dataclass(frozen=True)
class Hierarchy:
    """The tree of a model's components. For a model without modules, the root has no parts."""

    root: Part = Part("", "", "")
    spellings: Mapping[str, Spelling] = field(default_factory=dict)
    definitions: tuple[t.Decl, ...] = ()  # the modules, types, functions and constants, imported ones too
    untried: tuple[str, ...] = ()  # the modules of the file that it does not instantiate
    is_library: bool = False  # the file has only definitions, so there is nothing to run
    wiring: tuple[Diagnostic, ...] = ()  # the findings about ports that lead nowhere

    @cached_property
    def parts(self) -> Mapping[str, Part]:
        return {part.path: part for part in self.root.walk()}

    def spoken(self, text: str) -> str:
        """The text with names as the user writes them: `station_finish(2, x)` becomes `station[2].finish(x)`."""
        done, at = "", 0
        while self.spellings and (word := _WORD.search(text, at)):
            done, at = done + text[at : word.start()], word.end()
            pattern, indices = self.spellings.get(word[0], Spelling(word[0]))
            args, end = _arguments(text, at) if indices else ([], at)
            if indices and len(args) >= len(indices):
                spoken = [self.spoken(arg) for arg in args]
                rest = ", ".join(spoken[len(indices) :])
                done += pattern.format(*spoken) + (text[at] + rest + text[end - 1] if rest else "")
                at = end
            else:
                done += pattern.format(*indices)
        return done + text[at:]


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Returns the arguments in the brackets that open at `start`, and the position after the closing bracket."""
    args, depth, begin = [], 0, start + 1
    for at in range(start, len(text)) if text[start : start + 1] in ("(", "[") else ():
        depth += (text[at] in "([") - (text[at] in ")]")
        if not depth or (depth == 1 and text[at] == ","):
            args.append(text[begin:at].strip())
            begin = at + 1
        if not depth:
            return args, at + 1
    return [], start
