"""Lists the verdicts of csanalyzer that the oracle knows to be wrong."""

import math
import re
from collections import Counter

from .explore import WITNESSED, explore
from .faults import TooLong
from .replay import BadWitness, replay
from .tree import find


def wrong_verdicts(model, findings, truth=None):
    """`findings` are JSON dicts, the undecided ones included."""
    truth = truth or explore(model)
    claims = [finding for finding in findings if finding["status"] != "undecided"]
    refuted = [(claim, _refutation(model, claim, truth)) for claim in claims]
    wrong = [f"{claim['rule']} at line {claim.get('line')}: {why}" for claim, why in refuted if why]
    return wrong + list(_silences(findings, truth))


def undecided(findings):
    return Counter(finding["rule"] for finding in findings if finding["status"] == "undecided")


def _refutation(model, claim, truth):
    rule = claim["rule"]
    if rule in WITNESSED:
        try:
            replay(model, claim)
        except BadWitness as error:
            return f"bad witness: {error}"
        except TooLong:
            return None
    elif rule in ("syntax-error", "name-error", "type-error"):
        return f"the model is valid, yet: {claim.get('message')}"
    elif rule == "unreachable-cluster":
        if not claim["clusters"]:
            return "it names no cluster"
        if claim["clusters"][0] in truth.ran:
            return f"{claim['clusters'][0]} does run"
    elif rule == "dead-branch":
        if claim["line"] not in model.branches():
            return "no block of an if starts there"
        if claim["line"] in truth.branches:
            return "the block is taken"
    elif rule in ("unused-attribute", "unused-signal"):
        name = re.match(r"\w*", model.text.splitlines()[claim["line"] - 1].strip())[0]
        if name in _used(model, truth):
            return f"{name} is used"
    return None


def _used(model, truth):
    """Names that are in use on any reading of the word."""
    ran = [model.clusters[name] for name in truth.ran]
    readers = (*model.reports.values(), *(cluster.guard for cluster in ran))
    read = {node[1] for tag in ("name", "index") for node in find(readers, tag)}
    return read & set(model.attributes) | truth.signals & {cluster.signal for cluster in ran}


def _silences(findings, truth):
    def about(rule):
        return [finding for finding in findings if finding["rule"] == rule]

    for rules, inputs in truth.problems.items():
        if not any(map(about, rules)):
            shown = ", ".join(f"{name}={value}" for name, value in inputs.items()) or "no inputs"
            yield f"{' or '.join(sorted(rules))}: silent, but it happens with {shown}"
    named = {name for finding in about("unreachable-cluster") for name in finding["clusters"][:1]}
    for name in sorted(truth.dead_clusters() - named):
        yield f"unreachable-cluster: silent, but {name} never runs"
    for line in sorted(truth.dead_branches() - {finding["line"] for finding in about("dead-branch")}):
        yield f"dead-branch: silent, but the block at line {line} is never taken"


def missing_edges(edges, truth):
    return [f"graph: no {kind} edge {a} -> {b}, but it happens" for a, b, kind in sorted(truth.edges - edges)]


def run_differences(model, expected, actual):
    """Compares two results of a run, leaving out what `expected` leaves open."""
    if expected.ended != actual.ended:
        return [f"ended is {actual.ended}, not {expected.ended}"]
    wrong = []
    if expected.time is not None and not _close(expected.time, actual.time):
        wrong.append(f"time is {actual.time}, not {float(expected.time)}")
    for name, value in (expected.reports or {}).items():
        got = actual.reports.get(name, "missing")
        # The count of an empty tally is 0, or null as "a statistic of nothing".
        counts = any(call[1] == "count" for call in find(model.reports[name], "call"))
        if not _close(value, got) and not (counts and value == 0 and got is None):
            wrong.append(f"report {name} is {got}, not {value}")
    return wrong


def _close(one, other):
    if any(value is None or isinstance(value, str) for value in (one, other)):
        return one == other
    return math.isclose(one, other, rel_tol=1e-7, abs_tol=1e-7)
