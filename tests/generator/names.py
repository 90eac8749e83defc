"""Gives some things awkward names, once the model is written."""

import re

from .draft import words

BUILT_IN = ("max", "max", "max", "min", "first", "first", "length", "length", "abs", "floor", "pow", "count", "sum")
TYPES = ("int", "real", "bool", "signal", "Signal")
KEYWORDS = ("queue", "event", "cluster", "input", "process", "report", "type", "mean", "pending", "negexp", "remove")
PYTHON = (
    *("lambda", "class", "def", "None", "yield", "self", "env", "print", "len", "range", "list", "float", "math"),
    *("Ending", "Stream", "Tally", "Model", "Fault", "deque", "within", "run", "main", "seed", "until_", "name"),
    *("clock", "time", "schedule_", "reports", "inputs", "control", "top", "ta", "phase", "sigma", "parent"),
    *("_", "__x", "_x", "i", "j", "l", "x", "args", "value", "item", "index", "größe", "ﬁn", "fin", "λ"),
)
_CALLED = ("function", "signal", "type")
_KINDS = (*_CALLED, *_CALLED, "attribute", "attribute", "input", "const", "table", "symbol", "local", "local")
_KINDS += ("field", "cluster", "process", "component", "module", "port", "tally", "report", "step", "parameter")


def choose_names(d, text):
    """Old names and their new ones. A built-in whose name is taken is written in capitals."""
    present, renamed = words(text), {}
    for _ in range(d.pick(1, 2, 4, 8)):
        kind = d.pick(*_KINDS)
        if not (names := [name for name in d.names.get(kind, ()) if name in present and name not in renamed]):
            continue
        pools = [BUILT_IN, PYTHON, KEYWORDS, *[BUILT_IN] * 3 * (kind in _CALLED), *[TYPES] * 4 * (kind == "type")]
        pools += [d.lowered] * 3 * (bool(d.lowered) and kind in ("attribute", "function", "signal", "const", "local"))
        old, new = d.pick(*names), d.pick(*d.pick(*pools))
        if new not in renamed.values() and old not in new:
            renamed[old] = new
            if new in present:
                renamed[new] = d.pick(new.upper(), new.capitalize())
    return renamed


def rename(text, renamed):
    return re.sub(r"[^\W\d]\w*", lambda word: renamed.get(word[0], word[0]), text)


def respell(d, text):
    """Other spellings of the same words and signs, and comments."""
    for usual, other in ((" != ", " ≠ "), (" <= ", " ≤ "), (" >= ", " ≥ "), (" == ", " = "), (" and ", " AND ")):
        text = text.replace(usual, other) if d.chance(0.3) else text
    for word in ("max(", "length(", "negexp(", "schedule(", "sum("):
        text = re.sub(rf"\b{re.escape(word)}", word.upper(), text) if d.chance(0.3) else text
    remarks = ("# a remark", '# """ \\', "# noqa")
    return "\n".join(f"{line}  {d.pick(*remarks)}" if d.chance(0.05) else line for line in text.split("\n"))
