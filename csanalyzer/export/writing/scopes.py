"""The name spaces of a program: its module, the model's class, and the locals of a method.

A name goes to whatever asks for it first. So the order in which the parts of a program are written decides its text.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from csanalyzer.export.writing.code import Code
from csanalyzer.export.writing.names import PythonNames, class_name, unused
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t

# The members that the model's class has in every target.
_MEMBERS = ("env", "initialization", "reports", "check_invariants")


class LocalNames(NamedTuple):
    """The locals that are in scope at one place in a method.

    `names` has the Python name of each local of the model. `visible` lists every Python local in use, including those
    whose name the model has shadowed, since they must keep their values. While the value of `x += 1` is written, `old`
    is the code that reads `x`.
    """

    names: Mapping[t.Symbol, str] = {}
    visible: tuple[str, ...] = ()
    old: Code = Code("")

    def bound(self, local: t.Symbol, python: str) -> "LocalNames":
        return self._replace(names={**self.names, local: python}, visible=(*self.visible, python))


class ProgramNames:
    """Hands out the names of one program, so that none hides another.

    `globals` is the name space of the module, and `members` that of the model's class. `reserved` and `inherited` are
    the names that the target has already taken in these two. `parameters` has the keyword argument for each input.
    """

    def __init__(self, model: Model, reserved: Iterable[str], inherited: Iterable[str] = ()) -> None:
        self.globals = PythonNames(reserved)
        self.members = PythonNames((*_MEMBERS, *inherited))
        self.records: dict[str, t.RecordType] = {}  # the record types that the program has used so far
        for kind, names in (("value", (*model.fixed, *model.attributes)), ("function", model.functions)):
            for name in names:
                self.members.of((kind, name), name)
        for node in t.walk(model.file):
            if isinstance(node, t.Record):
                self.globals.of(("record", node.name), class_name(node.name))
        self.model_class = self.globals.of("model", class_name(model.name or "Model"))
        parameters = PythonNames(self.globals.taken)
        self.parameters = {name: parameters.of(name, name) for name in model.inputs}
        self.globals.hiding.update(self.parameters.values())

    def spare(self, scope: LocalNames, wanted: str) -> tuple[LocalNames, str]:
        """Add a helper variable, which hides nothing and stands for no local of the model.

        Return the new scope and the variable's name.
        """
        python = unused(wanted, scope.visible, self.globals.taken)
        self.globals.hiding.add(python)
        return scope._replace(visible=(*scope.visible, python)), python

    def bind(self, scope: LocalNames, binder: t.Binder) -> tuple[LocalNames, str]:
        """Add a local of the model to a scope. Return the new scope and the Python name."""
        _, python = self.spare(scope, binder.name)
        return scope.bound(binder.symbol, python), python

    def bind_all(self, scope: LocalNames, params: Iterable[t.Param]) -> tuple[LocalNames, list[str]]:
        names = []
        for param in params:
            scope, python = self.bind(scope, param)
            names.append(python)
        return scope, names

    def record(self, type_: t.RecordType) -> str:
        """Return the class of a record type, and note that the program must define it."""
        self.records[type_.name] = type_
        return self.globals.of(("record", type_.name), class_name(type_.name))


def field_names(type_: t.Type) -> dict[str, str]:
    """Return the Python name of each field of a record type."""
    assert isinstance(type_, t.RecordType)
    names = PythonNames()
    return {field.name: names.of(field.name, field.name) for field in type_.fields}
