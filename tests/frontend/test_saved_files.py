"""Files as people save them give the same result as a clean one, or a message that names the cause."""

import re

import pytest

from tests.support.repository import checked, cli, write

pytestmark = pytest.mark.usefixtures("repository")
CLEAN = """# Café: the “size” of a queue
model café
input größe: pos int = 4
lambda: 0..2 = 0
entrée: signal
cluster initialization when initialization {
  setalarm(entrée, 1.5)
}
cluster class when entrée {
  lambda = größe - 1
}
report import = lambda
"""
KEYWORDS = r"\b(model|input|pos|int|signal|cluster|when|setalarm|report)\b"
SAVED = {
    "clean": CLEAN,
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "utf-16-be with a mark": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "two editors": b"# \xe9" + CLEAN.encode(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "line separators": CLEAN.replace("\n", "\u2028"),
    "DOS": f"{CLEAN}\x1a".replace("\n", "\r\n").encode("cp1252"),
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "no-break spaces in cp1252": CLEAN.replace(" ", "\u00a0").encode("cp1252"),
    "narrow spaces": CLEAN.replace(" ", "\u202f"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "capitals": re.sub(KEYWORDS, lambda word: word[0].upper(), CLEAN),
    "accents apart": CLEAN.replace("when entrée", "when entre\u0301e"),
    "no last line break": CLEAN.rstrip(),
}


@pytest.mark.parametrize("how", SAVED)
def test_the_same_result(how):
    write({"my models/é 1.cspec": SAVED[how]})
    [[found]] = (file["findings"] for file in checked("'my models'", 1))
    assert (found["rule"], found["line"], found["column"], found["clusters"]) == ("out-of-range", 10, 3, ["class"])
    assert found["witness"]["inputs"] == {"größe": 4}
    assert cli("run 'my models/é 1.cspec' --set größe=3").stdout.split()[-2:] == ["import", "2"]


@pytest.mark.parametrize(
    ("content", "status", "cause"),
    [
        (CLEAN.replace("-", "\u2013").encode("cp1252"), 1, "this is a dash"),
        (b"model m\n\xee\xf7\xe5\xf0\xe5\xe4\xfc: int = 0", 1, "was read as Windows-1252"),
        (CLEAN.replace("1.5", "1,5"), 1, "`entrée` takes 0 arguments, not 1"),
        (b"{\\rtf1\\ansi model m}", 2, "it is rich text"),
        (b"%PDF-1.7", 2, "it is a PDF"),
        (b"PK\x03\x04\x14\0", 2, "office document"),
        (b"version https://git-lfs.github.com/spec/v1", 2, "git lfs pull"),
        (b"\x89PNG\r\n\x1a\n\0\0", 2, "it is not text"),
        (b"", 1, "expected `model"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_the_cause_is_named(content, status, cause):
    write({"a.cspec": content})
    for command in ("check", "run"):
        done = cli(f"{command} a.cspec", status)
        assert cause in done.stdout + done.stderr
