"""Gives each condition an event of its own, for a model in which one event can set off very much.

Written into every event, such a cascade would grow with the square of the model. Here each cluster schedules, with no
delay, a test of each condition that it can make true.

Why it is sound: a condition that holds has a test pending, since whatever may make it true schedules one. The tests
outrank all other events, and each other in the order in which `run` tries the conditions. So the first test that
succeeds runs the cluster that `run` would take, and one that fails changes nothing. If there is no such fixed order,
each test also requires that nothing which outranks it holds. The states between tests count as settled here and did not
before, so invariants and `live` ignore them by a flag.

Example: with `cluster begin when waiting > 0 and not busy { ... }`, `event finish { busy = false }` becomes

    event finish { busy = false  cancel(try_begin)  schedule(try_begin, 0) }
    event try_begin { if waiting > 0 and not busy { ... } }
    priority try_begin > finish
"""

from collections.abc import Mapping
from dataclasses import replace

from csanalyzer.analysis.graph.acig import Acig
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh

_LONGEST = 40  # the most conditions that are written into one event
_MOST = 600  # the most in all events together; a large model may have four for each cluster
_NOW = t.Literal(0, "0")


def are_long(acig: Acig) -> bool:
    """Do the events set off so many contingent clusters, singly or in total, that these cannot be written in line?"""
    total = 0
    for head in (acig.model.initialization, *acig.model.timed):
        size = len(acig.closure(head.name, "instant")) - 1
        if size > _LONGEST or (total := total + size) > max(_MOST, 4 * len(acig.model.clusters)):
            return True
    return False


class Cascades:
    """Writes an event that tests each condition, and the statements that schedule those events.

    `tests` names the event of each contingent cluster, in the order of testing. If the model has an invariant or a
    `live`, `busy` names an attribute that is true while tests are pending, and `last` the event that resets it.
    Otherwise both names are empty.
    """

    def __init__(self, acig: Acig, names: Fresh) -> None:
        self.acig = acig
        self.model = model = acig.model
        order, self.yielding = _order(model)
        self.tests = {name: names.fresh(f"try_{name}") for name in order}
        # This view has no conditions, so even the states between tests are settled. Invariants and `live` must skip
        # those.
        watched = bool(model.invariants or model.lives)
        self.busy, self.last = (names.fresh("reacting"), names.fresh("settle")) if watched else ("", "")

    def actions(self, cluster: Cluster) -> t.Block:
        """Return the body of a cluster, followed by the scheduling of the tests that it may make succeed."""
        if cluster.stops:
            return cluster.body
        woken = set(self.acig.targets(cluster.name, "instant"))
        if self.yielding:
            # A cluster that had to yield is tested again if this step may have disabled one that outranks it.
            written = effects(self.model, *cluster.body).writes
            rivals = (one for one in self.model.guarded if written & effects(self.model, one.guard).reads)
            woken.update(*(self.model.outranks[rival.name] & self.tests.keys() for rival in rivals))
        events = sorted((self.tests[name] for name in woken), key=lambda event: (len(event), event))
        marks: t.Block = ()
        if self.busy and events and cluster.signal:
            marks = (t.Assign(t.Name(self.busy), "=", t.truth(True)), t.Action("schedule", (t.Name(self.last), _NOW)))
        again = ((t.Action("cancel", (t.Name(one),)), t.Action("schedule", (t.Name(one), _NOW))) for one in events)
        return (*cluster.body, *(action for pair in again for action in pair), *marks)

    def event(self, cluster: Cluster) -> t.Event:
        """Return the event that tests the condition of a contingent cluster, and runs it if that holds."""
        ahead = sorted(self.model.outranked_by[cluster.name] & self.tests.keys()) if self.yielding else ()
        yields = (t.negation(self.model.clusters[name].guard or t.truth(True)) for name in ahead)
        test = t.If(t.join_tests("and", (*t.conjuncts(cluster.guard), *yields)), self.actions(cluster))
        return t.Event(self.tests[cluster.name], (), False, (test,), comments=cluster.source.comments)

    def declarations(self, timed: Mapping[str, str]) -> tuple[t.Decl, ...]:
        """Return the declarations that go at the end of the file. `timed` has the event of each timed cluster."""
        chain = [t.Name(name) for name in (*self.tests.values(), self.last) if name]
        comments = ("# Conditions are tested in this order, and before any other event.",)
        lines = [t.Priority(tuple(chain), comments=comments)] if chain[1:] else []
        lines += (t.Priority((chain[-1], t.Name(timed[cluster.name]))) for cluster in self.model.timed)
        if not self.busy:
            return tuple(lines)
        done = t.Assign(t.Name(self.busy), "=", t.truth(False))
        return t.Attribute(self.busy, (), t.BOOL, t.truth(False)), t.Event(self.last, (), False, (done,)), *lines

    def at_rest(self, decl: t.Invariant | t.Live) -> t.Decl:
        """Restrict an invariant or a `live` to the states in which no test is pending."""
        busy = t.Name(self.busy)
        if isinstance(decl, t.Invariant):
            return replace(decl, condition=t.join_tests("or", (busy, decl.condition)))
        return replace(decl, condition=t.join_tests("and", (t.negation(busy), *t.conjuncts(decl.condition))))


def _order(model: Model) -> tuple[list[str], bool]:
    """Return the contingent clusters in the order in which `run` tries them, and whether they have to yield.

    They have to if the priorities and the order of the file give no total order. Each must then test that no cluster
    which outranks it is enabled.
    """
    usual = [cluster.name for cluster in sorted(model.guarded, key=lambda cluster: not cluster.stops)]
    place = {name: at for at, name in enumerate(usual)}
    # `ahead` counts the clusters that go before each. These counts all differ exactly if the order is total.
    ahead = {
        name: at
        + sum(place.get(other, -1) > at for other in model.outranked_by[name])
        - sum(place.get(other, at) < at for other in model.outranks[name])
        for name, at in place.items()
    }
    if len(set(ahead.values())) == len(usual):
        return sorted(usual, key=ahead.__getitem__), False
    return usual, True
