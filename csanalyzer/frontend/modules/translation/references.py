"""The flat expression for a member of an instance: `total` in `c[k]` is `c_total[k]`."""

from csanalyzer.frontend.modules.structure.instances import Instance
from csanalyzer.frontend.modules.structure.layout import IN_ERROR
from csanalyzer.frontend.modules.structure.uses import Use
from csanalyzer.frontend.modules.translation.paths import Reached
from csanalyzer.frontend.modules.translation.terms import PathSegment, indexed
from csanalyzer.frontend.modules.translation.types import FlatTypes
from csanalyzer.syntax import tree as t


def flat_member(types: FlatTypes, instance: Instance, part: PathSegment, at: tuple[t.Expr, ...]) -> t.Expr:
    """Returns the flat form of one of the instance's values, or of a call of one of its functions.

    `at` has the indices of the component. They, and the indices and arguments of `part`, are flat already.
    """
    name, span, members, layout = part.name, part.span, instance.members, types.layout
    if (passed := instance.passed(name)) and (parent := instance.parent) and part.args is None:
        return flat_member(types, parent, part._replace(name=passed), at[: len(parent.variables)])
    at = at if Use("value" if part.args is None else "call", name) in instance.varying else ()
    if part.args is not None and name in members.types and name not in members.functions:
        return t.Call(types.type_name(instance, name), part.args, span=span)
    if part.args is not None and (name in members.functions or isinstance(members.values.get(name), t.Table)):
        return t.Call(layout.flat(instance, name), at + part.args, span=span)
    if part.args is None and name in members.values:
        flat = layout.value(instance, name)
        if isinstance(members.values[name], t.Attribute):
            return indexed(flat, at + part.indices, span)
        return t.Call(flat, at + part.indices, span=span) if at else indexed(flat, part.indices, span)
    if name in members.ports:
        hint = f"wait on it, as in `cluster NAME(x: T) when {name}(x)`, joined to the rest by `and`"
        return layout.error("type-error", f"`{name}` is a port, not a value", span, hint)
    if name in instance.groups:
        return layout.error("type-error", f"`{name}` is a component, not a value", span, "read one of its attributes")
    if name in members.components:
        return t.Name(IN_ERROR, span=span)  # the component's module is unknown, which has been reported
    if name in members.names or name in members.tallies:
        flat = layout.flat(instance, name)
        return t.Name(flat, span=span) if part.args is None else t.Call(flat, part.args, span=span)
    return layout.unknown(
        "attribute" if part.args is None else "port or function",
        name,
        span,
        members.names,
        f"`{members.module.name}` has no such member",
    )


def read_from_outside(types: FlatTypes, part: PathSegment, reached: Reached) -> t.Expr:
    """Returns the flat form of a member that a composite reads.

    A member that all components of an array share has no index in the flat model. An index that may draw or fault is
    then evaluated by a test around the value.
    """
    value = flat_member(types, reached.instance, part, reached.indices)
    kept = {id(node) for node in t.walk(value)}
    dropped = {at: reached.indices[at] for at in reached.doubtful if id(reached.indices[at]) not in kept}
    return types.after_indices(value, reached.instance, dropped)
