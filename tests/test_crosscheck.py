"""No prover may rule out what a run has shown."""

import random

import pytest

from tests.crosscheck import contradictions
from tests.helpers import CASES
from tests.oracle.generate import generate

FAULTY = [path for path in sorted(CASES.glob("faults/*.cspec")) if ".fixed" not in path.name]


@pytest.mark.parametrize("path", [*sorted(CASES.glob("encodings/*.cspec")), *FAULTY], ids=lambda path: path.stem)
def test_on_written_models(path):
    assert contradictions(path.read_text()) == []


@pytest.mark.parametrize("seed", range(6))
def test_on_random_models(seed):
    assert contradictions(generate(random.Random(seed), seed % 2 == 1).text) == []
