"""What a report says of one model, in either format. A section that cannot be made says why, and hides no other."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from csanalyzer.analysis.budget import budget_for
from csanalyzer.analysis.graph.acig import VIEWS, build_acig, why_dropped
from csanalyzer.analysis.info.profile import profile_of
from csanalyzer.analysis.state import Analysis
from csanalyzer.diagnostics import Diagnostic, Error, Span
from csanalyzer.engine.inputs import read_inputs
from csanalyzer.frontend.files import load_file
from csanalyzer.model.core import Model
from csanalyzer.output.checked import INVALID, Checked, RulePage, label, printable
from csanalyzer.output.pictures import Box, Flag, cluster_label, subgraph_pictures, whole_picture
from csanalyzer.output.profiles import rows
from csanalyzer.output.summary import summary
from csanalyzer.project.plans import Plan
from csanalyzer.project.workers import internal_error
from csanalyzer.proof.invariants.digest import essential_invariants
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show
from csanalyzer.syntax.stack import deep_stack
from csanalyzer.views.conversion import Converter
from csanalyzer.views.rewrites import Conversion

VIEW_TITLES = {
    "cs": "Action clusters",
    "event": "Event scheduling",
    "activity": "Activity scanning",
    "process": "Process interaction",
}
LEVELS = ("error", "warning", "note", "undecided")
_MOST_CLUSTERS = 100  # a page does not show a longer model in four views, which nobody would read
_MOST_EXPLAINED = 40  # the most dropped edges that a page explains
_MOST_INVARIANTS = 60
_WIDEST_EXCERPT = 150


class Dropped(NamedTuple):
    """An edge that the text suggests, and why it is impossible."""

    source: str
    target: str
    kind: str
    why: str
    facts: Sequence[str]


@dataclass
class ReportContents:
    """All that one model's page shows. `gather` fills it in, and `gaps` says for each missing section why."""

    file: Checked
    rules: Mapping[str, RulePage]
    base: Path  # paths are shown from here, so that the text is the same wherever it is made
    name: str = ""
    profile: Sequence[tuple[str, str]] = ()
    picture: Box | None = None
    subgraphs: dict[str, list[Box]] = field(default_factory=dict)
    dropped: list[Dropped] = field(default_factory=list)
    more_dropped: int = 0
    claims: list[tuple[str, str]] = field(default_factory=list)  # the model's own invariants, if proved
    invariants: list[str] | None = None
    more_invariants: int = 0
    views: dict[str, Conversion | None] = field(default_factory=dict)
    gaps: dict[str, Error] = field(default_factory=dict)
    broke: bool = False  # a section is missing through a fault of the tool's own

    def path(self, path: str = "") -> str:
        return Path(os.path.relpath(path or self.file.path, self.base)).as_posix()

    def place(self, span: Span) -> str:
        return f"{self.path(span.path)}:{span.line}:{span.column}"

    def excerpt(self, span: Span) -> tuple[str, str, str]:
        """Returns the line of a span in three parts: before, in and after it."""
        line, start = self.file.line(span), span.column - 1
        end, reach = start + min(span.length, _WIDEST_EXCERPT), _WIDEST_EXCERPT // 2
        before, after = line[max(start - reach, 0) : start].lstrip(), line[end : end + reach].rstrip()
        return printable(before), printable(line[start:end]), printable(after)

    @property
    def title(self) -> str:
        return self.name or Path(self.file.path).stem

    @property
    def about(self) -> list[str]:
        """The paragraphs of the comment that the file starts with."""
        lines = (line.strip().lstrip("#").strip() for line in header(self.file.text).split("\n"))
        text = "\n".join(line for line in lines if not re.match(r"csanalyzer\s*:", line, re.IGNORECASE))
        return [" ".join(part.split()) for part in text.split("\n\n") if part.strip()]

    @property
    def level(self) -> str:
        """The gravest of `LEVELS` among the findings, or "clean"."""
        found = {"error"} if self.file.error else set(map(label, self.file.findings))
        return next((level for level in LEVELS if level in found), "clean")

    @property
    def verdict(self) -> list[str]:
        """The lines with which `check` would sum up this file."""
        if error := self.file.error:
            return [f"The file could not be checked: {explained(error)}"]
        return [line.replace(" in 1 file", "") for line, _ in summary([self.file], self.rules, listed=True)]

    @contextmanager
    def section(self, name: str) -> Iterator[None]:
        """Records an exception in its block as the gap of this section, and lets the report go on."""
        try:
            yield
        except Error as error:
            self.gaps[name] = Error(error.message, error.hint)
        except Exception as error:
            self.gaps[name], self.broke = internal_error(error), True


def header(text: str) -> str:
    """Returns the comments and blank lines before the first code."""
    return "".join(f"{line}\n" for line in takewhile(lambda line: line.lstrip()[:1] in ("#", ""), text.split("\n")))


def explained(error: Error) -> str:
    """Returns the message of an error with its hint, as one sentence."""
    return f"{error.message}; {error.hint}" if error.hint else f"{error.message}."


def gather(report: ReportContents, plan: Plan) -> None:
    """Analyses the model, and adds all but the findings to the report: graphs, invariants, profile and views."""
    if report.file.error:
        return
    with deep_stack(), report.section("model"):
        if any(found.rule in INVALID for found in report.file.findings):
            raise Error("the file has errors, so there is no model to draw or convert")
        model = load_file(plan.path)
        report.name = model.name
        if model.hierarchy.is_library:
            raise Error("the file holds only definitions, so there is no model to draw or convert")
        analysis = Analysis(model, read_inputs(model, plan.pins_for(model)), budget_for(plan.effort))
        with report.section("graph"):
            _add_graphs(report, analysis)
        with report.section("invariants"):
            _add_invariants(report, analysis)
        with report.section("profile"):
            report.profile = [(heading, model.hierarchy.spoken(text)) for heading, text in rows(profile_of(analysis))]
        with report.section("views"):
            _add_views(report, analysis)


def _is_too_long(analysis: Analysis) -> bool:
    return analysis.is_large_net or len(analysis.model.clusters) > _MOST_CLUSTERS


def _add_graphs(report: ReportContents, analysis: Analysis) -> None:
    model, acig, flags = analysis.model, build_acig(analysis), _flags(report.file.findings)
    report.picture = whole_picture(acig, flags)
    report.subgraphs = {view: list(subgraph_pictures(acig, view, flags)) for view in VIEWS}
    for edge in () if _is_too_long(analysis) else acig.dropped[:_MOST_EXPLAINED]:
        why, facts = why_dropped(analysis, edge)
        why, *spoken = map(model.hierarchy.spoken, (why, *facts))
        source, target = (cluster_label(model, name) for name in (edge.source, edge.target))
        report.dropped.append(Dropped(source, target, edge.kind, why, spoken))
    report.more_dropped = len(acig.dropped) - len(report.dropped)


def _flags(findings: Sequence[Diagnostic]) -> dict[str, Flag]:
    """Returns a mark for each cluster that has findings, which links to the gravest of them."""
    flags: dict[str, Flag] = {}
    for number, found in sorted(enumerate(findings, 1), key=lambda pair: LEVELS.index(label(pair[1]))):
        for name in () if found.witness and found.witness.module else found.clusters:
            flag = flags.get(name, Flag(label(found), (), f"#finding-{number}"))
            rule = f"{found.rule}{'?' * (found.status == 'undecided')}"
            flags[name] = flag._replace(rules=tuple(dict.fromkeys((*flag.rules, rule))))
    return flags


def _add_invariants(report: ReportContents, analysis: Analysis) -> None:
    model, file = analysis.model, report.file
    doubts = (*file.findings, *(accepted.found for accepted in file.accepted))
    if "invariant-violated" in file.rules and all(found.rule != "invariant-violated" for found in doubts):
        report.claims = _claims(model)
    if analysis.is_large_net or not (proofs := analysis.proofs):
        raise Error("the model is too large to list its invariants")
    found = [_spoken(model, text) for text in essential_invariants(proofs.prover)]
    report.invariants, report.more_invariants = found[:_MOST_INVARIANTS], len(found[_MOST_INVARIANTS:])


def _spoken(model: Model, invariant: str) -> str:
    """Words an invariant in the names of components: `pending(station_finish, i)` is `pending(station[i].finish)`."""

    def indexed(match: re.Match[str]) -> str:
        spelling = model.hierarchy.spellings.get(match[2])
        return match.expand(r"\1(\2(\3))") if spelling and len(spelling.variables) == 1 else match[0]

    return model.hierarchy.spoken(re.sub(r"\b(pending|raised|waiting|due)\((\w+), (\w+)\)", indexed, invariant))


def _claims(model: Model) -> list[tuple[str, str]]:
    spoken = model.hierarchy.spoken
    declared = (node for node in t.walk(model.written) if isinstance(node, t.Invariant))
    return [(spoken(node.name), spoken(show(node.condition))) for node in declared]


def _add_views(report: ReportContents, analysis: Analysis) -> None:
    if _is_too_long(analysis):
        raise Error("the model is too large to show in four views", "`csanalyzer convert` writes each view")
    converter = Converter(analysis.model, analysis.budget)
    for view in VIEW_TITLES:
        report.views[view] = None
        with report.section(view):
            converted = converter.convert(view, simplify=True)
            report.views[view] = replace(converted, text=converted.text.removeprefix(header(converted.text)))
