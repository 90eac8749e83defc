"""Every use of csanalyzer. Models go in as text, and plain data comes out."""

import dataclasses
import json

import csanalyzer

from .simulate import Result


def findings(text, explore=True):
    model = csanalyzer.loads(text)
    if explore:
        found = csanalyzer.check(model, effort="quick").findings
    else:
        # Not public, so a move of these should break only this mode.
        from csanalyzer.analysis.budget import EFFORTS
        from csanalyzer.rules.registry import check_model

        found = check_model(model, dataclasses.replace(EFFORTS["quick"], states=0))
    # Through text, because a witness has to survive being written to a file.
    return json.loads(json.dumps([finding.to_json() for finding in found]))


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
