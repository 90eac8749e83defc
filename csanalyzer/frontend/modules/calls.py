"""Rewrites calls: of functions, and of the built-ins that name a signal, a port or a tally."""

from dataclasses import dataclass, replace

from csanalyzer.frontend.modules.expressions import ExpressionTranslator
from csanalyzer.frontend.modules.paths import Locals, PathSegment, Reached, either, last_part
from csanalyzer.frontend.modules.uses import Use
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.model.primitives import BUILT_IN_CALLS, DRAWS, STATISTICS
from csanalyzer.syntax import tree as t


@dataclass(frozen=True)
class PendingStatistic(t.ExprPlaceholder):
    """Of the tallies of components, until it is known which of them have to be kept apart.

    Each source is the path of an instance. `indices` are its first ones. The tally is pooled over the others, and
    over the first `pooled` of these.
    """

    name: str
    tally: str
    sources: tuple[str, ...]
    indices: tuple[t.Expr, ...]
    doubtful: tuple[int, ...]  # as in `Reached`
    pooled: int = 0


@dataclass(frozen=True)
class Backlog(t.ExprPlaceholder):
    """How many messages wait at a port, until it is known where they do."""

    instance: str
    port: str
    indices: tuple[t.Expr, ...]
    doubtful: tuple[int, ...]  # as in `Reached`
    outside: bool  # a composite asks, so it also sees the messages that it has yet to take from an `out` port


class CallTranslator(ExpressionTranslator):
    def call(self, call: t.Call, local: Locals) -> t.Expr:
        word = call.name.lower()
        if call.kind == "unresolved":
            if Use("call", call.name) in self.members.provided:
                return self._own_call(call, local)
            if Use("call", call.name) in self.layout.root.members.offered:
                return replace(call, args=self.exprs(call.args, local))
            if word not in BUILT_IN_CALLS:
                return self._unknown_call(call, local)
            call = replace(call, kind="builtin")
        if word in ("length", "pending") and len(call.args) == 1 and (backlog := self._backlog(call.args[0], local)):
            return backlog
        if word == "pending" and call.args:
            rest = self.exprs(call.args[1:], local)
            cases = [
                (tests, t.Call(word, (*head, *rest), "pending")) for tests, head in self.signal(call.args[0], local)
            ]
            return placed(either(cases, call.span), call.span)
        if word in STATISTICS and len(call.args) == 1:
            return placed(self._statistic(call, local), call.span)
        self.in_draw, before = self.in_draw or word in DRAWS, self.in_draw
        args = self.exprs(call.args, local)
        self.in_draw = before
        return replace(call, args=args)

    def _own_call(self, call: t.Call, local: Locals) -> t.Expr:
        return self.member(
            PathSegment(None, call.name, (), self.exprs(call.args, local), call.span), self.here(call.span)
        )

    def _unknown_call(self, call: t.Call, local: Locals) -> t.Expr:
        """It is an error, which says more if the name is declared as something else."""
        if self.is_own(call.name):
            return self._own_call(call, local)
        if self.is_outside(call.name):
            return self.outside(call.name, call.span)
        return replace(call, args=self.exprs(call.args, local))

    def _owners(self, part: PathSegment, local: Locals) -> list[Reached]:
        if part.owner is None:
            return [Reached(self.instance, self.here(part.span))]
        return self.reach(part.owner, local) if self.group_of(part.owner, local) else []

    def _backlog(self, port: t.Expr, local: Locals) -> t.Expr | None:
        part = last_part(port)
        if not part or part.name in local or part.indices or part.args is not None:
            return None
        group = self.group_of(part.owner, local)
        if part.name not in (group.members if group else self.members).ports or (part.owner and not group):
            return None
        cases = [
            (one.tests, Backlog(one.instance.path, part.name, one.indices, one.doubtful, bool(group)))
            for one in self._owners(part, local)
        ]
        return placed(either(cases, part.span), part.span)

    def signal(self, name: t.Expr, local: Locals) -> list[tuple[tuple[t.Expr, ...], tuple[t.Expr, ...]]]:
        """For each instance that can be meant: the tests, and the flat signal or process with its first arguments."""
        part = last_part(name)
        if not part or part.indices or part.args is not None or (part.owner and not self.group_of(part.owner, local)):
            return [((), (name,))]
        found = []
        for one in self._owners(part, local):
            members = one.instance.members
            if part.name in members.ports:
                hint = "a port has no alarms: `emit` sends a message at once"
                self.layout.error("type-error", f"`{part.name}` is a port, not a signal", part.span, hint)
            elif part.name in members.signals or part.name in members.processes:
                found.append(
                    (one.tests, (t.Name(self.layout.flat(one.instance, part.name), span=part.span), *one.indices))
                )
            elif part.name in members.names or part.name in members.clusters or one.instance is self.layout.root:
                found.append((one.tests, (t.Name(self.layout.flat(one.instance, part.name), span=part.span),)))
            elif not part.owner and self.is_outside(part.name):
                self.outside(part.name, part.span)
            else:
                known = [*members.signals, *members.processes]
                self.layout.unknown("signal", part.name, part.span, known, f"declare it: `{part.name}: signal`")
        return found

    def _statistic(self, call: t.Call, local: Locals) -> t.Expr:
        part = last_part(call.args[0])
        if not part or part.indices or part.args is not None or (part.owner and not self.group_of(part.owner, local)):
            return replace(call, args=self.exprs(call.args, local))
        owner = part.owner
        names: list[str] = []
        while owner and (outer := last_part(owner)) and not outer.indices:  # without an index, an array is pooled
            owner, names = outer.owner, [outer.name, *names]
        cases = []
        for one in self._owners(part._replace(owner=owner), local):
            sources = [one.instance]
            for name in names:
                sources = [inner for source in sources for inner in source.groups[name].instances]
            tallies = sources[0].members.tallies
            if part.name not in tallies and (part.owner or self.instance is not self.layout.root):
                return self.layout.unknown(
                    "tally", part.name, part.span, tallies, "a tally is filled by `observe(name, value)`"
                )
            paths = tuple(source.path for source in sources)
            cases.append(
                (one.tests, PendingStatistic(call.name, part.name, paths, one.indices, one.doubtful, span=call.span))
            )
        return either(cases, call.span)
