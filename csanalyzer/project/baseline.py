"""The baseline: a file of findings that a team has accepted for now, so that only new ones fail a check."""

import json
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from csanalyzer.diagnostics import Error
from csanalyzer.output.checked import INVALID, Accepted, Checked
from csanalyzer.output.identity import Identity, identity, relative
from csanalyzer.project.storage import replace_file
from csanalyzer.syntax.source import read_text

VERSION = 1
_Entry = tuple[Identity, bool]  # a finding, and whether it was only an undecided question


class Baseline:
    """The entries of one baseline file. Each accepts one finding, and its path is relative to that file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.exists = os.path.exists(path)
        self.gone = 0  # counts the entries that match no finding, though their file and rule were checked
        self._entries: dict[str, Counter[_Entry]] = {}
        for entry in _read(path) if self.exists else ():
            self._entries.setdefault(entry[0].path, Counter())[entry] += 1

    def __len__(self) -> int:
        return sum(entries.total() for entries in self._entries.values())

    def record(self, file: Checked) -> None:
        """Replaces a file's entries by its findings, for the rules that were applied."""
        if file.rules:
            name = relative(file.path, self.path.parent)
            kept = [entry for entry in self._entries.get(name, Counter()).elements() if entry[0].rule not in file.rules]
            fresh = [(identity(file, one, self.path.parent), one.status == "undecided") for one in file.findings]
            self._entries[name] = Counter(kept + [entry for entry in fresh if entry[0].rule not in INVALID])

    def apply(self, file: Checked) -> Checked:
        """Returns the file with the findings that have an entry moved to `accepted`.

        The entry of a finding also accepts it as an undecided question. The entry of an undecided question does not
        accept it as a finding, which counts as new.
        """
        left = self._entries.get(relative(file.path, self.path.parent), Counter()).copy()
        kept, accepted = [], list(file.accepted)
        for found in file.findings:
            same = identity(file, found, self.path.parent)
            fitting = [(same, True)] * (found.status == "undecided") + [(same, False)]
            if found.rule not in INVALID and (entry := next((one for one in fitting if left[one]), None)):
                left[entry] -= 1
                accepted.append(Accepted("baseline", found))
            else:
                kept.append(found)
        self.gone += sum(count for (entry, _), count in left.items() if entry.rule in file.rules)
        return replace(file, findings=tuple(kept), accepted=tuple(accepted))

    def save(self) -> None:
        """Writes the entries in order, one to a line, so that they merge well. Those of missing files are dropped."""
        self._entries = {name: own for name, own in self._entries.items() if os.path.exists(self.path.parent / name)}
        entries = sorted(entry for own in self._entries.values() for entry in own.elements())
        lines = ",".join(
            f"\n  {json.dumps({**entry._asdict(), 'undecided': undecided}, ensure_ascii=False)}"
            for entry, undecided in entries
        )
        text = f'{{"version": {VERSION}, "baseline": [{lines}\n]}}\n'
        replace_file(self.path, text.encode(errors="backslashreplace"))


def _read(path: Path) -> Iterable[_Entry]:
    hint = "name another file, or remove this one and write it anew with --update-baseline"
    text = read_text(path)
    if not text.strip():
        return []
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        cause = "it has a merge conflict" if "\n<<<<<<<" in f"\n{text}" else error.msg
        raise Error(f"{path}:{error.lineno}:{error.colno}: this is not a baseline: {cause}", hint) from None
    except RecursionError:
        data = None
    match data:
        case {"version": int(version) | float(version)} if version > VERSION:
            raise Error(f"{path} has format version {version}", "a newer csanalyzer wrote it: upgrade")
        case {"version": int() | float(), "baseline": list(listed)} if all(entries := list(map(_entry, listed))):
            return filter(None, entries)
        case _:
            raise Error(f"{path} is not a baseline", hint)


def _entry(data: object) -> _Entry | None:
    """Reads an entry, or returns None if it is malformed. Keys that a later release may add are passed over."""
    match data:
        case {"path": str(path), "rule": str(rule), "clusters": list(names), "words": str(words), "undecided": open_}:
            entry = Identity(path, rule, tuple(names), words), bool(open_)
            return entry if all(isinstance(name, str) for name in names) else None
        case _:
            return None
