"""Writes the lines of the loop that create the attributes, limit their size, and show them to an observer."""

from collections.abc import Iterator, Sequence

from csanalyzer.engine.fast.expressions import InlineExpressionWriter
from csanalyzer.model import types
from csanalyzer.syntax import tree as t


def initial_values(write: InlineExpressionWriter) -> list[str]:
    """Writes the lines that give each attribute its initial value.

    An array over `0..n` or `1..n` is a list, and any other a dictionary.
    """
    lines = []
    for name, attribute in write.model.attributes.items():
        queue, initial = isinstance(attribute.type, t.QueueType), attribute.initial
        lines.append(f"v = {write.expression(initial, {}) if initial else None}")
        value = "v" if not queue else "v.copy()" if initial else _empty(write, name)
        match attribute.indices:
            case ():
                lines.append(f"{write.slots[name]} = {value}")
            case (t.RangeType(low=low, high=high),) if types.integer_value(low) in (0, 1):
                size = f"{write.expression(high, {})} + 1"
                filled = f"filled(lambda v: {value}, v, {size})" if queue else f"[v] * max(0, {size})"
                lines.append(f"{write.slots[name]} = {filled}")
            case indices:
                lines.append(f"{write.slots[name]} = mapped(lambda v: {value}, v, {_keys(write, indices)})")
    return lines


def _empty(write: InlineExpressionWriter, name: str) -> str:
    type_ = write.model.attributes[name].type
    assert isinstance(type_, t.QueueType)
    if (form := write.forms.of_attribute(name)) != "indexed":
        return {"counter": "0", "deque": "deque()"}.get(form, "[]")
    if type_.key:
        return f"IndexedHeap(lambda item: {write.key_of('item', type_)})"
    return "IndexedStack()" if type_.stack else "IndexedQueue()"


def _keys(write: InlineExpressionWriter, domains: Sequence[t.Type]) -> str:
    listed = ", ".join(write.domain(domain, {}) for domain in domains)
    return f"product({listed})" if domains[1:] else listed


def watched_value(write: InlineExpressionWriter, name: str) -> str:
    """Writes what an observer sees of an attribute: the level of a flow, the length of a queue, or else its value."""
    attribute = write.model.attributes[name]
    variables = [write.listing.fresh("v") for _ in attribute.indices]
    index = ", ".join(variables)
    value = f"{write.slots[name]}[{index}]" if variables else write.slots[name]
    if name in write.model.flows:
        value = f"{write.functions[write.model.flows[name]]}({index})"
    elif isinstance(attribute.type, t.QueueType) and write.forms.of_attribute(name) != "counter":
        value = f"len({value})"
    return f"{{({index}): {value} for {index} in {_keys(write, attribute.indices)}}}" if variables else value


def sizes_wanted(write: InlineExpressionWriter) -> Iterator[str]:
    """Writes the arguments of `make_room`: one for each array, and each condition or average that has parameters."""
    model = write.model
    wanted: list[tuple[str, t.Node, Sequence[t.Type]]] = []
    for attribute in model.attributes.values():
        queues = isinstance(attribute.type, t.QueueType)
        wanted.append(("queues" if queues else "array elements", attribute, attribute.indices))
    for cluster in (cluster for cluster in model.guarded if not cluster.signal):
        wanted.append(("instances of conditions", cluster.source, [param.type for param in cluster.params]))
    wanted += (("time averages", call, [param.type for param in binders]) for call, binders in model.averages)
    for what, node, domains in wanted:
        if domains:
            sizes = "".join(f"{_size(write, domain)}, " for domain in domains)
            yield f"({write.listing.constant(what)}, {write.listing.constant(node.span)}, ({sizes}))"


def _size(write: InlineExpressionWriter, type_: t.Type) -> str:
    ranges = [one for one in types.numbers(type_) if isinstance(one, t.RangeType)]
    parts = (f"max(0, {write.expression(one.high, {})} - {write.expression(one.low, {})} + 1)" for one in ranges)
    return " + ".join([str(2 if type_ == t.BOOL else len(types.symbols(type_))), *parts])
