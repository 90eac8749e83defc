"""The models of a campaign: generated from a seed, or read from a file."""

import random
import re
from dataclasses import dataclass, field
from pathlib import Path

import csanalyzer
from tests.oracle.generate import generate as generate_for_oracle

_SETTING = re.compile(r"--set (\w+)=([^\s;,]+)")
_PINS, _SECRET = "# pins:", "# secret:"


@dataclass(frozen=True)
class Written:
    """Has the fields of a generated case."""

    text: str
    path: Path | None = None
    files: dict = field(default_factory=dict)
    pins: dict = field(default_factory=dict)
    secret: dict = field(default_factory=dict)

    def load(self):
        return csanalyzer.load(self.path) if self.path else csanalyzer.loads(self.text)

    @property
    def runnable(self):
        return all(function.body is not None for function in self.load().functions.values())


def from_file(path):
    """`--set NAME=VALUE` pins an input in a line that starts with `# pins:`. In any other comment it is the secret."""
    text, pins, secret = path.read_text(encoding="utf-8"), {}, {}
    for line in text.splitlines():
        if line.startswith("#"):
            (pins if line.startswith(_PINS) else secret).update(_SETTING.findall(line))
    return Written(text, path, pins=pins, secret=secret)


def from_seed(seed, family):
    if family == "language":
        from tests.generator import generate

        return generate(seed)
    return Written(generate_for_oracle(random.Random(seed), seed % 2 == 1).text)


def keep(case, folder, failures):
    """Writes a file that `from_file` reads as the same case. The notes come last, so that no line moves."""
    notes = [f"# {line}" for failure in failures for line in failure.splitlines()]
    for heading, values in ((_PINS, case.pins), (_SECRET, case.secret)):
        notes.append(" ".join([heading, *(f"--set {name}={_spelled(value)}" for name, value in values.items())]))
    for name, text in {**case.files, "model.cspec": "\n".join([case.text, *notes, ""])}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _spelled(value):
    return str(value).lower() if isinstance(value, bool) else value
