"""Tree to text. What it prints parses back to the same tree."""

from collections.abc import Iterable
from typing import assert_never

from csanalyzer.syntax import tree as t

_OPEN, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _UNARY, _ATOM = range(9)


def show(expr: t.Expr, within: int = _OPEN) -> str:
    """The text of an expression, in parentheses if it binds more loosely than the level `within`."""
    text, binding = _expression(expr)
    return f"({text})" if binding < within else text


def show_operand(expr: t.Expr) -> str:
    """The text of `expr`, safe beside `and`, `or` and `not`."""
    return show(expr, _NOT)


def show_term(expr: t.Expr) -> str:
    """The text of `expr`, safe inside a sum or beside a comparison."""
    return show(expr, _PRODUCT)


def _listed(exprs: Iterable[t.Expr]) -> str:
    return ", ".join(show(expr) for expr in exprs)


def _expression(expr: t.Expr) -> tuple[str, int]:
    match expr := t.any_expression(expr):
        case t.Fit():
            return _expression(expr.value)
        case t.Literal():
            return expr.text, _ATOM
        case t.Dotted():
            return _expression(expr.reference)
        case t.Name():
            return expr.id, _ATOM
        case t.Now():
            return "now", _ATOM
        case t.Old():
            return "", _ATOM
        case t.Index():
            return f"{expr.array.id}[{_listed(expr.indices)}]", _ATOM
        case t.Field():
            return f"{show(expr.record, _ATOM)}.{expr.name}", _ATOM
        case t.Member():
            indices = f"[{_listed(expr.indices)}]" if expr.indices else ""
            args = "" if expr.args is None else f"({_listed(expr.args)})"
            return f"{show(expr.owner, _ATOM)}.{expr.name}{indices}{args}", _ATOM
        case t.Row():
            return f"[{_listed(expr.items)}]", _ATOM
        case t.Unary(op="not"):
            return f"not {show(expr.operand, _SUM)}", _NOT
        case t.Unary():
            return f"-{show(expr.operand, _ATOM)}", _UNARY
        case t.Sum():
            parts = (f"{sign} {show_term(term)}" for sign, term in zip(expr.signs, expr.terms, strict=True))
            return " ".join(parts)[2:], _SUM
        case t.Product():
            return f"{show(expr.left, _PRODUCT)} {expr.op} {show(expr.right, _UNARY)}", _PRODUCT
        case t.Compare():
            return f"{show(expr.left, _SUM)} {expr.op} {show(expr.right, _SUM)}", _COMPARE
        case t.Logic():
            binding = _OR if expr.op == "or" else _AND
            return f" {expr.op} ".join(show_operand(operand) for operand in expr.operands), binding
        case t.Conditional():
            return f"if {show(expr.test, _OR)} then {show(expr.then, _OR)} else {show(expr.otherwise)}", _OPEN
        case t.Aggregate():
            where = f" where {show(expr.where, _OR)}" if expr.where else ""
            inner = f"{expr.variable.name} in {show_type(expr.domain)}{where}: {show(expr.body)}"
            return (f"for {expr.op} {inner}", _OPEN) if expr.op in ("all", "some") else (f"{expr.op}({inner})", _ATOM)
        case t.Lookup():
            entry = f"{expr.measured or expr.name}[{_listed(expr.args)}]"
            return (f"length({entry})" if expr.measured else entry), _ATOM
        case t.Call(name="discrete", kind="draw"):
            pairs = zip(expr.args[::2], expr.args[1::2], strict=True)
            return f"discrete({', '.join(f'{show(value, _OR)}: {show(weight)}' for value, weight in pairs)})", _ATOM
        case t.Call():
            return f"{expr.name}({_listed(expr.args)})", _ATOM
        case t.ExprPlaceholder():
            return "...", _ATOM
        case _:
            assert_never(expr)


def show_type(type_: t.Type, *, expand: bool = False) -> str:
    """The text of a type. One that was declared with `type` is shown by that name, unless `expand` is set."""
    if type_.alias and not expand:
        return type_.alias
    match type_ := t.any_type(type_):
        case t.TypeName() | t.RecordType():
            return type_.name
        case t.BoolType():
            return "bool"
        case t.NumberType():
            return f"{type_.sign} {'int' if type_.integer else 'real'}".strip()
        case t.RangeType():
            return f"{show(type_.low, _SUM)}..{show(type_.high, _SUM)}"
        case t.EnumType():
            return "{" + ", ".join(map(_member, type_.members)) + "}"
        case t.QueueType():
            key = f" by {type_.key}" if type_.key else ""
            return f"{'stack' if type_.stack else 'queue'} of {show_type(type_.item)}{key}"
        case t.ItemsOf():
            return show(type_.queue)
        case t.SignalType():
            return "multi signal" if type_.multi else "signal"
        case t.UnknownType():
            return "?"
        case _:
            assert_never(type_)


def _member(member: str | t.Type) -> str:
    if isinstance(member, t.RangeType) and member.low == member.high and isinstance(member.low, t.Literal):
        return show(member.low)
    return member if isinstance(member, str) else show_type(member, expand=True)


def show_statements(block: Iterable[t.Stmt]) -> str:
    return "\n".join(line for stmt in block for line in _commented(stmt, _statement(stmt)))


def _commented(node: t.Commented, lines: list[str]) -> list[str]:
    return [*node.comments, f"{lines[0]}  {node.remark}" if node.remark else lines[0], *lines[1:]]


def _braced(head: str, inner: str) -> list[str]:
    if not inner:
        return [f"{head} {{ }}"]
    return [f"{head} {{", *(f"  {line}".rstrip() for line in inner.split("\n")), "}"]


def _statement(stmt: t.Stmt) -> list[str]:
    match stmt := t.any_statement(stmt):
        case t.Assign():
            value = t.bare(stmt.value)
            if isinstance(value, t.Sum) and isinstance(t.bare(value.terms[0]), t.Old):
                value = value.terms[1]
            return [f"{show(stmt.target)} {stmt.op} {show(value)}"]
        case t.Let():
            return [f"let {stmt.name} = {show(stmt.value)}"]
        case t.If():
            lines = _braced(f"if {show(stmt.test)}", show_statements(stmt.then))
            match stmt.otherwise:
                case (t.If(comments=(), remark=None) as chained,) if stmt.else_span is None:
                    rest = _statement(chained)
                    return [*lines[:-1], f"{lines[-1]} else {rest[0]}", *rest[1:]]
                case () if stmt.else_span is None:
                    return lines
            return [*lines[:-1], *_braced(f"{lines[-1]} else", show_statements(stmt.otherwise))]
        case t.For():
            return _braced(f"for {stmt.variable.name} in {show_type(stmt.domain)}", show_statements(stmt.body))
        case t.While():
            return _braced(f"while {show(stmt.test)}", show_statements(stmt.body))
        case t.Action(verb="proceed", args=()):
            return ["proceed"]
        case t.Action():
            return [f"{stmt.verb}({_listed(stmt.args)})"]
        case t.After():
            return _braced(f"after {show(stmt.delay)}{_named(stmt.name)}", show_statements(stmt.body))
        case t.Loop():
            return _braced("loop", show_statements(stmt.body))
        case t.Wait(ways=(t.Way(body=(), comments=(), remark=None) as way,)):
            word = "wait until" if way.kind == "until" else way.kind
            return [f"{word}{f' {show(way.value)}' if way.value else ''}{_named(way.name)}"]
        case t.Wait():
            return _braced("wait", show_statements(stmt.ways))
        case t.Way():
            assert stmt.value, "`passivate` is the only way of its wait"
            ending = "until" if stmt.kind == "until" else "after"
            return _braced(f"{ending} {show(stmt.value)}{_named(stmt.name)}", show_statements(stmt.body))
        case t.Stop():
            return ["stop"]
        case t.StmtPlaceholder():
            raise AssertionError(f"{stmt} has no text")
        case _:
            assert_never(stmt)


def _named(step: str | None) -> str:
    return f" as {step}" if step else ""


def show_file(file: t.File) -> str:
    lines = _commented(file, [f"model {file.name}"]) if file.name else []
    previous: t.Decl | None = None
    tall = True
    for declaration in file.declarations:
        text = show_declaration(declaration)
        if lines and (tall or "\n" in text or _paragraph(declaration) != _paragraph(previous)):
            lines.append("")
        lines.append(text)
        previous, tall = declaration, "\n" in text and len(declaration.comments) < text.count("\n")
    if file.closing:
        lines += ["", *file.closing]
    return "\n".join(lines).rstrip() + "\n"


def _paragraph(declaration: t.Decl | None) -> object:
    """Returns a key for grouping: adjacent one-line declarations with equal keys get no blank line between them."""
    if isinstance(declaration, t.Input | t.Assume | t.Const | t.Table):
        return t.Input
    return t.Attribute if isinstance(declaration, t.Signal) else type(declaration)


def show_declaration(declaration: t.Decl) -> str:
    return "\n".join(_commented(declaration, _declaration(declaration)))


def _typed(params: Iterable[t.Param]) -> str:
    return ", ".join(f"{param.name}: {show_type(param.type)}" for param in params)


def _variables(params: tuple[t.Param, ...], brackets: str) -> str:
    """The variables in brackets, or nothing if there are none. Each may lack its name or its type."""
    parts = ((p.name, "" if p.type == t.UNKNOWN else show_type(p.type)) for p in params)
    return brackets[0] + ", ".join(": ".join(filter(None, part)) for part in parts) + brackets[1] if params else ""


def _heading(name: str, params: tuple[t.Param, ...]) -> str:
    return f"{name}({_typed(params)})" if params else name


def _types(types: tuple[t.Type, ...], brackets: str) -> str:
    return brackets[0] + ", ".join(map(show_type, types)) + brackets[1] if types else ""


def _value(expr: t.Expr | None) -> str:
    return f" = {show(expr)}" if expr else ""


def _declaration(decl: t.Decl) -> list[str]:
    match decl := t.any_declaration(decl):
        case t.Input():
            return [f"input {decl.name}: {show_type(decl.type)}{_value(decl.default)}"]
        case t.Assume():
            return [f"assume {show(decl.condition)}"]
        case t.Const():
            return [f"const {decl.name}{f': {show_type(decl.type)}' if decl.type else ''}{_value(decl.value)}"]
        case t.TypeDecl():
            return [f"type {decl.name} = {show_type(decl.type)}"]
        case t.Record():
            return [f"record {decl.name} {{ {_typed(decl.fields)} }}"]
        case t.Attribute():
            return [f"{decl.name}{_types(decl.indices, '[]')}: {show_type(decl.type)}{_value(decl.initial)}"]
        case t.Signal():
            return [f"{decl.name}{_types(decl.params, '()')}: {show_type(t.SignalType(decl.multi))}"]
        case t.Shares():
            return [f"shares {_listed(decl.names)}"]
        case t.Object():
            members = "\n".join(map(show_declaration, decl.members))
            return _braced(f"object {decl.name}{_types(decl.indices, '[]')}", members)
        case t.Function():
            return [f"function {decl.name}({_typed(decl.params)}): {show_type(decl.result)}{_value(decl.body)}"]
        case t.ClusterDecl():
            head = f"cluster {_heading(decl.name, decl.params)} when {show(decl.condition)}"
            return _braced(head, show_statements(decl.body))
        case t.Event():
            head = f"{'multi ' if decl.multi else ''}event {_heading(decl.name, decl.params)}"
            return _braced(head, show_statements(decl.body))
        case t.Activity():
            starts = decl.name.lower() == show(decl.condition) == "initialization"
            head = f"activity {_heading(decl.name, decl.params)}{'' if starts else f' when {show(decl.condition)}'}"
            return _braced(head, show_statements(decl.body))
        case t.Process():
            return _braced(f"process {_heading(decl.name, decl.params)}", show_statements(decl.body))
        case t.Priority():
            key = f" by {show(decl.key)}" if decl.key else ""
            return [f"priority {' > '.join(map(show, decl.names))}{key}"]
        case t.Invariant():
            return [f"invariant {decl.name}: {show(decl.condition)}"]
        case t.Live():
            return [f"live {show(decl.cluster)}" + (f" while {show(decl.condition)}" if decl.condition else "")]
        case t.Report():
            return [f"report {decl.name}{_value(decl.value)}"]
        case t.Table():
            typed = f": {show_type(decl.type)}" if decl.type else ""
            return [f"const {decl.name}{_types(decl.indices, '[]')}{typed}{_value(decl.rows)}"]
        case t.Flow():
            return [f"flow {decl.name}{_variables(decl.params, '[]')}'{_value(decl.rate)}"]
        case t.Import():
            return [f'import "{decl.path}"']
        case t.Module():
            members = show_file(t.File("", decl.members)).rstrip()
            return _braced(f"module {_heading(decl.name, decl.params)}", members)
        case t.Port():
            return [f"{decl.direction} {decl.name}{_types(decl.params, '()')}"]
        case t.Component():
            args = f"({_listed(decl.args)})" if decl.args else ""
            return [f"component {decl.name}{_variables(decl.indices, '[]')}: {decl.module.id}{args}"]
        case t.Couple():
            binders = ", ".join(f"{binder.name} in {show_type(binder.type)}" for binder in decl.binders)
            rest = (f" for {binders}" if binders else "") + (f" where {show(decl.where)}" if decl.where else "")
            return [f"couple {_listed(decl.sources)} -> {_listed(decl.targets)}{rest}"]
        case t.Trap():
            return _braced(f"trap {show(decl.target)}{_variables(decl.params, '()')}", show_statements(decl.body))
        case _:
            assert_never(decl)
