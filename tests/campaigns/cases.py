"""The models of a campaign: generated from a seed, or read from a file."""

import random
import re
from dataclasses import dataclass
from pathlib import Path

import csanalyzer
from tests.campaigns.restrictions import restricted
from tests.generator import FAMILIES, Case, generate
from tests.generator.ties import tied
from tests.oracle.generate import generate as generate_for_oracle

SOURCES = ("language", *FAMILIES, "restricted", "ties", "oracle")
_SETTING = re.compile(r"--set (\w+)=([^\s;,]+)")
_PINS, _SECRET = "# pins:", "# secret:"
_LARGE_COUNTS = range(10_000, 6_000_001)


@dataclass(frozen=True)
class Written(Case):
    path: Path = Path()

    def load(self):
        return csanalyzer.load(self.path)


def from_file(path):
    """`--set NAME=VALUE` pins an input in a line that starts with `# pins:`. In any other comment it is the secret.

    Without a secret, a large number in the text is taken for a count that a long run must reach.
    """
    text, pins, secret = path.read_text(encoding="utf-8"), {}, {}
    for line in text.splitlines():
        if line.startswith("#"):
            (pins if line.startswith(_PINS) else secret).update(_SETTING.findall(line))
    counts = [number for number in map(int, re.findall(r"\d+", text)) if number in _LARGE_COUNTS and not secret]
    runnable = all(function.body is not None for function in csanalyzer.load(path).functions.values())
    return Written(text, pins=pins, secret=secret, runnable=runnable, steps=2 * max(counts, default=0), path=path)


def from_seed(seed, family):
    """`family` is one of `SOURCES`. With "language" the seed picks one of the generator's families."""
    if family == "restricted":
        return restricted(seed)
    if family == "ties":
        return tied(seed)
    if family == "oracle":
        return Case(generate_for_oracle(random.Random(seed), seed % 2 == 1).text)
    return generate(seed, family=None if family == "language" else family)


def keep(case, folder, failures):
    """Writes a file that `from_file` reads as the same case. The notes come last, so that no line moves."""
    notes = [f"# {line}" for failure in failures for line in failure.splitlines()]
    for heading, values in ((_PINS, case.pins), (_SECRET, case.secret)):
        notes.append(" ".join([heading, *(f"--set {name}={_spelled(value)}" for name, value in values.items())]))
    case.write(folder).write_text("\n".join([case.text, *notes, ""]), encoding="utf-8")


def _spelled(value):
    return str(value).lower() if isinstance(value, bool) else value
