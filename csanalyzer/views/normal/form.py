"""Brings a model into the normal form from which all three world views start.

In turn it names the bounds that may fault, gives parameters the types of their signals, splits the mixed clusters, and
gives each timed cluster a signal of its own.

Why it is sound: each of these rewrites keeps the runs and the faults of the model, as its module explains. The prover
is asked only whether two alarms can tie and whether a condition can fault. Without a proof the answer is yes, which
gives a longer form that is right in either case.

Example: `cluster enter when knock and open { ... }` becomes a timed cluster that counts each `knock` in `knockRaised`,
and a contingent one with the condition `knockRaised > 0 and open`.
"""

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
    """A model in normal form. `faulting` names the clusters whose condition or key may fault.

    No cluster is mixed. Each timed cluster has a signal to itself, whose arguments have the types of its parameters.
    """

    model: Model
    faulting: frozenset[str]


class _ProvedTies:
    """Answers the questions of `mixed.Ties` by the prover. Where there is no proof, a tie is possible."""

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
    may_fault = faulting(model, budget)
    unmixed = without_mixed(model, _ProvedTies(budget), may_fault)
    # A timed cluster that `turns` has made contingent evaluates its key in its condition, which may then fault.
    waiting = {cluster.name for cluster in unmixed.guarded} - {cluster.name for cluster in model.guarded}
    return NormalForm(one_waiter_each(unmixed), faulting(unmixed, budget) if waiting else may_fault)


def _with_bounds_named(model: Model) -> Model:
    """Declare a `type` for each range of a parameter whose bound may fault.

    Such a bound faults when the run starts. A view may drop the parameter, but it keeps every `type`.
    """
    params = (param for cluster in model.clusters.values() for param in cluster.source.params)
    places = {node.span for node in t.walk(*params, *model.signals.values())}
    hazards = Hazards(model)
    risky = dict.fromkeys(one for one in model.ranges if one.span in places and hazards.may_fault(one))
    if not risky:
        return model
    names = Names(model)
    added = (t.TypeDecl(names.fresh("Bounds"), one, comments=("# May fault when the run starts.",)) for one in risky)
    return reloaded(model, replace(model.file, declarations=(*model.file.declarations, *added)))
