"""Finds and reads the settings: csanalyzer.toml, or `[tool.csanalyzer]` in pyproject.toml."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from csanalyzer.diagnostics import Error, Severity, did_you_mean
from csanalyzer.output.checked import INVALID
from csanalyzer.output.identity import relative
from csanalyzer.project.patterns import Patterns
from csanalyzer.syntax.source import normalise, read_text

NAME = "csanalyzer.toml"
_KEYS = ("select", "ignore", "exclude", "effort", "baseline", "per-file-ignores", "severity", "inputs")
_EFFORTS = ("quick", "normal", "thorough")
_SEVERITIES = ("error", "warning", "note")
_LARGEST = 2**20


class Pin(NamedTuple):
    """A value that the settings give to an input, in the models that match a pattern."""

    pattern: str | None  # None for every model that has the input
    name: str
    value: Any


class Settings:
    """The content of one settings file, or without a file the defaults. Patterns and paths are relative to `root`.

    The constructor raises `Error` for anything malformed. The names of rules are left to `check_rules`.
    """

    def __init__(self, root: Path, path: Path | None = None, text: str = "", table: Any = None) -> None:
        self.root, self.path, self._text = root, path, text
        table = self._table("tool.csanalyzer", {} if table is None else table)
        for key in table:
            self._one_of("setting", key, _KEYS)
        self.select = self._names("select", table["select"]) if "select" in table else None
        self.ignore = self._names("ignore", table.get("ignore", []))
        self.effort = self._one_of("effort", table.get("effort", "normal"), _EFFORTS)
        self.baseline = self._baseline(table["baseline"]) if "baseline" in table else None
        self.severities: dict[str, Severity] = {
            rule: self._one_of("severity", level, _SEVERITIES)
            for rule, level in self._table("severity", table.get("severity", {})).items()
        }
        self.pins = list(self._pins(self._table("inputs", table.get("inputs", {}))))
        self._exclude = self._patterns(*self._names("exclude", table.get("exclude", [])))
        self._per_file = [
            (self._patterns(pattern), self._names(pattern, rules))
            for pattern, rules in self._table("per-file-ignores", table.get("per-file-ignores", {})).items()
        ]
        if self.select == ():
            raise self.error("select", "`select` names no rule, so nothing would be checked", "remove it")

    def excludes(self, path: Path, *, is_folder: bool) -> bool:
        return bool(self.path and self._exclude.cover(relative(path, self.root), is_folder=is_folder))

    def ignored_in(self, path: Path) -> set[str]:
        """Returns the rules that `per-file-ignores` turns off for this file."""
        return {
            rule for patterns, rules in self._per_file if patterns.cover(relative(path, self.root)) for rule in rules
        }

    def pins_of(self, path: Path) -> list[Pin]:
        """Returns the pins that apply to a model, the general ones first. The later of two for one input counts."""
        named = [
            pin for pin in self.pins if pin.pattern and self._patterns(pin.pattern).cover(relative(path, self.root))
        ]
        return [pin for pin in self.pins if pin.pattern is None] + named

    def check_rules(self, known: Collection[str]) -> None:
        """Raises `Error` if the settings name an unknown rule, or weaken one that is always an error."""
        changed = [*self.ignore, *self.severities, *(rule for _, rules in self._per_file for rule in rules)]
        for rule in (*(self.select or ()), *changed):
            if rule not in known:
                hint = did_you_mean(rule, known) or "`csanalyzer rule` lists them"
                raise self.error(rule, f"unknown rule `{rule}`", hint)
            if rule in INVALID and rule in changed:
                hint = "nothing else is checked in such a file; to leave it out, list it under `exclude`"
                raise self.error(rule, f"`{rule}` is always an error", hint)

    def error(self, word: str, message: str, hint: str | None) -> Error:
        """Returns an error that points at the first line with the word, since the TOML reader keeps no places."""
        start = max(self._text.find("tool.csanalyzer"), 0)
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-]){re.escape(word)}(?![\w-])", re.MULTILINE)
        match = pattern.search(self._text, self._text.rfind("\n", 0, start) + 1)
        line = f":{self._text.count(chr(10), 0, match.start()) + 1}" if match else ""
        return Error(f"{self.path}{line}: {message}", hint)

    def _one_of(self, what: str, value: Any, known: tuple[str, ...]) -> Any:
        if value not in known:
            hint = did_you_mean(str(value), known) or f"choose one of {', '.join(known)}"
            if value == "tool":
                hint = f"in {NAME} the settings stand at the top, without `[tool.csanalyzer]`"
            raise self.error(str(value), f"unknown {what} `{value}`", hint)
        return value

    def _names(self, key: str, value: Any) -> tuple[str, ...]:
        if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
            hint = "write them in brackets and quotes"
            if key in _KEYS and isinstance(value, str):
                hint = f'write `{key} = ["{value}"]`'
            elif isinstance(value, dict):
                hint = 'put a pattern in quotes: `"old/*.cspec" = ["dead-branch"]`'
            raise self.error(key, f"`{key}` needs a list of names", hint)
        return tuple(value)

    def _table(self, key: str, value: Any) -> Mapping[str, Any]:
        if not isinstance(value, dict):
            raise self.error(key, f"`{key}` needs a table", f"write `[{key}]`, and its entries on the lines below")
        return value

    def _patterns(self, *lines: str) -> Patterns:
        for line in lines:
            if "\\" in line or not line.strip("!/ ") or lines[0].startswith("!"):
                raise self.error(
                    line,
                    f"`{line}` is not a pattern",
                    "write it as in .gitignore, with `/` after a folder; a `!` only takes back an earlier one",
                )
        return Patterns(re.sub(r"^(!?)\./", r"\1/", line) for line in lines)

    def _baseline(self, value: Any) -> Path:
        if (
            not isinstance(value, str)
            or not value.isprintable()
            or relative(os.path.realpath(self.root / value), self.root).split("/")[0] in (".", "..")
        ):
            raise self.error("baseline", "`baseline` needs a file in or below this folder", 'write `baseline = "FILE"`')
        return self.root / value

    def _pins(self, table: Mapping[str, Any], pattern: str | None = None) -> Iterator[Pin]:
        for key, value in table.items():
            if isinstance(value, dict) and pattern is None:
                self._patterns(key)
                yield from self._pins(value, key)
            else:
                yield Pin(pattern, key, self._value(key, value))

    def _value(self, name: str, value: Any) -> Any:
        """Returns the value of a pin as it would be written after --set. A record is a list."""
        if isinstance(value, list):
            return [self._value(name, field) for field in value]
        if not isinstance(value, str | int | float):
            hint = 'for the inputs of one file, put its name in quotes: `[inputs."bank.cspec"]`'
            raise self.error(name, f"input `{name}` needs a number, a bool or a symbol", hint)
        return str(value).lower() if isinstance(value, bool) else str(value)


class SettingsFinder:
    """Finds the settings of each model: those of the nearest folder that has some, within its repository.

    Settings are never merged. With `config`, that one file holds for all models.
    """

    def __init__(self, config: Path | None = None) -> None:
        self._defaults = Settings(Path())
        self._given = config and _read(config, Path())
        if config and not self._given:
            raise Error(f"{config} has no `[tool.csanalyzer]`", "add that table, or name another file")
        self._known: dict[Path, Settings] = {}
        self._inside = cache(lambda folder: self.inside(Path(folder)))

    def near(self, path: Path) -> Settings:
        """Returns the settings that hold for a file."""
        return self._inside(os.path.dirname(os.path.abspath(path)))

    def inside(self, folder: Path) -> Settings:
        """Returns the settings that hold for the files in a folder."""
        if self._given:
            return self._given
        folder = Path(os.path.realpath(folder))
        passed = []
        for one in (folder, *folder.parents):
            passed.append(one)
            if (settings := self._known.get(one) or settings_in(one)) or os.path.exists(one / ".git"):
                break
        self._known |= dict.fromkeys(passed, settings or self._defaults)
        return self._known[folder]


def repository(folder: Path) -> Path | None:
    """Returns the root of the Git work tree that holds the folder, or None."""
    folder = Path(os.path.abspath(folder))
    return next((one for one in (folder, *folder.parents) if os.path.exists(one / ".git")), None)


def settings_in(folder: Path) -> Settings | None:
    """Returns the settings that lie in this very folder, or None."""
    for name in (NAME, "pyproject.toml"):
        if os.path.isfile(folder / name):
            path = Path(relative(folder / name, Path()))
            if settings := _read(path, path.parent):
                return settings
    return None


def _read(path: Path, root: Path) -> Settings | None:
    """Reads a settings file. Returns None for a pyproject.toml without our table."""
    text, shared = normalise(read_text(path, _LARGEST)), path.name == "pyproject.toml"
    if shared and not re.search(r"""tool["' ]*\.["' ]*csanalyzer|^\s*\[tool\]""", text, re.MULTILINE):
        return None
    import tomllib

    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "use straight quotes" if re.search("[\u2018\u2019\u201c\u201d]", text) else None
        raise Error(f"{path} is not TOML: {error}", hint) from None
    if shared:
        if not isinstance(table.get("tool"), dict) or "csanalyzer" not in table["tool"]:
            return None
        table = table["tool"]["csanalyzer"]
    return Settings(root, path, text, table)
