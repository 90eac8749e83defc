"""Small models, and the command as a script sees it."""

import io
import json
import os
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest

from csanalyzer.cli.main import execute
from tests.support.helpers import ROOT

COMMAND = [sys.executable, "-m", "csanalyzer"]
CLOCK = """model clock
input step: pos real = 2
lit: bool = false
seen: bool = false
tick: signal
cluster initialization when initialization { setalarm(tick, step) }
cluster light when tick { lit = true }
cluster notice when lit and not seen { seen = true }
report seen = seen
"""
TIE = """model tie
x: 0..2 = 0
a: signal
b: signal
cluster initialization when initialization { setalarm(a, 1) setalarm(b, 1) }
cluster left when a { x = 1 }
cluster right when b { x = 2 }
report x = x
"""
OVERFLOW = """model overflow
input n: pos int = 9
x: 0..5 = 0
cluster initialization when initialization { x = n }
report x = x
"""
# No cube is the sum of two, which is more than a solver can show.
CUBES = """model cubes
input a: pos int = 1
input b: pos int = 1
input c: pos int = 1
cluster initialization when initialization { assert(a * a * a + b * b * b != c * c * c) }
"""
IDLE = """model idle
spare: int = 0
cluster initialization when initialization { }
"""
PARTS = """module Counter {
  n: 0..1 = 0
  cluster initialization when initialization { n = n + 2 }
  report n = n
}
"""
PLANT = 'model plant\nimport "lib/parts.cspec"\ncomponent counter: Counter\n'
NET = (
    '<pnml><net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet"><page id="g"><place id="p"/>'
    + " " * 5000
    + '<transition id="t"/><arc id="a" source="p" target="t"/></page></net></pnml>'
)


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def environment(**changes):
    return {**os.environ, "PYTHONPATH": str(ROOT), "NO_COLOR": "1", **changes}


def cli(line, status=0):
    """In this process, which spares the start."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err, pytest.raises(SystemExit) as end:
        execute(shlex.split(line))
    return _checked(SimpleNamespace(stdout=out.getvalue(), stderr=err.getvalue(), returncode=end.value.code), status)


def spawn(line, status=0, **variables):
    words = [*COMMAND, *shlex.split(line)]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", env=environment(**variables), timeout=120)
    return _checked(done, status)


def _checked(done, status):
    for sign in ("Traceback", "internal error"):
        assert sign not in done.stdout + done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def checked(line="", status=0):
    return json.loads(cli(f"check --format json {line}", status).stdout)["files"]


def rules_by_file(line="", status=0):
    return {file["path"]: [finding["rule"] for finding in file["findings"]] for file in checked(line, status)}
