"""Findings as JUnit XML: a suite for each file, and a test for each finding, or one that passes."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from csanalyzer.output.checked import Checked, details, fails, label, printable


def as_junit(files: Sequence[Checked], *, strict: bool) -> str:
    suites = Element("testsuites", name="csanalyzer")
    suites.extend([_suite(file, strict) for file in files])
    for element in (suites, *suites):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(attribute, str(len(list(element.iter(tag)))))
    indent(suites)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(suites, encoding="unicode")}'


def _suite(file: Checked, strict: bool) -> Element:
    path = printable(file.path)
    suite = Element("testsuite", name=path)
    names = Counter[str]()

    def test(name: str, source: str = "") -> Element:
        # CI servers follow a test by its name, and show only one of two that share it.
        names[name] += 1
        name += f" ({names[name]})" * (names[name] > 1)
        return SubElement(suite, "testcase", name=printable(name), classname=path, file=printable(source) or path)

    for found in file.findings:
        case = test(f"{found.rule} {', '.join(found.clusters)}".strip(), found.span.path)
        case.set("line", str(found.line))
        message = printable(file.message(found))
        if fails(found, strict=strict):
            verdict = SubElement(case, "failure", message=message, type=label(found))
        else:
            verdict = SubElement(case, "skipped", message=f"{label(found)}: {message}")
        verdict.text = "\n".join([f"{printable(file.place(found.span))}: {message}", *details(found)])
    if file.error:
        # GitLab shows an element's text and none of its attributes, so the text says it all.
        message, span, hint = printable(file.error.message), file.error.span, file.error.hint
        lines = [f"{file.place(span) if span else file.path}: not checked: {message}", *[f"help: {hint}"] * bool(hint)]
        SubElement(test("check"), "error", message=message).text = "\n".join(map(printable, lines))
    elif not file.findings:
        test("check")
    suite.set("skipped", str(len(list(suite.iter("skipped")))))
    return suite
