"""The globals in which compiled code runs: the few names that it may use, and the model's inputs and constants."""

from collections import deque
from collections.abc import Callable, Mapping
from types import CodeType
from typing import Any

from csanalyzer.diagnostics import Error
from csanalyzer.engine.arithmetic import Doubles
from csanalyzer.engine.compiler import Compiled
from csanalyzer.engine.faults import Fault, Site, Stopped, show_value
from csanalyzer.model.primitives import FUNCTIONS
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show, show_type

_BUILT_INS = (abs, all, any, dict, len, max, min, str, sum, tuple, type)
_ARITHMETIC = ("upto", "apart", "total", "multiply", "divisor", "divide", "quotient", "remainder")


class BadInputs(Error):
    """The values are outside the inputs' types, or break an `assume`."""


class _NoValue(Exception):
    """A constant was read whose own definition has faulted."""


class _WithFaults(dict[str, Any]):
    """A copy of the globals of a compiled model, in which reading a faulted constant raises `_NoValue`."""

    def __init__(self, names: dict[str, Any], faulted: str, code: CodeType) -> None:
        super().__init__(names)
        self.faulted: set[str] = {faulted, *(names.faulted if isinstance(names, _WithFaults) else ())}
        self.pop(faulted, None)
        exec(code, self)

    def __missing__(self, name: str) -> Any:
        raise _NoValue if name in self.faulted else KeyError(name)


def _allows(test: Callable[..., bool], *args: Any) -> bool:
    """Returns whether a test of the inputs, such as an `assume`, admits them. A test that faults does not.

    A test that reads a constant which has faulted does admit them, so that the run starts and shows that fault.
    """
    try:
        return test(*args)
    except Fault:
        return False
    except _NoValue:
        return True


class Namespace:
    """A compiled model, loaded into the dictionary `names` together with the `services` of an engine.

    After `configure`, `inputs` holds the value of every input. `early_fault` is the first fault of a constant, if any,
    which the engine must raise when a run starts.
    """

    def __init__(self, compiled: Compiled, arithmetic: Doubles, services: Mapping[str, Any]) -> None:
        self.model = compiled.model
        self.arithmetic = arithmetic
        self.inputs: dict[str, Any] = {}
        self.early_fault: Fault | None = None
        self.names: dict[str, Any] = {
            "__builtins__": {function.__name__: function for function in _BUILT_INS},
            **{name: getattr(arithmetic, name) for name in _ARITHMETIC},
            **{f"call_{name}": arithmetic.built_in(function) for name, function in FUNCTIONS.items()},
            **compiled.table,
            "Fault": Fault,
            "Stopped": Stopped,
            "best": self.best,
            "is_set": self.is_set,
            "deque": deque,
            "now": 0,
            **services,
        }
        self._code = compiled.code
        exec(compiled.code, self.names)

    def configure(self, given: Mapping[str, Any], choose: Callable[[t.Input, Any], Any] | None = None) -> None:
        """Sets the inputs and constants. Raises `BadInputs` if an input's type or an `assume` refuses them.

        `choose` may replace the default of an input that is not given.
        """
        names, self.early_fault = self.names, None
        for at, (name, item) in enumerate(self.model.fixed.items()):
            try:
                value = given[name] if name in given else names.get(f"value{at}", lambda: None)()
            except (Fault, _NoValue) as error:
                fault = error if isinstance(error, Fault) else self.early_fault
                assert fault
                if isinstance(item, t.Input):
                    raise BadInputs(f"input `{name}` has no value: {fault.message}", span=item.span) from None
                self.early_fault = self.early_fault or fault
                names = _WithFaults(names, f"x{at}", self._code)
                continue
            if isinstance(item, t.Input):
                value = choose(item, value) if choose and name not in given else value
                self._check_input(item, value, names[f"admits{at}"])
                self.inputs[name] = value
            names[f"x{at}"] = self.names[f"x{at}"] = value
        for at, assumption in enumerate(self.model.assumptions):
            if not _allows(names[f"assume{at}"]):
                message = f"the inputs break `assume {show(assumption.condition)}`"
                raise BadInputs(message, "choose others with --set NAME=VALUE", assumption.span)

    def _check_input(self, item: t.Input, value: Any, admits: Callable[[Any], bool]) -> None:
        hint = f"give it a value of that type with --set {item.name}=VALUE"
        if value is None:
            raise BadInputs(f"input `{item.name}: {show_type(item.type)}` has no default", hint, item.span)
        if not _allows(admits, value):
            message = (
                f"input `{item.name}` is {show_value(value)}, which is outside `{show_type(item.type, expand=True)}`"
            )
            raise BadInputs(message, hint, item.span)

    def best(self, ranked: list[tuple[Any, Any]], pick: Callable[..., Any], site: Site) -> Any:
        """Evaluates `argmin` or `argmax` over pairs of a rank and a value. Of equal ranks the first wins."""
        if not ranked:
            raise Fault(site)
        winner = pick(ranked, key=lambda pair: pair[0])
        if isinstance(winner[0], float):
            for pair in ranked:
                if pair[0] != winner[0]:
                    self.arithmetic.apart(pair[0], winner[0])
        return winner[1]

    @staticmethod
    def is_set(value: Any, site: Site) -> Any:
        if value is None:
            raise Fault(site)
        return value
