"""Reports as HTML. A page has no script and loads nothing, and its policy forbids both."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from csanalyzer.diagnostics import Error
from csanalyzer.frontend.files import is_xml
from csanalyzer.output import images
from csanalyzer.output.checked import counted, label, printable
from csanalyzer.output.pictures import Box
from csanalyzer.report import wording
from csanalyzer.report.contents import VIEW_TITLES, ReportContents, explained
from csanalyzer.report.wording import Entry
from csanalyzer.syntax.lexer import Token, tokenize

_MOST_DRAWN = 3_000  # arrows; a browser is slow with more
_MOST_SUBGRAPHS, _MOST_IN_SUBGRAPH = 40, 120
_LONGEST_SOURCE = 300_000
_KEYWORDS = re.compile(
    "model|import|module|component|couple|trap|out|input|assume|const|type|record|object|shares|function|flow|cluster|"
    "event|multi|activity|process|priority|invariant|live|report|while|loop|hold|wait|until|after|passivate"
)


def page(report: ReportContents, index: str) -> str:
    """Returns the page of one model. `index` is the link to the index."""
    graph = _drawn(report.picture, _MOST_DRAWN) if report.picture else None
    if isinstance(graph, Error):
        report.gaps["drawing"] = graph
    subgraphs = {
        view: [(box, _drawn(box, _MOST_IN_SUBGRAPH) if len(boxes) <= _MOST_SUBGRAPHS else None) for box in boxes]
        for view, boxes in report.subgraphs.items()
    }
    texts = {"": report.file.text, **report.file.imports}
    sources = {path: text for path, text in texts.items() if 0 < len(text) <= _LONGEST_SOURCE and not is_xml(text)}
    values = {"graph": graph, "subgraphs": subgraphs, "sources": sources, "source_ids": list(sources)}
    return _templates().get_template("page.html").render(report=report, index=index, **values)


def index(entries: Sequence[Entry]) -> str:
    return _templates().get_template("index.html").render(entries=entries)


def _drawn(box: Box, most: int) -> Markup | Error:
    """Returns a picture as inline SVG, or why it is not drawn. It may have `most` nodes or arrows."""
    if max(box.size) > most:
        return Error("the graph is too large for a page", "`csanalyzer graph --format svg` draws it")
    try:
        svg = images.as_svg(box)
    except Error as error:
        return error
    # Ids would repeat from one drawing to the next. A wide one shrinks only as far as it can be read, and then scrolls.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return Markup(re.sub(r'^<svg width="(\d+)pt"', r'\g<0> style="min-width:calc(\1pt * .6)"', svg))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    templates.filters |= {"prose": _prose, "listing": _listing, "explained": explained, "label": label}
    templates.globals |= {"wording": wording, "counted": counted, "view_titles": VIEW_TITLES}
    return templates


def _prose(text: str) -> Markup:
    pieces = wording.pieces(text)
    return Markup().join(Markup("<code>{}</code>").format(piece) if code else piece for code, piece in pieces)


def _listing(text: str, anchor: str = "") -> Markup:
    """Returns highlighted source. Each line carries its indentation, so that it can wrap below its first word."""
    tokens = {line: list(found) for line, found in groupby(tokenize(text)[:-1], key=lambda token: token.span.line)}
    lines = []
    for number, line in enumerate(text.rstrip().split("\n"), 1):
        line = printable(line)
        indent, id_ = len(line) - len(line.lstrip()), f' id="{anchor}-{number}"' if anchor else ""
        style = f' style="--indent:{indent}"' if indent else ""
        lines.append(f"<span{id_}{style}>{''.join(_coloured(line, tokens.get(number, [])))}\n</span>")
    return Markup("".join(lines))


def _coloured(line: str, tokens: list[Token]) -> Iterator[str]:
    done = 0
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        named = following is not None and following.key in (":", "[", ".", "=", "+=", "-=")
        keyword = token.kind == "reserved" or (token.starts_line and _KEYWORDS.fullmatch(token.key) and not named)
        if keyword or token.kind == "number":
            start, tag = token.span.column - 1, "b" if keyword else "u"
            yield f"{escape(line[done:start])}<{tag}>{escape(line[start : start + token.span.length])}</{tag}>"
            done = start + token.span.length
    end = tokens[-1].span.column - 1 + tokens[-1].span.length if tokens else 0
    yield escape(line[done:end])
    yield f"<i>{escape(line[end:])}</i>" if line[end:].strip() else ""
