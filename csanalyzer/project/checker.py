"""Checks many files: plans each from its settings, takes what it can from the cache, and judges the results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from csanalyzer.diagnostics import Error, did_you_mean
from csanalyzer.output.checked import INVALID, Accepted, Checked, RulePage
from csanalyzer.project.baseline import Baseline
from csanalyzer.project.cache import Cache
from csanalyzer.project.plans import Plan
from csanalyzer.project.recall import recall, remember
from csanalyzer.project.settings import SettingsFinder


@dataclass
class Checker:
    """Checks files. Its fields hold the options of the command line, which take precedence over the settings."""

    lookup: SettingsFinder = field(default_factory=SettingsFinder)
    cache: Cache | None = None
    select: Sequence[str] | None = None
    ignore: Sequence[str] = ()
    effort: str | None = None
    pins: Mapping[str, str] = field(default_factory=dict)
    baseline: Path | None = None
    update_baseline: bool = False
    baselines: dict[Path, Baseline] = field(default_factory=dict)  # the baselines opened so far, by their paths

    @cached_property
    def rules(self) -> Mapping[str, RulePage]:
        if not (pages := self.cache and self.cache.get("rules")):
            from csanalyzer.project.examination import rule_pages

            pages = rule_pages()
            if self.cache:
                self.cache.put("rules", pages)
        for name in (*(self.select or ()), *self.ignore):
            if name not in pages:
                raise Error(f"unknown rule `{name}`", did_you_mean(name, pages) or "`csanalyzer rule` lists them")
        return pages

    def plan(self, path: Path) -> Plan:
        """Returns what to check in this file. Raises `Error` if its settings or its baseline are wrong."""
        settings = self.lookup.near(path)
        settings.check_rules(self.rules)
        self._baseline(path)
        select = self.select or settings.select
        ignore = {*self.ignore, *settings.ignored_in(path), *(() if self.select else settings.ignore)}
        pins = {**{pin.name: pin.value for pin in settings.pins_of(path)}, **self.pins}
        chosen = {*(select or self.rules)} - ignore | INVALID
        rules = tuple(rule for rule in self.rules if rule in chosen)
        effort = self.effort or settings.effort
        return Plan(path, rules, bool(select), effort, tuple(sorted(pins.items())), frozenset(self.pins))

    def check(self, paths: Sequence[Path], jobs: int | None, advance: Callable[[int], None]) -> Iterator[Checked]:
        """Yields the result of each file in the order of the paths, as soon as it and those before it are done.

        Up to `jobs` processes do the work. `advance` is called with the number of files that have just been finished.
        """
        plans = [self.plan(path) for path in paths]
        done = {at: file for at, plan in enumerate(plans) if (file := self.cache and recall(self.cache, plan))}
        self._check_pins(plans, done)
        advance(len(done))
        missing = [at for at in range(len(plans)) if at not in done]
        results = self._examine([plans[at] for at in missing], jobs, alone=len(plans) == 1)
        for at in range(len(plans)):
            while at not in done:
                index, result = next(results)
                path = plans[missing[index]].path
                if isinstance(result, Error):
                    error = Error(f"cannot check {path}: {result.message}", result.hint)
                    result = Checked(str(path), "", None, (), error=error)
                done[missing[index]] = result
                advance(1)
            yield self.judge(done.pop(at))

    def judge(self, file: Checked) -> Checked:
        """Returns the result with the settings applied that need no new analysis.

        Those are the severities, the `per-file-ignores` of imported files, and the baseline.
        """
        settings = self.lookup.near(Path(file.path))
        ignored = {path: settings.ignored_in(Path(path)) for path in file.imports}
        kept, accepted = [], list(file.accepted)
        for found in file.findings:
            if found.rule in ignored.get(found.span.path, ()):
                accepted.append(Accepted("settings", found))
            else:
                kept.append(replace(found, severity=settings.severities.get(found.rule, found.severity)))
        file = replace(file, findings=tuple(kept), accepted=tuple(accepted))
        if (baseline := self._baseline(Path(file.path))) is None:
            return file
        if self.update_baseline:
            baseline.record(file)
        return baseline.apply(file)

    def _baseline(self, model: Path) -> Baseline | None:
        if not (path := self.baseline or self.lookup.near(model).baseline):
            return None
        if path not in self.baselines:
            self.baselines[path] = Baseline(path)
        if not (self.baselines[path].exists or self.update_baseline):
            raise Error(f"there is no baseline {path}", "write it with `csanalyzer check --update-baseline`")
        return self.baselines[path]

    def _examine(self, plans: list[Plan], jobs: int | None, *, alone: bool) -> Iterator[tuple[int, Checked | Error]]:
        from csanalyzer.project.examination import examine  # before any fork, so that it is imported once

        work = partial(remember, self.cache, examine)
        if self.cache:
            self.cache.sweep()
        if alone:
            yield 0, work(plans[0])
        else:
            from csanalyzer.project.workers import cores, spread

            yield from spread(work, plans, jobs or cores())

    def _check_pins(self, plans: Sequence[Plan], done: Mapping[int, Checked]) -> None:
        """Raises `Error` if `--set` names an input that none of the models has. It is enough that one has it.

        If the inputs of some file cannot be read, nothing is raised.
        """
        unknown, known = dict(self.pins), list[str]()
        for at, plan in sorted(enumerate(plans), key=lambda pair: pair[0] not in done):
            if not unknown or (inputs := done[at].inputs if at in done else _inputs(plan.path)) is None:
                return
            known += inputs
            unknown = {name: value for name, value in unknown.items() if name not in inputs}
        for name in unknown:
            hint = f"the inputs are {', '.join(list(dict.fromkeys(known))[:20])}" if known else "there are none"
            who = "no model has an" if plans[1:] else f"{plans[0].path} has no"
            raise Error(f"{who} input `{name}`", did_you_mean(name, known) or hint)


def _inputs(path: Path) -> Sequence[str] | None:
    from csanalyzer.frontend.files import load_file

    with suppress(Exception):  # the error is reported when the file is checked
        return list(load_file(path).inputs) if path.is_file() else None
    return None
