"""Which checks a run cannot fail, as far as that is plain without a solver."""

from functools import cached_property

from csanalyzer.model import types
from csanalyzer.model.core import Model, is_draw, subject
from csanalyzer.model.effects import effects
from csanalyzer.syntax import tree as t


class Hazards:
    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def unset(self) -> frozenset[str]:
        """The attributes that may be read before they are set."""
        model = self.model
        unset = set(filter(model.may_be_unset, model.attributes))
        read = set(effects(model, *(decl.initial for decl in model.attributes.values())).reads)
        for stmt in model.initialization.body if unset else ():
            does = effects(model, stmt)
            if does.stops:
                break
            read |= does.reads
            unset -= self._set_in_full(stmt, ()) - read
        return frozenset(unset)

    def _set_in_full(self, stmt: t.Stmt, loops: tuple[t.For, ...]) -> set[str]:
        if isinstance(stmt, t.For):
            return {name for one in stmt.body for name in self._set_in_full(one, (*loops, stmt))}
        if not (isinstance(stmt, t.Assign) and (name := subject(stmt)).kind == "attribute"):
            return set()
        indices = [t.bare(index) for index in t.indices(stmt.target)]
        counted = indices == [loop.variable.use() for loop in loops]
        whole = self.model.attributes[name.id].indices == tuple(loop.domain for loop in loops)
        return {name.id} if counted and whole else set()

    def may_fault(self, *roots: t.Node | None) -> bool:
        return any(map(self._may_fault, self.model.reach(*roots)))

    def _may_fault(self, node: t.Node) -> bool:
        match node:
            case t.Fit():
                return may_misfit(node)
            case t.Name(kind="attribute"):
                return node.id in self.unset
            case t.Product():
                return node.op != "*" and not is_nonzero(node.right)
            case t.Aggregate():
                return node.op in ("argmin", "argmax")
            case t.Call(kind="builtin"):
                return node.name in ("first", "sqrt", "ln", "pow")
        return is_draw(node)

    def is_fixed(self, *roots: t.Node) -> bool:
        """Is it the same throughout a run?"""
        local = any(isinstance(node, t.Name) and node.kind == "local" for node in t.walk(*roots))
        return not local and not self.reads_state(*roots) and not any(map(is_draw, t.walk(*roots)))

    def reads_state(self, *roots: t.Node | None) -> bool:
        return any(
            isinstance(node, t.Now | t.Old) or getattr(node, "kind", "") in ("attribute", "pending", "statistic")
            for node in self.model.reach(*roots)
        )


def may_misfit(fit: t.Fit) -> bool:
    """A count that only goes up stays in its type."""
    if fit.checked and isinstance(fit.type, t.NumberType) and not types.symbols(fit.value.type):
        return not (is_positive if fit.type.sign == "pos" else is_nonnegative)(fit.value)
    return fit.checked


def is_positive(expr: t.Expr) -> bool:
    match expr:
        case t.Literal():
            return float(min(expr.value, 1)) > 0
        case t.Fit() if is_positive(expr.value):
            return True
        case t.Sum() if is_nonnegative(expr):
            return any(map(is_positive, expr.terms))
    return bool(types.numbers(expr.type)) and types.contains(t.NumberType(False, "pos"), _numeric(expr))


def is_nonnegative(expr: t.Expr) -> bool:
    match expr:
        case t.Literal() | t.Call(kind="builtin", name="abs"):
            return True
        case t.Fit() if is_nonnegative(expr.value):
            return True
        case t.Sum():
            return "-" not in expr.signs and all(map(is_nonnegative, expr.terms))
    return bool(types.numbers(expr.type)) and types.never_negative(expr)


def is_nonzero(expr: t.Expr) -> bool:
    return is_positive(expr) or bool(types.integer_value(expr))


def _numeric(expr: t.Expr) -> t.Type:
    known = types.integer_value(expr)
    return t.EnumType(types.numbers(expr.type)) if known is None else t.RangeType(expr, expr)
