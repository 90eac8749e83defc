"""Whether any inputs fit their types and every `assume`. If none do, everything would be proved.

The solver can only show that there are none, since it knows products and functions by their bounds. That there are
some is shown by the engine accepting them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.diagnostics import Diagnostic, InvalidModel, Span
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.program import BadInputs
from csanalyzer.model.core import Model
from csanalyzer.proof.errors import TooLarge
from csanalyzer.syntax import tree as t

if TYPE_CHECKING:
    from csanalyzer.analysis.deduction.reasoning import Reasoner

_FIRST_SUGGESTIONS, _MOST_SUGGESTIONS = 8, 64  # from the solver
_RANDOM_TRIES = 300
NO_INPUTS = "found no inputs that fit their types and every `assume`"


def has_inputs(evidence: Evidence, reasoning: Callable[[], Reasoner]) -> bool:
    """True if some were found, and False if that is open. Raises an error if there are none."""
    model = evidence.model
    if evidence.defaults is not None or not (model.inputs or model.assumptions):
        return True
    reasoner = reasoning()
    _blame_pins(evidence)
    for most in (_FIRST_SUGGESTIONS, _MOST_SUGGESTIONS) if reasoner.prover else ():
        assert reasoner.prover
        suggested, complete = reasoner.prover.list_inputs(model.inputs, most)
        for inputs in suggested if most == _FIRST_SUGGESTIONS else ():
            reasoner.hint(inputs)
        found, refused = _first_admitted(evidence, suggested, 0)
        if found is not None:
            reasoner.hint(found)
            return True
        if complete and not (suggested and (model.has_open_inputs or not refused)):
            _refuse(evidence, reasoner.budget.query)
    found, _ = _first_admitted(evidence, [{}] * _RANDOM_TRIES, 0.8)
    if found is not None:
        reasoner.hint(found)
    return found is not None


def doubt(model: Model) -> Diagnostic:
    """For where `has_inputs` is False."""
    message = f"{NO_INPUTS}, so the proofs may be about no run at all"
    hint = "give the inputs defaults that fit, or pin them all with --set"
    return Diagnostic("type-error", message, _place(model), "undecided", hint=hint)


def _first_admitted(
    evidence: Evidence, tries: Iterable[Mapping[str, Any]], vary: float
) -> tuple[dict[str, Any] | None, bool]:
    """Also whether all before it were surely refused."""
    refused = True
    for inputs in tries:
        try:
            return evidence.stepper(inputs, vary).inputs, refused
        except BadInputs:
            continue
        except Limit:
            refused = False
    return None, refused


def _blame_pins(evidence: Evidence) -> None:
    """Raises the engine's own error if it is about pinned inputs alone."""
    model, pinned = evidence.model, evidence.pinned
    try:
        with suppress(Limit):
            evidence.stepper({})
    except BadInputs as error:
        for test in (one for one in (*model.inputs.values(), *model.assumptions) if one.span == error.span):
            inputs = [one.name for one in (test, *model.definitions(test)) if isinstance(one, t.Input)]
            if inputs and pinned.keys() >= set(inputs) and not model.rests_on_unknown(test):
                raise


def _refuse(evidence: Evidence, limit: int) -> None:
    model = evidence.model
    if evidence.pinned:
        from csanalyzer.proof.invariants.prover import Prover

        with suppress(TooLarge, Limit):
            if Prover(model, {}, limit, 0).list_inputs((), 1)[0]:
                evidence.stepper({})  # the pins are at fault, and this says which test they break
    message = "no inputs fit their types and every `assume`"
    error = Diagnostic("type-error", message, _place(model), hint="relax an assumption or a type")
    raise InvalidModel([error], model.text, model.path, model.imports)


def _place(model: Model) -> Span:
    return (*model.assumptions, *model.inputs.values())[0].span
