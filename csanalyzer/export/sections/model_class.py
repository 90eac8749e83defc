"""Writes what the model's class has in every target: its constructor, state, functions, invariants and reports."""

from collections.abc import Iterable, Iterator, Sequence

from csanalyzer.export.checks import may_lack_data
from csanalyzer.export.sections.inputs import FixedValues
from csanalyzer.export.writing.code import as_tuple, listed, method, paragraphs
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.names import comment, comments_of, string
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show


class ModelClass:
    """Writes those members of the model's class that are the same for every target. The target adds the behaviour.

    `features` has the flags of the runtime's templates that these members need.
    """

    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self._model = expressions.model
        self._names = expressions.names
        self._layout = expressions.layout
        self._checks = expressions.checks
        self._invariants = [decl for decl in self._model.invariants if self._checks.may_break(decl)]
        self.features = {
            "invariants": bool(self._invariants),
            "renamed": any(name != python for name, python in self._names.parameters.items()),
        }

    def definition(self, members: list[str], base: str = "") -> list[str]:
        """Write the model's class. `members` has the lines of its methods, and must begin with a blank one."""
        head = f"{self._names.model_class}({base})" if base else self._names.model_class
        return [*comments_of(self._model.file), f"class {head}:", *indented(members[1:])]

    # State

    def constructor(self, first: Sequence[str], state: Sequence[str]) -> list[str]:
        """Write `__init__`: the lines `first`, the inputs and constants, the lines `state`, statistics and streams.

        Call it when all actions are written, since it makes only the streams that draws have used by then.
        """
        params, fixed = FixedValues(self._expressions).written()
        used = self._expressions.streams.members
        streams = [f"self.{member} = Stream(env.seed, {string(name)})" for name, member in used.items()]
        body = paragraphs([*first, *fixed], state, self._statistics(), streams)
        return method("__init__", ["env", *params], body)

    def state(self, attributes: Iterable[t.Attribute]) -> list[str]:
        """Write the lines that give attributes their initial values, as members of the model's class."""
        return [line for decl in attributes for line in self.attribute(decl, decl.indices)]

    def attribute(self, decl: t.Attribute, indices: Sequence[t.Type], member: str = "") -> list[str]:
        """Write the assignment of an attribute's initial value, as a dictionary over `indices` if there are any.

        It is assigned to `member` if that is given, and otherwise to a member of the model's class.
        """
        value = self._expressions.text(decl.initial, LocalNames()) if decl.initial else ""
        if isinstance(decl.type, t.QueueType):
            value = f"deque({value})"
            value = f"{{index: {value} for index in {self._keys(indices)}}}" if indices else value
        elif indices:
            value = f"dict.fromkeys({listed(filter(None, [self._keys(indices), value]))})"
        return [*comments_of(decl), f"{member or self._layout.member('value', decl.name)} = {value or None}"]

    def _keys(self, indices: Sequence[t.Type]) -> str:
        domains = listed(self._expressions.domain(index, LocalNames()) for index in indices)
        return f"itertools.product({domains})" if indices[1:] else domains

    def _statistics(self) -> list[str]:
        lines = [f"{self._layout.member('tally', name)} = Tally()" for name in self._model.tallies]
        for call, binders in self._model.averages:
            scope, names = self._names.bind_all(LocalNames(), binders)
            kept = listed(f"{name}={name}" for name in names)
            average = f"TimeAverage(env, lambda{' ' * bool(kept)}{kept}: {self._expressions.text(call.args[0], scope)})"
            if binders:
                loops = (
                    f"for {n} in {self._expressions.domain(one.type, LocalNames())}"
                    for n, one in zip(names, binders, strict=True)
                )
                average = f"{{{as_tuple(names) if names[1:] else names[0]}: {average} {' '.join(loops)}}}"
            lines.append(f"{self._layout.time_average(call)} = {average}")
        return lines

    # Functions and results

    def functions(self, names: Iterable[str]) -> list[str]:
        """Write a method for each of the named functions, or a cached property for a table that can be a dictionary."""
        lines = []
        for decl in (self._model.functions[name] for name in names):
            name = self._names.members.of(("function", decl.name), decl.name)
            if table := self._expressions.tables.get(decl.name):
                indices = (self._expressions.domain(param.type, LocalNames()) for param in decl.params)
                body = [f"return table({listed([self._rows(table.rows), *indices])})"]
                lines += method(name, [], body, [*comments_of(table), "@cached_property"])
            elif decl.body and not any(decl.span == table.span for table in self._expressions.tables.values()):
                name, params, scope = self._layout.signature("function", decl.name, decl.params)
                lines += method(name, params, self._returned(decl.body, scope), comments_of(decl))
        return lines

    def _rows(self, row: t.Expr) -> str:
        if isinstance(row, t.Row):
            return f"[{listed(self._rows(item) for item in row.items)}]"
        return self._expressions.text(row, LocalNames())

    def _returned(self, expr: t.Expr, scope: LocalNames) -> Iterator[str]:
        """Write the body of a function. A choice among three or more values becomes statements, which read better."""
        chain = False
        while True:
            while isinstance(expr, t.Fit) and not self._checks.may_misfit(expr):
                expr = expr.value
            if not isinstance(expr, t.Conditional) or expr.type == t.BOOL:
                break
            if not (chain := chain or isinstance(t.bare(expr.otherwise), t.Conditional)):
                break
            yield from (f"if {self._expressions.text(expr.test, scope)}:", *indented(self._returned(expr.then, scope)))
            expr = expr.otherwise
        yield f"return {self._expressions.text(expr, scope)}"

    def results(self, functions: Iterable[str]) -> list[str]:
        """Write the named functions, the check of the invariants that are not proved, and `reports`."""
        lines = self.functions(functions)
        if self._invariants:
            lines += method("check_invariants", [], map(self._check, self._invariants))
        entries = [line for decl in self._model.reports for line in (*comments_of(decl), self._report(decl))]
        lines += method("reports", [], ["return {", *indented(entries), "}"] if entries else ["return {}"])
        if proved := [decl for decl in self._model.invariants if decl not in self._invariants]:
            lines += ["", "# Proved for all inputs, and so not checked:"]
            lines += (comment(f"- {decl.name}: {show(decl.condition)}") for decl in proved)
        return lines

    def _check(self, invariant: t.Invariant) -> str:
        test = self._expressions.text(invariant.condition, LocalNames())
        return f"check({test}, {string(f'invariant {invariant.name} is false')})"

    def _report(self, decl: t.Report) -> str:
        value = self._expressions.text(decl.value, LocalNames())
        if any(map(may_lack_data, t.walk(decl))):
            direct = t.is_call(decl.value, "statistic")
            value = f"or_none({value.removesuffix('()') if direct else f'lambda: {value}'})"
        return f"{string(decl.name)}: {value},"
