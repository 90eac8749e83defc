"""Fixtures and hooks for all tests. No test may use the user's cache or another test's, or write into the checkout."""

import gc
import os
import uuid
from collections import Counter

import pytest


def pytest_configure():
    gc.set_threshold(100_000, 20, 100)  # as the command line does
    # For what runs outside a test, or copies the environment on import: a folder that cannot exist.
    os.environ["CSANALYZER_CACHE_DIR"] = os.path.join(os.devnull, "cache")


def pytest_collection_finish():
    gc.freeze()  # spares each full collection, and the one at exit, a walk through all imported modules


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    """Takes a marker off the cases that its `keep` names: a list of their ids, or a count of the first ones."""
    seen = Counter()
    for item in items:
        for mark in [mark for mark in item.own_markers if "keep" in mark.kwargs]:
            keep, test = mark.kwargs["keep"], (item.path, item.originalname)
            seen[test] += 1
            if seen[test] <= keep if isinstance(keep, int) else item.callspec.id in keep:
                item.own_markers.remove(mark)


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.getbasetemp() / f"cache-{uuid.uuid4().hex}"
    monkeypatch.setenv("CSANALYZER_CACHE_DIR", str(folder))
    return folder


@pytest.fixture
def repository(tmp_path, monkeypatch):
    """An empty one, as the working folder."""
    (tmp_path / ".git").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("CI", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
