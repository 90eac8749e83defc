"""Where a program keeps the things of a model, and so how its code refers to them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

from csanalyzer.engine.streams import stream_name
from csanalyzer.export.writing.code import listed
from csanalyzer.export.writing.scopes import LocalNames, ProgramNames
from csanalyzer.model.core import Cluster, Model
from csanalyzer.syntax import tree as t

CalendarVerb = Literal["schedule", "cancel", "pending"]


class Signature(NamedTuple):
    """The head of the method that stands for a function or a cluster, and the scope of its body."""

    name: str
    params: list[str]
    scope: LocalNames


class ProgramLayout(ABC):
    """Writes the references to a model's values, functions and alarms.

    Everything is a member of the model's class, unless a target overrides that. Each target says how alarms are set.
    """

    def __init__(self, model: Model, names: ProgramNames) -> None:
        self.model = model
        self.names = names
        self.env = "self.env"  # the object that has the clock
        self.top = "self"  # the object that has the inputs, the streams and the statistics

    @abstractmethod
    def calendar(self, verb: CalendarVerb, cluster: Cluster, args: Sequence[str]) -> str:
        """Write the call that sets, cancels or counts a cluster's alarms. To set one, `args` begins with the delay."""

    def member(self, kind: str, name: str) -> str:
        """Write a reference to a member of the model's class.

        `kind`, such as "value" or "cluster", tells apart things that have the same name in the model.
        """
        return f"{self.top}.{self.names.members.of((kind, name), name)}"

    def element(self, name: str, indices: Sequence[str]) -> str:
        """Refer to an input, a constant or an attribute, or with indices to an element of an array."""
        return self.member("value", name) + (f"[{listed(indices)}]" if indices else "")

    def function_call(self, name: str, args: Sequence[str]) -> str:
        return f"{self.member('function', name)}({listed(args)})"

    def time_average(self, call: t.Call) -> str:
        """Refer to the accumulator of a `timeavg`, which is named after its report."""
        report = next(one for one in self.model.reports if any(node is call for node in t.walk(one)))
        wanted = report.name if report.value is call else f"{report.name}_average"
        return f"self.{self.names.members.of(id(call), wanted)}"

    def signature(self, kind: str, name: str, params: Sequence[t.Param], suffix: str = "") -> Signature:
        """Return the signature of the method for a function or a cluster.

        A suffix names a further method with the same parameters, such as `_key` for the one that computes its key.
        """
        scope, names = self.names.bind_all(LocalNames(), params)
        return Signature(self.names.members.of((kind + suffix, name), name + suffix), names, scope)

    def method_name(self, cluster: Cluster, suffix: str = "") -> str:
        return self.signature("cluster", cluster.name, cluster.params, suffix).name

    def class_of(self, cluster: Cluster) -> str:
        """Return the name of the class that has the cluster's method."""
        return self.names.model_class

    def qualified(self, cluster: Cluster, suffix: str = "") -> str:
        """Refer to a cluster's method from outside its class, as the tables at the end of a program do."""
        name = self.method_name(cluster, suffix)
        return f"{self.class_of(cluster)}.{name}"


class RandomStreams:
    """Gives each random stream a member of the model's class, when a draw first uses it.

    Set `purpose` before writing a statement, since a new member is named after it: `arrive` gives `arrive_rng`. Set
    `tally` while writing an `observe`, whose draws have streams of their own.
    """

    def __init__(self, layout: ProgramLayout) -> None:
        self._layout = layout
        self.members: dict[str, str] = {}  # the member for each stream's name, which also seeds the stream
        self.purpose = ""
        self.tally = ""

    def of(self, draw: t.Call) -> str:
        """Refer to the stream from which a draw is taken."""
        name = stream_name(draw, self.tally)
        self.members[name] = self._layout.names.members.of(("stream", name), f"{self.purpose}_rng")
        return f"{self._layout.top}.{self.members[name]}"
