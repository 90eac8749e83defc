"""`csanalyzer fmt` on files."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.invoke import invoke

UNTIDY = "# café \u2013 €5\nMODEL m\nnaïve:INT=1   # é\n"
TIDY = "# café \u2013 €5\nmodel m\n\nnaïve: int = 1  # é\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, content):
    (path := Path(name)).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def test_it_rewrites_only_what_differs_and_keeps_links_and_permissions():
    untidy, tidy = saved("real.txt", UNTIDY), saved("b.cspec", TIDY)
    Path("a b.cspec").symlink_to(untidy)
    untidy.chmod(0o640)
    inode = tidy.stat().st_ino
    assert invoke("fmt", "a b.cspec", tidy).stdout == "1 file reformatted, 1 file left unchanged.\n"
    assert (untidy.read_text("utf-8"), untidy.stat().st_mode & 0o777, tidy.stat().st_ino) == (TIDY, 0o640, inode)
    assert invoke("fmt", "--check").stdout.endswith("already formatted.\n")


def test_check_names_the_files_and_changes_none():
    path = saved("a.cspec", UNTIDY)
    assert invoke("fmt", "--check", ".", status=1).stdout == "Would reformat: a.cspec\n1 file would be reformatted.\n"
    assert path.read_text("utf-8") == UNTIDY


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_the_difference_is_a_patch(line_end):
    path = saved("a.cspec", UNTIDY.rstrip().replace("\n", line_end))
    patch = invoke("fmt", "--diff", path, status=1).stdout_bytes
    subprocess.run(["git", "apply", "-p0"], input=patch, check=True, capture_output=True)
    assert path.read_bytes() == TIDY.replace("\n", line_end).encode()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "codec"),
    [("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "utf-16-le"), ("", "cp1252")],
)
def test_a_file_keeps_its_encoding_and_line_ends(mark, codec, line_end):
    before, after = ((mark + text.replace("\n", line_end)).encode(codec) for text in (UNTIDY, TIDY))
    path = saved("a.cspec", before)
    invoke("fmt", path)
    assert path.read_bytes() == after


@pytest.mark.parametrize(
    ("content", "status", "complaint"),
    [
        (b"model  m\nx: int = = 1\n", 1, "syntax-error"),
        (b"model  m # \x81\n", 2, "one encoding"),
        (b"model  m # \xe9 \xc3\xa9\n", 2, "one encoding"),
        ("\ufeffmodel  m #".encode("utf-16-le") + b"\x00\xd8", 2, "one encoding"),
    ],
)
def test_a_file_that_cannot_be_formatted_stays_and_hides_no_other(content, status, complaint):
    bad, good = saved("a.cspec", content), saved("b.cspec", UNTIDY)
    assert complaint in invoke("fmt", ".", status=status).stderr
    assert (bad.read_bytes(), good.read_text("utf-8")) == (content, TIDY)


def test_a_net_is_never_formatted():
    net, _ = saved("a.PNML", "model   m"), saved("b.cspec", TIDY)
    assert invoke("fmt").output == "1 file left unchanged.\n"
    assert "left as it is" in invoke("fmt", net).stderr
    assert net.read_text() == "model   m"


def test_an_editor_can_pipe_a_text_through():
    assert invoke("fmt", "-", stdin=UNTIDY.encode()).stdout_bytes == TIDY.encode()
    assert invoke("fmt", "-", stdin="model", status=1).stdout == ""


def test_ignore_comments_silence_the_same_findings_afterwards():
    text = """model m x:0..1=0 y:0..1=0 report r=x+y input n:0..2=0
event initialization{if n==1{x=2}  # csanalyzer: ignore[out-of-range]
if n==2{y=2}}
"""
    path = saved("a.cspec", text)
    for _ in range(2):
        [file] = json.loads(invoke("check", "--no-cache", "--format", "json", status=1).stdout)["files"]
        assert [["`y`" in one["message"] for one in file[key]] for key in ("findings", "accepted")] == [[True], [False]]
        invoke("fmt", path)
    assert path.read_text() != text
