"""What `make lower-bounds` installs, and where `make pythons` runs."""

import os
import sys

import pytest

from tests.support import environments


def test_every_requirement_of_a_user_is_pinned_to_its_lower_bound():
    extras = {"plot": ["b>=2; os_name == 'nt'"], "dev": ["c"]}
    project = {"dependencies": ["a>=1.5,<3"], "optional-dependencies": extras}
    assert list(environments.lower_bounds(project)) == ["a==1.5", 'b==2; os_name == "nt"']


def test_a_requirement_without_a_lower_bound_is_refused():
    with pytest.raises(ValueError, match="`a<3` needs one lower bound"):
        list(environments.lower_bounds({"dependencies": ["a<3"], "optional-dependencies": {}}))


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_each_other_supported_python_is_found_once(tmp_path, monkeypatch):
    scripts = {
        "bin/python3": f"echo Python {sys.version.split()[0]}",
        "bin/python3.10": "echo Python 3.10.4",
        "bin/python3.97": "exit 127",
        "bin/python3.98": "echo Python 3.98.0",
        "versions/a/bin/python3": "echo Python 3.98.1",
        "versions/b/bin/python3": "echo Python 3.99.0rc1",
    }
    for name, script in scripts.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    assert environments.other_pythons(environments.installed_pythons()) == {
        "3.98": tmp_path / "bin/python3.98",
        "3.99": tmp_path / "versions/b/bin/python3",
    }
