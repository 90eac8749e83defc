"""Runs generated programs, and compares them with `run`.

A long campaign on random models: python -m tests.programs 0:300
"""

import contextlib
import io
import json
import random
import subprocess
import sys
import tempfile
import types
from pathlib import Path

import csanalyzer
from tests.oracle.generate import generate
from tests.views import Runaway, outcomes

TARGETS = ("python", "simpy", "devs")


def execute(text, *arguments):
    """The exit status and the JSON of a program, run in this process."""
    module, printed, argv = types.ModuleType("__main__"), io.StringIO(), sys.argv
    sys.argv = ["program", *map(str, arguments)]
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
            exec(compile(text, "<program>", "exec"), vars(module))
    except SystemExit as ending:
        return ending.code, json.loads(printed.getvalue() or "null")
    finally:
        sys.argv = argv
    raise AssertionError("the program did not exit")


def expected(model, seed, until=None, **inputs):
    result = csanalyzer.run(model, seed=seed, until=until, inputs=inputs)
    keys = ("version", "ended", "time", "reports")
    return int(result.ended == "fault"), {key: result.to_json()[key] for key in keys}


def ruff(folder, *options):
    line = [sys.executable, "-m", "ruff", "check", "--no-cache", "--output-format", "concise", *options, str(folder)]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    return done.stdout + done.stderr if done.returncode else ""


def disagreements(seed, folder, targets=TARGETS):
    """Of a random model, or None if its runs do not end."""
    model = csanalyzer.loads(generate(random.Random(seed), seed % 2 == 0).text)
    try:
        outcomes(model, until=30)
    except (Runaway, csanalyzer.Error):
        return None
    found = []
    for target in targets:
        try:
            text = csanalyzer.convert(model, target, effort="quick", simplify=seed % 3 == 0).text
        except csanalyzer.Error as error:
            found.append(f"seed {seed}, {target}: {error.message}")
            continue
        Path(folder, f"{target}_{seed}.py").write_text(text, encoding="utf-8")
        for run_seed in (1, 2):
            got, wanted = execute(text, "--seed", run_seed, "--until", 30), expected(model, run_seed, 30)
            if got != wanted:
                found.append(f"seed {seed}, {target}: {got}, but run gives {wanted}")
    return found


def main():
    with tempfile.TemporaryDirectory() as folder:
        compared = wrong = 0
        for seed in range(*map(int, sys.argv[1].split(":"))):
            if (found := disagreements(seed, folder)) is not None:
                compared, wrong = compared + 1, wrong + bool(found)
                print(*found[:1], sep="", end="\n" * bool(found), flush=True)
        print(ruff(folder, "--isolated"), end="")
    print(f"{compared} models compared, {wrong} with a disagreement")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
