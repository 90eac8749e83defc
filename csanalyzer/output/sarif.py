"""Findings as SARIF 2.1.0."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.output.checked import Checked, Narrated, RulePage, Timeline, TimelineRow, elided, show_row
from csanalyzer.output.identity import identity, relative
from csanalyzer.version import VERSION

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
Json = dict[str, Any]


def as_sarif(files: Sequence[Checked], rules: Mapping[str, RulePage], root: Path, *, strict: bool) -> str:
    """Returns one SARIF log for all files, with paths relative to `root`.

    An undecided question is a result if `strict`, and otherwise a notification.
    """
    writer = _Writer(root, list(rules))
    results, notifications = [], []
    for file in files:
        notifications += [writer.notification(file, "warning", warning) for warning in file.warnings]
        if file.error:
            notifications.append(writer.notification(file, "error", file.error.message, file.error.span))
        for found in file.findings:
            if strict or found.status != "undecided":
                results.append(writer.result(file, found))
            else:
                notification = writer.notification(file, "note", f"undecided: {file.message(found)}", found.span)
                notifications.append({**notification, "associatedRule": {"id": found.rule}})
    run = {
        "tool": {"driver": {"name": "csanalyzer", "version": VERSION, "rules": list(map(_rule, rules.values()))}},
        "columnKind": "unicodeCodePoints",
        "originalUriBaseIds": {"%SRCROOT%": {"uri": f"{root.resolve().as_uri().removesuffix('/')}/"}},
        "invocations": [
            {
                "executionSuccessful": not any(file.error for file in files),
                "toolExecutionNotifications": notifications,
            }
        ],
        "results": results,
    }
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2)


def _rule(page: RulePage) -> Json:
    examples = f"Bad:\n\n```\n{page.bad}\n```\n\nGood:\n\n```\n{page.good}\n```"
    return {
        "id": page.name,
        "shortDescription": {"text": page.summary},
        "fullDescription": {"text": " ".join(page.explanation.partition("\n\n")[0].split())},
        "help": {"text": page.explanation, "markdown": f"{page.explanation}\n\n{examples}"},
        "defaultConfiguration": {"level": page.severity},
    }


def _message(text: str) -> Json:
    """Escapes text for SARIF, where brackets would start a link, as in `station[2](3)`, and braces a placeholder."""
    return {"text": text.replace("](", "]\u200b(").replace("{", "{{").replace("}", "}}")}


class _Writer:
    def __init__(self, root: Path, rules: Sequence[str]) -> None:
        self.root = root
        self.rules = rules
        self.seen = Counter[str]()
        self.uri = cache(lambda path: quote(os.fsencode(relative(path, root))))

    def location(self, file: Checked, span: Span | None) -> Json:
        physical: Json = {
            "artifactLocation": {"uri": self.uri((span and span.path) or file.path), "uriBaseId": "%SRCROOT%"}
        }
        if span:
            end = span.column + span.length
            physical["region"] = {"startLine": span.line, "startColumn": span.column, "endColumn": end}
        return {"physicalLocation": physical}

    def notification(self, file: Checked, level: str, text: str, span: Span | None = None) -> Json:
        return {"level": level, "message": _message(text), "locations": [self.location(file, span)]}

    def result(self, file: Checked, found: Diagnostic) -> Json:
        digest = hashlib.sha256(json.dumps(identity(file, found, self.root)).encode()).hexdigest()[:32]
        self.seen[digest] += 1
        undecided = found.status == "undecided"
        lines = (file.message(found), *found.notes, *([f"help: {found.hint}"] if found.hint else ()))
        result = {
            "ruleId": found.rule,
            "ruleIndex": self.rules.index(found.rule),
            "kind": "open" if undecided else "fail",
            "level": "none" if undecided else found.severity,
            "message": _message("\n".join(lines)),
            "locations": [self.location(file, found.span)],
            "partialFingerprints": {"csanalyzer/v1": f"{digest}:{self.seen[digest]}"},
            "properties": {"status": found.status, "clusters": list(found.clusters)},
        }
        if found.span.path:
            result["analysisTarget"] = self.location(file, None)["physicalLocation"]["artifactLocation"]
        if isinstance(found.witness, Narrated):
            result["codeFlows"] = list(self.flows(file, found.witness.timeline))
        return result

    def flows(self, file: Checked, timeline: Timeline) -> Iterator[Json]:
        """Yields a code flow for each run of a witness."""
        for side, rows in enumerate(timeline.orders or [()], 1):
            parts = [f"{rows[0].step} first" if rows else "a run"]
            parts += [f"with {timeline.inputs}"] * bool(timeline.inputs)
            if ends := ", ".join(f"{row[0]}: {row[side]}" for row in timeline.differences):
                parts.append(f"ends with {ends}")
            steps = list(self.steps(file, [*timeline.shared, *rows], timeline.loop))
            yield {"message": _message("; ".join(parts)), "threadFlows": [{"locations": steps}]}

    def steps(self, file: Checked, rows: Sequence[TimelineRow], loop: int | None) -> Iterator[Json]:
        gap = ""
        for row in elided(rows, None):
            if isinstance(row, str):
                gap = f"{row}; "
                continue
            again = "again and again: " * (loop is not None and row.number >= loop)
            location = {**self.location(file, row.span), "message": _message(f"{gap}{again}{show_row(row)}")}
            yield {"location": location, "executionOrder": row.number + 1}
            gap = ""
