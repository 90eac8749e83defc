"""Writes the SimPy program of a model that consists of processes, with a generator for each."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from csanalyzer.export.checks import Checks
from csanalyzer.export.processes.checking import CheckedProcesses, CheckedWay
from csanalyzer.export.processes.statements import ProcessStatements, waits
from csanalyzer.export.runtime.assembly import Runtime
from csanalyzer.export.sections.model_class import ModelClass
from csanalyzer.export.sections.module import program_text
from csanalyzer.export.sections.ties import conditions_table, priority_tables
from csanalyzer.export.writing.code import listed, method
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.layout import CalendarVerb, ProgramLayout
from csanalyzer.export.writing.names import comments_of, string
from csanalyzer.export.writing.scopes import LocalNames, ProgramNames
from csanalyzer.model.core import INITIALIZATION, Cluster, Model
from csanalyzer.syntax import tree as t

_RUNTIME = Runtime("simpy")


class _ProcessLayout(ProgramLayout):
    """The layout of the `simpy` target, whose environment keeps the alarms and identifies a step by its name."""

    def calendar(self, verb: CalendarVerb, cluster: Cluster, args: Sequence[str]) -> str:
        return f"{self.env}.{verb}({listed([string(cluster.name), *args])})"

    @contextmanager
    def with_local_env(self) -> Iterator[None]:
        """Within this context, write `env` in place of `self.env`, as is usual in SimPy programs."""
        before, self.env = self.env, "env"
        yield
        self.env = before


class ProcessProgram:
    """Writes a SimPy program from the processes as they stand in the source.

    The clusters that they lower to supply the names of their steps, and the order among these.
    """

    def __init__(self, model: Model, checks: Checks) -> None:
        self._model = model
        self._checks = checks
        self._names = ProgramNames(model, _RUNTIME.reserved_names())
        self._layout = _ProcessLayout(model, self._names)
        self._expressions = Expressions(self._layout, checks)
        self._class = ModelClass(self._expressions)
        self._processes = CheckedProcesses(model)
        _keep_moved_checks(self._processes, checks)
        self._statements = ProcessStatements(self._expressions, self._processes)

    def text(self) -> str:
        with self._layout.with_local_env():
            behaviour = self._behaviour()
        results = self._class.results(self._model.functions)
        constructor = self._class.constructor(["self.env = env"], self._class.state(self._written_attributes()))
        lines = self._class.definition([*constructor, *behaviour, *results])
        tables = self._tie_tables()
        features = self._class.features | self._features() | {"ranked": bool(tables)}
        if features["conditions"]:
            tables += conditions_table(string(cluster.name) for cluster in self._model.guarded)
        return program_text(self._layout, _RUNTIME, "a simulation by processes, on SimPy.", lines, tables, features)

    def _behaviour(self) -> list[str]:
        """Write `initialization`, which launches the permanent processes, and a generator for each process."""
        first = next((one for one in self._processes.all if one.name.lower() == INITIALIZATION), None)
        plain = first is not None and not waits(*first.body)
        others = [one for one in self._processes.all if not (plain and one is first)]
        opening = self._statements.opening(first.body) if first and plain else []
        for process in sorted(others, key=lambda one: one is not first):
            if process is first or process.name not in self._processes.temporary:
                opening += self._launch(process)
        lines = method("initialization", [], _with_env(opening), comments_of(first) if first and plain else [])
        return lines + [line for process in others for line in self._generator(process)]

    def _launch(self, process: t.Process) -> list[str]:
        _, names = self._names.bind_all(LocalNames(), process.params)
        line = f"env.process({self._layout.member('process', process.name)}({listed(names)}))"
        return self._expressions.looped(names, process.params, LocalNames(), [line])

    def _generator(self, process: t.Process) -> list[str]:
        params, body = self._statements.process(process)
        if process.name in self._processes.temporary and (beginning := self._processes.steps.get(process.span)):
            named = f", {string(beginning.name)}" if beginning.stops else ""
            body = ["# It begins after all that is due already.", f"yield env.timeout(0{named})", *body]
        elif not waits(*process.body):
            body = ["yield from ()", *body]
        name = self._names.members.of(("process", process.name), process.name)
        return method(name, params, _with_env(body), comments_of(process))

    def _written_attributes(self) -> list[t.Attribute]:
        """Return the attributes that the source declares.

        Those that lowering added only record where a process stands, which a generator does by itself.
        """
        written = {node.name for node in t.walk(self._model.written) if isinstance(node, t.Attribute)}
        return [decl for decl in self._model.attributes.values() if decl.name in written]

    def _tie_tables(self) -> list[str]:
        steps = self._processes.steps.values()
        tables = priority_tables(self._model, {cluster.name: string(cluster.name) for cluster in steps})
        keyed = any(isinstance(node, CheckedWay) and node.key for node in t.walk(*self._processes.all))
        return tables or ["OUTRANKED_BY = {}", "STOPPING = set()"] * keyed

    def _features(self) -> dict[str, bool]:
        """Return the flags for those parts of the runtime that the waits need."""
        processes, nodes = self._processes, list(t.walk(*self._processes.all))
        passive = any(way.kind == "passivate" for way in processes.ways) or any(map(_wakes, nodes))
        temporary = t.walk(*(process for process in processes.all if process.name in processes.temporary))
        ways = (node for node in temporary if isinstance(node, CheckedWay) and node.span in processes.steps)
        return {
            "conditions": passive or any(way.kind != "hold" for way in processes.ways),
            "passive": passive,
            "choices": any(isinstance(node, t.Wait) and len(node.ways) > 1 for node in nodes),
            "lines": any(self._checks.must_evaluate(way.value, way.key) for way in ways if way.kind != "hold"),
        }


def _keep_moved_checks(processes: CheckedProcesses, checks: Checks) -> None:
    """Keep each check that lowering may have moved to another line.

    The proofs are about the lowered model and are looked up by line, so such a check would otherwise pass as proved.
    """
    # Lowering may move an argument of `start` into the first hold of the process, so each keeps the other's checks.
    for action, process in processes.starts:
        checks.keep_with(process, action)
    for action, process in processes.starts:
        checks.keep_with(action, process)
    for head in (replace(way, body=()) for way in processes.ways):
        checks.keep_with(head, head)


def _wakes(node: t.Node) -> bool:
    return isinstance(node, t.Action) and node.verb == "activate"


def _with_env(body: list[str]) -> list[str]:
    return ["env = self.env", *body] if any("env." in line for line in body if line.lstrip()[:1] != "#") else body
