from pathlib import Path

import csanalyzer

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
SPECS = ROOT / "specs"


def findings(text, **options):
    return csanalyzer.check(csanalyzer.loads(text), **options).findings


def verdicts(text, **options):
    return [(found.rule, found.status) for found in findings(text, **options)]


def only(text, rule, **options):
    """The one finding of a rule."""
    [found] = findings(text, select=[rule], **options)
    return found
