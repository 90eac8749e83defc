"""The form from which all three world views start."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.state import Analysis
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.hazards import Hazards
from csanalyzer.proof.encoding.system import SystemAction
from csanalyzer.proof.errors import TooLarge
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import Names, reloaded
from csanalyzer.views.normal.conditions import faulting
from csanalyzer.views.normal.mixed import without_mixed
from csanalyzer.views.normal.parameters import with_signal_types
from csanalyzer.views.normal.signals import one_waiter_each


class NormalForm(NamedTuple):
    """No cluster of `model` is mixed, and each timed one has a signal to itself, with the types of its parameters.

    `faulting` has the clusters whose condition or key may fault.
    """

    model: Model
    faulting: frozenset[str]


class _Ties:
    """Where there is no proof, the answer is yes."""

    def __init__(self, budget: Budget) -> None:
        self._analysis = cache(lambda model: Analysis(model, {}, budget))

    def of_alarms(self, model: Model, a: Cluster, b: Cluster) -> bool:
        with suppress(TooLarge):
            if proofs := self._analysis(model).proofs:
                return bool(proofs.origins.may_tie(a.name, b.name))
        return True

    def of_raised(self, model: Model, a: Cluster, b: Cluster) -> bool:
        with suppress(TooLarge):
            if proofs := self._analysis(model).proofs:
                first, second = sorted((a, b), key=lambda cluster: cluster.name)
                found = proofs.obligations.tie(SystemAction(first, False), SystemAction(second, False))
                return not proofs.prover.refutes(found.path_condition, found.goal)
        return True


def normal_form(model: Model, budget: Budget) -> NormalForm:
    model = with_signal_types(_with_bounds_named(model))
    doubted = faulting(model, budget)
    unmixed = without_mixed(model, _Ties(budget), doubted)
    # A timed cluster that has come to wait for a turn has its key in its condition.
    waiting = {cluster.name for cluster in unmixed.guarded} - {cluster.name for cluster in model.guarded}
    return NormalForm(one_waiter_each(unmixed), faulting(unmixed, budget) if waiting else doubted)


def _with_bounds_named(model: Model) -> Model:
    """A bound of a parameter's type faults when the run starts. A view may drop the parameter, but keeps a `type`."""
    params = (param for cluster in model.clusters.values() for param in cluster.source.params)
    places = {node.span for node in t.walk(*params, *model.signals.values())}
    hazards = Hazards(model)
    risky = dict.fromkeys(one for one in model.ranges if one.span in places and hazards.may_fault(one))
    if not risky:
        return model
    names = Names(model)
    added = (t.TypeDecl(names.fresh("Bounds"), one, comments=("# May fault when the run starts.",)) for one in risky)
    return reloaded(model, replace(model.file, declarations=(*model.file.declarations, *added)))
