"""Writes the lines of the loop that work on the calendar, in either of its two representations.

The *kind* of an alarm is the position of the cluster that waits for it in `model.timed`. Its serial number says when
it was set, which breaks the ties that priorities leave.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

from csanalyzer.engine.listing import indented
from csanalyzer.engine.representations import Representations
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.hazards import Hazards


class CalendarWriter(ABC):
    """Writes the source for the operations on alarms.

    Each method is described by what its source does. One that is not abstract writes nothing by default.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.kinds = {cluster.name: kind for kind, cluster in enumerate(model.timed)}

    def _waiting_for(self, signal: str) -> list[int]:
        return [self.kinds[cluster.name] for cluster in self._model.waiters[signal]]

    @abstractmethod
    def add(self, cluster: Cluster, due: str, args: str) -> list[str]:
        """Sets an alarm for one waiting cluster."""

    @abstractmethod
    def cancel(self, signal: str) -> list[str]:
        """Cancels the signal's alarms whose arguments start with the tuple in the loop's variable `sent`."""

    @abstractmethod
    def pending(self, signal: str, prefix: Callable[[], str]) -> str:
        """Counts the signal's alarms whose arguments start with a tuple, which `prefix()` writes if it is needed."""

    @abstractmethod
    def earliest(self) -> list[str]:
        """Sets `due` and `kind` to those of the next alarm, and `number` and `args` if alarms have them."""

    def variables(self) -> dict[str, str]:
        """Returns the variables that actions assign, each with its first value."""
        return {}

    def set_up(self, cluster: Cluster) -> list[str]:
        """Prepares for the alarms of this cluster, before the run starts."""
        return []

    def put_back(self) -> list[str]:
        """Undoes `earliest`, when the run pauses before that alarm."""
        return []

    def break_ties(self, pause: int) -> list[str]:
        """Replaces the alarm that `earliest` found by one that is due with it and has priority, if there is one.

        It runs after the clock has moved. `pause` is the value of `kind` that stands for a pause and not an alarm.
        """
        return []

    def fall_due(self, cluster: Cluster) -> list[str]:
        """Takes the alarm that `earliest` found off the calendar, unless `earliest` has already done so."""
        return []

    def retire(self, cluster: Cluster) -> list[str]:
        """Makes the alarm `number` cease to be pending, when its cluster runs. A raised alarm is pending until then."""
        return []


class HeapCalendarWriter(CalendarWriter):
    """Keeps all alarms in one binary heap, with a `Ledger` for each kind that is cancelled or counted."""

    def __init__(self, model: Model, forms: Representations, hazards: Hazards) -> None:
        super().__init__(model)
        self._forms, self._hazards = forms, hazards

    def _lookups(self, cluster: Cluster) -> list[int]:
        """Returns the numbers of arguments by which `cancel` and `pending` select the cluster's alarms.

        If there are none, the cluster needs no `Ledger`.
        """
        signal = str(cluster.signal)
        return sorted({*self._forms.cancelled.get(signal, ()), *self._forms.counted.get(signal, ())})

    def set_up(self, cluster: Cluster) -> list[str]:
        lengths = self._lookups(cluster)
        return [f"ledger{self.kinds[cluster.name]} = Ledger(calendar, {lengths})"] * bool(lengths)

    def add(self, cluster: Cluster, due: str, args: str) -> list[str]:
        kind = self.kinds[cluster.name]
        lines = ["serial += one", f"heappush(heap, ({due}, serial, {kind}, {args}))"]
        return lines + [f"ledger{kind}.add(serial, {args})"] * bool(self._lookups(cluster))

    def cancel(self, signal: str) -> list[str]:
        return [f"ledger{kind}.cancel(sent)" for kind in self._waiting_for(signal)]

    def pending(self, signal: str, prefix: Callable[[], str]) -> str:
        kinds = self._waiting_for(signal)
        if len(kinds) == 1:
            return f"ledger{kinds[0]}.count({prefix()})"
        return f"(lambda v: max([0, {', '.join(f'ledger{kind}.count(v)' for kind in kinds)}]))({prefix()})"

    def earliest(self) -> list[str]:
        taking = "due, number, kind, args = heappop(heap)"
        skipping = ["while number in dead:", *indented(["dead.remove(number)", taking])]
        return [taking, *skipping * bool(self._forms.cancelled)]

    def put_back(self) -> list[str]:
        return ["heappush(heap, (due, number, kind, args))"]

    def break_ties(self, pause: int) -> list[str]:
        timed = self._model.timed
        outranked = any(not self._model.outranked_by[name].isdisjoint(self.kinds) for name in self.kinds)
        if not (outranked or any(cluster.stops or cluster.key for cluster in timed)):
            return []
        # A key that may fault must be evaluated even if its alarm is the only one that is due.
        risky = [f" or kind == {self.kinds[one.name]}" for one in timed if self._hazards.may_fault(one.key)]
        choosing = "due, number, kind, args = calendar.choose((due, number, kind, args))"
        return [f"if heap[0][0] == due and kind < {pause}{''.join(risky)}:", *indented([choosing])]

    def retire(self, cluster: Cluster) -> list[str]:
        return [f"ledger{self.kinds[cluster.name]}.retire(number, args)"] * bool(self._lookups(cluster))


class VariableCalendarWriter(CalendarWriter):
    """Keeps the due time of each kind of alarm in a variable, which is `inf` while none is pending.

    A run that sets a second alarm of one kind raises `GiveUp`.
    """

    def variables(self) -> dict[str, str]:
        starts = {"due": "inf", "serial": "None"}
        return {f"{name}{kind}": start for kind in self.kinds.values() for name, start in starts.items()}

    def add(self, cluster: Cluster, due: str, args: str) -> list[str]:
        kind = self.kinds[cluster.name]
        return [f"if due{kind} < inf: raise GiveUp", f"due{kind} = {due}", f"serial{kind} = serial = serial + one"]

    def cancel(self, signal: str) -> list[str]:
        return [f"due{kind} = inf" for kind in self._waiting_for(signal)]

    def pending(self, signal: str, prefix: Callable[[], str]) -> str:
        return f"(1 if {' or '.join(f'due{kind} < inf' for kind in self._waiting_for(signal)) or False} else 0)"

    def earliest(self) -> list[str]:
        lines, kinds = ["due = due0; kind = 0"], range(len(self.kinds))
        alarms = "".join(f"(due{kind}, serial{kind}), " for kind in kinds)
        for kind in kinds[1:]:
            cases = [
                f"if due{kind} < due: due = due{kind}; kind = {kind}",
                f"elif due < inf: kind = tie(due, {alarms})",
            ]
            lines += [f"if due{kind} <= due:", *indented(cases)]
        return lines

    def fall_due(self, cluster: Cluster) -> list[str]:
        return [f"due{self.kinds[cluster.name]} = inf"]
