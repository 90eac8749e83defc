"""Writes the functions that give one flow's course: its value at any time, its next threshold, and when it gets there.

Why it is sound: the formulas are the exact solutions of the laws. A flow with thresholds runs one way between two
predictions: a line and an exponential always do, and the turning point of a parabola is made a threshold. So the next
threshold that it crosses is the nearest one ahead. Its value is also clamped between the stored value and that
threshold. With exact numbers that changes nothing, but rounding cannot then skip a crossing, and the prover can bound
the flow without reasoning about time.

Example: for `flow level' = if open then 2 else 0` with the threshold 10, some of the functions are

    function level_rate(): real = if open then 2 else 0
    function level_after(elapsed: real): real = level + level_rate() * elapsed
    function level_next(): real = 10
    function level_delay(): real = (level_next() - level) / level_rate()
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import assert_never

from csanalyzer.frontend.flows.algebra import ZERO, is_zero
from csanalyzer.frontend.flows.draft import subscript
from csanalyzer.frontend.flows.laws import RateLaw, described, growth_of, shape_of
from csanalyzer.frontend.flows.reading import Refusal, as_expr, name_of
from csanalyzer.frontend.flows.thresholds import EnclosingBinder, Position, Watch
from csanalyzer.model.types import integer_value
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.printer import show_declaration


class Course:
    """Generates the functions of one flow. Each is named by the flow and a *role*, as `level_rate` is.

    The text that it returns uses the flow's own index variables, so the caller must bind those.
    """

    def __init__(self, law: RateLaw, laws: Mapping[str, RateLaw], watch: Watch) -> None:
        self.law, self.name, self.params, self.span = law, law.name, law.flow.params, law.flow.span
        self.watch, self.reader, self.draft = watch, watch.reader, watch.draft
        self.shape = shape_of(law, laws, watch)
        self.growth = growth_of(law, laws)
        self.value = self.draft(law.own)
        self.indices = self.draft.uses(self.params)
        self.integrated = False
        # For a parabola with thresholds, these are the tests "it rises" and "it falls". The sign of the rate cannot
        # tell at the turning point, where the rate is 0.
        self._signs: tuple[t.Expr, ...] = ()
        declared = self.reader.checker.definitions.value(self.name, self.span)
        assert isinstance(declared, t.Attribute)
        self.declared = declared
        self.sign = declared.type.sign if isinstance(declared.type, t.NumberType) else ""
        if self.sign:
            watch.add(self.name, (), ZERO, Position("moment"), declared)

    @property
    def watched(self) -> bool:
        """Is the flow compared with any threshold? A `pos` or `nonneg` type counts as a threshold at 0."""
        return self.name in self.watch.thresholds

    @property
    def strict(self) -> bool:
        """Can the flow make a condition true just by leaving a threshold, as it does `level > 10` by rising from 10?

        Such a flow gets the attribute `NAME_side`, which the module `thresholds` explains.
        """
        return self.name in self.watch.strict

    @property
    def shares_an_alarm(self) -> bool:
        """Does only the earliest crossing among the flow's elements get an alarm?

        That is so for a one-dimensional array of unknown size with constant rates. It keeps proofs for all sizes within
        reach.
        """
        sizes = [index for index in self.declared.indices if isinstance(index, t.RangeType)]
        return self.shape == "line" and len(self.params) == len(sizes) == 1 and integer_value(sizes[0].high) is None

    @property
    def tested(self) -> set[str]:
        """The names of the flows whose trend (rising, falling or steady) this flow's rate depends on."""
        trends = {self.draft[f"{name}_trend"]: name for name in self.watch.thresholds}
        return {trends[n.id] for n in t.walk(self.law.rate, *self._signs) if isinstance(n, t.Name) and n.id in trends}

    @property
    def _may_stall(self) -> bool:
        """Is this flow an exponential that follows another flow, its driver, which can be held on a threshold?

        While the driver is held, this flow's rate is constant.
        """
        if not (self.law.driver and self.shape == "exponential"):
            return False
        driver = self.watch.flows[name_of(self.law.driver)]
        return bool(self.reader.own_tests(driver.name, driver.rate))

    def own(self, role: str) -> str:
        """Returns the text of the flow's generated attribute with this role, such as `level_trend[i]`."""
        return self.draft[f"{self.name}_{role}"] + subscript(self.indices)

    def call(self, role: str, *args: str) -> str:
        """Returns the text of a call of the flow's function with this role, such as `level_rate(i)`."""
        return f"{self.draft[f'{self.name}_{role}']}({', '.join([*self.indices, *args])})"

    def _define(self, role: str, params: Iterable[t.Param | str], result: str, body: str) -> None:
        self.draft.function(self.draft[f"{self.name}_{role}"], (*self.params, *params), result, body, self.span)

    def _by_trend(self, rising: str, falling: str) -> str:
        return f"(if {self.own('trend')} == {self.draft['rising']} then {rising} else {falling})"

    @property
    def _steady(self) -> str:
        return f"{self.own('trend')} == {self.draft['steady']}"

    def watch_turns(self) -> None:
        """If this flow is a parabola with thresholds, makes its turning point a threshold of the flow that drives it.

        It then only rises or only falls between predictions. Raises `Refusal` for a flow with thresholds that is a line
        plus an exponential, since its crossings have no closed form.
        """
        if self.watched and self.shape == "parabola":
            tests = (t.Compare(op, self.law.plain, ZERO, span=self.span) for op in "><")
            self._signs = tuple(self.watch.test(test, Position("moment").for_all(self.params)) for test in tests)
        if self.watched and self.shape == "mixed":
            cause = next(iter(self.watch.thresholds[self.name].values()))
            what = "its type" if cause is self.declared else "its threshold"
            message = (
                f"{described(self.law.flow, self.watch)} is a line plus an exponential, "
                f"so the crossing of {what} has no closed form"
            )
            hint = "declare it as `real` and only read it, or leave the constant terms out of both rates"
            raise Refusal(message, cause.span, hint)

    def write(self) -> None:
        """Adds the flow's functions to the draft. All thresholds must be known by then."""
        d, dt = self.draft, self.draft["elapsed"]
        d.say(show_declaration(replace(self.law.flow, comments=(), remark=None)))
        rate = as_expr(self.reader.by_cases(self.law.rate)) if self.shape == "line" else self.law.rate
        self._define("rate", (), "real", d(rate))
        if self.shape != "line" and self.shape != "parabola":
            self._define("growth", (), "real", self._unless_held(d(self.growth)) if self._may_stall else d(self.growth))
        if self.law.driver and self.shape != "exponential":
            self._define("curvature", (), "real", self._curvature())
        self._define("after", [dt], "real", self._formula(0))
        if self.integrated:
            rest = f"if {self._steady} then {self.value} * {dt} else " if self.watched else ""
            self._define("integral", [dt], "real", rest + self._formula(1))
        free = self.call("after", f"now - {d['flows_since']}")
        if not self.watched:
            return self._define("now", (), "real", f"if {d['flows_moving']} then {free} else {self.value}")
        self._write_next()
        self._write_prediction()
        self._write_bounded()
        bounded = self.call("bounded", free, self.call("next"))
        self._define("now", (), "real", f"if {self._steady} then {self.value} else {bounded}")
        return self._write_type_check() if self.sign == "nonneg" else None

    # Closed forms

    def _curvature(self) -> str:
        d, driver = self.draft, self.law.driver
        assert driver
        name, indices = name_of(driver), [d(index) for index in t.indices(driver)]
        slope = f"{d(self.law.factor)} * {d[f'{name}_rate']}({', '.join(indices)})"
        return self._unless_held(slope)

    def _unless_held(self, text: str) -> str:
        """Returns the expression `text`, changed to give 0 while the flow's driver rests on a threshold.

        The driver does not move there, whatever its rate says.
        """
        d, driver = self.draft, self.law.driver
        if not driver or name_of(driver) not in self.watch.thresholds:
            return text
        trend = d[f"{name_of(driver)}_trend"] + subscript(map(d, t.indices(driver)))
        return f"if {trend} == {d['steady']} then 0 else {text}"

    def _formula(self, integrals: int) -> str:
        """Returns the text of the value after the time `elapsed`, or of its integral if `integrals` is 1."""
        dt, rate = self.draft["elapsed"], self.call("rate")
        powers = ["", f" * {dt}", f" * {dt} * {dt} / 2", f" * {dt} * {dt} * {dt} / 6"][integrals:]
        line = f"{self.value}{powers[0]} + {rate}{powers[1]}"
        match self.shape:
            case "line":
                return line
            case "parabola":
                return f"{line} + {self.call('curvature')}{powers[2]}"
            case "mixed":
                return f"{line} + {self.call('curvature')} * {self._exponential(integrals + 2)}"
            case "exponential":
                if not integrals and not self.law.driver and is_zero(self.law.rest):
                    # Unlike the general form below, this one keeps its precision however small the value gets.
                    return f"{self.value} * exp({self.call('growth')} * {dt})"
                return f"{self.value}{powers[0]} + {rate} * {self._exponential(integrals + 1)}"
            case _:
                assert_never(self.shape)

    def _exponential(self, times: int) -> str:
        """Returns the text of `exp(growth * t)` integrated `times` times from 0 to `elapsed`, for any growth."""
        d = self.draft
        k, dt, name = d["growth"], d["elapsed"], d[f"exp_integral{times}"]
        if not d.has(name):
            limit = [dt, f"{dt} * {dt} / 2", f"{dt} * {dt} * {dt} / 6"][times - 1]
            body = f"exp({k} * {dt})"
            for term in ["1", dt, f"{dt} * {dt} / 2"][:times]:
                body = f"({body} - {term}) / {k}"
            d.function(name, [k, dt], "real", f"if {k} == 0 then {limit} else {body}", self.span)
        return f"{name}({self.call('growth')}, {dt})"

    # The next threshold

    def _write_next(self) -> None:
        d, trend, value = self.draft, self.own("trend"), self.value
        mark, other = d["mark"], d["other"]
        ahead = f"{trend} == {d['rising']} and {mark} > {value} or {trend} == {d['falling']} and {mark} < {value}"
        self._define("heads_for", [mark], "bool", ahead)
        first, *rest = (self._nearest(one.steps, one.value, ()) for one in self.watch.thresholds[self.name])
        if rest:
            nearer = self._by_trend(f"min({mark}, {other})", f"max({mark}, {other})")
            cases = f"if not {self.call('heads_for', mark)} then {other} else "
            cases += f"if not {self.call('heads_for', other)} then {mark} else {nearer}"
            self._define("nearer", [mark, other], "real", cases)
        marks = [first, *rest]
        while marks[1:]:  # combine them in pairs, so that many thresholds do not nest deeply
            pairs = (marks[at : at + 2] for at in range(0, len(marks), 2))
            marks = [self.call("nearer", *pair) if pair[1:] else pair[0] for pair in pairs]
        d.say("The nearest threshold ahead, if there is one.")
        self._define("next", (), "real", marks[0])

    def _nearest(self, steps: Sequence[EnclosingBinder | t.Expr], value: t.Expr, bound: tuple[t.Param, ...]) -> str:
        """Returns the text of an expression for the nearest value of one `Threshold` that the flow is heading for.

        A threshold under quantifiers has many values. If none lies ahead, the expression gives a value that is not
        ahead.
        """
        d = self.draft
        if not steps:
            return d(value)
        step, behind = steps[0], self._by_trend(f"{self.value} - 1", f"{self.value} + 1")
        if not isinstance(step, EnclosingBinder):
            tests = [step]
            while steps[len(tests) :] and not isinstance(following := steps[len(tests)], EnclosingBinder):
                tests.append(following)
            inner = self._nearest(steps[len(tests) :], value, bound)
            return f"(if {d(t.join_tests('and', tests))} then {inner} else {behind})"
        inner, name = self._nearest(steps[1:], value, (*bound, step.variable)), d.names.fresh(f"{self.name}_mark")
        d.function(name, (*self.params, *bound, step.variable), "real", inner, self.span)
        *outer, own = d.uses((*self.params, *bound, step.variable))
        head = f"{name}({''.join(f'{index}, ' for index in outer)}"
        among, ahead = f"{own} in {d(step.domain)}", self.call("heads_for", f"{head}{own})")
        best = f"argmin({among} where {ahead}: abs({head}{own}) - {self.value}))"
        return f"(if (for some {among}: {ahead}) then {head}{best}) else {behind})"

    def _write_prediction(self) -> None:
        """Writes the functions `heading` (which way the flow goes), `will_cross` and `delay` (until it crosses).

        Each formula is guarded so that it plainly cannot fault, and plainly gives a delay above 0.
        """
        d, rate, mark = self.draft, self.call("rate"), self.call("next")
        tests = [f"{rate} > 0", f"{rate} < 0"] if not self._signs else [d(test) for test in self._signs]
        heading = f"if {tests[0]} then {d['rising']} else if {tests[1]} then {d['falling']} else {d['steady']}"
        self._define("heading", (), d["Trend"], heading)
        distance = f"abs({mark} - {self.value})"
        reaches, delay = f"{rate} != 0", f"{distance} / abs({rate})"
        if self.shape == "line":
            reaches, delay = self._by_trend(f"{rate} > 0", f"{rate} < 0"), f"({mark} - {self.value}) / {rate}"
        elif self.shape == "exponential":
            k, there = self.call("growth"), self.call("rate_there")
            self._define("rate_there", (), "real", self._rate_at(mark))
            ratio = f"abs({there}) / abs({rate})"
            reaches += f" and {self._by_trend(f'{there} > 0', f'{there} < 0')}"
            delay = f"if {k} == 0 or {ratio} == 1 then {delay} else abs(ln({ratio})) / abs({k})"
        else:
            square = self.call("rate_there_squared")
            self._define(
                "rate_there_squared",
                (),
                "real",
                f"{rate} * {rate} + 2 * {self.call('curvature')} * ({mark} - {self.value})",
            )
            speeds = f"abs({rate}) + sqrt({square})"
            reaches, delay = f"{square} >= 0 and {speeds} > 0", f"2 * {distance} / ({speeds})"
        self._define("will_cross", (), "bool", f"{self.call('heads_for', mark)} and {reaches}")
        self._define("delay", (), "real", delay)

    def _rate_at(self, mark: str) -> str:
        """Returns the text of the rate that this exponential flow would have at the threshold `mark`.

        The flow reaches the threshold only if that rate has the same sign as the present one.
        """
        if self.law.driver:
            return f"{self.call('rate')} + {self.call('growth')} * ({mark} - {self.value})"
        # Put the threshold into the user's own formula, so that one which is only approached gets a rate of exactly 0.
        there = self.draft.expression(mark, self.span)
        return self.draft(self.reader.with_values(self.law.rate, lambda _: there, in_tests=False))

    def _write_bounded(self) -> None:
        """Writes the function `bounded`, which clamps a value between the stored one and the next threshold.

        A curve that will not cross the threshold is kept just short of it.
        """
        d, value, mark = self.draft, self.value, self.draft["mark"]
        free, limit = d["value"], mark
        if self.shape != "line":
            near = f"{mark} + ({value} - {mark}) / 1000000000"
            self._define("short_of", [mark], "real", f"if {near} == {mark} then {value} else {near}")
            limit = f"(if {self.call('will_cross')} then {mark} else {self.call('short_of', mark)})"
        past = f"{self.call('heads_for', mark)} and {self._by_trend(f'{free} >= {mark}', f'{free} <= {mark}')}"
        onward = self._by_trend(f"max({free}, {value})", f"min({free}, {value})")
        d.say("With exact numbers this changes nothing. It keeps rounding from carrying the value across a threshold.")
        self._define("bounded", [free, mark], "real", f"if {past} then {limit} else {onward}")

    def _write_type_check(self) -> None:
        """Writes an invariant that faults when a `nonneg real` flow is at 0 and goes on falling."""
        d, name = self.draft, self.draft[f"{self.name}_ahead"]
        leaves = f"{self.own('trend')} == {d['falling']} and {self.value} == 0"
        self._define("ahead", (), "nonneg real", f"if {leaves} then -1 else 0")
        check = d.declarations.pop()
        assert isinstance(check, t.Function) and check.name == name
        d.add(replace(check, complaint=f"`{self.name}` falls below 0, outside `nonneg real`"))
        every = "".join(f"for all {d.among(param)}: " for param in self.params)
        d.declare(f"invariant {d[f'{self.name}_fits']}: {every}{self.call('ahead')} == 0", self.span)
