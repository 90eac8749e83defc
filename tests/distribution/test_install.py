"""The package as others get it: a wheel, a Git URL and a pre-commit hook. These fetch its dependencies."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import csanalyzer.api
from csanalyzer.version import VERSION
from tests.support.helpers import ROOT
from tests.support.repository import CLOCK, TIE, spawn, write

GIT = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]


def run(*words, status=0, **variables):
    """With nothing that leads back to the checkout."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    quick = {"PIP_NO_COMPILE": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}  # to pip, "0" means: do not compile
    done = subprocess.run(
        list(map(str, words)), capture_output=True, encoding="utf-8", env=kept | quick | variables, timeout=600
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """The work tree as it is now, committed. The working folder is an empty one beside it."""
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "csanalyzer", clone / "csanalyzer", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore", ".pre-commit-hooks.yaml"):
        shutil.copy(ROOT / name, clone)
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*GIT, "-C", clone, *command)
    (tmp_path / "my models").mkdir()
    monkeypatch.chdir(tmp_path / "my models")
    return clone


@pytest.mark.slow
def test_a_wheel_and_a_git_url_do_the_main_job(clone, tmp_path):
    """One test, so that the dependencies are installed once."""
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip, command = (
        [sys.executable, "-m", "pip", "--python", shutil.which("python", path=scripts)],
        scripts / "csanalyzer",
    )

    def main_job():
        assert run(command, "--version") == f"csanalyzer {VERSION}\n"
        run(command, "init")
        write({"tie.cspec": TIE})
        files = json.loads(run(command, "check", "--no-cache", "--format", "json", status=1))["files"]
        assert [[found["rule"] for found in file["findings"]] for file in files] == [[], ["order-dependent"]]

    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, clone)
    [wheel] = tmp_path.glob("*.whl")
    sources = {path.relative_to(clone).as_posix() for path in clone.glob("csanalyzer/**/*") if path.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        assert sources <= set(archive.namelist())
    run(*pip, "install", wheel)
    main_job()
    assert "mean_wait" in run(command, "run", "model.cspec")
    assert "event " in run(command, "convert", "tie.cspec", "--to", "event")
    run(command, "report", "tie.cspec", "-o", "report", "--format", "markdown", status=1)
    run(command, "graph", "tie.cspec", "--format", "svg", status=2)  # no extra is installed
    run(*pip, "uninstall", "--yes", "csanalyzer")
    assert not command.exists()
    run(*pip, "install", f"git+{clone.as_uri()}")
    main_job()


@pytest.mark.slow
def test_the_hooks_with_pre_commit(clone, tmp_path):
    def hooks(status):
        run(*GIT, "add", ".")
        return run(sys.executable, "-m", "pre_commit", "run", status=status, PRE_COMMIT_HOME=str(tmp_path / "hooks"))

    revision = run(*GIT, "-C", clone, "rev-parse", "HEAD").strip()
    config = {
        "repos": [
            {"repo": str(clone), "rev": revision, "hooks": [{"id": "csanalyzer-fmt"}, {"id": "csanalyzer-check"}]}
        ]
    }
    run(*GIT, "init")
    write({".pre-commit-config.yaml": json.dumps(config), "csanalyzer.toml": 'exclude = ["old/"]'})
    write({"a tie.cspec": TIE, "clock.cspec": CLOCK.replace(" = ", "="), "old/broken.cspec": "model"})
    output = hooks(1)
    assert "files were modified by this hook" in output
    assert "a tie.cspec:" in output
    assert "broken" not in output
    write({"a tie.cspec": Path("a tie.cspec").read_text() + "priority left > right\n"})
    assert hooks(0).count("Passed") == 2


@pytest.mark.slow(keep=1)
@pytest.mark.skipif(not shutil.which("bash"), reason="needs Bash")
@pytest.mark.parametrize(
    ("words", "offered"),
    [("ch", ["check"]), ("check --format s", ["sarif"]), ("check --select stall,dead-b", ["stall,dead-branch"])],
)
def test_completion_in_bash(words, offered):
    """The script is printed for the shell that calls, so Bash must not hand its process over."""
    script = f"""
        eval "$(csanalyzer --show-completion; :)"
        COMP_WORDS=(csanalyzer {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        _csanalyzer_completion csanalyzer; echo "${{COMPREPLY[@]}}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    assert run("bash", "-c", script, PATH=path, PYTHONPATH=str(ROOT)).split() == offered


def test_every_public_name_can_be_imported():
    assert set(csanalyzer.api.__all__) <= set(csanalyzer.__all__) <= set(dir(csanalyzer))
    assert all(getattr(csanalyzer, name).__name__ == name for name in csanalyzer.__all__)
    assert not hasattr(csanalyzer, "nothing")


def test_help_lists_every_command():
    listed = spawn("--help").stdout.partition("Commands:")[2]
    assert [line.split()[0] for line in listed.strip().splitlines()] == [
        *("check", "fmt", "run", "graph", "convert", "equiv", "report", "info", "rule", "init")
    ]
