"""Runs generated programs, and compares them with `run`.

A campaign on random models: python -m tests.campaigns.programs 0:300
On files, with every proof and simplification: python -m tests.campaigns.programs specs/*.cspec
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
from tests.campaigns.views import Runaway, outcomes
from tests.oracle.generate import generate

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


def disagreements(model, name, folder, until, **options):
    """Leaves the programs in the folder."""
    for target in TARGETS:
        try:
            text = csanalyzer.convert(model, target, **options).text
        except csanalyzer.Error as error:
            yield f"{name}, {target}: {error.message}"
            continue
        Path(folder, f"{target}_{name}.py").write_text(text, encoding="utf-8")
        for seed in (1, 2):
            got, wanted = execute(text, "--seed", seed, "--until", until), expected(model, seed, until)
            if got != wanted:
                yield f"{name}, {target}, seed {seed}: {got}, but run gives {wanted}"


def trials(arguments):
    """Each model with its name, the end of its runs, and how to convert it. Runs that never end are left out."""
    if ":" not in arguments[0]:
        yield from ((csanalyzer.load(path), Path(path).stem, 200, {}) for path in arguments)
        return
    for seed in range(*map(int, arguments[0].split(":"))):
        model = csanalyzer.loads(generate(random.Random(seed), seed % 2 == 0).text)
        with contextlib.suppress(Runaway, csanalyzer.Error):
            outcomes(model, until=30)
            yield model, seed, 30, {"effort": "quick", "simplify": seed % 3 == 0}


def main():
    compared = wrong = 0
    with tempfile.TemporaryDirectory() as folder:
        for model, name, until, options in trials(sys.argv[1:]):
            found = list(disagreements(model, name, folder, until, **options))
            compared, wrong = compared + 1, wrong + bool(found)
            print(*found or [f"{name}: all agree"], sep="\n", flush=True)
        print(ruff(folder, "--isolated"), end="")
    print(f"{compared} models compared, {wrong} with a disagreement")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
