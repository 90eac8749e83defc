"""Puts each trap at the head of the cluster that it traps, so that the two are one step.

`postpone` becomes a new alarm. A single `proceed` that comes last, with at most one argument, is replaced by the
cluster's body. Otherwise each `proceed` sets a flag, and the body follows the trap under a test of that flag.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from csanalyzer.frontend.checking.scope import Declarations
from csanalyzer.frontend.modules.structure.instances import Instance
from csanalyzer.frontend.modules.translation.output import PlacedTrap
from csanalyzer.frontend.modules.translation.terms import guarded, use
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.frontend.processes.steps import let, placed, uses
from csanalyzer.model.primitives import ACTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import substituted, substituted_in

_PROCEED = t.Action("proceed", ())


class Trapping:
    """Rewrites `declarations`, one trap at a time. They must be flat, with any trapped step lowered to an event."""

    def __init__(self, declarations: Sequence[t.Decl], types: FlatTypes) -> None:
        self.declarations, self.types, self.layout = list(declarations), types, types.layout
        self.scope = Declarations(t.File("", tuple(declarations)))
        self.signals = self.scope.signals

    def apply(self, trap: PlacedTrap) -> None:
        """Puts the trap before the body of its cluster, and so before any trap that was applied earlier."""
        name = self.layout.flat(trap.instance, trap.cluster)
        routines = (t.ClusterDecl, t.Event, t.Activity)
        at = next(
            (at for at, decl in enumerate(self.declarations) if isinstance(decl, routines) and decl.name == name), None
        )
        if at is None or not (alarm := self._alarm(self.declarations[at])):
            hint = "only an alarm can be trapped: to act on a message, wait on the port in a cluster"
            self.layout.error("type-error", f"`{trap.cluster}` is not a timed cluster", trap.decl.target.span, hint)
            return
        signal, params = alarm
        size = len(trap.instance.variables)
        if not self._takes(trap, trap.decl, len(trap.decl.params), params[size:]):
            return
        postpones = any(isinstance(node, t.Action) and node.verb == "postpone" for node in t.walk(trap.decl))
        if postpones and sum((self._alarm(decl) or ("",))[0] == signal for decl in self.declarations) > 1:
            signal = self._own_signal(at, signal, params, trap.instance)
        cluster = self.declarations[at]
        assert isinstance(cluster, t.ClusterDecl | t.Event | t.Activity)
        body = self._around(trap, cluster.body, signal, params[:size], params[size:])
        self.declarations[at] = replace(cluster, body=tuple(placed(stmt, trap.decl.span) for stmt in body))

    def _alarm(self, decl: t.Decl) -> tuple[str, tuple[t.Param, ...]] | None:
        """The signal that a routine waits on, and its parameters in the order of the signal's arguments."""
        if isinstance(decl, t.Event) and decl.name in self.signals:
            return decl.name, decl.params
        if not isinstance(decl, t.ClusterDecl | t.Activity):
            return None
        for part in t.conjuncts(decl.condition):
            if (signal := self.scope.waits_on(part)) and signal in self.signals:
                args = part.args if isinstance(part, t.Call) else ()
                order = {arg.symbol: at for at, arg in enumerate(args) if isinstance(arg, t.Name)}
                return signal, tuple(sorted(decl.params, key=lambda param: order.get(param.symbol, 0)))
        return None

    def _takes(self, trap: PlacedTrap, node: t.Node, given: int, params: Sequence[t.Param]) -> bool:
        """Is `given`, a count of arguments, either 0 or the number of the cluster's parameters?

        Reports an error if not.
        """
        if given not in (0, len(params)):
            message = f"`{trap.cluster}` has {len(params)} parameter{'s' * (len(params) != 1)}, not {given}"
            self.layout.error(
                "type-error", message, node.span, "give all of them or none, without the index of the component"
            )
        return given in (0, len(params))

    def _around(
        self, trap: PlacedTrap, body: t.Block, signal: str, indices: tuple[t.Param, ...], params: tuple[t.Param, ...]
    ) -> t.Block:
        """Returns the new body of a cluster: the trap's actions, with the old `body` run where they proceed."""

        def fitted(value: t.Expr, param: t.Param) -> t.Expr:
            return self.types.fitted(value, param.type, trap.instance, trap.cluster)

        pairs = list(zip(trap.decl.params, params, strict=False))
        typed = [(own, param) for own, param in pairs if own.type not in (t.UNKNOWN, param.type)]
        lets = tuple(placed(let(own.symbol, fitted(use(param, own.span), own)), own.span) for own, param in typed)
        given = {own.symbol: param.use() for own, param in pairs if (own, param) not in typed}
        given |= zip(trap.instance.variables, (index.use() for index in indices), strict=False)
        actions = substituted_in(guarded(trap.tests, lets + trap.decl.body, (_PROCEED,)), given)
        self._follow_in_keys(actions, given)
        ways_on = [node for node in t.walk(*actions) if isinstance(node, t.Action) and node.verb == "proceed"]
        in_place = len(ways_on) == 1 and len(ways_on[0].args) < 2 and _comes_last(ways_on[0], actions)
        flag = self.layout.symbol("" if in_place else self.layout.names.fresh("proceeds"))
        changes = not in_place and any(way.args for way in ways_on)
        copies = [self.layout.symbol(self.layout.names.fresh(param.name)) for param in params if changes]

        def change(node: t.Node) -> t.Node | tuple[t.Node, ...]:
            if isinstance(node, t.After):
                return node
            if not (isinstance(node, t.Action) and node.verb in ("proceed", "postpone")):
                return t.with_children(node, change) if isinstance(node, t.Stmt) else node
            delay, args = (node.args[:1], node.args[1:]) if node.verb == "postpone" else ((), node.args)
            if not self._takes(trap, node, len(args), params):
                return ()
            if node.verb == "postpone":
                if not delay:
                    self.layout.error("type-error", "`postpone` needs a delay", node.span, "write `postpone(DELAY)`")
                alarm = (t.Name(signal), *delay, *uses(indices), *(args or uses(params)))
                return placed(replace(node, verb="setalarm", args=alarm), node.span) if delay else ()
            values = [fitted(arg, param) for arg, param in zip(args, params, strict=False)]
            if in_place:
                return (
                    *(
                        placed(let(param.symbol, value), value.span)
                        for param, value in zip(params, values, strict=False)
                    ),
                    *body,
                )
            changed = (t.Assign(copy.use(), "=", value) for copy, value in zip(copies, values, strict=False))
            return tuple(placed(stmt, node.span) for stmt in (*changed, t.Assign(flag.use(), "=", t.truth(True))))

        actions = t.with_children(t.Loop(actions), change).body
        if in_place:
            return actions
        pairs_ = list(zip(params, copies, strict=False))
        kept = (replace(let(copy, param.use()), span=param.span) for param, copy in pairs_)
        taken = (replace(let(param.symbol, copy.use()), span=param.span) for param, copy in pairs_)
        return (let(flag, t.truth(False)), *kept, *actions, *guarded([flag.use()], (*taken, *body)))

    def _follow_in_keys(self, actions: t.Block, given: Mapping[t.Symbol, t.Expr]) -> None:
        """Rewrites the `priority` keys of the steps in a trap, whose parameters have become those of the cluster."""
        steps = {node.name for node in t.walk(*actions) if isinstance(node, t.After)}
        for at, decl in enumerate(self.declarations):
            if isinstance(decl, t.Priority) and decl.key and decl.names[0].id in steps:
                self.declarations[at] = replace(decl, key=substituted(decl.key, given))

    def _own_signal(self, at: int, signal: str, params: tuple[t.Param, ...], instance: Instance) -> str:
        """Gives the cluster at position `at` its own signal, set and cancelled along with `signal`, and returns it.

        Postponing one cluster must not give the others that wait on its signal a second alarm.
        """
        layout, cluster, declared = self.layout, self.declarations[at], self.signals[signal]
        assert isinstance(cluster, t.ClusterDecl | t.Event | t.Activity)
        own = layout.names.fresh(f"{cluster.name}_alarm")
        layout.spellings[own] = layout.spellings.get(signal, instance.spelling._replace(pattern=signal))
        types, multi = tuple(param.type for param in params), declared.multi
        added = [t.Signal(own, types, multi, span=cluster.span)]
        self.signals[own] = added[0]
        waiting = placed(t.Call(own, uses(params)), cluster.span)
        if isinstance(cluster, t.Event):
            added.append(t.Signal(signal, types, multi, span=cluster.span))
            self.declarations[at] = t.ClusterDecl(cluster.name, params, waiting, cluster.body, span=cluster.span)
        else:
            parts = (
                waiting if self.scope.waits_on(part) == signal else part for part in t.conjuncts(cluster.condition)
            )
            self.declarations[at] = replace(cluster, condition=t.join_tests("and", parts))

        def doubled(node: t.Node) -> t.Node | tuple[t.Node, ...]:
            match node:
                case t.Action(args=(t.Name(id=name) as first, *rest)) if (
                    name == signal and ACTIONS[node.verb].subject == "signal"
                ):
                    lets = [layout.let("same", arg) for arg in rest]
                    args = tuple(use(one, one.span) for one in lets)
                    twin = t.Action(
                        node.verb, (replace(first, id=own), *args), span=node.span._replace(length=len(own))
                    )
                    return (*lets, replace(node, args=(first, *args)), twin)
                case t.Call(kind="pending", args=(t.Name(id=name) as first, *rest)) if name == signal:
                    twin_ = replace(node, args=(replace(first, id=own), *rest))
                    return replace(t.builtin("max", node, twin_), span=node.span)
            return node

        self.declarations = [*(t.rewrite(decl, doubled) for decl in self.declarations), *added]
        return own


def _comes_last(stmt: t.Stmt, block: t.Block) -> bool:
    last = block[-1] if block else None
    return last is stmt or (
        isinstance(last, t.If) and (_comes_last(stmt, last.then) or _comes_last(stmt, last.otherwise))
    )
