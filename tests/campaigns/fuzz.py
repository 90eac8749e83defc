"""Damages models at random, and looks for a traceback or a hang in loading, formatting, checking and reporting.

python -m tests.campaigns.fuzz 0:2000 [MODEL...]     keeps each input that fails in fuzz-failures/
"""

import io
import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from rich.console import Console

from csanalyzer import Error
from csanalyzer.formatter.files import format_bytes
from csanalyzer.frontend.files import load_file
from csanalyzer.output.checked import as_json
from csanalyzer.output.findings import full
from csanalyzer.output.github import annotations
from csanalyzer.output.junit import as_junit
from csanalyzer.output.sarif import as_sarif
from csanalyzer.project import records
from csanalyzer.project.checker import Checker
from csanalyzer.project.examination import examine
from csanalyzer.rules.registry import all_rules
from tests.support.helpers import CASES, SPECS

HANG = 60  # seconds of CPU time, for what takes less than one
TOKEN = re.compile(r"#.*|\d+\.\d+|\w+|\s+|[<>=!+:-]=|\.\.|->|.")
NUMBERS = ["0", "1", "2", "(-1)", "0.5", "7", "1000000007", "1e-12", "1e300", "123456789012345678901234567890"]
KINDS = [
    ["+", "-", "*", "/", " div ", " mod "],
    ["<", "<=", ">", ">=", "==", "!="],
    ["=", "+=", "-="],
    ["and", "or", "and not"],
    ["true", "false"],
    ["int", "real", "bool", "pos int", "0..0", "3..1", "queue of int", "{a, 1..2}"],
    ["negexp", "sqrt", "ln", "exp", "floor", "ceil", "abs", "sin", "bernoulli"],
    ["uniform", "normal", "randint", "min", "max", "pow", "erlang", "weibull", "lognormal"],
    ["count", "sum", "argmin", "argmax"],
    ["mean", "stdev", "timeavg"],
    ["first", "length"],
    ["setalarm", "cancel", "schedule", "insert", "remove", "observe", "emit"],
]
ODD = [
    "\0",
    "\r",
    "\x1b[2J",
    "\u202e",
    "\u2028",
    "\ufeff",
    "\u0301",
    "\u00b2",
    "\u0663",
    "\U0001f600",
    '"',
    "'",
    "\\",
    "{",
]
ODD += [
    "}",
    "(",
    ")",
    "[",
    "]",
    "#",
    "# csanalyzer: ignore[",
    "# csanalyzer: ignore[stall]\n",
    "now",
    "stop",
    "&amp;",
    "<",
]


class Hang(BaseException):
    pass


def rule_examples():
    return [text for rule in all_rules().values() for text in (rule.bad, rule.good)]


def corpus():
    """Each text with its suffix."""
    paths = sorted(
        path for folder in (CASES, SPECS) for path in folder.rglob("*") if path.suffix in (".cspec", ".pnml")
    )
    return [(text, ".cspec") for text in rule_examples()] + [(path.read_text("utf-8"), path.suffix) for path in paths]


def damaged(rng, text, texts, *, gentle):
    """Gentle changes mostly keep the grammar."""
    for _ in range(rng.choice((1, 1, 2, 3, 6))):
        change = rng.choice((_alike, _alike, _wrap, _lines) if gentle else (_alike, _lines, _tokens, _tokens))
        text = change(rng, text, rng.choice(texts)[0]) or "\n"
    data = bytearray(text.encode("utf-8" if gentle or rng.random() < 0.9 else "utf-16"))
    if not gentle and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
        del data[rng.randrange(2 * len(data)) :]
    return bytes(data)


def _alike(rng, text, _):
    tokens = TOKEN.findall(text)
    names = [a for a, b in pairwise(tokens) if a.isidentifier() and b in (":", "[", ")")]

    def peers(token):
        if token[0].isdigit():
            return NUMBERS
        return next((kind for kind in KINDS if token in kind), names if token in names else None)

    if places := [at for at, token in enumerate(tokens) if peers(token)]:
        at = rng.choice(places)
        tokens[at] = rng.choice(peers(tokens[at]))
    return "".join(tokens)


def _wrap(rng, text, _):
    """Puts an expression in place of a number."""
    if not (numbers := list(re.finditer(r"(?<![\w.])\d+(\.\d+)?(?![\w.])", text))):
        return text
    old = rng.choice(numbers)
    a, b = (rng.choice([old[0], "now", *NUMBERS[:5], *re.findall(r"(\w+): [^s]", text)]) for _ in "ab")
    new = rng.choice(
        (
            f"({a}{rng.choice(KINDS[0])}{b})",
            f"{rng.choice(KINDS[6])}({a})",
            f"{rng.choice(KINDS[7])}({a}, {b})",
            f"(if {a} {rng.choice(KINDS[1])} {b} then {old[0]} else {b})",
            f"{rng.choice(KINDS[8][1:])}(z in {rng.choice('012')}..{old[0]} where z != {a}: z * {b})",
            f"discrete({old[0]}: {a}, {b}: 1)",
        )
    )
    return text[: old.start()] + new + text[old.end() :]


def _lines(rng, text, other):
    lines = text.split("\n")
    at, to = rng.randrange(len(lines)), rng.randrange(len(lines))
    taken = rng.choice(([], [lines[to]], [lines[at], lines[to]], [lines[at], rng.choice(other.split("\n"))]))
    return "\n".join([*lines[:at], *taken, *lines[at + 1 :]])


def _tokens(rng, text, other):
    tokens = TOKEN.findall(text)
    at, donor = rng.randrange(len(tokens)), TOKEN.findall(rng.choice((text, other)))
    start = rng.randrange(len(donor))
    piece = donor[start : start + rng.randint(1, 8)]
    tokens[at : at + rng.randint(0, 3)] = rng.choice(([], [rng.choice(ODD)], piece, piece, piece * 80))
    return "".join(tokens)


@contextmanager
def patience(seconds):
    def give_up(*_):
        raise Hang

    before = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def loads(path):
    with suppress(Error):
        return bool(load_file(path))
    return False


def exercise(path, checker):
    """How it ended. Only `Error` may be raised on the way, and every finding must have a place in the text."""
    if path.suffix == ".cspec":
        with suppress(Error):
            once = format_bytes(path.read_bytes(), path.name)
            assert format_bytes(once, path.name) == once, "fmt is not idempotent"
    file = examine(checker.plan(path))
    if file.error:
        assert "does not fit the model" not in file.error.message, "a witness does not replay"
        return "refused"
    assert records.decode(records.encode(file)).findings == tuple(file.findings), "the cache would change a finding"
    console = Console(file=io.StringIO())
    for found in file.findings:
        text = file.imports.get(found.span.path, file.text)
        assert 1 <= found.line <= text.count("\n") + 1, f"{found.rule} points outside the text"
        console.print(*full(file, found))
    as_json([file]), as_junit([file], strict=True), as_sarif([file], checker.rules, path.parent, strict=True)
    list(annotations(file, path.parent, strict=True))
    return "invalid" if not file.rules else "findings" if file.findings else "clean"


def campaign(seeds, texts, folder):
    """Yields the seed, how it ended, and the input with its traceback if it failed.

    An even seed goes on until its text loads, so that it reaches the analysis. An odd one is mostly for the parser.
    """
    checker = Checker(effort="quick")
    for seed in seeds:
        rng, gentle = random.Random(seed), seed % 2 == 0
        text, suffix = rng.choice(texts)
        path = folder / f"fuzzed{suffix}"
        try:
            with patience(HANG):
                for _ in range(10 if gentle else 1):
                    path.write_bytes(damaged(rng, text, texts, gentle=gentle))
                    if loads(path):
                        break
                outcome, failure = exercise(path, checker), None
        except (Exception, Hang):
            outcome, failure = "failed", (path, traceback.format_exc(-6))
        yield seed, outcome, failure


def main(seeds, *models):
    texts = [(Path(name).read_text("utf-8"), Path(name).suffix) for name in models] or corpus()
    outcomes, slowest, before = Counter(), (0, 0), time.process_time()
    with tempfile.TemporaryDirectory() as folder, suppress(KeyboardInterrupt):
        shutil.copytree(SPECS, folder, dirs_exist_ok=True)  # for those that import one
        for seed, outcome, failure in campaign(range(*map(int, seeds.split(":"))), texts, Path(folder)):
            outcomes[outcome] += 1
            slowest, before = max(slowest, (time.process_time() - before, seed)), time.process_time()
            if failure:
                kept = Path("fuzz-failures", f"{seed}{failure[0].suffix}")
                kept.parent.mkdir(exist_ok=True)
                kept.write_bytes(failure[0].read_bytes())
                print(f"{kept}\n{failure[1]}", flush=True)
    print(dict(outcomes), "slowest: {:.1f} s for seed {}".format(*slowest))
    return bool(outcomes["failed"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
