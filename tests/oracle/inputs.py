"""The values of a model's inputs."""

from fractions import Fraction
from itertools import product

from .expressions import Evaluator
from .faults import Fault

# Round values, because a tie between an input and a constant is legal.
WHOLE = [1, 2, 3, 4, 7, 0, -1]
SAMPLES = {"int": WHOLE, "real": [*WHOLE, *map(Fraction, ["0.1", "0.3", "0.5", "1.5", "-0.5"])]}


def defaults(model):
    return {name: Evaluator(model, {}).value(default, {}) for name, (_, default) in model.inputs.items()}


def allowed(model, inputs):
    here = Evaluator(model, inputs)
    try:
        typed = all(here.fits(inputs[name], kind) for name, (kind, _) in model.inputs.items())
        return typed and all(here.value(assumption, {}) for assumption in model.assumptions)
    except Fault:
        return False


def choices(model):
    """Allowed inputs, the defaults first, and whether there are no others."""
    kinds = [kind for kind, _ in model.inputs.values()]
    columns = [SAMPLES[k[2]] if k[0] == "number" else Evaluator(model, {}).members(k) for k in kinds]
    rows = [dict(zip(model.inputs, row, strict=True)) for row in product(*columns)]
    usual = defaults(model)
    others = [row for row in rows if row != usual and allowed(model, row)]
    return [usual, *others], all(kind[0] != "number" for kind in kinds)
