"""A file's result in the cache, with all that tells whether it still holds."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from csanalyzer.diagnostics import Error
from csanalyzer.output.checked import Checked
from csanalyzer.output.identity import relative
from csanalyzer.project.cache import Cache, digest
from csanalyzer.project.plans import Plan
from csanalyzer.syntax.source import normalise, read_bytes, read_text


def recall(cache: Cache, plan: Plan) -> Checked | None:
    """Returns the cached result for the plan, or None if there is none or a file that it rests on has changed."""
    if not (content := _content(plan.path)) or not (entry := cache.get(plan.key(content))):
        return None
    stamps, targets = entry[:2]
    file: Checked = entry[2]
    with suppress(Error):
        texts = {path: normalise(read_text(Path(path))) for path in stamps if os.path.isfile(path)}
        if _stamps(texts) == stamps and all(_target(path) == targets[path] for path in targets):
            return replace(file, imports=texts)
    return None


def remember(cache: Cache | None, examine: Callable[[Plan], Checked], plan: Plan) -> Checked:
    """Returns `examine(plan)`, and stores that result in the cache.

    The result for an invalid model is not stored: the cause may be a missing file, and it is quick to find again.
    """
    content = cache and _content(plan.path)
    file = examine(plan)
    if cache and content and file.rules and content == _content(plan.path):
        kept = replace(file, text=file.text if file.findings or file.accepted else "", imports={}, costs=())
        cache.put(plan.key(content), [_stamps(file.imports), _targets(file), kept])
    return file


def _content(path: Path) -> str | None:
    """Returns a digest of the file, or None if it is unreadable or a pipe, which can be read only once."""
    with suppress(Error):
        return digest(read_bytes(path)) if os.path.isfile(path) else None
    return None


def _stamps(texts: Mapping[str, str]) -> dict[str, str]:
    return {path: digest(text.encode()) for path, text in texts.items()}


def _targets(file: Checked) -> dict[str, str]:
    """Returns the real path behind each quoted name in a model with imports, so that a changed link is noticed.

    The digests of the imports are not enough: of two imports that lead to one file, only one is read.
    """
    texts = {file.path: file.text, **file.imports} if file.imports else {}
    named = [
        os.path.normpath(os.path.join(os.path.dirname(path), name))
        for path, text in texts.items()
        for name in re.findall(r'(?="([^"\n\0]+)")', text)
    ]
    return {path: _target(path) for path in named}


def _target(path: str) -> str:
    return relative(os.path.realpath(path), Path())
