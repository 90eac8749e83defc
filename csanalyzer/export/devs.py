"""A model as one atomic DEVS for xdevs: a method for each cluster, and a scan of the conditions."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from csanalyzer.export.checks import Checks
from csanalyzer.export.classes import as_set, method
from csanalyzer.export.events import EventProgram
from csanalyzer.export.names import comments_of, string
from csanalyzer.export.operators import LocalNames, listed
from csanalyzer.export.statements import is_read
from csanalyzer.export.wrapping import indented
from csanalyzer.model.core import Cluster, Model

# What xdevs and the template have on an atomic or a coupled model.
INHERITED = (
    *("name", "parent", "input", "output", "in_ports", "out_ports", "used_in_ports", "used_out_ports"),
    *("in_empty", "out_empty", "add_in_port", "add_out_port", "get_in_port", "get_out_port", "initialize", "exit"),
    *("phase", "sigma", "ta", "deltint", "deltext", "deltcon", "lambdaf", "hold_in", "activate", "passivate"),
    *("continuef", "components", "ic", "eic", "eoc", "add_coupling", "remove_coupling", "add_component", "flatten"),
    *("alarms", "raised", "raised_for", "last", "activatable", "schedule", "cancel", "pending", "next_due"),
    *("emit", "receive"),
)


class AtomicProgram(EventProgram):
    summary = "a DEVS model, on xdevs."
    templates = ("devs", "select")
    taken: ClassVar[tuple[str, ...]] = INHERITED

    def __init__(self, model: Model, checks: Checks) -> None:
        super().__init__(model, checks)
        self.features["mixed"] = any(cluster.kind == "mixed" for cluster in model.timed)

    def classes(self) -> list[str]:
        start = self.model.initialization
        behaviour = method("initialization", [], self.block(start.body, LocalNames()), comments_of(start.source))
        behaviour += self.clusters([cluster for cluster in self.model.clusters.values() if not cluster.initial])
        results = self.results(self.model.functions)
        constructor = self.constructor([f"super().__init__(env, {string(self.model.name)})"], self.state())
        return self.class_of(f"{self.name}(Atomic)", [*constructor, *behaviour, *results])

    def clusters(self, clusters: Sequence[Cluster]) -> list[str]:
        scan = [line for cluster in clusters if cluster.guard for line in self._scan(cluster)]
        lines = method("activatable", [], scan) if scan else []
        return lines + [line for cluster in clusters for line in self.cluster(cluster)]

    def _scan(self, cluster: Cluster) -> list[str]:
        assert cluster.guard
        method_name, names, scope = self.signature("cluster", cluster.name, cluster.params)
        params = [param for param in cluster.params if scope.names[param.symbol] in names]
        action = f"self.{method_name}"
        test = f"if {self.text(cluster.guard, scope)}:"
        if not cluster.signal:
            lines = [test, *indented([f"yield Step({listed([action, *names])})"])]
            for name, param in reversed(list(zip(names, params, strict=True))):
                lines = [f"for {name} in {self.domain(param.type, LocalNames())}:", *indented(lines)]
            return lines
        _, alarm = self.spare(scope, "alarm")
        admitted = self.admitted(cluster, scope)
        uses = (cluster.guard, *(cluster.binding if admitted else ()))
        reading = [f"{name} = {alarm}.args[{at}]" for at, name in enumerate(names) if is_read(params[at].symbol, *uses)]
        body = [*reading, *admitted, test, *indented([f"yield {alarm}"])]
        return [f"for {alarm} in self.raised_for({action}):", *indented(body)]

    def calendar(self, verb: str, cluster: Cluster, args: Sequence[str]) -> str:
        return f"self.{verb}({listed([f'self.{self.method_name(cluster)}', *args])})"

    def kinds(self, clusters: Iterable[Cluster]) -> list[str]:
        return [self.kind(cluster, self.method_name(cluster)) for cluster in clusters]

    def rules(self) -> list[str]:
        mixed = self.kinds(cluster for cluster in self.model.timed if cluster.guard)
        return super().rules() + [f"MIXED = {as_set(mixed)}"] * bool(mixed)
