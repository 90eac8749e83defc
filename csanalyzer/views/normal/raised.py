"""The attribute that holds the raised alarms of a mixed cluster, and the code that works on it."""

from dataclasses import dataclass, replace

from csanalyzer.frontend.processes.steps import let
from csanalyzer.model.core import Cluster
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.scopes import substituted
from csanalyzer.views.editing import ONE, ZERO
from csanalyzer.views.normal.conditions import for_any, with_key
from csanalyzer.views.normal.signals import further_condition

COUNT = t.NumberType(True, "nonneg")


@dataclass(frozen=True)
class Raised:
    """Writes the code for the attribute `name`, in which the raised alarms of a mixed cluster wait.

    The attribute is a counter, or a queue of the record type `record` if the alarms have arguments or a `ticket`, which
    numbers them in the order in which they were set. `raiser` names the cluster that fills the attribute, and `alarm`
    is the local that ranges over the queue.
    """

    cluster: Cluster
    key: t.Expr | None
    name: str
    raiser: str
    record: str
    alarm: t.Param
    ticket: t.Param | None

    @property
    def fields(self) -> tuple[t.Param, ...]:
        return (*self.cluster.params, *filter(None, [self.ticket]))

    @property
    def _store(self) -> t.Name:
        return t.Name(self.name)

    def _field(self, param: t.Param) -> t.Expr:
        return t.Field(self.alarm.use(), param.name)

    def _at_alarm(self, expr: t.Expr) -> t.Expr:
        return substituted(expr, {param.symbol: self._field(param) for param in self.cluster.params})

    def _over(self, op: t.AggregateOp, where: t.Expr | None, body: t.Expr) -> t.Expr:
        return t.Aggregate(op, self.alarm, t.ItemsOf(self._store), where, body)

    @property
    def _condition(self) -> t.Expr:
        return t.join_tests("and", further_condition(self.cluster))

    @property
    def enabled(self) -> t.Expr:
        """The test that some raised alarm meets the cluster's condition."""
        if not self.fields:
            return t.Logic("and", (t.Compare(">", self._store, ZERO), self._condition))
        return self._over("some", None, self._at_alarm(self._condition))

    @property
    def enabled_in_full(self) -> t.Expr:
        """A test like `enabled`, which evaluates the condition and the key for every raised alarm."""
        test = self._at_alarm(with_key(self._condition, self.key))
        if not self.fields:
            return t.Logic("and", (t.Compare(">", self._store, ZERO), test))
        return for_any(self.alarm, t.ItemsOf(self._store), test)

    @property
    def best(self) -> t.Expr:
        """An expression for the enabled alarm that has the least key. Of equals, it gives the first in the queue."""
        return self._over("argmin", self._at_alarm(self._condition), self._at_alarm(self.key or ZERO))

    @property
    def best_ticket(self) -> t.Expr:
        assert self.ticket
        return t.Field(self.best, self.ticket.name)

    def _matches(self, prefix: tuple[t.Expr, ...]) -> t.Expr:
        pairs = zip(self.cluster.params, prefix, strict=False)
        return t.join_tests("and", (t.Compare("==", self._field(param), arg) for param, arg in pairs))

    def declarations(self, signal: t.Signal) -> tuple[t.Decl, ...]:
        """Return the declarations that replace that of the signal: the signal, any record type, and the attribute."""
        if not self.fields:
            return signal, t.Attribute(self.name, (), COUNT, ZERO)
        queue = t.QueueType(t.TypeName(self.record), key=self.ticket.name if self.ticket else None)
        return (
            replace(signal, params=signal.params + (t.INT,) * bool(self.ticket)),
            t.Record(self.record, self.fields),
            t.Attribute(self.name, (), queue, None),
        )

    def raising(self) -> t.ClusterDecl:
        """Return the determined cluster that notes each alarm when it falls due."""
        signal, args = str(self.cluster.signal), tuple(field.use() for field in self.fields)
        if not args:
            return t.ClusterDecl(self.raiser, (), t.Name(signal), (t.Assign(self._store, "+=", ONE),))
        noting = t.Action("insert", (self._store, t.Call(self.record, args)))
        return t.ClusterDecl(self.raiser, self.fields, t.Call(signal, args), (noting,))

    def taking(self, params: tuple[t.Param, ...]) -> t.Block:
        """Return the statements that remove the alarm `best`, and bind the cluster's parameters to its arguments."""
        if not self.fields:
            return (t.Assign(self._store, "-=", ONE),)
        removal = t.Action("remove", (self._store, self.alarm.use()))
        return let(self.alarm.symbol, self.best), removal, *(let(one.symbol, self._field(one)) for one in params)

    def count(self, prefix: tuple[t.Expr, ...]) -> t.Expr:
        """Return the number of raised alarms whose arguments start with `prefix`."""
        if not self.fields:
            return self._store
        return self._over("count", None, self._matches(prefix)) if prefix else t.builtin("length", self._store)

    def cancelling(self, prefix: tuple[t.Expr, ...]) -> t.Stmt:
        """Return the statement that removes the raised alarms whose arguments start with `prefix`."""
        if not self.fields:
            return t.Assign(self._store, "=", ZERO)
        if not prefix:
            return t.While(t.Compare(">", self.count(()), ZERO), (t.Action("remove", (self._store,)),))
        removal = t.Action("remove", (self._store, self._over("argmin", self._matches(prefix), ZERO)))
        return t.While(self._over("some", None, self._matches(prefix)), (removal,))
