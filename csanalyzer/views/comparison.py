"""Measures how large a model is in each view, to tell which view suits it best."""

from collections.abc import Iterator
from typing import NamedTuple

from csanalyzer.analysis.budget import Budget
from csanalyzer.frontend.loader import load_text
from csanalyzer.model.core import INITIALIZATION, Model
from csanalyzer.syntax import tree as t
from csanalyzer.views.conversion import TARGETS, convert_model


class Size(NamedTuple):
    """The size of a model in one view.

    `parts` counts the declarations that have actions, `tests` the operands of conditions other than signals, and
    `added` the attributes that the given model does not declare.
    """

    view: str
    parts: int
    statements: int
    tests: int
    added: int

    @property
    def total(self) -> int:
        return self.parts + self.statements + self.tests + self.added


def sizes(model: Model, budget: Budget, *, simplify: bool) -> list[Size]:
    """Convert the model to each view and to clusters, and measure the results."""
    known = _attributes(model)
    found = []
    for view in TARGETS:
        converted = load_text(convert_model(model, view, budget, simplify=simplify).text)
        nodes = list(t.walk(converted.written))
        parts = sum(isinstance(node, t.ClusterDecl | t.Event | t.Activity | t.Process) for node in nodes)
        statements = sum(isinstance(node, t.Stmt) and not isinstance(node, t.Wait) for node in nodes)
        tests = sum(len(list(_tests(condition, converted))) for node in nodes if (condition := _condition(node)))
        found.append(Size(view, parts, statements, tests, len(_attributes(converted) - known)))
    return found


def best(found: list[Size]) -> list[Size]:
    """Return the sizes that have the least total among the three world views. The form as clusters is not counted."""
    views = [size for size in found if size.view != "cs"]
    return [size for size in views if size.total == min(one.total for one in views)]


def _attributes(model: Model) -> set[str]:
    return {node.name for node in t.walk(model.written) if isinstance(node, t.Attribute)} & model.attributes.keys()


def _condition(node: t.Node) -> t.Expr | None:
    match node:
        case t.ClusterDecl() | t.Activity():
            return node.condition
        case t.If() | t.While():
            return node.test
        case t.Way(kind="until"):
            return node.value
    return None


def _tests(condition: t.Expr, model: Model) -> Iterator[t.Expr]:
    if isinstance(condition, t.Logic):
        yield from (test for operand in condition.operands for test in _tests(operand, model))
        return
    if not _names_a_signal(condition, model):
        yield condition


def _names_a_signal(part: t.Expr, model: Model) -> bool:
    name = part.id if isinstance(part, t.Name) else part.name if isinstance(part, t.Call) else ""
    return name not in model.attributes and (name in model.signals or name.lower() == INITIALIZATION)
