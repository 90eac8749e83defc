"""Gives types to the processes of a model as they are written. Loading checks only what they lower to."""

from dataclasses import dataclass, replace

from csanalyzer.frontend.checking.calls import with_symbols
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.frontend.checking.statements import StatementChecker
from csanalyzer.model.core import Model, subject
from csanalyzer.syntax import tree as t
from csanalyzer.views.editing import keys_of, signal_of


@dataclass(frozen=True)
class CheckedWay(t.Way):
    """One way in which a wait can end, after type checking.

    `key` is the key of its `priority ... by`. `addressed` has the locals with which the arguments of a `cancel` or a
    `pending` of this step are compared.
    """

    key: t.Expr | None = None
    addressed: tuple[t.Expr, ...] = ()


class _ProcessChecker(StatementChecker):
    """A statement checker that also knows `loop`, waits, `start` and `activate`.

    For each step that a `cancel` or a `pending` names, `prefixes` has the greatest number of arguments that any of
    these gives.
    """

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
                params = self._definitions.parameters(self.processes[name].params)
                wanted = [param.type for param in params[: len(args)]]
                return replace(stmt, args=(process, *self._fitter.arguments(name, args, wanted, context, stmt.span)))
        return super()._statement(stmt, context)

    def _way(self, way: t.Way, context: Context) -> t.Way:
        expect = self._fitter.number if way.kind == "hold" else self._fitter.test
        value = way.value and expect(way.value, context, "a wait")
        key = self.keys.get(way.name or "")
        first = list(context.locals.items())[: self.prefixes.get(way.name or "", 0)]
        return CheckedWay(
            *(way.kind, value, way.name, self._block(way.body, context)),
            key and self._fitter.ranking(key, context, "`priority`"),
            tuple(replace(name.use(), type=local.type) for name, local in first),
            span=way.span,
            comments=way.comments,
            remark=way.remark,
        )


class CheckedProcesses:
    """The type-checked processes of a model, and the clusters that they lower to.

    `steps` maps the span of each way of a wait, and of each temporary process, to the cluster that begins there. `ways`
    lists the ways that have a cluster; a wait after a `stop` has none. `starts` pairs each `start` with its process,
    both unchecked. `temporary` names the processes that are started, and `addressed` the steps that a `cancel` or a
    `pending` names.
    """

    def __init__(self, model: Model) -> None:
        checker = _ProcessChecker(model)
        self.all = [checker.process(process) for process in checker.processes.values()]
        self.steps = {cluster.span: cluster for cluster in model.clusters.values() if not cluster.initial}
        self.ways = [node for node in t.walk(*self.all) if isinstance(node, CheckedWay) and node.span in self.steps]
        started = (node for node in t.walk(model.written) if isinstance(node, t.Action) and node.verb == "start")
        self.starts = [(action, checker.processes[subject(action).id]) for action in started]
        self.temporary = {subject(action).id for action, _ in self.starts}
        self.addressed = set(checker.prefixes)
