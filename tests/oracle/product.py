"""Every use of csanalyzer. Models go in as text, and plain data comes out."""

import contextlib
import dataclasses
import json
from unittest import mock

import csanalyzer

from .simulate import Result


def findings(text, explore=True):
    model = csanalyzer.loads(text)
    if explore:
        found = csanalyzer.check(model, effort="quick").findings
    else:
        # Not public, so a move of these should break only this mode.
        from csanalyzer.analysis.budget import EFFORTS
        from csanalyzer.linter.check import check_model

        found = check_model(model, dataclasses.replace(EFFORTS["quick"], states=0))
    # Through text, because a witness has to survive being written to a file.
    return json.loads(json.dumps([finding.to_json() for finding in found]))


@contextlib.contextmanager
def as_if_large():
    """Every model gets the means that are meant for large ones, and no others."""
    thresholds = ["model.size.LARGE", "analysis.deduction.proofs._MANY_STEADY"]
    thresholds += ["views.event.cascades._LONGEST", "engine.stepper._MANY_CONDITIONS"]
    with contextlib.ExitStack() as stack:
        for name in thresholds:
            stack.enter_context(mock.patch(f"csanalyzer.{name}", 0))
        stack.enter_context(mock.patch("csanalyzer.proof.invariants.houdini.WIDE", 2))
        stack.enter_context(mock.patch("csanalyzer.analysis.state.Analysis.take_as_a_whole", lambda _: None))
        # With little search, a wrong proof is not forestalled by a run that shows the truth.
        stack.enter_context(
            mock.patch("csanalyzer.analysis.search.simulation.RandomSimulation._compare_orders", lambda *_: True)
        )
        yield


def edges(text):
    graph = csanalyzer.graph(csanalyzer.loads(text))
    return set(graph.edges(data="kind"))


def run(text, until):
    model = csanalyzer.loads(text)
    try:
        result = csanalyzer.run(model, seed=1, until=until)
    except csanalyzer.Error:
        return Result("still", None, None)
    return Result(result.ended, result.time, dict(result.reports or {}))


def as_events(text, simplify):
    return csanalyzer.convert(csanalyzer.loads(text), "event", simplify=simplify).text
