"""Applies the comments `# csanalyzer: ignore[rule]`.

One covers its own line, or if it stands alone the next line of code. Above the first line of code it covers the whole
file.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from csanalyzer.diagnostics import Diagnostic, Span, did_you_mean
from csanalyzer.output.checked import INVALID, Accepted, Checked

UNUSED = "unused-ignore"
_MARK = re.compile(r"#\s*csanalyzer\s*:", re.IGNORECASE)
_IGNORE = re.compile(r"\s*ignore\s*\[([^\[\]]*)\]", re.IGNORECASE)


class _Ignore(NamedTuple):
    rule: str  # empty if the comment names none
    span: Span
    line: int | None  # the line that the comment covers, or None for the whole file

    def covers(self, found: Diagnostic) -> bool:
        if self.line is None:  # such a comment in the model's own file covers its imports too
            return self.span.path in ("", found.span.path)
        return (self.span.path, self.line) == (found.span.path, found.line)


def apply_comments(file: Checked, known: Collection[str], *, report_unused: bool = True) -> Checked:
    """Moves the findings that comments cover to `accepted`, and reports the file's own comments that cover nothing.

    `known` names all rules. Without `report_unused`, only comments that could never cover anything are reported.
    """
    ignores = [one for path, text in {"": file.text, **file.imports}.items() for one in _ignores(text, path)]
    by_rule: dict[str, list[_Ignore]] = {}
    for ignore in ignores:
        by_rule.setdefault(ignore.rule, []).append(ignore)
    kept, accepted, used = [], [], set()
    for found in file.findings:
        if covering := [one for one in by_rule.get(found.rule, ()) if found.rule not in INVALID and one.covers(found)]:
            used.update(covering)
            accepted.append(Accepted("comment", found))
        else:
            kept.append(found)
    if UNUSED in file.rules and not any(one.line is None and not one.span.path for one in by_rule.get(UNUSED, ())):
        # A comment is needless only if its rule was applied and left no question open.
        settled = set(file.rules) - {found.rule for found in kept if found.status == "undecided"}
        excused = {one.line for one in by_rule.get(UNUSED, ()) if not one.span.path}
        unused = [
            _unused(one, known)
            for one in ignores
            if not one.span.path and one not in used and one.line not in excused
            if one.rule not in known or one.rule in INVALID or (report_unused and one.rule in settled)
        ]
        decided = sum(found.status != "undecided" for found in kept)
        kept[decided:decided] = unused
    return replace(file, findings=tuple(kept), accepted=tuple(accepted))


def _unused(ignore: _Ignore, known: Collection[str]) -> Diagnostic:
    if not ignore.rule:
        message = "this comment names no rule to ignore"
        hint = "write `# csanalyzer: ignore[RULE]`; above the first line of code, that covers the whole file"
    elif ignore.rule not in known:
        message = f"there is no rule `{ignore.rule}` to ignore"
        hint = did_you_mean(ignore.rule, known) or "`csanalyzer rule` lists them"
    elif ignore.rule in INVALID:
        message, hint = f"`{ignore.rule}` cannot be ignored", "remove it"
    else:
        where = "in this file" if ignore.line is None else "on the line that this covers"
        message = f"there is no `{ignore.rule}` {where}"
        hint = "remove it" if ignore.line is None else "remove it, or move it to the line at which the finding points"
    return Diagnostic(UNUSED, message, ignore.span, severity="warning", hint=hint)


def _ignores(text: str, path: str) -> Iterator[_Ignore]:
    if not _MARK.search(text) or text.lstrip().startswith("<"):  # a net is XML, and has no such comments
        return
    waiting: list[_Ignore] = []
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        code = line.partition("#")[0]
        # In code that is commented out, such a comment is out of use too.
        mark = _MARK.search(line) if code.strip() else _MARK.match(line, len(code))
        named = [_Ignore(rule, span, number) for rule, span in _named(line, mark, number, path)] if mark else []
        if code.strip():
            yield from (one._replace(line=number if started else None) for one in waiting)
            yield from named
            waiting, started = [], True
        else:
            waiting += named
    yield from (one._replace(line=0) for one in waiting)


def _named(line: str, mark: re.Match[str], number: int, path: str) -> Iterator[tuple[str, Span]]:
    listed = _IGNORE.match(line, mark.end())
    names = list(re.compile(r"[^\s,]+").finditer(line, *listed.span(1))) if listed else []
    for name in names:
        yield name[0], Span(number, name.start() + 1, len(name[0]), path)
    if not names:
        yield "", Span(number, mark.start() + 1, len(line.rstrip()) - mark.start(), path)
