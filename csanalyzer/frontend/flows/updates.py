"""Writes the steps that all flows share: bringing them up to date, and predicting their next crossings.

Why it is sound: a prediction is the last step of its instant, so it sees the regime in which time goes on. A crossing
is the first, so that what it enables runs before the alarms that tie with it. Priorities against every timed cluster
enforce both. Each update withdraws the pending crossings and asks for a new prediction, so none is ever stale.

Example: for one flow `level` with a threshold, an update is

    if flows_moving {
      level = level_now()
      flows_since = now
      level_trend = steady
      flows_moving = false
      cancel(level_crossing)
      schedule(flows_predict, 0)
    }
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from csanalyzer.frontend.flows.averages import Averages
from csanalyzer.frontend.flows.courses import Course
from csanalyzer.frontend.flows.draft import subscript
from csanalyzer.frontend.flows.reading import Refusal, name_of
from csanalyzer.syntax import tree as t


class Updates:
    """Generates the update block, the state that it keeps, and the events that predict and cross.

    `watched` has the flows with thresholds. `alone` is true if there is just one and it is not an array: then its alarm
    performs the crossing. Otherwise each alarm only marks its flow as reached, and one event crosses for all.
    """

    def __init__(self, courses: Mapping[str, Course], averages: Averages) -> None:
        self.courses, self.averages, self.draft = courses, averages, averages.draft
        self.span = next(iter(courses.values())).span
        self.watched = self._by_tests([course for course in courses.values() if course.watched])
        self.alone = len(self.watched) == 1 and not self.watched[0].params
        self.crossing = self.draft[f"{self.watched[0].name}_crossing" if self.alone else "flows_crossing"]
        self.predict = self.draft["flows_predict"]
        self.order, self.buffered = self._by_reads()

    def _by_tests(self, courses: list[Course]) -> list[Course]:
        """Returns the flows, each after those whose thresholds its rate tests. Raises `Refusal` if there is a cycle."""
        needs = {course.name: sorted(course.tested - {course.name}) for course in courses}
        for course in courses:
            if any(
                name_of(one) == course.name and one != course.law.own for one in course.reader.places(course.law.rate)
            ):
                needs[course.name].append(course.name)
        try:
            return [self.courses[name] for name in TopologicalSorter(needs).static_order()]
        except CycleError as error:
            cycle = error.args[1]
            message = f"the rates of {' and '.join(f'`{name}`' for name in cycle[1:])} test each other's thresholds"
            hint = "let a cluster note the crossing in an attribute, and test that in the rate"
            raise Refusal(message, self.courses[cycle[0]].span, hint) from None

    def _by_reads(self) -> tuple[list[Course], list[Course]]:
        """Returns the flows to update in place, in their order, and those whose new values must be buffered.

        A flow's new value must be computed from the old values of the flows that it reads. Only a cycle needs buffers.
        """
        readers: dict[str, list[str]] = {name: [] for name in self.courses}
        for course in self.courses.values():
            thresholds = (node for one in course.watch.thresholds.get(course.name, ()) for node in one.nodes())
            for flow in course.reader.places(course.law.rate, course.growth, *thresholds):
                readers[name_of(flow)] += [course.name] * (flow != course.law.own)
        try:
            return [self.courses[name] for name in TopologicalSorter(readers).static_order()], []
        except CycleError:
            courses = list(self.courses.values())
            return [one for one in courses if not readers[one.name]], [one for one in courses if readers[one.name]]

    # Statements

    def advance(self, *, surely_later: bool = True, crossing: bool = False) -> t.Block:
        """Returns the block that brings all areas and flows up to date.

        It does nothing if they are up to date already. It also resets the flows' sides, which is right only once time
        has passed. So pass `surely_later=False` for a cluster that may run in the instant of the last prediction, and
        the block tests the clock first. With `crossing`, a flow that has reached its threshold is put exactly on it.
        """
        d = self.draft
        areas = (
            self.draft.for_each(area.params, f"{self.averages.place(area)} = {self.averages.now(area)}")
            for area in self.averages.areas
        )
        block = [*d.statements("; ".join(areas), self.span)]
        for course in self.buffered:
            new = f"{course.own('new')} = {self._new(course, crossing)}"
            block += d.statements(
                self.draft.for_each(course.params, new) if course.params else f"let {new}", course.span
            )
        for course in self.order:
            block += self._assign(course, self._new(course, crossing))
        for course in self.buffered:
            block += self._assign(course, course.own("new") + (f"; {course.own('new')} = 0" if course.params else ""))
        sides = self._each("side", d["steady"], (course for course in self.watched if course.strict))
        rest = sides if surely_later or not sides else f"if now > {d['flows_since']} {{ {sides} }}"
        if crossing and not self.alone:
            rest += " " + self._each("reached", "false", self.watched)
        return self.wake((*block, *d.statements(f"{rest} {d['flows_since']} = now", self.span)))

    def _new(self, course: Course, crossing: bool) -> str:
        if not (crossing and course.watched):
            return course.call("now")
        reached = "" if self.alone else f"{course.own('reached')} and "
        return f"if {reached}{course.call('will_cross')} then {course.call('next')} else {course.call('now')}"

    def _assign(self, course: Course, value: str) -> Iterable[t.Stmt]:
        def explained(node: t.Node) -> t.Node:
            complaint = f"`{course.name}` falls to {{}}, outside `{course.sign} real`"
            return replace(node, complaint=complaint) if isinstance(node, t.Assign) else node

        block = self.draft.statements(self.draft.for_each(course.params, f"{course.value} = {value}"), course.span)
        return (t.rewrite(stmt, explained) for stmt in block)

    def _each(self, role: str, value: str, courses: Iterable[Course]) -> str:
        return " ".join(self.draft.for_each(course.params, f"{course.own(role)} = {value};") for course in courses)

    def wake(self, first: t.Block = ()) -> t.Block:
        """Returns a block that runs `first`, cancels the predicted crossings, and schedules a new prediction.

        The block does nothing if the last prediction has been withdrawn already.
        """
        d, moving = self.draft, self.draft["flows_moving"]
        cancels = " ".join(f"cancel({self._alarm(course)});" for course in self.watched)
        trends = self._each("trend", d["steady"], self.watched)
        [stmt] = d.statements(f"if {moving} {{ {trends} {moving} = false; {cancels} }}", self.span)
        assert isinstance(stmt, t.If)
        return (replace(stmt, then=(*first, *stmt.then, *self.start())),)

    def start(self) -> t.Block:
        """Returns the statement that asks for a prediction at the end of this instant."""
        return self.draft.statements(f"schedule({self.predict}, 0)", self.span)

    def _alarm(self, course: Course) -> str:
        return self.draft[f"{course.name}_crossing"]

    # Declarations

    def write_state(self) -> None:
        """Adds the attributes that updates and predictions keep to the draft."""
        d = self.draft
        d.say("What follows stands for the flows. A flowing attribute holds its value at the last update.")
        d.declare(f"{d['flows_since']}: real = 0", self.span)
        d.declare(f"{d['flows_moving']}: bool = false", self.span)
        if self.watched:
            d.declare(f"type {d['Trend']} = {{{d['falling']}, {d['steady']}, {d['rising']}}}", self.span)
        for course in self.watched:
            for role in ("trend", "side")[: 1 + course.strict]:
                self._attribute(course, role, f"{d['Trend']} = {d['steady']}")
            if not self.alone:
                self._attribute(course, "reached", "bool = false")
        for course in self.buffered:
            if course.params:
                self._attribute(course, "new", "real = 0")

    def _attribute(self, course: Course, role: str, rest: str) -> None:
        indices = subscript(self.draft(param.type) for param in course.params)
        self.draft.declare(f"{self.draft[f'{course.name}_{role}']}{indices}: {rest}", course.span)

    def write_events(self, timed: Iterable[str]) -> None:
        """Adds the events to the draft, with their priorities against the model's `timed` clusters.

        Each event is `multi`, which spares the proof that no two of its alarms are ever pending.
        """
        d = self.draft
        trends = (self.draft.for_each(course.params, self._trend(course)) for course in self.watched)
        alarms = [*map(self._prediction, self.watched), *self._rate_checks()]
        d.say("Last in its instant, so that it sees the regime in which time goes on.")
        d.declare(
            f"multi event {self.predict} {{ {' '.join([*trends, *alarms])} {d['flows_moving']} = true }}", self.span
        )
        above = [self.crossing] if self.watched else []
        if self.watched:
            d.say("First in its instant. It puts the value exactly on the threshold.")
            span = self.watched[0].span
            d.add(t.Event(self.crossing, (), True, self.advance(crossing=True), span=span))
        for course in reversed(() if self.alone else self.watched):
            above.insert(0, self._alarm(course))
            self._write_arrival(course)
        if above:
            d.declare(f"priority {' > '.join(above)} > {self.predict}", self.span)
        for name in timed:
            d.declare(f"priority {' > '.join([*above[-1:], name, self.predict])}", self.span)

    def _rate_checks(self) -> Iterator[str]:
        """For each flow without thresholds whose rate may fault, yields a statement that evaluates the rate.

        Otherwise the fault would show only when the flow's value is needed, if it ever is.
        """
        for course in self.courses.values():
            if not course.watched and not course.reader.is_safe(course.law.plain):
                yield self.draft.for_each(
                    course.params, f"let {self.draft[f'{course.name}_slope']} = {course.call('rate')};"
                )

    def _trend(self, course: Course) -> str:
        trend, heading = course.own("trend"), course.call("heading")
        # If the rate would turn the flow back as soon as it left its threshold, the flow stays on it.
        held = f"if {heading} != {trend} {{ {trend} = {self.draft['steady']} }}" if course.name in course.tested else ""
        return f"{trend} = {heading}; {held} " + (f"{course.own('side')} = {trend};" if course.strict else "")

    def _prediction(self, course: Course) -> str:
        alarm = f"schedule({', '.join([self._alarm(course), course.call('delay'), *course.indices])})"
        crosses = course.call("will_cross")
        if not course.shares_an_alarm:
            return self.draft.for_each(course.params, f"if {crosses} {{ {alarm} }}")
        among = self.draft.among(course.params[0])
        first = f"let {course.indices[0]} = argmin({among} where {crosses}: {course.call('delay')})"
        return f"if for some {among}: {crosses} {{ {first}; {alarm} }}"

    def _write_arrival(self, course: Course) -> None:
        """Adds the event that marks a flow as having reached its threshold.

        All flows that get there in one instant are marked before any is moved, so that no condition sees one crossing
        without the others.
        """
        d, name = self.draft, self._alarm(course)
        params = d.typed(course.params)
        body = f"{course.own('reached')} = true"
        if course.shares_an_alarm:
            crosses, delay = course.call("will_cross"), course.call("delay")
            tied = f"{course.own('reached')} = {crosses} and {delay} <= {d['elapsed']}"
            body = f"let {d['elapsed']} = if {crosses} then {delay} else 0; {self.draft.for_each(course.params, tied)}"
        body += f"; cancel({self.crossing}); schedule({self.crossing}, 0)"
        d.declare(f"multi event {name}{f'({params})' if params else ''} {{ {body} }}", course.span)
        if course.params:
            d.declare(f"priority {name} by {course.indices[0]}", course.span)
