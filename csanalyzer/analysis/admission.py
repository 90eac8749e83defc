"""Finds out whether any inputs fit their types and every `assume`. If none do, every proof would be vacuous.

The defaults are tried first, then suggestions of the solver, and then random values.

Why it is sound: that there are some is shown only by the engine accepting them, since the solver knows products and
functions just by their bounds. Its formulas allow more than the model does, so there are none if it finds none, or if
it lists them all and the engine refuses each. Anything else stays open, and `check` says so.

Example: for `input n: pos int` with `assume n > 2`, the solver suggests a value and the engine accepts it. With
`assume n < 0` the solver finds none, and the model is refused.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from csanalyzer.analysis.search.evidence import Evidence
from csanalyzer.diagnostics import Diagnostic, InvalidModel, Span
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.namespace import BadInputs
from csanalyzer.model.core import Model
from csanalyzer.proof.errors import TooLarge
from csanalyzer.syntax import tree as t

if TYPE_CHECKING:
    from csanalyzer.analysis.deduction.reasoning import Reasoner

# How many sets of inputs the solver is asked for, at one query each. A few are mostly enough; the longer list can also
# exhaust a small range of inputs.
_FIRST_SUGGESTIONS = 8
_MOST_SUGGESTIONS = 64
_RANDOM_TRIES = 300  # sets of random inputs; each only sets up a run, so many are cheap
_VARY = 0.8  # the odds that an input departs from its default: high, since the defaults have failed

NO_INPUTS = "found no inputs that fit their types and every `assume`"


def has_inputs(evidence: Evidence, reasoning: Callable[[], Reasoner]) -> bool:
    """Returns True if some inputs were found that fit their types and every `assume`, and False if that stays open.

    Raises an error if it is proved that there are none.
    """
    model = evidence.model
    if evidence.defaults is not None or not (model.inputs or model.assumptions):
        return True
    reasoner = reasoning()
    _blame_pins(evidence)
    found = _from_solver(evidence, reasoner)
    if found is None:
        found, _ = _first_admitted(evidence, [{}] * _RANDOM_TRIES, _VARY)
    if found is not None:
        reasoner.hint(found)
    return found is not None


def _from_solver(evidence: Evidence, reasoner: Reasoner) -> dict[str, Any] | None:
    """Returns inputs that the solver suggests and the engine accepts, or None if there is no such suggestion.

    Raises an error if the suggestions prove that no inputs fit.
    """
    model, prover = evidence.model, reasoner.prover
    if not prover:
        return None

    def admitted(suggested: list[dict[str, Any]], complete: bool) -> dict[str, Any] | None:
        found, refused = _first_admitted(evidence, suggested, 0)
        # A refusal may be due to the meaning that the engine gave to a function without a body.
        none_fits = not suggested or (found is None and refused and not model.has_open_inputs)
        if complete and none_fits:
            _refuse(evidence, reasoner.budget.query)
        return found

    first, complete = prover.list_inputs(model.inputs, _FIRST_SUGGESTIONS)
    for inputs in first:
        reasoner.hint(inputs)
    found = admitted(first, complete)
    return found if found is not None else admitted(*prover.list_inputs(model.inputs, _MOST_SUGGESTIONS))


def doubt(model: Model) -> Diagnostic:
    """The undecided finding for a model of which `has_inputs` is False."""
    message = f"{NO_INPUTS}, so the proofs may be about no run at all"
    hint = "give the inputs defaults that fit, or pin them all with --set"
    return Diagnostic("type-error", message, _place(model), "undecided", hint=hint)


def _first_admitted(
    evidence: Evidence, tries: Iterable[Mapping[str, Any]], vary: float
) -> tuple[dict[str, Any] | None, bool]:
    """The first inputs that the engine accepts, if any, and whether all tries before them were surely refused."""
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
    """Raise the engine's own error if the defaults fail a type or an `assume` that reads only pinned inputs."""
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
    """Raise the error that no inputs fit. If some would fit without the pins, raise the engine's error about those."""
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
