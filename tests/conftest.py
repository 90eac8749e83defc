"""No test may read or fill the user's cache, or another test's, or write into the checkout."""

import gc
import os
import uuid

import pytest


def pytest_configure():
    gc.set_threshold(100_000, 20, 100)  # as the command line does
    # For what runs outside a test, or copies the environment on import: a folder that cannot exist.
    os.environ["CSANALYZER_CACHE_DIR"] = os.path.join(os.devnull, "cache")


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
