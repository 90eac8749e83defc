"""Checks clusters and events."""

from dataclasses import replace

from csanalyzer.frontend.checking.definitions import Definitions
from csanalyzer.frontend.checking.errors import ErrorLog
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import Context, Declarations
from csanalyzer.frontend.checking.statements import StatementChecker
from csanalyzer.model.core import INITIALIZATION, Cluster
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_type


class ClusterChecker:
    """Makes a core `Cluster` of each declared cluster or event, by splitting its condition into signal and guard."""

    def __init__(
        self,
        declared: Declarations,
        definitions: Definitions,
        fitter: Fitter,
        statements: StatementChecker,
        errors: ErrorLog,
    ) -> None:
        self._declared, self._definitions, self._fitter = declared, definitions, fitter
        self._statements, self._errors = statements, errors

    def check(self, decl: t.ClusterDecl | t.Event) -> Cluster:
        params = self._definitions.parameters(decl.params)
        rest: list[t.Expr] = []
        if isinstance(decl, t.Event):
            signal: str | None = INITIALIZATION if self._declared.starts_run(decl) else decl.name
        else:
            signal = None
            for part in t.conjuncts(decl.condition):
                if (name := self._declared.waits_on(part)) is None:
                    rest.append(part)
                elif signal is None:
                    signal, params = name, self._bind(name, part, params)
                else:
                    hint = "let one cluster note its alarm in an attribute, and test that here"
                    self._errors.mistyped("a condition names at most one signal", part.span, hint)
        if signal == INITIALIZATION and (rest or params):
            self._errors.mistyped(
                "`initialization` has no parameter and no further condition", decl.span, "use `if` and `for` inside"
            )
        context = Context("condition").bind_all(params)
        guard = self._fitter.test(t.join_tests("and", rest), context, "a condition") if rest else None
        if signal is None and not any(map(self._may_be_signal, t.walk(guard))):
            params = tuple(
                replace(p, type=self._definitions.finite(p.type, p.span, "a cluster without a signal")) for p in params
            )
        body = self._statements.actions(decl.body, Context("action").bind_all(params))
        sent = self._definitions.signal(signal).params if signal and signal in self._declared.signals else ()
        binding = tuple(
            self._fitter.fit(replace(param.use(), type=type_, span=param.span), param.type, f"parameter `{param.name}`")
            for param, type_ in zip(params, sent, strict=False)
        )
        return Cluster(decl.name, params, signal, guard, body, None, decl, binding)

    def _may_be_signal(self, node: t.Node) -> bool:
        """Could this part of a guard, which is in error, have been meant as the signal that the cluster waits on?"""
        if isinstance(node, t.Name | t.Call) and node.kind == "unresolved":
            return isinstance(node, t.Call) or node.id in self._declared.file.unread
        return isinstance(node, t.Member)

    def _bind(self, signal: str, written: t.Expr, params: tuple[t.Param, ...]) -> tuple[t.Param, ...]:
        """Returns the cluster's parameters in the order in which `written`, such as `done(b, a)`, passes them.

        Reports an error unless they are exactly the signal's arguments.
        """
        wanted = self._definitions.signal(signal).params if signal != INITIALIZATION else ()
        by_name = {param.symbol: param for param in params}
        names = list(by_name)
        if isinstance(written, t.Call):
            names = [arg.symbol if isinstance(arg, t.Name) else t.Symbol("") for arg in written.args]
        if sorted(names) != sorted(by_name) or len(names) != len(wanted):
            example = ", ".join(f"x{at}: {show_type(type_)}" for at, type_ in enumerate(wanted, 1))
            args = ", ".join(f"x{at + 1}" for at in range(len(wanted)))
            hint = (
                f"write `cluster NAME({example}) when {signal}({args})`" if wanted else f"`{signal}` has no arguments"
            )
            self._errors.mistyped(f"the cluster's parameters must be the arguments of `{signal}`", written.span, hint)
            return params
        return tuple(by_name[name] for name in names)

    def check_waiters(self, clusters: dict[str, Cluster], expect_start: bool) -> None:
        """Check that at most one cluster waits on `initialization`, and at most one mixed cluster on any signal.

        With `expect_start`, it is also an error if none waits on `initialization`.
        """
        first: dict[str | None, Cluster] = {}
        for cluster in clusters.values():
            if (cluster.initial or cluster.kind == "mixed") and first.setdefault(
                cluster.signal, cluster
            ) is not cluster:
                both = f"`{first[cluster.signal].name}` and `{cluster.name}`"
                if cluster.initial:
                    self._errors.mistyped(f"{both} both wait on `initialization`", cluster.span, "merge them into one")
                else:
                    hint = "each gets its own alarm, so both would run in the end: write one cluster with an `if`"
                    self._errors.mistyped(f"{both} are both mixed clusters on `{cluster.signal}`", cluster.span, hint)
        if INITIALIZATION in self._declared.signals:
            self._errors.add(
                "name-error",
                "`initialization` is built in",
                self._declared.signals[INITIALIZATION].span,
                "remove this line",
            )
        if INITIALIZATION not in first and expect_start:
            hint = "add `cluster initialization when initialization { ... }`"
            self._errors.add("name-error", "no cluster waits on `initialization`", self._declared.file.span, hint)
