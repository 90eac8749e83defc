"""Reports as Markdown, with Mermaid graphs. Text of the model is escaped, or stands in code."""

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from csanalyzer.diagnostics import Diagnostic
from csanalyzer.output.checked import Narrated, Timeline, TimelineRow, counted, label, printable
from csanalyzer.output.pictures import Box, as_mermaid
from csanalyzer.report import wording
from csanalyzer.report.contents import VIEW_TITLES, ReportContents, explained
from csanalyzer.report.wording import Entry

_NOTICE = "<!-- Written by `csanalyzer report`. -->"
# Past these, Mermaid shows an error in place of the graph.
_MOST_ARROWS, _LONGEST_DIAGRAM = 500, 50_000
_MARKUP = re.compile(r"[\\`*\[\]~#$]|(?<![^\W_])_|_(?![^\W_])|^[-+=]")
_NUMBERED = re.compile(r"^(\d+)([.)](?: |$))")  # would start a list


def page(report: ReportContents, index: str) -> str:
    """Returns the page of one model. `index` is the link to the index."""
    parts = [_NOTICE, f"# {_text(report.title)}", f"{_code(report.path())} · [All models]({index})"]
    parts += [*map(_prose, report.about), "## Findings", *map(_prose, (*report.verdict, *report.file.warnings))]
    for number, found in enumerate(report.file.findings, 1):
        parts += _finding(report, number, found)
    parts += _gap(report, "model")
    for section in (_profile, _graph, _subgraphs, _invariants, _views):
        parts += section(report)
    return "\n\n".join(filter(None, parts)) + "\n"


def index(entries: Sequence[Entry]) -> str:
    rows = (
        (f"[{_text(one.title)}]({one.link})", _code(one.path), _prose(one.about), _prose(one.verdict))
        for one in entries
    )
    return "\n\n".join([_NOTICE, "# Models", _table(("Model", "File", "About", "Findings"), rows)]) + "\n"


def _text(text: str) -> str:
    """Escapes all that Markdown or HTML would read as markup."""
    return escape(_NUMBERED.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", printable(text))), quote=False)


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


def _code(text: str) -> str:
    fence, margin = _fence(text, 1), " " * ("`" in text)
    return f"{fence}{margin}{printable(text)}{margin}{fence}" if text else ""


def _block(language: str, text: str) -> str:
    fence = _fence(text, 3)
    return "\n".join([fence + language, *map(printable, text.rstrip().split("\n")), fence])


def _prose(text: str) -> str:
    """Escapes a sentence, but keeps what it has in backticks as code."""
    done = ""
    for code, piece in wording.pieces(text):
        done += " " * (code and done.endswith("`")) + (_code(piece) if code else _text(piece))  # else two spans merge
    return done


def _codes(names: Iterable[str]) -> str:
    return ", ".join(map(_code, names))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _list(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def _with_facts(item: str, facts: Iterable[str]) -> str:
    return "\n    - ".join([item, *map(_prose, facts)])


def _gap(report: ReportContents, section: str) -> list[str]:
    return [f"Not shown: {_prose(explained(report.gaps[section]))}"] if section in report.gaps else []


def _finding(report: ReportContents, number: int, found: Diagnostic) -> Iterator[str]:
    before, marked, after = report.excerpt(found.span)
    yield f"### {number}. {label(found)}: {found.rule}"
    yield f"{_prose(found.message)} ({_code(report.place(found.span))})"
    yield _block("text", f"{before}{marked}{after}\n{' ' * len(before)}{'^' * max(len(marked), 1)}")
    if isinstance(found.witness, Narrated):
        yield from _timeline(found.witness.timeline)
    yield _list(map(_prose, found.notes))
    yield f"**Help:** {_prose(found.hint)}" if found.hint else ""


def _timeline(timeline: Timeline) -> Iterator[str]:
    def cell(row: TimelineRow | str) -> str:
        return f"{_code(row.step)} {_text(row.changed)}".rstrip() if isinstance(row, TimelineRow) else row

    yield f"With {_code(timeline.inputs)}:" if timeline.inputs else ""
    rows = (
        (row.time, _code(row.step), _text(row.changed)) if isinstance(row, TimelineRow) else ("", "", row)
        for row in wording.steps(timeline)
    )
    yield _table(("Time", "Step", "What changed"), rows)
    if timeline.orders:
        headings = (f"At {timeline.orders[0][0].time}", *(f"{_code(rows[0].step)} first" for rows in timeline.orders))
        ends = ((f"**ends with** {_code(name)}", *map(_text, values)) for name, *values in timeline.differences)
        yield _table(headings, [*(("", *map(cell, pair)) for pair in wording.orders(timeline)), *ends])


def _profile(report: ReportContents) -> Iterator[str]:
    if report.profile or "profile" in report.gaps:
        yield "## Kind of model"
        yield _list(f"**{heading}:** {_prose(text)}" for heading, text in report.profile)
        yield from _gap(report, "profile")


def _diagram(picture: Box) -> str:
    """Returns a Mermaid block, or nothing if the picture is too large for Mermaid."""
    text = as_mermaid(picture) if picture.size[1] <= _MOST_ARROWS else ""
    return _block("mermaid", text) if 0 < len(text) <= _LONGEST_DIAGRAM else ""


def _graph(report: ReportContents) -> Iterator[str]:
    if report.picture or "graph" in report.gaps:
        yield "## Action cluster interaction graph"
    if report.picture and (diagram := _diagram(report.picture)):
        yield from (wording.GRAPH, diagram)
    elif report.picture:
        yield "The graph is too large for Mermaid."
        rows = ((_code(name), kind, *map(_codes, ends)) for name, kind, *ends in wording.successors(report.picture))
        yield _table(("Cluster", "Kind", "Instant edges", "Delayed edges"), rows)
    if report.dropped or report.more_dropped:
        yield "### Edges proved impossible"
        yield _list(
            _with_facts(f"{_code(one.source)} to {_code(one.target)}: {_prose(one.why)}", one.facts)
            for one in report.dropped
        )
    if report.more_dropped:
        yield f"`csanalyzer graph --explain` lists {report.more_dropped} that are not shown."
    yield from _gap(report, "graph")


def _subgraphs(report: ReportContents) -> Iterator[str]:
    yield "## Subgraphs" if report.subgraphs else ""
    for view, boxes in report.subgraphs.items():
        yield from (f"### {view.capitalize()} subgraphs", wording.SUBGRAPHS[view])
        listed = (f"{_text(box.title)}: {_codes(node.name for node in box.nodes)}" for box in boxes)
        yield (_diagram(Box("", view, (), boxes)) or _list(listed)) if boxes else "There are none."


def _invariants(report: ReportContents) -> Iterator[str]:
    if report.invariants is not None or "invariants" in report.gaps:
        yield "## Proved invariants"
    if report.claims:
        yield from (wording.CLAIMS, _list(f"{_text(name)}: {_code(text)}" for name, text in report.claims))
    if report.invariants:
        yield f"{wording.INVARIANTS} {wording.notation(report.invariants)}".rstrip()
        yield _list(map(_code, report.invariants))
        yield f"And {counted(report.more_invariants, 'longer one')}." if report.more_invariants else ""
    elif report.invariants is not None:
        yield wording.NO_INVARIANTS
    yield from _gap(report, "invariants")


def _views(report: ReportContents) -> Iterator[str]:
    if report.views or "views" in report.gaps:
        yield from ("## The four views", *_gap(report, "views"))
    for name, view in report.views.items():
        yield from (f"### {VIEW_TITLES[name]}", *_gap(report, name))
        if not view:
            continue
        yield from (f"**Warning:** {_prose(warning)}" for warning in view.warnings)
        yield _block("cspec", view.text)
        for where, rewrites in wording.simplifications(view):
            yield f"How {_code(where)} was simplified:"
            numbered = enumerate(rewrites, 1)
            yield "\n".join(_with_facts(f"{number}. {_prose(one.what)}", one.facts) for number, one in numbered)
