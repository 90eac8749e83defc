"""Chooses the path of each page of a report, and makes the pages."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from csanalyzer.diagnostics import Error
from csanalyzer.output.checked import Checked, RulePage
from csanalyzer.project.plans import Plan
from csanalyzer.report import html, markdown
from csanalyzer.report.contents import ReportContents, explained, gather
from csanalyzer.report.wording import Entry

_FORMATS = {".html": html, ".md": markdown}


class Job(NamedTuple):
    """All that a worker needs to make the page of one checked file."""

    file: Checked
    plan: Plan
    rules: Mapping[str, RulePage]
    base: Path
    target: Path  # within the report's folder. Its suffix gives the format.


class Page(NamedTuple):
    """A finished page, with its line in the index. `broke` says that a part is missing through the tool's own fault."""

    text: str
    entry: Entry
    gaps: Sequence[str]  # why parts are missing, unless it is that the file holds no model
    broke: bool


def common_folder(paths: Sequence[Path]) -> Path:
    """Returns the folder that holds all the paths that were named.

    It does not depend on the models found there, so that adding one to a folder moves no page.
    """
    return Path(os.path.commonpath([os.path.abspath(path if path.is_dir() else path.parent) for path in paths]))


def targets(models: Sequence[Path], base: Path, suffix: str) -> list[Path]:
    """Returns the path of each model's page, in the same folders as the model has below `base`.

    The paths differ from each other and from the index, also where case does not count.
    """
    taken, found = {f"index{suffix}"}, []
    for model in models:
        path = Path(os.path.relpath(model, base))
        names = (path.stem, path.name, *(f"{path.name}.{number}" for number in range(2, len(models) + 2)))
        free = (path.with_name(name + suffix) for name in names)
        found.append(next(one for one in free if one.as_posix().casefold() not in taken))
        taken.add(found[-1].as_posix().casefold())
    return found


def make_page(job: Job, failure: Error | None = None) -> Page:
    """Analyses a model and returns its page. Given the `failure` of a first attempt, it shows the findings alone."""
    report = ReportContents(job.file, job.rules, job.base)
    if failure:
        report.gaps["model"], report.broke = failure, True
    else:
        gather(report, job.plan)
    text = _FORMATS[job.target.suffix].page(report, "../" * len(job.target.parent.parts) + f"index{job.target.suffix}")
    about = re.split(r"(?<=\S\S\.) (?=[A-Z])", "".join(report.about[:1]))[0]  # its first sentence
    link = quote(os.fsencode(job.target.as_posix()))
    entry = Entry(link, report.title, report.path(), about, report.level, report.verdict[0])
    gaps = [explained(error) for section, error in report.gaps.items() if section != "model" or report.broke]
    return Page(text, entry, gaps, report.broke)


def make_index(entries: Sequence[Entry], suffix: str) -> str:
    return str(_FORMATS[suffix].index(entries))
