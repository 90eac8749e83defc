"""Gives a draw the same value in two symbolic executions that are to be compared.

Ordinarily each draw is a new unknown. But two orders of the same steps would then never be equal. So under a *pairing*
a cell counts the draws made, and the value is an unknown function of that count.

Why it is sound: the language compares two orders with the same values for each draw of each instance, which is what the
function says. If the arguments decide which values can be drawn, they are arguments of the function too, so that two
executions that disagree on them get unrelated values and not a contradiction. In a loop the count is lost and the value
is a new unknown, which can only make a proof fail.

Example: `cluster begin(i: 1..n) ... { setalarm(done, negexp(1), i) }` sets its alarm after `f(i, count(i))`, and adds
1 to `count(i)`. So `begin(1)` has the same delay whether it goes before or after `begin(2)`.
"""

from typing import NamedTuple, Protocol

from csanalyzer.model.core import Cluster
from csanalyzer.model.primitives import DRAWS
from csanalyzer.proof.encoding.cells import plain
from csanalyzer.proof.encoding.evaluation import Evaluation
from csanalyzer.proof.encoding.slopes import DRAW
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.binders import formals
from csanalyzer.proof.smt.primitives import DRAW_ENCODINGS
from csanalyzer.proof.smt.terms import Term, Uninterpreted, indicator
from csanalyzer.proof.smt.values import Value
from csanalyzer.syntax import tree as t


class Drawn(NamedTuple):
    """A draw that gives `value` where `when` holds. `depth` counts the summarised loops and quantifiers around it."""

    call: t.Call
    when: Term
    value: Value
    depth: int


def prefix_of(call: t.Call) -> str:
    """Returns the prefix for the name of a draw's unknown. `slopes` recognises continuous draws by that prefix."""
    return DRAW if DRAWS[call.name].continuous else ""


class Pairing(Protocol):
    """A rule for which draws of two executions have the same value."""

    def counter(self, call: t.Call) -> Uninterpreted:
        """The cell that counts how often the draw has been made."""

    def value(self, here: Evaluation, call: t.Call, args: list[Value], fresh: Value) -> Value:
        """Count the draw and return its value: a shared one, or the new unknown `fresh` if it cannot be paired."""


class InstancePairing:
    """Pairs the draws of two orders of one model, for a step of `cluster` with the arguments `instance`."""

    def __init__(self, cluster: Cluster, instance: Value) -> None:
        self._cluster = cluster
        self._instance = instance

    def counter(self, call: t.Call) -> Uninterpreted:
        """How often each instance of the cluster has made this draw since the two orders parted."""
        domain = plain(kind for param in self._cluster.params for kind in values.kinds(param.type))
        return Uninterpreted(f"drawn {self._cluster.name} {tuple(call.span)}", "int", domain)

    def value(self, here: Evaluation, call: t.Call, args: list[Value], fresh: Value) -> Value:
        counter = self.counter(call)
        if here.depth:
            here.store.changed[counter] = Uninterpreted(here.new_name(), "int", counter.domain)(*formals(counter))
            return fresh
        # The value is a function of the instance and its count of draws, so both orders get the same one. Arguments
        # that decide what can be drawn are passed too, as the orders may disagree on them.
        shaping = values.flat(args) if DRAW_ENCODINGS[call.name].shaped else ()
        given = (*self._instance, here.store.read(counter, self._instance), *shaping)
        domain = (*counter.domain, "tag", *("bool" if arg.sort == "bool" else "real" for arg in shaping))
        here.store.add(counter, self._instance, indicator(here.evaluated))
        return tuple(
            Uninterpreted(f"{prefix_of(call)}{at} {counter.name}", leaf.sort, domain)(*given)  # type: ignore[arg-type]
            for at, leaf in enumerate(fresh)
        )
