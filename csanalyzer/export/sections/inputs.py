"""Writes the part of a model's constructor that takes the inputs, checks them and computes the constants."""

from csanalyzer.export.writing.code import OR, SUM, Code
from csanalyzer.export.writing.expressions import Expressions
from csanalyzer.export.writing.names import comments_of, string
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.statements import discarded
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type


class FixedValues:
    """Writes the inputs and constants.

    In the program, an input that is missing or not admitted fails a `require`. That is not a fault of the model.
    """

    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self._model = expressions.model
        self._names = expressions.names
        self._layout = expressions.layout
        self._checks = expressions.checks

    def written(self) -> tuple[list[str], list[str]]:
        """Return the keyword parameters of the constructor, and the lines that set the members."""
        params, lines = [], []
        for name, decl in self._model.fixed.items():
            member = self._layout.member("value", name)
            lines += comments_of(decl)
            if isinstance(decl, t.Const):
                lines.append(f"{member} = {self._expressions.text(decl.value, LocalNames())}")
                continue
            param, missing = self._names.parameters[name], f"{name} has a value"
            value = decl.default and t.bare(decl.default)
            default = value and self._of_inputs(self._expressions.code(value, LocalNames()), value, missing)
            plain = not any(isinstance(node, t.Call | t.Aggregate) for node in t.walk(value))
            if (
                default
                and plain
                and not any(t.is_name(node, "input", "const") for node in t.walk(value))
                and not self._checks.must_evaluate(value)
            ):
                params.append(f"{param}={default.text}")
                lines.append(f"{member} = {param}")
            else:
                params.append(f"{param}=None")
                lines += [] if default else [f"require({param} is not None, {string(missing)})"]
                lines.append(f"{member} = {f'{default.within(OR)} if {param} is None else ' if default else ''}{param}")
            if test := self._admits(member, decl.type):
                lines.append(self._required(Code(test), decl.type, f"{name}: {show_type(decl.type, expand=True)}"))
        for assumed in (decl.condition for decl in self._model.assumptions):
            holds = self._expressions.code(assumed, LocalNames())
            lines.append(self._required(holds, assumed, f"assume {show(assumed)}"))
        ends = (end for bounds in self._model.ranges for end in (bounds.low, bounds.high))
        if bounds := dict.fromkeys(discarded(self._expressions, list(ends), LocalNames())):
            lines += ["# A bound that faults does so when the run starts.", *bounds]
        return params, lines

    def _of_inputs(self, code: Code, source: t.Node, condition: str) -> Code:
        """Wrap `code`, if its `source` may fault, so that a fault is reported as inputs that break `condition`."""
        if self._checks.must_evaluate(source):
            return Code(f"defined(lambda: {code.text}, {string(condition)})")
        return code

    def _required(self, test: Code, source: t.Node, condition: str) -> str:
        return f"require({self._of_inputs(test, source, condition).text}, {string(condition)})"

    def _admits(self, value: str, type_: t.Type) -> str | None:
        """Write the test that a value is within a type, or return a false value if the type needs no test."""
        match types.members(type_):
            case (t.RangeType() as bounds,):
                low, high = (self._expressions.text(end, LocalNames(), SUM) for end in (bounds.low, bounds.high))
                return f"{low} <= {value} <= {high}"
            case (t.NumberType(sign=sign),):
                return sign and f"{value} {'>' if sign == 'pos' else '>='} 0"
        return f"{value} in {self._expressions.domain(type_, LocalNames())}" if types.members(type_) else None
