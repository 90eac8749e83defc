"""Evaluates terms in states that runs have met, so that false candidates are dropped without the solver.

`sample_of` maps a state of the engine to the values of the cells, and `reader` compiles a term into a function of such
a sample. For example, the reader of `length(line) - waiting` gives 0 in a state with two of each.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, assert_never

from csanalyzer.engine.stepper import Point
from csanalyzer.proof.encoding.cells import NOW, AttributeCells, Cells, Channel
from csanalyzer.proof.smt import values
from csanalyzer.proof.smt.terms import Term
from csanalyzer.syntax import tree as t

# The value of each cell, by name. For a cell with arguments it is a dict from arguments to values, where a missing
# entry means 0.
Sample = dict[str, Any]
Reader = Callable[[Sample], Any]
_TALLY = "count "  # starts the name of the cell that counts a tally's observations
_MAX_NODES = 400  # the size of the largest term that is read; it is evaluated as a tree in many states, which is costly
_MAX_HEIGHT = 2  # the deepest nesting of quantifiers and sums; each level multiplies the cost by the size of its range
_MAX_INDICES = 2000  # the most indices at which a quantifier or sum is evaluated, for speed


class _RangeTooLong(Exception):
    """A quantifier or sum has more indices than are read."""


class _SampledState(Sample):
    """The sample of one state of the engine. Each cell is filled in when it is first read."""

    def __init__(self, cells: Cells, point: Point) -> None:
        self.cells = cells
        self.point = point

    def __missing__(self, name: str) -> Any:
        cells, point = self.cells, self.point
        if name.startswith(_TALLY):
            return 0  # a state of the engine does not hold the counts of tallies
        owner = cells.owners[name]
        self.update({cell.name: {} if cell.domain else 0 for cell in owner.all})
        if isinstance(owner, Channel):
            for raised, alarms in ((False, point.waiting), (True, point.raised)):
                for alarm in (alarm for alarm in alarms if alarm.routine.name == owner.cluster.name):
                    _add_alarm(self, cells, owner, alarm.args, None if raised else Fraction(alarm.due))
            return self[name]
        indices, held = owner.declaration.indices, point.values[cells.slots[owner.declaration.name]]
        for index, value in held.items() if indices else [((), held)]:
            parts = zip((index,) if len(indices) == 1 else index, indices, strict=True)
            key = tuple(leaf for part, type_ in parts for leaf in values.leaves(part, type_, cells.tags))
            _add_value(self, cells, owner, key, value)
        return self[name]


class _AtIndex(Sample):
    """A sample with a value for one index variable, which reads all else from `state`."""

    def __init__(self, state: Sample, name: str, index: int) -> None:
        self.state = state
        self[name] = index

    def __missing__(self, name: str) -> Any:
        self[name] = found = self.state[name]
        return found


def at_index(state: Sample, name: str, index: int) -> Sample:
    """The sample with the variable `name` bound to an index."""
    return _AtIndex(state, name, index)


def sample_of(cells: Cells, inputs: Mapping[str, Any], point: Point) -> Sample:
    """The values of the cells in a state of a run with these inputs. The counts of tallies read as 0."""
    found = _SampledState(cells, point)
    found[NOW.name] = Fraction(point.now)
    for name, value in inputs.items():
        leaves = values.leaves(value, cells.model.inputs[name].type, cells.tags)
        found.update(zip((cell.name for cell in cells.inputs[name]), leaves, strict=True))
    return found


def _put(found: Sample, name: str, key: tuple[Any, ...], value: Any) -> None:
    if key:
        found[name][key] = value
    else:
        found[name] = value


def _get(found: Sample, name: str, key: tuple[Any, ...]) -> Any:
    return found[name].get(key, 0) if key else found[name]


def _add_value(found: Sample, cells: Cells, attribute: AttributeCells, key: tuple[Any, ...], value: Any) -> None:
    type_ = attribute.declaration.type
    if isinstance(type_, t.QueueType):
        _put(found, attribute.leaves[0].name, key, len(value))
        for position, item in enumerate(value):
            if attribute.holds:
                place = values.leaves(item, type_.item, cells.tags)
                _put(found, attribute.holds.name, place, _get(found, attribute.holds.name, place) + 1)
            for cell, leaf in zip(attribute.leaves[1:], values.leaves(item, type_.item, cells.tags), strict=True):
                _put(found, cell.name, (*key, position), leaf)
    elif value is not None:
        for cell, leaf in zip(attribute.all, (*values.leaves(value, type_, cells.tags), True), strict=False):
            _put(found, cell.name, key, leaf)


def _add_alarm(found: Sample, cells: Cells, channel: Channel, args: tuple[Any, ...], due: Fraction | None) -> None:
    """Add an alarm to a sample, raised if `due` is None. Waiting ones must come first, in the order they fall due."""
    parts = [values.leaves(arg, type_, cells.tags) for arg, type_ in zip(args, channel.params, strict=True)]
    key, first = channel.key(parts), not found[channel.total.name]
    if due is None and channel.raised:
        _put(found, channel.raised.name, key, _get(found, channel.raised.name, key) + 1)
    else:
        if not _get(found, channel.count.name, key):
            _put(found, channel.due.name, key, due)
        _put(found, channel.last.name, key, due)
    _put(found, channel.count.name, key, _get(found, channel.count.name, key) + 1)
    found[channel.total.name] += bool(key)
    for summary in channel.summaries:
        (number,) = parts[summary.at]
        found[summary.total.name] += number
        for cell, pick in ((summary.least, min), (summary.most, max)):
            if cell:
                found[cell.name] = number if first else pick(found[cell.name], number)


_OPERATORS: Mapping[str, Callable[..., Any]] = {
    "not": operator.not_,
    "le": lambda x: x <= 0,
    "lt": lambda x: x < 0,
    "eq": lambda x: x == 0,
    "mul": operator.mul,
    "floor": math.floor,
    "divide": lambda a, b: Fraction(a) / b if b else 0,
    "mod": lambda a, b: a % b if b else 0,
}


def readable(term: Term) -> bool:
    """Can `reader` evaluate the term? It must be small, and call no built-in that is known only by lemmas."""
    stack, size = [term], 0
    while stack and size < _MAX_NODES:
        part, size = stack.pop(), size + 1
        if part.op == "function":
            return False
        stack += part.args
    return not stack and term.height <= _MAX_HEIGHT


def reader(term: Term) -> Reader:
    """Compile a `readable` term into a function that estimates its value in a sample. That is only good for guessing.

    Of a quantifier or sum over a very long range it reads only the start. A proof must use `truth_in`.
    """
    return _compiled(term, exact=False)


def truth_in(test: Term, samples: Iterable[Sample]) -> Iterator[bool | None]:
    """For each sample, whether the test holds in it, or None if that cannot be told."""
    known = readable(test) and not any(name.startswith(_TALLY) for name in test.free)
    read = _compiled(test, exact=True) if known else None
    for sample in samples:
        try:
            yield bool(read(sample)) if read else None
        except _RangeTooLong:
            yield None


def _compiled(term: Term, *, exact: bool) -> Reader:
    parts = [_compiled(arg, exact=exact) for arg in term.args]
    match term.op:
        case "const":
            return lambda _: term.value
        case "apply" if not parts:
            return operator.itemgetter(term.value.name)
        case "apply":
            name = term.value.name
            return lambda sample: sample[name].get(tuple([part(sample) for part in parts]), 0)
        case "and" | "or":
            gather = all if term.op == "and" else any
            return lambda sample: gather(part(sample) for part in parts)
        case "ite":
            return lambda sample: parts[1 if parts[0](sample) else 2](sample)
        case "add":
            scaled, constant = list(zip(term.value[0], parts, strict=True)), term.value[1]
            return lambda sample: sum([factor * part(sample) for factor, part in scaled], constant)
        case "not" | "le" | "lt" | "eq" | "mul" | "floor" | "divide" | "mod":
            apply = _OPERATORS[term.op]
            return lambda sample: apply(*[part(sample) for part in parts])
        case "forall" | "always" | "sum":
            return _binder_reader(term, exact, *parts)
        case "function":
            raise AssertionError(f"`{term.value}` is not readable")
        case _:
            assert_never(term.op)


def _binder_reader(term: Term, exact: bool, low: Reader, high: Reader, body: Reader) -> Reader:
    name, gather = term.value[0], sum if term.op == "sum" else all

    def at(sample: Sample, index: int) -> Any:
        sample[name] = index
        return body(sample)

    def read(sample: Sample) -> Any:
        first, last = low(sample), high(sample)
        if exact and last - first >= _MAX_INDICES:
            raise _RangeTooLong
        return gather(at(sample, index) for index in range(first, min(last + 1, first + _MAX_INDICES)))

    return read
