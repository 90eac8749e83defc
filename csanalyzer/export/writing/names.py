"""Makes the names, strings and comments of a model safe to stand in Python.

No other text of a model may reach a program.
"""

import builtins
import json
import keyword
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable
from itertools import count

from csanalyzer.syntax import tree as t

_AMBIGUOUS = ("l", "I", "O")
BUILT_IN = frozenset(dir(builtins))


def identifier(wanted: str) -> str:
    """Return a valid Python identifier that is close to the wanted name.

    It is normalised to NFKC, the form in which Python compares names. It has no leading underscores, since Python
    mangles a name that begins with two.
    """
    name = unicodedata.normalize("NFKC", wanted)
    name = "".join(char if f"a{char}".isidentifier() and char.isprintable() else "_" for char in name).lstrip("_")
    return unicodedata.normalize("NFKC", name if name.isidentifier() else f"x{name}")


def unused(wanted: str, *taken: Collection[str]) -> str:
    """Return an identifier close to the wanted name that is no keyword and is in none of the collections."""
    name = identifier(wanted)
    if keyword.iskeyword(name) or name in _AMBIGUOUS or (name in BUILT_IN and any(name in names for names in taken)):
        name += "_"
    spellings = (f"{name}{at if at > 1 else ''}" for at in count(1))
    return next(one for one in spellings if not any(one in names for names in taken))


def class_name(wanted: str) -> str:
    return "".join(part[:1].upper() + part[1:] for part in identifier(wanted).split("_"))


class PythonNames:
    """One name space of a program. Each thing gets a name when it is first asked for, and keeps it."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self.taken = set(reserved)
        self.given: dict[Hashable, str] = {}
        self.hiding: set[str] = set()  # the names used in inner scopes, which a new name here must avoid

    def of(self, thing: Hashable, wanted: str) -> str:
        """Return the name of `thing`. On the first call it gets an unused one that is close to `wanted`."""
        if thing not in self.given:
            self.given[thing] = unused(wanted, self.taken, self.hiding)
            self.taken.add(self.given[thing])
        return self.given[thing]


def string(text: str) -> str:
    """Write a string literal in which everything unprintable is escaped."""
    escaped = (json.dumps(char, ensure_ascii=False)[1:-1] if char.isprintable() else ascii(char)[1:-1] for char in text)
    return f'"{"".join(escaped)}"'


def comment(text: str) -> str:
    """Write a comment on one line, with directives to linters and formatters disarmed. Return "" if it is blank."""
    words = "".join(char if char.isprintable() else " " for char in text.lstrip("#")).strip()
    words = re.sub(r"(?i)(^|#\s*)(noqa|type:|ruff:|fmt:|flake8:|isort:|pylint:|mypy:)", r"\1(\2)", words)
    return f"# {words}" if words else ""


def comments_of(node: t.Commented) -> list[str]:
    """Return a node's comments as Python comments, without those that are directives to csanalyzer."""
    written = (*node.comments, node.remark or "")
    return list(filter(None, (comment(line) for line in written if not re.match(r"#\s*csanalyzer:", line))))
