"""Runs the examples of a page of the manual, from top to bottom, in a folder that has specs/ and tests/.

| Block | Must |
| cspec | load if it has a `model` line, or with the word `invalid` not load; otherwise parse |
| console | print what it shows; `...` stands for any text |
| sh | be able to run; lines that install, need a network or start a campaign are left out |
| python | run |
| json, toml, yaml, xml | parse |

`file=NAME` after the language also writes the block to that file, and `append=NAME` adds it to one.
A `diff` block with `edit=NAME` replaces its `-` lines there by its `+` lines.
"""

import io
import json
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
import yaml

import csanalyzer
from csanalyzer.cli import main
from csanalyzer.syntax.parser import parse
from tests.support.helpers import ROOT

NOT_RUN = ("make", "pip", "git", "pre-commit", "cd", "source", ".", "dask", "export")
PARSERS = {"json": json.loads, "toml": tomllib.loads, "yaml": yaml.safe_load, "xml": ElementTree.fromstring}


class Block(NamedTuple):
    language: str
    options: dict
    text: str
    line: int


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(r"^( *)```(\w*)(.*)\n((?s:.*?))^\1```", text, re.MULTILINE):
        options = dict(word.partition("=")[::2] for word in found[3].split())
        yield Block(found[2], options, dedent(found[4]), text.count("\n", 0, found.start()) + 1)


def execute(command):
    """The exit status and all output. Plain commands run in this process, which spares a start-up for each."""
    words = shlex.split(command, comments=True)
    target = Path(words[-1]) if words[-2:-1] == [">"] else None
    words = words[:-2] if target else words
    if words[0] != "csanalyzer" or any(set(word) & set("|&<>*$") for word in words):
        python = shlex.quote(sys.executable)
        script = f'python() {{ {python} "$@"; }}; csanalyzer() {{ python -m csanalyzer "$@"; }}; {command}'
        done = subprocess.run(script, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
        return done.returncode, done.stdout
    printed = io.StringIO()
    results = io.StringIO() if target else printed
    with redirect_stdout(results), redirect_stderr(printed), pytest.raises(SystemExit) as end:
        main.execute(words[1:])
    if target:
        target.write_text(results.getvalue(), encoding="utf-8")
    return end.value.code, printed.getvalue()


def session(text):
    """Each command with what it is shown to print."""
    return [part.partition("\n")[::2] for part in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]]


def matches(shown, printed):
    shown, printed = ("\n".join(line.rstrip() for line in one.strip("\n").split("\n")) for one in (shown, printed))
    parts = re.split(r"\n? *\.\.\.\n?", shown)
    return re.fullmatch(".*?".join(map(re.escape, parts)), printed, re.DOTALL) is not None


def try_model(block, path):
    if "invalid" in block.options:
        with pytest.raises(csanalyzer.InvalidModel):
            csanalyzer.load(path) if path else csanalyzer.loads(block.text)
    elif path:
        csanalyzer.load(path)
    elif re.search(r"^model ", block.text, re.MULTILINE):
        csanalyzer.loads(block.text)
    else:
        errors = [
            parse(frame.replace("TEXT", block.text))[1] for frame in ("model m\nTEXT", "model m process p {\nTEXT}")
        ]
        assert not all(errors), errors[0]


def edit(path, lines):
    old, new = ("".join(f"{line[1:]}\n" for line in lines if line[:1] != sign) for sign in "+-")
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


def try_block(block, names):
    path = Path(name) if (name := block.options.get("file") or block.options.get("append")) else None
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        before = path.read_text(encoding="utf-8") + "\n" if "append" in block.options else ""
        path.write_text(before + block.text, encoding="utf-8")
    match block.language:
        case "cspec":
            try_model(block, path)
        case "console":
            for command, shown in session(block.text):
                _, printed = execute(command)
                assert matches(shown, printed), f"$ {command}\n{printed}"
        case "sh":
            for command in block.text.replace("\\\n", "").splitlines():
                words = shlex.split(command, comments=True)
                if words[:1] == ["make"]:
                    assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
                elif words and words[0] not in NOT_RUN and words[:2] != ["python", "-m"]:
                    status, printed = execute(command)
                    assert status in (0, 1, 3) and "Traceback" not in printed, f"$ {command}\n{printed}"
        case "diff":
            edit(Path(block.options["edit"]), block.text.splitlines())
        case "python":
            exec(block.text, names)
        case language if language in PARSERS:
            PARSERS[language](block.text)
        case language:
            assert language in ("text", "mermaid"), "say what kind of block this is"
