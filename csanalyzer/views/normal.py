"""The form from which all three world views start."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

from csanalyzer.analysis.budget import Budget
from csanalyzer.analysis.ladder import Analysis
from csanalyzer.model.core import Cluster, Model
from csanalyzer.proof.errors import TooLarge
from csanalyzer.proof.system import Move
from csanalyzer.views.conditions import faulting
from csanalyzer.views.mixed import without_mixed
from csanalyzer.views.parameters import with_signal_types
from csanalyzer.views.signals import one_waiter_each


class NormalForm(NamedTuple):
    """No cluster of `model` is mixed, and each timed one has a signal to itself, with the types of its parameters.

    `faulting` has the clusters whose condition or key may fault.
    """

    model: Model
    faulting: frozenset[str]


def normal_form(model: Model, budget: Budget) -> NormalForm:
    analysis = cache(lambda subject: Analysis(subject, {}, budget))

    def may_compete(subject: Model, a: Cluster, b: Cluster) -> bool:
        with suppress(TooLarge):
            if proofs := analysis(subject).proofs:
                first, second = sorted((a, b), key=lambda cluster: cluster.name)
                found = proofs.obligations.tie(Move(first, False), Move(second, False))
                return not proofs.prover.refutes(found.situation, found.goal)
        return True

    model = with_signal_types(model)
    doubted = faulting(model, budget)
    unmixed = without_mixed(model, may_compete, doubted)
    # A timed cluster that has come to wait for a turn has its key in its condition.
    waiting = {cluster.name for cluster in unmixed.guarded} - {cluster.name for cluster in model.guarded}
    return NormalForm(one_waiter_each(unmixed), faulting(unmixed, budget) if waiting else doubted)
