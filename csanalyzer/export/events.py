"""The event view as a program on the standard library: a method for each event."""

from collections.abc import Iterator
from typing import ClassVar

from csanalyzer.export.classes import ModelClass, dictionary, method
from csanalyzer.export.names import comments_of
from csanalyzer.export.operators import LocalNames
from csanalyzer.export.wrapping import indented
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t


class EventProgram(ModelClass):
    summary = "a simulation by event scheduling."
    templates: ClassVar[tuple[str | None, str]] = (None, "python")
    taken: ClassVar[tuple[str, ...]] = ("enabled",)

    def behaviour(self) -> list[str]:
        start = self.model.initialization
        firing = ["while step := self.enabled():", *indented(["self.env.clock.count_step()", "step()"])]
        opening = self.block(start.body, LocalNames()) + firing * bool(self.model.guarded)
        lines = method("initialization", [], opening, comments_of(start.source))
        if self.model.guarded:
            lines += method("enabled", [], [*self._scan_all(), "return None"])
        return lines + [line for cluster in (*self.model.timed, *self.model.guarded) for line in self.cluster(cluster)]

    def _scan_all(self) -> Iterator[str]:
        """Only a large net comes here with conditions, and that has no event but its start."""
        for cluster in self.model.guarded:
            assert cluster.guard
            yield f"if {self.text(cluster.guard, LocalNames())}:"
            yield from indented([f"return self.{self.method_name(cluster)}"])

    def cluster(self, cluster: Cluster) -> list[str]:
        """Its actions, and the key that ranks its instances."""
        name, params, scope = self.signature("cluster", cluster.name, cluster.params)
        body = [*([] if cluster.guard else self.admitted(cluster, scope)), *self.block(cluster.body, scope)]
        lines = method(name, params, body, comments_of(cluster.source))
        if cluster.key:
            ranking = [*self.admitted(cluster, scope), f"return {self.key(cluster.key, scope)}"]
            lines += method(self.method_name(cluster, "_key"), params, ranking)
        return lines

    def admitted(self, cluster: Cluster, scope: LocalNames) -> list[str]:
        """The checks that an alarm's arguments fit the cluster's parameters."""
        fits = (fit for fit in cluster.binding if isinstance(fit, t.Fit) and self.checks.may_misfit(fit))
        return self.texts(fits, scope)

    def method_name(self, cluster: Cluster, suffix: str = "") -> str:
        return self.signature("cluster", cluster.name, cluster.params, suffix).name

    def kind(self, cluster: Cluster, name: str) -> str:
        return f"{self.name}.{name}"

    def rules(self) -> list[str]:
        clusters = [cluster for cluster in self.model.clusters.values() if not cluster.initial]
        kinds = {one.name: self.kind(one, self.method_name(one)) for one in clusters}
        keys = ((kinds[one.name], self.kind(one, self.method_name(one, "_key"))) for one in clusters if one.key)
        tables = self.priorities(kinds)
        return tables + [f"KEYS = {dictionary(keys)}"] * bool(tables)
