"""Writes a method for each cluster, as the Python and DEVS targets have them."""

from csanalyzer.export.sections.ties import priority_tables
from csanalyzer.export.writing.code import dictionary, method
from csanalyzer.export.writing.names import comments_of
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.statements import Statements
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t


class ClusterMethods:
    """Writes the methods of clusters, and the tables that rank them."""

    def __init__(self, statements: Statements) -> None:
        self._statements = statements
        self._expressions = statements.expressions
        self._model = statements.model
        self._layout = statements.layout
        self._checks = statements.checks

    def methods(self, cluster: Cluster) -> list[str]:
        """Write the method with a cluster's actions, and if it has a key, a method that computes that."""
        name, params, scope = self._layout.signature("cluster", cluster.name, cluster.params)
        body = [*([] if cluster.guard else self.admitted(cluster, scope)), *self._statements.block(cluster.body, scope)]
        lines = method(name, params, body, comments_of(cluster.source))
        if cluster.key:
            ranking = [*self.admitted(cluster, scope), f"return {self._expressions.key(cluster.key, scope)}"]
            lines += method(self._layout.method_name(cluster, "_key"), params, ranking)
        return lines

    def admitted(self, cluster: Cluster, scope: LocalNames) -> list[str]:
        """Write the checks that an alarm's arguments fit the cluster's parameters, unless they are proved to."""
        fits = (fit for fit in cluster.binding if isinstance(fit, t.Fit) and self._checks.may_misfit(fit))
        return self._expressions.texts(fits, scope)

    def tie_tables(self) -> list[str]:
        """Write the tables by which the runtime breaks ties between the clusters' methods.

        There are none if no cluster is outranked, stops or has a key.
        """
        clusters = [cluster for cluster in self._model.clusters.values() if not cluster.initial]
        kinds = {one.name: self._layout.qualified(one) for one in clusters}
        keys = [(kinds[one.name], self._layout.qualified(one, "_key")) for one in clusters if one.key]
        tables = priority_tables(self._model, kinds)
        return tables + [f"KEYS = {dictionary(keys)}"] * bool(tables)
