"""The process view as a SimPy program: a generator for each process.

The processes are taken as they are written. What they lower to gives the names of their steps and their order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from csanalyzer.export.checks import Checks
from csanalyzer.export.classes import ModelClass, method
from csanalyzer.export.names import comments_of, string
from csanalyzer.export.operators import LocalNames, listed
from csanalyzer.export.statements import is_read
from csanalyzer.export.wrapping import indented
from csanalyzer.frontend.checking.calls import with_symbols
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.checking.statements import StatementChecker
from csanalyzer.model.core import INITIALIZATION, Cluster, Model, subject
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals
from csanalyzer.views.editing import keys_of, signal_of
from csanalyzer.views.sequential.phases import changes_in


@dataclass(frozen=True)
class _Way(t.Way):
    """Checked, with the key of its `priority`, and the locals by which `cancel` and `pending` address it."""

    key: t.Expr | None = None
    addressed: tuple[t.Expr, ...] = ()


class _ProcessChecker(StatementChecker):
    """Gives types to processes, which loading only checks in their lowered form."""

    def __init__(self, model: Model) -> None:
        checker = TypeChecker(model.file)
        super().__init__(checker.expressions, checker.calls, checker.fitter, checker.errors)
        self._definitions = checker.definitions
        self.written = with_symbols(model.written)
        self.processes = {node.name: node for node in t.walk(self.written) if isinstance(node, t.Process)}
        self.keys = keys_of(self.written)
        self.prefixes: dict[str, int] = {}
        for node in t.walk(self.written):
            sets = isinstance(node, t.Action) and node.verb != "cancel"
            if isinstance(node, t.Action | t.Call) and not sets and (step := signal_of(node, model)):
                self.prefixes[step] = max(len(node.args) - 1, self.prefixes.get(step, 0))

    def process(self, process: t.Process) -> t.Process:
        params = self._definitions.parameters(process.params)
        return replace(process, params=params, body=self.actions(process.body, Context("action").bind_all(params)))

    def _statement(self, stmt: t.Stmt, context: Context) -> t.Stmt:
        match stmt:
            case t.Loop():
                return replace(stmt, body=self._block(stmt.body, context))
            case t.Wait():
                return replace(stmt, ways=tuple(self._way(way, context) for way in stmt.ways))
            case t.Action(verb="start" | "activate", args=(t.Name(id=name) as process, *args)):
                wanted = [param.type for param in self._definitions.parameters(self.processes[name].params)][
                    : len(args)
                ]
                return replace(stmt, args=(process, *self._fitter.arguments(name, args, wanted, context, stmt.span)))
        return super()._statement(stmt, context)

    def _way(self, way: t.Way, context: Context) -> t.Way:
        value = way.value and (self._fitter.number if way.kind == "hold" else self._fitter.test)(
            way.value, context, "a wait"
        )
        key = self.keys.get(way.name or "")
        first = list(context.locals.items())[: self.prefixes.get(way.name or "", 0)]
        return _Way(
            *(way.kind, value, way.name, self._block(way.body, context)),
            key and self._fitter.ranking(key, context, "`priority`"),
            tuple(replace(name.use(), type=local.type) for name, local in first),
            span=way.span,
            comments=way.comments,
            remark=way.remark,
        )


def _waits(*block: t.Stmt) -> bool:
    return any(isinstance(node, t.Wait) for node in t.walk(*block))


class ProcessProgram(ModelClass):
    summary = "a simulation by processes, on SimPy."
    templates = (None, "simpy")

    def __init__(self, model: Model, checks: Checks) -> None:
        super().__init__(model, checks)
        checker = _ProcessChecker(model)
        self.processes = [checker.process(process) for process in checker.processes.values()]
        self.steps = {cluster.span: cluster for cluster in model.clusters.values() if not cluster.initial}
        nodes = list(t.walk(*self.processes))
        started = [node for node in t.walk(model.written) if isinstance(node, t.Action) and node.verb == "start"]
        # Lowering may put an argument into the first hold of its process, so a check of either can be at the other.
        pairs = [(action, checker.processes[subject(action).id]) for action in started]
        for action, process in pairs:
            checks.spread(process, action)
        for action, process in pairs:
            checks.spread(action, process)
        self.temporary = {subject(action).id for action in started}
        ways = [node for node in nodes if isinstance(node, t.Way) and node.span in self.steps]
        for head in (replace(way, body=()) for way in ways):
            checks.spread(head, head)
        self.reads = {self.steps[way.span].name: effects(model, way.value).reads for way in ways if way.kind == "until"}
        self.addressed = set(checker.prefixes)
        self.features |= {
            "conditions": any(way.kind != "hold" for way in ways),
            "passive": any(way.kind == "passivate" for way in ways) or any(_wakes(node) for node in nodes),
            "choices": any(isinstance(node, t.Wait) and len(node.ways) > 1 for node in nodes),
        }
        temporary = t.walk(*(process for process in self.processes if process.name in self.temporary))
        lines = (way for way in temporary if isinstance(way, _Way) and way.kind != "hold" and way.span in self.steps)
        self.features["lines"] = any(checks.must_evaluate(way.value, way.key) for way in lines)
        self.features["conditions"] |= self.features["passive"]
        self.current = t.Process("", (), ())
        self.params: list[str] = []
        self._depth = 0  # within statements that do not wait

    def behaviour(self) -> list[str]:
        self.env = "env"
        first = next((one for one in self.processes if one.name.lower() == INITIALIZATION), None)
        plain = first is not None and not _waits(*first.body)
        others = [one for one in self.processes if not (plain and one is first)]
        self._depth = 1  # nobody waits yet
        opening = self.block(first.body, LocalNames()) if first and plain else []
        self._depth = 0
        for process in sorted(others, key=lambda one: one is not first):
            if process is first or process.name not in self.temporary:
                opening += self._launch(process)
        lines = method("initialization", [], _with_env(opening), comments_of(first) if first and plain else [])
        lines += [line for process in others for line in self._generator(process)]
        self.env = "self.env"
        return lines

    def _launch(self, process: t.Process) -> list[str]:
        _, names = self.bind_all(LocalNames(), process.params)
        lines = [f"env.process({self.member('process', process.name)}({listed(names)}))"]
        for name, param in reversed(list(zip(names, process.params, strict=True))):
            lines = [f"for {name} in {self.domain(param.type, LocalNames())}:", *indented(lines)]
        return lines

    def _generator(self, process: t.Process) -> list[str]:
        scope, self.params = self.bind_all(LocalNames(), process.params)
        self.current = process
        body = self.block(process.body, scope)
        if process.name in self.temporary and (beginning := self.steps.get(process.span)):
            named = f", {string(beginning.name)}" if beginning.stops else ""
            body = ["# It begins after all that is due already.", f"yield env.timeout(0{named})", *body]
        elif not _waits(*process.body):
            body = ["yield from ()", *body]
        name = self.members.of(("process", process.name), process.name)
        return method(name, self.params, _with_env(body), comments_of(process))

    # Statements

    def statement(self, stmt: t.Stmt, scope: LocalNames) -> list[str]:
        if isinstance(stmt, t.Wait):
            return self._wait(stmt, scope)
        atomic = not _waits(stmt)
        self._depth += atomic
        if isinstance(stmt, t.Loop):
            lines = ["while True:", *indented(self.block(stmt.body, scope))]
        else:
            lines = super().statement(stmt, scope)
        self._depth -= atomic
        return lines

    def after(self, block: t.Block, at: int) -> list[str]:
        """At the end of a stretch without a wait, those are told whose condition it may have changed."""
        stretch: list[t.Stmt] = []
        if not self._depth and (at + 1 == len(block) or _waits(block[at + 1])):
            while at >= 0 and not _waits(block[at]):
                stretch.append(block[at])
                at -= 1
        if not stretch or isinstance(stretch[0], t.Stop):
            return []
        written = {name.id for name in map(subject, changes_in(*stretch)) if name.kind == "attribute"}
        steps = [string(step) for step, read in self.reads.items() if read & written]
        return [f"env.notify({listed(steps)})"] * bool(steps)

    def joins(self, stmt: t.If) -> bool:
        return bool(self._depth) or _waits(stmt)

    def _wait(self, wait: t.Wait, scope: LocalNames) -> list[str]:
        if any(way.span not in self.steps for way in wait.ways):  # it comes after a `stop`
            return ["yield from ()"]
        if len(wait.ways) == 1:
            [way] = wait.ways
            return [*comments_of(way), f"yield {self._event(way, scope)}", *self.block(way.body, scope)]
        lines, names = [], []
        visible = scope
        for way in wait.ways:
            visible, name = self.spare(visible, self.steps[way.span].name)
            names.append(name)
            lines += [*comments_of(way), f"{name} = {self._event(way, scope)}"]
        lines.append(f"yield env.any_of([{listed(names)}])")
        cases = [(name, self.block(way.body, scope)) for name, way in zip(names, wait.ways, strict=True)]
        acting = [(name, body) for name, body in cases if body]
        for at, (name, body) in enumerate(acting):
            head = "else:" if at == len(cases) - 1 else f"{'elif' if at else 'if'} {name}.triggered:"
            lines += [head, *indented(body)]
        return lines

    def _event(self, way: t.Way, scope: LocalNames) -> str:
        assert isinstance(way, _Way)
        step = self.steps[way.span]
        self.purpose = step.name
        ranking = None if self._is_counted(way) else way.key
        key = [f"key={self._closure(self.key(ranking, scope), ranking, scope)}"] if ranking else []
        if way.value is None:
            named = [f"step={string(step.name)}"] * (step.name != f"{self.current.name}_passivate")
            return f"env.passivate({listed([string(self.current.name), *self.params, *named, *key])})"
        value = self.text(way.value, scope)
        if way.kind == "until":
            in_line = self.current.name in self.temporary and not (way.key or free_locals(way.value))
            test = self._closure(value, way.value, scope)
            return f"env.until({listed([string(step.name), test, *key, *['in_line=True'] * in_line])})"
        ranked = step.stops or key or self.model.outranks[step.name] or self.model.outranked_by[step.name]
        named = [string(step.name), *self.texts(way.addressed, scope)] if ranked or step.name in self.addressed else []
        return f"env.timeout({listed([value, *named, *key])})"

    def _is_counted(self, way: t.Way) -> bool:
        """Lowering only counts waiting processes that have nothing to tell them apart, and evaluates no key."""
        waits_in_line = self.current.name in self.temporary and way.kind == "until"
        return waits_in_line and isinstance(self.steps[way.span].body[0], t.Assign)

    def _closure(self, text: str, expr: t.Expr, scope: LocalNames) -> str:
        free = (python for local, python in scope.names.items() if is_read(local, expr))
        kept = listed(f"{name}={name}" for name in free if name not in self.params)
        return f"lambda{' ' * bool(kept)}{kept}: {text}"

    def alarm(self, action: t.Action, scope: LocalNames) -> list[str]:
        name, args = subject(action).id, self.texts(action.args[1:], scope)
        if action.verb == "start":
            return [f"env.start({self.member('process', name)}({listed(args)}))"]
        if action.verb == "activate":
            return [f"env.activate({listed([string(name), *args])})"]
        return super().alarm(action, scope)

    def calendar(self, verb: str, cluster: Cluster, args: Sequence[str]) -> str:
        return f"{self.env}.{verb}({listed([string(cluster.name), *args])})"

    def state(self) -> list[str]:
        """Without what lowering added to keep a process's place, since a generator keeps that."""
        written = {node.name for node in t.walk(self.model.written) if isinstance(node, t.Attribute)}
        kept = (decl for decl in self.model.attributes.values() if decl.name in written)
        return [line for decl in kept for line in self.attribute(decl, decl.indices)]

    def rules(self) -> list[str]:
        lines = self.priorities({cluster.name: string(cluster.name) for cluster in self.steps.values()})
        if any(isinstance(node, _Way) and node.key for node in t.walk(*self.processes)) and not lines:
            self.features["ranked"], lines = True, ["OUTRANKED_BY = {}", "STOPPING = set()"]
        if self.features["conditions"]:
            steps = listed(string(cluster.name) for cluster in self.model.guarded)
            lines += [
                "# The steps that wait for a condition, in the order in which they go.",
                f"CONDITIONS = [{steps}]",
            ]
        return lines


def _wakes(node: t.Node) -> bool:
    return isinstance(node, t.Action) and node.verb == "activate"


def _with_env(body: list[str]) -> list[str]:
    return ["env = self.env", *body] if any("env." in line for line in body if line.lstrip()[:1] != "#") else body
