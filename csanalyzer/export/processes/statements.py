"""Writes the statements of processes for SimPy. Each wait becomes a `yield` of an event."""

from csanalyzer.export.processes.checking import CheckedProcesses, CheckedWay
from csanalyzer.export.writing.code import listed
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.names import comments_of, string
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.statements import Statements, is_read
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model.core import subject
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import free_locals
from csanalyzer.views.sequential.phases import changes_in


def waits(*block: t.Stmt) -> bool:
    return any(isinstance(node, t.Wait) for node in t.walk(*block))


class ProcessStatements(Statements):
    """A statement writer that also knows waits, `loop`, `start` and `activate`.

    The program does not poll conditions. So each stretch of statements between waits ends by notifying the steps whose
    conditions it may have changed.
    """

    def __init__(self, expressions: Expressions, processes: CheckedProcesses) -> None:
        super().__init__(expressions)
        self._processes = processes
        conditions = (way for way in processes.ways if way.kind == "until")
        self._reads = {processes.steps[way.span].name: effects(self.model, way.value).reads for way in conditions}
        self._current = t.Process("", (), ())
        self._params: list[str] = []  # the Python names of the current process's parameters
        # The number of enclosing statements that contain no wait. Nothing is notified while it is above 0.
        self._depth = 0

    def opening(self, block: t.Block) -> list[str]:
        """Write statements that run before any process waits, and so have nobody to notify."""
        self._depth += 1
        lines = self.block(block, LocalNames())
        self._depth -= 1
        return lines

    def process(self, process: t.Process) -> tuple[list[str], list[str]]:
        """Return the parameters of a process's generator, and the lines of its statements."""
        scope, self._params = self.names.bind_all(LocalNames(), process.params)
        self._current = process
        return self._params, self.block(process.body, scope)

    def statement(self, stmt: t.Stmt, scope: LocalNames) -> list[str]:
        if isinstance(stmt, t.Wait):
            return self._wait(stmt, scope)
        atomic = not waits(stmt)
        self._depth += atomic
        if isinstance(stmt, t.Loop):
            lines = ["while True:", *indented(self.block(stmt.body, scope))]
        else:
            lines = super().statement(stmt, scope)
        self._depth -= atomic
        return lines

    def after(self, block: t.Block, at: int) -> list[str]:
        """At the end of a stretch without a wait, notify the steps whose condition reads what the stretch writes."""
        stretch: list[t.Stmt] = []
        if not self._depth and (at + 1 == len(block) or waits(block[at + 1])):
            while at >= 0 and not waits(block[at]):
                stretch.append(block[at])
                at -= 1
        if not stretch or isinstance(stretch[0], t.Stop):
            return []
        written = {name.id for name in map(subject, changes_in(*stretch)) if name.kind == "attribute"}
        steps = [string(step) for step, read in self._reads.items() if read & written]
        return [f"env.notify({listed(steps)})"] * bool(steps)

    def joins(self, stmt: t.If) -> bool:
        return bool(self._depth) or waits(stmt)

    def _wait(self, wait: t.Wait, scope: LocalNames) -> list[str]:
        if any(way.span not in self._processes.steps for way in wait.ways):  # it comes after a `stop`
            return ["yield from ()"]
        if len(wait.ways) == 1:
            [way] = wait.ways
            return [*comments_of(way), f"yield {self._event(way, scope)}", *self.block(way.body, scope)]
        lines, names = [], []
        visible = scope
        for way in wait.ways:
            visible, name = self.names.spare(visible, self._processes.steps[way.span].name)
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
        """Write the SimPy event for one way of a wait."""
        assert isinstance(way, CheckedWay)
        step = self._processes.steps[way.span]
        self.streams.purpose = step.name
        ranking = None if self._is_counted(way) else way.key
        key = [f"key={self._closure(self.expressions.key(ranking, scope), ranking, scope)}"] if ranking else []
        if way.value is None:
            named = [f"step={string(step.name)}"] * (step.name != f"{self._current.name}_passivate")
            return f"env.passivate({listed([string(self._current.name), *self._params, *named, *key])})"
        value = self.expressions.text(way.value, scope)
        if way.kind == "until":
            in_line = self._current.name in self._processes.temporary and not (way.key or free_locals(way.value))
            test = self._closure(value, way.value, scope)
            return f"env.until({listed([string(step.name), test, *key, *['in_line=True'] * in_line])})"
        ranked = step.stops or key or self.model.outranks[step.name] or self.model.outranked_by[step.name]
        named = (
            [string(step.name), *self.expressions.texts(way.addressed, scope)]
            if ranked or step.name in self._processes.addressed
            else []
        )
        return f"env.timeout({listed([value, *named, *key])})"

    def _is_counted(self, way: t.Way) -> bool:
        """Does lowering keep only a count of the processes at this wait?

        It does so if nothing tells them apart. The model then never evaluates their key, so the program must not
        either.
        """
        waits_in_line = self._current.name in self._processes.temporary and way.kind == "until"
        return waits_in_line and isinstance(self._processes.steps[way.span].body[0], t.Assign)

    def _closure(self, text: str, expr: t.Expr, scope: LocalNames) -> str:
        """Write a lambda that returns `text`, the source of `expr`, and captures the present values of its locals."""
        free = (python for local, python in scope.names.items() if is_read(local, expr))
        kept = listed(f"{name}={name}" for name in free if name not in self._params)
        return f"lambda{' ' * bool(kept)}{kept}: {text}"

    def alarm(self, action: t.Action, scope: LocalNames) -> list[str]:
        name, args = subject(action).id, self.expressions.texts(action.args[1:], scope)
        if action.verb == "start":
            return [f"env.start({self.layout.member('process', name)}({listed(args)}))"]
        if action.verb == "activate":
            return [f"env.activate({listed([string(name), *args])})"]
        return super().alarm(action, scope)
