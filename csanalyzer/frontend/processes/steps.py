"""What the lowering of processes knows about a file: the types of its locals, and which of them each step must carry.

A step is the code that runs when a wait ends or an `after` falls due. It becomes a cluster or event of its own, so the
locals that it needs become parameters, and those have to be declared with a type.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from csanalyzer.diagnostics import Diagnostic, Span
from csanalyzer.frontend.checking.checker import TypeChecker
from csanalyzer.frontend.checking.scope import Context
from csanalyzer.model import types
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.names import Fresh, words
from csanalyzer.syntax.scopes import InScope, free_locals, free_uses, renamed

Routine = t.ClusterDecl | t.Event | t.Activity | t.Process
Locals = Mapping[t.Symbol, t.Type]


class Steps:
    """The facts, fresh names and errors that the lowerings of all routines in one file share.

    `file` is the given file, except that a `let` or loop variable is renamed if it hid another local, value or symbol.
    """

    def __init__(self, file: t.File, addressed: Mapping[str, int]) -> None:
        self.names = Fresh(words(file))
        self.errors: list[Diagnostic] = []
        # This checker's errors are dropped: checking the lowered file finds them again, at the same places.
        self.checker = TypeChecker(file)
        statements = (node for node in t.walk(file) if isinstance(node, t.Let | t.For))
        self._in_statements = {(one.variable if isinstance(one, t.For) else one).symbol for one in statements}
        self.file = file = renamed(file, self._unhidden)
        self.types: dict[Span, t.Type] = {}
        self.domains: dict[Span, t.Type] = {}  # the checked domain of each `for`
        # For each argument of a `start` or `activate`, this has the type of every copy of that argument.
        self.sent: dict[Span, list[t.Type]] = {}
        self.visible: dict[Span, Locals] = {}  # the locals in scope at each wait
        self.keys: dict[str, t.Expr] = {}  # the key of each `priority step by ...`
        self._named_args = dict(addressed)
        for node in t.walk(file):
            match node:
                case t.Priority(names=(name,), key=t.Expr() as key):
                    self.keys[name.id] = key
                case (
                    t.Action(verb=word, args=(t.Name(id=step), *args))
                    | t.Call(name=word, args=(t.Name(id=step), *args))
                ) if word.lower() in ("cancel", "pending"):
                    self._named_args[step] = max(len(args), self._named_args.get(step, 0))

    def error(self, message: str, span: Span, hint: str, rule: str = "type-error") -> None:
        self.errors.append(Diagnostic(rule, message, span, hint=hint))

    def _unhidden(self, binder: t.Binder, scope: InScope) -> str:
        """Returns the binder's name, or a fresh one for a `let` or loop variable that would hide another name.

        Names must differ because the locals that outlast a wait become parameters or fields of one list, and appear in
        findings.
        """
        name, checker = binder.name, self.checker
        if binder.symbol not in self._in_statements:
            return name
        hides = any(local.name == name for local in scope if local != binder.symbol)
        return (
            self.names.fresh(name)
            if hides or name in checker.declared.values or name in checker.declared.symbols
            else name
        )

    def note_types(self, routine: Routine) -> None:
        """Record the types of the routine's locals, and of its arguments to `start` and `activate`."""
        checker = self.checker
        plain = t.rewrite(t.Loop(routine.body), _without_steps)
        for node in t.walk(
            *checker.statements.actions(
                (plain,), Context("action").bind_all(checker.definitions.parameters(routine.params))
            )
        ):
            if isinstance(node, t.Let) and not node.name:
                self.sent.setdefault(node.span, []).append(node.value.type)
            elif isinstance(node, t.Let):
                self.types[node.span] = node.value.type
            elif isinstance(node, t.For):
                self.types[node.span] = node.variable.type
                self.domains[node.span] = node.domain

    def type_of(self, binder: t.Let | t.For) -> t.Type:
        """Returns the type with which a local is declared when it becomes a parameter of a step.

        A range whose bounds may fault is widened to `int` or `nonneg int`, because declared bounds are evaluated when a
        run starts, without the tests around the loop.
        """
        type_ = self.types.get(binder.span, t.UNKNOWN)
        ranges = (one for one in types.numbers(type_) if one not in self.checker.definitions.ranges.values())
        if not types.symbols(type_) and self.checker.definitions.may_fault(*ranges):
            return t.NumberType(True, "nonneg" if types.never_negative(t.Old(type=type_)) else "")
        return as_written(type_)

    def addressed_by(self, step: str | None, scope: Locals) -> list[t.Symbol]:
        """The locals by which `cancel`, `pending` and `priority` tell the instances of a step apart."""
        # Match by name: one step may be written in several places, each with its own locals, and the symbols in the
        # `priority` key are those of the first place.
        ranking = {local.name for local in free_locals(self.keys.get(step or ""))}
        return [*list(scope)[: self._named_args.get(step or "", 0)], *(one for one in scope if one.name in ranking)]

    def carried(self, step: t.After | t.Wait, scope: Locals, used: Collection[t.Symbol]) -> tuple[t.Param, ...]:
        """The parameters of a step: the locals in `scope` that are `used`, in the order of `scope`."""
        kept = [local for local in scope if local in used]
        for local in kept:
            name, type_ = local.name, scope[local]
            endless = isinstance(type_, t.EnumType) and not types.is_finite(type_)
            if endless or isinstance(self.checker.definitions.type(type_), t.QueueType):
                what = "has no declared type" if endless else "is a queue"
                self.error(f"`{name}` {what}, so it cannot outlast this step", step.span, "keep it in an attribute")
        return tuple(t.Param(one.name, scope[one], serial=one.serial, span=step.span) for one in kept)

    def is_the_same_anywhere(self, block: t.Block) -> bool:
        """Can the block be moved into any routine?

        It can if it reads no attribute, and no name that some routine has as a parameter. The second rule only keeps
        the output of `convert` plain, but must stay: this decides whether a process gets a `start_` event, and saved
        witnesses name those events.
        """
        checker, nodes = self.checker, list(t.walk(*block))
        named = {name.id for name in free_uses(*block) if name.kind != "local"}
        named |= {node.name for node in nodes if isinstance(node, t.TypeName)}
        hiding = (p.name for decl in checker.declared.all if isinstance(decl, Routine) for p in decl.params)
        calls = (node for node in nodes if isinstance(node, t.Call) and node.name in checker.declared.functions)
        return not (
            named.intersection(hiding)
            or any(isinstance(checker.declared.values.get(name), t.Attribute) for name in named)
            or any(
                checker.definitions.function(call.name, call.span) and checker.definitions.needs(call.name)
                for call in calls
            )
        )


def _without_steps(node: t.Node) -> t.Node | tuple[t.Node, ...]:
    """Replaces a wait, `loop`, `after`, `start` or `activate` with core statements, so that the checker can type it.

    The replacement has the same locals in scope at each place.
    """
    match node:
        case t.After() | t.Way() | t.Loop():
            return t.If(t.truth(True), node.body, span=node.span)
        case t.Wait():
            return node.ways
        case t.Action(verb="start" | "activate"):
            return tuple(t.Let("", arg, span=arg.span) for arg in node.args[1:])
    return node


def as_written(node: t.N) -> t.N:
    """A checked type or expression without what the checker added, so that it can be checked again."""
    if isinstance(node, t.Type) and (name := node.alias or (node.name if isinstance(node, t.RecordType) else None)):
        return t.TypeName(name, span=node.span)  # type: ignore[return-value]
    if isinstance(node, t.Fit):
        return as_written(node.value)  # type: ignore[return-value]
    if t.is_call(node, "function"):
        return t.with_children(replace(node, kind="unresolved"), as_written)  # type: ignore[return-value]
    return t.with_children(node, as_written)  # type: ignore[return-value]


def placed(node: t.N, span: Span) -> t.N:
    """The tree with `span` on each node that has none, so that generated code points at the line that it stands for."""
    return t.rewrite(node, lambda part: replace(part, span=span) if part.span == Span() else part)


def uses(params: Iterable[t.Param]) -> tuple[t.Expr, ...]:
    return tuple(param.use() for param in params)


def assignable(params: Iterable[t.Param], body: t.Block) -> t.Block:
    """Returns the body, preceded by `let x = x` for each parameter `x` that it assigns.

    A `let` that outlasts a wait arrives as a parameter, and a parameter cannot be assigned.
    """
    targets = [node.target for node in t.walk(*body) if isinstance(node, t.Assign)]
    changed = {_root(target) for target in targets}
    return tuple(let(param.symbol, param.use()) for param in params if param.symbol in changed) + body


def let(local: t.Symbol, value: t.Expr) -> t.Let:
    return t.Let(local.name, value, serial=local.serial)


def _root(target: t.Expr) -> t.Symbol | None:
    if isinstance(target, t.Field):
        return _root(target.record)
    return target.symbol if isinstance(target, t.Name) else None
