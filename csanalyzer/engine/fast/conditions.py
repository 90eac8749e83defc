"""Writes the part of the loop that finds and runs the next contingent cluster or raised alarm."""

from csanalyzer.engine.fast.alarms import CalendarWriter
from csanalyzer.engine.fast.expressions import InlineExpressionWriter
from csanalyzer.engine.fast.flags import DirtyFlags, is_costly
from csanalyzer.engine.fast.steps import DEEPEST_LOOPS, StepWriter
from csanalyzer.engine.listing import definition, indented
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

_MOST_REPEATS = 3  # how often a cheap condition may be copied into the tests of the clusters that it outranks


class ConditionWriter:
    """Writes the tests of the conditions, in the order that the language fixes for `run`.

    A cheap condition is written in line. The result of any other is kept in a variable, and evaluated again only when
    its dirty flag is set. The constructor adds those flags, so call it before any actions are written.
    """

    def __init__(
        self, expressions: InlineExpressionWriter, steps: StepWriter, calendar: CalendarWriter, flags: DirtyFlags
    ) -> None:
        self._write, self._steps, self._calendar, self._flags = expressions, steps, calendar, flags
        self._model, self._listing = expressions.model, expressions.listing
        self.definitions: list[str] = []  # the lines that must run once, before the loop starts
        # Stop clusters go first, and raised alarms after contingent clusters.
        self._order = sorted(self._model.guarded, key=lambda one: (not one.stops, one.kind == "mixed"))
        self._places = {cluster.name: at for at, cluster in enumerate(self._order)}
        self._rivals = {cluster.name: self._rivals_of(cluster) for cluster in self._order}
        self._tests: dict[str, str] = {}  # for each cluster, source that is true if it is enabled
        self._refresh: dict[str, list[str]] = {}  # for a cluster, the lines that update its test just before its use
        self._eager: list[str] = []  # the lines that update tests at the start of each round, before any is used
        self._write_tests()

    def _write_tests(self) -> None:
        asked = [name for names in self._rivals.values() for name in names]
        for at, cluster in enumerate(self._order):
            # A condition that may fault must be evaluated even if another cluster would go first.
            risky = self._write.hazards.may_fault(cluster.guard, cluster.key)
            plain = not (risky or cluster.params or cluster.signal or is_costly(cluster.guard))
            assert cluster.guard
            if plain and asked.count(cluster.name) <= _MOST_REPEATS:
                self._tests[cluster.name] = self._write.test(cluster.guard, {})
                continue
            flag = self._flags.add(cluster.guard, cluster.key, signal=cluster.signal)
            self._tests[cluster.name] = f"enabled{at}"
            lines = [f"if {flag}: {flag} = False; enabled{at} = {self._search(at, cluster, risky)}"]
            if risky or cluster.name in asked:
                self._eager += lines
            else:
                self._refresh[cluster.name] = lines

    def _rivals_of(self, cluster: Cluster) -> list[str]:
        """Returns the clusters that the test of this one must check to be disabled.

        They are those that outrank it and are not tested before it. One that was tested before and did not run is
        disabled, or is itself outranked by one of these.
        """
        above = (self._model.clusters[name] for name in self._model.outranked_by[cluster.name] if name in self._places)
        later = (
            one for one in above if self._places[one.name] > self._places[cluster.name] or _compete_by_age(one, cluster)
        )
        return sorted(one.name for one in later)

    def _search(self, at: int, cluster: Cluster, risky: bool) -> str:
        """Writes an expression that is false if the cluster is disabled.

        Otherwise its value is the raised alarm, or the arguments of the instance, that goes first. `risky` says that
        the condition or the key may fault.
        """
        assert cluster.guard
        local = self._listing.bind(cluster.params)
        if cluster.signal:
            read = free_locals(cluster.guard, cluster.key)
            places = [place for place, param in enumerate(cluster.params) if param.symbol in read]
            guard = f"lambda {', '.join(local.values())}: {self._write.test(cluster.guard, local)}"
            self.definitions.append(
                f"raised{at} = Raised(calendar, {places}, {guard}, {self._write.key_function(cluster)})"
            )
            return f"raised{at}.best()"
        if not cluster.params:
            key = f" and [{self._write.rank(cluster.key, local)}]" if cluster.key else ""
            return self._write.test(cluster.guard, local) + key
        tests = t.conjuncts(cluster.guard)
        common = [test for test in tests if not risky and not free_locals(test)]
        own = self._write.test(t.join_tests("and", (test for test in tests if test not in common)), local)
        instance = f"({''.join(f'{name}, ' for name in local.values())})"
        loops = [f"for {local[param.symbol]} in {self._write.domain(param.type, {})}" for param in cluster.params]
        first = cluster.params[0]
        ascends = cluster.key == first.use() and isinstance(first.type, t.RangeType)
        if risky or (cluster.key and not ascends) or len(loops) > DEEPEST_LOOPS:
            rank = self._write.rank(cluster.key, local) if cluster.key else "0"
            lines = [f"return least([({rank}, {instance}) {' '.join(loops)} if {own}])"]
        else:
            lines = [f"if {own}: return {instance}"]
            for loop in reversed(loops):
                lines = [f"{loop}:", *indented(lines)]
        self.definitions += definition(f"search{at}", [], lines)
        return " and ".join([*(self._write.test(test, {}) for test in common), f"search{at}()"])

    def run_first_enabled(self) -> list[str]:
        """Writes the lines that run the first enabled cluster and `continue` the loop, or fall through if none is."""
        lines = list(self._eager)
        for stops in (True, False):
            tier = [cluster for cluster in self._order if cluster.stops == stops]
            for cluster in (one for one in tier if not one.signal):
                local, unpacking = self._steps.unpack(cluster, self._tests[cluster.name])
                noting = self._steps.begin(cluster, self._tests[cluster.name] if local else "()")
                lines += [*self._refresh.get(cluster.name, ()), f"if {self._may_go(cluster)}:"]
                lines += indented([*unpacking, *noting, *self._steps.actions(cluster, local), "continue"])
            lines += self._raised([one for one in tier if one.signal])
        return lines

    def raise_alarm(self, cluster: Cluster) -> str:
        """Returns the line that keeps the alarm `number` of a mixed cluster until its condition holds."""
        return f"raised{self._places[cluster.name]}.add(number, args)"

    def _may_go(self, cluster: Cluster) -> str:
        rivals = " or ".join(self._tests[name] for name in self._rivals[cluster.name])
        return self._tests[cluster.name] + (f" and not ({rivals})" if rivals else "")

    def _raised(self, clusters: list[Cluster]) -> list[str]:
        """Writes the lines that run the oldest raised alarm among those of these mixed clusters that may go."""
        lines = ["oldest = None"] * bool(clusters)
        for cluster in clusters:
            alarm = self._tests[cluster.name]
            lines += self._refresh.get(cluster.name, ())
            lines.append(f"if {self._may_go(cluster)} and (not oldest or {alarm}[1] < oldest[1]): oldest = {alarm}")
        for cluster in clusters:
            local, unpacking = self._steps.unpack(cluster, "args")
            taking = ["_, number, args = oldest", f"raised{self._places[cluster.name]}.take(args)", *unpacking]
            taking += [*self._calendar.retire(cluster), *self._steps.begin(cluster, "args")]
            lines.append(f"if oldest and oldest is {self._tests[cluster.name]}:")
            lines += indented([*taking, *self._steps.actions(cluster, local), "continue"])
        return lines


def _compete_by_age(a: Cluster, b: Cluster) -> bool:
    """Are both clusters mixed and alike in whether they stop, so that the older alarm decides which goes first?"""
    return a.kind == b.kind == "mixed" and a.stops == b.stops
