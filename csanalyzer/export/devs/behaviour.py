"""What both DEVS programs share: their runtime, and clusters as the methods of an atomic model."""

from collections.abc import Sequence

from csanalyzer.export.runtime.assembly import Runtime
from csanalyzer.export.sections.clusters import ClusterMethods
from csanalyzer.export.writing.code import as_set, listed, method
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.statements import Statements, is_read
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model.core import Cluster

RUNTIME = Runtime("select", before="devs")
# The members that xdevs and the template give an atomic or a coupled model, which a model's names must avoid.
INHERITED = (
    *("name", "parent", "input", "output", "in_ports", "out_ports", "used_in_ports", "used_out_ports"),
    *("in_empty", "out_empty", "add_in_port", "add_out_port", "get_in_port", "get_out_port", "initialize", "exit"),
    *("phase", "sigma", "ta", "deltint", "deltext", "deltcon", "lambdaf", "hold_in", "activate", "passivate"),
    *("continuef", "components", "ic", "eic", "eoc", "add_coupling", "remove_coupling", "add_component", "flatten"),
    *("alarms", "raised", "raised_for", "last", "activatable", "schedule", "cancel", "pending", "next_due"),
    *("emit", "receive"),
)


class AtomicBehaviour:
    """Writes clusters for activity scanning: a method for each, and `activatable`, which yields the enabled steps."""

    def __init__(self, statements: Statements) -> None:
        self._clusters = ClusterMethods(statements)
        self._expressions = statements.expressions
        self._model = statements.model
        self._names = statements.names
        self._layout = statements.layout

    def methods(self, clusters: Sequence[Cluster]) -> list[str]:
        scan = [line for cluster in clusters if cluster.guard for line in self._scan(cluster)]
        lines = method("activatable", [], scan) if scan else []
        return lines + [line for cluster in clusters for line in self._clusters.methods(cluster)]

    def _scan(self, cluster: Cluster) -> list[str]:
        """Write the lines of `activatable` that yield the cluster's enabled instances, or its enabled raised alarms."""
        assert cluster.guard
        method_name, names, scope = self._layout.signature("cluster", cluster.name, cluster.params)
        params = [param for param in cluster.params if scope.names[param.symbol] in names]
        action = f"self.{method_name}"
        test = f"if {self._expressions.text(cluster.guard, scope)}:"
        if not cluster.signal:
            lines = [test, *indented([f"yield Step({listed([action, *names])})"])]
            return self._expressions.looped(names, params, LocalNames(), lines)
        _, alarm = self._names.spare(scope, "alarm")
        admitted = self._clusters.admitted(cluster, scope)
        uses = (cluster.guard, *(cluster.binding if admitted else ()))
        reading = [f"{name} = {alarm}.args[{at}]" for at, name in enumerate(names) if is_read(params[at].symbol, *uses)]
        body = [*reading, *admitted, test, *indented([f"yield {alarm}"])]
        return [f"for {alarm} in self.raised_for({action}):", *indented(body)]

    def tables(self) -> tuple[list[str], dict[str, bool]]:
        """Return the tables that the runtime reads, and the flags of its templates that go with them."""
        mixed = [self._layout.qualified(cluster) for cluster in self._model.timed if cluster.guard]
        ties = self._clusters.tie_tables()
        flags = {"ranked": bool(ties), "mixed": any(cluster.kind == "mixed" for cluster in self._model.timed)}
        return ties + [f"MIXED = {as_set(mixed)}"] * bool(mixed), flags
