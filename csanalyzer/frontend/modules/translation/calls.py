"""Resolves the first argument of the built-ins that name a port, a signal or a tally in place of a value."""

from csanalyzer.frontend.modules.translation.lookup import NameLookup
from csanalyzer.frontend.modules.translation.output import Backlog, PendingStatistic
from csanalyzer.frontend.modules.translation.paths import PathResolver, Reached
from csanalyzer.frontend.modules.translation.terms import Locals, PathSegment, either, last_part
from csanalyzer.frontend.processes.steps import placed
from csanalyzer.syntax import tree as t


class SubjectResolver:
    """Finds the port, signal or tally that a call or an action names, in one instance or in its components."""

    def __init__(self, names: NameLookup, paths: PathResolver) -> None:
        self.instance, self.members, self.layout = names.instance, names.members, names.layout
        self.names, self.paths = names, paths

    def backlog(self, port: t.Expr, local: Locals) -> t.Expr | None:
        """Returns a placeholder for the number of messages that wait at `port`, or None if that names no port."""
        part = last_part(port)
        if not part or part.name in local or part.indices or part.args is not None:
            return None
        group = self.names.group_of(part.owner, local)
        if part.name not in (group.members if group else self.members).ports or (part.owner and not group):
            return None
        cases = [
            (one.tests, Backlog(one.instance.path, part.name, one.indices, one.doubtful, bool(group)))
            for one in self._owners(part, local)
        ]
        return placed(either(cases, part.span), part.span)

    def signal(self, name: t.Expr, local: Locals) -> list[tuple[tuple[t.Expr, ...], tuple[t.Expr, ...]]]:
        """Returns a case for each instance whose signal or process `name` can mean.

        A case is a pair. The first item has the tests that pick the instance. The second has the flat name, followed by
        the instance's indices, which become the first arguments.
        """
        part = last_part(name)
        if (
            not part
            or part.indices
            or part.args is not None
            or (part.owner and not self.names.group_of(part.owner, local))
        ):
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
            elif not part.owner and self.names.is_outside(part.name):
                self.names.outside(part.name, part.span)
            else:
                known = [*members.signals, *members.processes]
                self.layout.unknown("signal", part.name, part.span, known, f"declare it: `{part.name}: signal`")
        return found

    def statistic(self, call: t.Call, local: Locals) -> t.Expr | None:
        """Returns a placeholder for a call such as `mean(wait)`, or None if its argument is not the name of a tally."""
        part = last_part(call.args[0])
        if (
            not part
            or part.indices
            or part.args is not None
            or (part.owner and not self.names.group_of(part.owner, local))
        ):
            return None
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

    def _owners(self, part: PathSegment, local: Locals) -> list[Reached]:
        """Returns the instances that `part` can be a member of."""
        if part.owner is None:
            return [Reached(self.instance, self.instance.here(part.span))]
        return self.paths.reach(part.owner, local) if self.names.group_of(part.owner, local) else []
