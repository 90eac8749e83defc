"""The closed sets of node kinds, for matches that mypy holds to be exhaustive.

    match t.core_statement(stmt):
        case t.Assign(): ...
        case other:
            assert_never(other)

A test fails until a new class of node is listed here, and from then on mypy fails until each such match handles it.
The core kinds are those that are left in a checked model.
"""

from typing import cast

from csanalyzer.syntax.tree import declarations as d
from csanalyzer.syntax.tree import expressions as e
from csanalyzer.syntax.tree import statements as s

AnyType = (
    e.UnknownType | e.TypeName | e.BoolType | e.NumberType | e.RangeType | e.EnumType | e.RecordType | e.QueueType
    | e.ItemsOf | e.SignalType
)  # fmt: skip
CoreExpr = (
    e.Literal | e.Name | e.Now | e.Old | e.Index | e.Field | e.Unary | e.Sum | e.Product | e.Compare | e.Logic
    | e.Conditional | e.Aggregate | e.Call | e.Fit
)  # fmt: skip
AnyExpr = CoreExpr | e.Member | e.Row | e.ExprPlaceholder
CoreStmt = s.Assign | s.Let | s.If | s.For | s.While | s.Action | s.Stop
AnyStmt = CoreStmt | s.After | s.Loop | s.Way | s.Wait | s.StmtPlaceholder
AnyDecl = (
    d.Input | d.Assume | d.Const | d.TypeDecl | d.Record | d.Attribute | d.Signal | d.Shares | d.Object | d.Function
    | d.ClusterDecl | d.Event | d.Activity | d.Process | d.Priority | d.Invariant | d.Live | d.Report | d.Table
    | d.Flow | d.Import | d.Module | d.Port | d.Component | d.Couple | d.Trap
)  # fmt: skip
AnyNode = AnyType | AnyExpr | AnyStmt | AnyDecl | e.Param | d.File


def any_type(type_: e.Type) -> AnyType:
    return cast(AnyType, type_)


def any_expression(expr: e.Expr) -> AnyExpr:
    return cast(AnyExpr, expr)


def core_expression(expr: e.Expr) -> CoreExpr:
    return cast(CoreExpr, expr)


def any_statement(stmt: s.Stmt) -> AnyStmt:
    return cast(AnyStmt, stmt)


def core_statement(stmt: s.Stmt) -> CoreStmt:
    return cast(CoreStmt, stmt)


def any_declaration(decl: d.Decl) -> AnyDecl:
    return cast(AnyDecl, decl)


def any_node(node: e.Node) -> AnyNode:
    return cast(AnyNode, node)
