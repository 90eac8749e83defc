"""What a strategy is, and the words in which the portfolio says when it applies and what it may spend."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from csanalyzer.analysis.questions import Question
from csanalyzer.analysis.state import Analysis

Condition = Callable[[Analysis], bool]


class Share(NamedTuple):
    """A fraction, such as "1/12", of one total of the `Budget`."""

    fraction: str
    of: Literal["steps", "states", "counting", "paths"]

    def work(self, analysis: Analysis) -> int:
        budget = analysis.budget
        totals = {"steps": budget.steps, "states": budget.states, "counting": budget.counting, "paths": budget.paths}
        return int(Fraction(self.fraction) * totals[self.of])


@dataclass(frozen=True)
class Strategy:
    """One method of answering questions, with the terms on which the portfolio uses it."""

    name: str  # as `check --stats` shows it
    method: Callable[[Analysis, int], None]  # is called with the analysis and the work that it may spend
    spends: Share | None = None  # with None, the method is passed 0, and its own limits bound it
    when: Iterable[Condition] = ()  # the strategy is used only if all of these hold
    answers: tuple[type[Question], ...] | None = None  # the kinds of question that it is for; None is all

    def applies(self, analysis: Analysis) -> bool:
        wanted = any(self.answers is None or isinstance(question, self.answers) for question in analysis.open)
        return wanted and all(condition(analysis) for condition in self.when)

    def attempt(self, analysis: Analysis) -> None:
        self.method(analysis, self.spends.work(analysis) if self.spends else 0)


def large(analysis: Analysis) -> bool:
    """The model is being proved part by part."""
    return analysis.by_parts


def small(analysis: Analysis) -> bool:
    """The model is being proved as a whole."""
    return not analysis.by_parts


def net(analysis: Analysis) -> bool:
    return analysis.is_net


def finite(analysis: Analysis) -> bool:
    """The model's inputs are few and its draws discrete, so it may have finitely many states."""
    return analysis.may_be_finite


def infinite(analysis: Analysis) -> bool:
    return not analysis.may_be_finite


def witnesses(analysis: Analysis) -> bool:
    """The caller wants to know what does happen, and not only what cannot."""
    return analysis.wants_witnesses
