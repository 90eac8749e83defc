"""Step 1 of the language's cycle: which contingent cluster or raised alarm goes next."""

from csanalyzer.engine.codegen import Locals
from csanalyzer.engine.compiler import indented
from csanalyzer.engine.fast.statements import InlineStatements, Mode
from csanalyzer.model.core import Cluster, Model
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals

_DEEPEST_LOOPS = 12  # Python allows 20 in one function, and the loop has its own
_MOST_REPEATS = 3


class Conditions(InlineStatements):
    """What is dear to evaluate has a flag, which is set by the clusters that write what it reads."""

    def __init__(self, model: Model, mode: Mode) -> None:
        super().__init__(model, mode)
        self.nested: list[str] = []  # what the loop defines before it starts
        self.flags: list[str] = []
        self._readers: dict[tuple[str, str], list[str]] = {}
        self.apart: list[tuple[str, list[str]]] = []
        # Stop clusters go first, and raised alarms after contingent clusters.
        self.order = sorted(model.guarded, key=lambda one: (not one.stops, one.kind == "mixed"))
        self.places = {cluster.name: at for at, cluster in enumerate(self.order)}

    def flag(self, *roots: t.Node | None, signal: str | None = None) -> str:
        self.flags.append(name := self.fresh("stale"))
        read = effects(self.model, *roots)
        signals = (*read.counts, *filter(None, [signal]))
        for key in (*(("attribute", one) for one in read.reads), *(("signal", one) for one in signals)):
            self._readers.setdefault(key, []).append(name)
        return name

    def is_dear(self, *roots: t.Node | None) -> bool:
        return any(isinstance(node, t.Aggregate) or t.is_call(node, "function", "pending") for node in t.walk(*roots))

    def touched(self, cluster: Cluster, *, acts: bool = True) -> list[str]:
        does = effects(self.model, *(cluster.body if acts else ()))
        signals = (*does.sets, *does.cancels, str(cluster.signal))
        keys = (*(("attribute", one) for one in does.writes), *(("signal", one) for one in signals))
        flags = sorted({flag for key in keys for flag in self._readers.get(key, ())})
        return [f"{' = '.join(flags)} = True"] * bool(flags)

    def unpacked(self, cluster: Cluster, source: str) -> tuple[Locals, list[str]]:
        local = self._bind(cluster.params)
        return local, [f"{''.join(f'{name}, ' for name in local.values())}= {source}"] * bool(local)

    def noted(self, cluster: Cluster, args: str, *, raises: bool = False) -> list[str]:
        return [] if self.mode.lean else [f"note((ticks, {self.constant(cluster.name)}, {args}, {raises}))"]

    def actions(self, cluster: Cluster, local: Locals) -> list[str]:
        lines = self._block(cluster.body, local)
        if _loop_depth(cluster.body) > _DEEPEST_LOOPS:
            call = f"{self.fresh('act')}({', '.join(local.values())})"
            self.apart.append((f"def {call}:", lines))
            lines = [call]
        return [*lines, *self.touched(cluster), *["done()"] * self.mode.steps]

    def function(self, name: str, local: Locals, lines: list[str]) -> None:
        self.nested += [f"def {name}({', '.join(local.values())}):", *indented(lines)]

    def key_function(self, cluster: Cluster) -> str:
        local = self._bind(cluster.params)
        return f"lambda {', '.join(local.values())}: {self.key(cluster, local)}" if cluster.key else "None"

    def prepare_conditions(self) -> None:
        """Must come before any actions are written, since those set the flags."""
        self.rivals = {cluster.name: self._rivals(cluster) for cluster in self.order}
        asked = [name for names in self.rivals.values() for name in names]
        self.tests: dict[str, str] = {}
        self.refresh: dict[str, list[str]] = {}
        self.eager: list[str] = []
        for at, cluster in enumerate(self.order):
            # A condition that faults does so even if another cluster would go first.
            risky = self.hazards.may_fault(cluster.guard, cluster.key)
            plain = not (risky or cluster.params or cluster.signal or self.is_dear(cluster.guard))
            assert cluster.guard
            if plain and asked.count(cluster.name) <= _MOST_REPEATS:
                self.tests[cluster.name] = self.test(cluster.guard, {})
                continue
            flag = self.flag(cluster.guard, cluster.key, signal=cluster.signal)
            self.tests[cluster.name] = f"enabled{at}"
            lines = [f"if {flag}: {flag} = False; enabled{at} = {self._search(at, cluster, risky)}"]
            if risky or cluster.name in asked:
                self.eager += lines
            else:
                self.refresh[cluster.name] = lines

    def test(self, expr: t.Expr, local: Locals) -> str:
        """Something that is true or false as the expression is, though it need not be a bool."""
        match expr:
            case t.Logic():
                return "(" + f" {expr.op} ".join(self.test(operand, local) for operand in expr.operands) + ")"
            case t.Compare(op=">" | "!=", left=t.Call(kind="builtin", name="length") as size, right=t.Literal(value=0)):
                return self.expression(size.args[0], local)
        return self.expression(expr, local)

    def _rivals(self, cluster: Cluster) -> list[str]:
        """Those that outrank it and have not had their turn. One that had is disabled, or outranked by these."""
        above = (self.model.clusters[name] for name in self.model.outranked_by[cluster.name] if name in self.places)
        later = (one for one in above if self.places[one.name] > self.places[cluster.name] or _tied(one, cluster))
        return sorted(one.name for one in later)

    def _search(self, at: int, cluster: Cluster, risky: bool) -> str:
        """Gives the arguments of the instance that goes first, or an alarm, or something false."""
        assert cluster.guard
        local = self._bind(cluster.params)
        if cluster.signal:
            read = free_locals(cluster.guard, cluster.key)
            places = [place for place, param in enumerate(cluster.params) if param.symbol in read]
            guard = f"lambda {', '.join(local.values())}: {self.test(cluster.guard, local)}"
            self.nested.append(f"raised{at} = Raised(calendar, {places}, {guard}, {self.key_function(cluster)})")
            return f"raised{at}.best()"
        if not cluster.params:
            key = f" and [{self.rank(cluster.key, local)}]" if cluster.key else ""
            return self.test(cluster.guard, local) + key
        tests = t.conjuncts(cluster.guard)
        common = [test for test in tests if not risky and not free_locals(test)]
        own = self.test(t.join_tests("and", (test for test in tests if test not in common)), local)
        instance = f"({''.join(f'{name}, ' for name in local.values())})"
        loops = [f"for {local[param.symbol]} in {self.domain(param.type, {})}" for param in cluster.params]
        first = cluster.params[0]
        ascends = cluster.key == first.use() and isinstance(first.type, t.RangeType)
        if risky or (cluster.key and not ascends) or len(loops) > _DEEPEST_LOOPS:
            rank = self.rank(cluster.key, local) if cluster.key else "0"
            lines = [f"return least([({rank}, {instance}) {' '.join(loops)} if {own}])"]
        else:
            lines = [f"if {own}: return {instance}"]
            for loop in reversed(loops):
                lines = [f"{loop}:", *indented(lines)]
        self.function(f"search{at}", {}, lines)
        return " and ".join([*(self.test(test, {}) for test in common), f"search{at}()"])

    def conditions(self) -> list[str]:
        lines = list(self.eager)
        for stops in (True, False):
            tier = [cluster for cluster in self.order if cluster.stops == stops]
            for cluster in (one for one in tier if not one.signal):
                local, unpacking = self.unpacked(cluster, self.tests[cluster.name])
                noting = self.noted(cluster, self.tests[cluster.name] if local else "()")
                lines += [*self.refresh.get(cluster.name, ()), f"if {self._may_go(cluster)}:"]
                lines += indented([*unpacking, *noting, *self.actions(cluster, local), "continue"])
            lines += self._raised([one for one in tier if one.signal])
        return lines

    def _may_go(self, cluster: Cluster) -> str:
        rivals = " or ".join(self.tests[name] for name in self.rivals[cluster.name])
        return self.tests[cluster.name] + (f" and not ({rivals})" if rivals else "")

    def _raised(self, clusters: list[Cluster]) -> list[str]:
        """Of the raised alarms that may go, the one that was set first does."""
        lines = ["oldest = None"] * bool(clusters)
        for cluster in clusters:
            alarm = self.tests[cluster.name]
            lines += self.refresh.get(cluster.name, ())
            lines.append(f"if {self._may_go(cluster)} and (not oldest or {alarm}[1] < oldest[1]): oldest = {alarm}")
        for cluster in clusters:
            local, unpacking = self.unpacked(cluster, "args")
            taking = ["_, number, args = oldest", f"raised{self.places[cluster.name]}.take(args)", *unpacking]
            taking += [*self.retired(cluster), *self.noted(cluster, "args")]
            lines.append(f"if oldest and oldest is {self.tests[cluster.name]}:")
            lines += indented([*taking, *self.actions(cluster, local), "continue"])
        return lines

    def retired(self, cluster: Cluster) -> list[str]:
        return [f"ledger{self.kinds[cluster.name]}.retire(number, args)"] * bool(self.lookups(cluster))


def _tied(a: Cluster, b: Cluster) -> bool:
    return a.kind == b.kind == "mixed" and a.stops == b.stops


def _loop_depth(block: t.Block) -> int:
    inner = (
        _loop_depth((*stmt.then, *stmt.otherwise)) if isinstance(stmt, t.If) else 1 + _loop_depth(stmt.body)
        for stmt in block
        if isinstance(stmt, t.If | t.For | t.While)
    )
    return max(inner, default=0)
