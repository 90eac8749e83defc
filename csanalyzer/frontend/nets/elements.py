"""Parses XML into elements that know their line and column. Entities and external files are refused."""

from dataclasses import dataclass, field
from typing import Any
from xml.parsers.expat import errors

from defusedxml.common import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from csanalyzer.diagnostics import Diagnostic, Span

MAX_DEPTH = 200


class BadNet(Exception):
    """Raised for a net that cannot be read.

    With a `rule` it reports a mistake in the file. Without one, the net is of a kind that is not supported.
    """

    def __init__(self, message: str, span: Span, hint: str, rule: str | None = None) -> None:
        super().__init__(message)
        self.refused = rule is None
        self.diagnostic = Diagnostic(rule or "", message, span, hint=hint)


@dataclass(slots=True, eq=False)
class Element:
    """An XML element. Its names are in lower case and without their namespace, since tools disagree on both."""

    tag: str
    attributes: dict[str, str]
    span: Span
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def child(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    @property
    def value(self) -> str:
        """The value of an annotation, wherever the tool has put it: in a child, an attribute or the text."""
        inner = self.child("text") or self.child("value") or self.child("token")
        return (inner.value if inner else self.attributes.get("value", self.text)).strip()

    def annotation(self, *tags: str) -> str:
        """Returns the first value that is given for one of the tags, in a child or else in an attribute, or ""."""
        values = (child.value for child in self.children if child.tag in tags)
        return next(filter(None, (*values, *(self.attributes.get(tag, "").strip() for tag in tags))), "")


class _ElementBuilder:
    """The target to which the XML parser reports each tag and text."""

    def __init__(self) -> None:
        self.open = [Element("", {}, Span())]
        self.expat: Any = None

    def here(self, length: int = 1) -> Span:
        return Span(self.expat.CurrentLineNumber, self.expat.CurrentColumnNumber + 1, length)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition("}")[2].lower()
        element = Element(
            tag, {key.rpartition("}")[2].lower(): value for key, value in attributes.items()}, self.here(len(tag) + 1)
        )
        if len(self.open) > MAX_DEPTH:
            raise BadNet(f"elements are nested more than {MAX_DEPTH} deep", element.span, "use fewer pages")
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, _: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if self.open[-1].text or not text.isspace():
            self.open[-1].text += text

    def close(self) -> Element:
        return self.open[0].children[0]


def parse_xml(text: str) -> Element:
    """Returns the root element, or raises `BadNet`."""
    builder = _ElementBuilder()
    parser: Any = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    try:
        parser.feed(text)
        root: Element = parser.close()
    except ParseError as error:
        message = f"this is not well-formed XML: {errors.messages.get(error.code, error.msg)}"
        span = Span(error.position[0], error.position[1] + 1, 1)
        raise BadNet(message, span, "save the net again from the tool that made it", "syntax-error") from None
    except DefusedXmlException:
        raise BadNet("XML entities are not read", builder.here(), "remove the DOCTYPE, and write them out") from None
    return root
