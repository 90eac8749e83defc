"""Runs tests in new virtual environments that hold the oldest dependencies that pyproject.toml allows.

python -m tests.support.environments lower-bounds [PYTHON]   each command and extra, on this Python or the one named
python -m tests.support.environments pythons                 the digits of a seed, on each other Python installed
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DEVELOPERS_EXTRAS = ("test", "dev")
ON_LOWER_BOUNDS = [
    # Typer, Rich, Jinja and defusedxml: every command and format
    *(
        "cli/test_cli.py",
        "cli/test_fmt.py",
        "output/test_formats.py",
        "analysis/test_info.py",
        "report/test_report.py",
        "project/test_workers.py",
    ),
    *(
        "distribution/test_install.py::test_completion_in_bash",
        "distribution/test_install.py::test_help_lists_every_command",
    ),
    "frontend/test_nets.py::test_what_would_be_misread_is_refused_by_name",
    # Z3 and networkx: proofs, witnesses and graphs
    *(
        "rules/test_cases.py",
        "analysis/test_equiv.py",
        "analysis/test_paper.py",
        "rules/test_rules.py",
        "analysis/test_witnesses.py",
    ),
    # The extras
    "output/test_pictures.py",
    "project/test_experiments.py::test_a_plot_has_a_panel_for_each_attribute_that_changes",
    "project/test_experiments.py::test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed",
    "export/test_exports.py::test_processes_go_in_the_order_of_run",
    "export/test_exports.py::test_textbook_digits_from_a_process_of_its_own",
]
ON_OTHER_PYTHONS = ["engine/test_digits.py", "cli/test_cli.py::test_text_shows_the_line_a_caret_and_a_hint"]


def lower_bounds(project):
    """Each requirement that a user can get, pinned to its lower bound."""
    extras = (lines for extra, lines in project["optional-dependencies"].items() if extra not in DEVELOPERS_EXTRAS)
    for line in (line for lines in (project["dependencies"], *extras) for line in lines):
        needed = Requirement(line)
        bounds = [one.version for one in needed.specifier if one.operator in (">=", "==", "~=")]
        if len(bounds) != 1:
            raise ValueError(f"`{line}` needs one lower bound")
        yield f"{needed.name}=={bounds[0]}" + (f"; {needed.marker}" if needed.marker else "")


def installed_pythons():
    """Those on the PATH, then those of pyenv."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    folders += sorted(Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv").glob("versions/*/bin"))
    names = (path for folder in folders for path in sorted(folder.glob("python3*")))
    return [path for path in names if re.fullmatch(r"python3(\.\d+)?(\.exe)?", path.name) and shutil.which(path)]


def other_pythons(candidates):
    """One interpreter for each supported minor version but this one. A shim of pyenv may lead to none."""
    supported, found = SpecifierSet(PROJECT["requires-python"]), {}
    for path in candidates:
        done = subprocess.run([path, "--version"], capture_output=True, text=True, timeout=60)
        if (version := re.match(r"Python (\d+\.\d+)", done.stdout)) and version[1] in supported:
            found.setdefault(version[1], path)
    found.pop("{}.{}".format(*sys.version_info), None)
    return found


def passes(python, requirements, tests, *options):
    """Whether the tests pass in a new environment of that interpreter. A failed installation raises."""
    with tempfile.TemporaryDirectory() as folder:
        constraints = Path(folder, "constraints.txt")
        constraints.write_text("\n".join(lower_bounds(PROJECT)), encoding="utf-8")
        subprocess.run([python, "-m", "venv", "--without-pip", Path(folder, "env")], check=True)
        inner = Path(folder, "env", "Scripts" if os.name == "nt" else "bin", "python")
        pip = [sys.executable, "-m", "pip", "--python", inner, "install", "--quiet", "--no-compile"]
        subprocess.run([*pip, "--constraint", constraints, "--editable", *requirements], cwd=ROOT, check=True)
        pytest = [inner, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", *options]
        return subprocess.run([*pytest, *(f"tests/{test}" for test in tests)], cwd=ROOT).returncode == 0


def try_lower_bounds(python=sys.executable):
    print("Lower bounds:", *lower_bounds(PROJECT), flush=True)
    return passes(python, [".[test]"], ON_LOWER_BOUNDS, "--numprocesses", "auto", "--dist", "worksteal")


def try_other_pythons():
    """Without the compiled extras, whose oldest releases have no wheels for the newest Python."""
    pythons, results = other_pythons(installed_pythons()), []
    if not pythons:
        print(f"No other Python {PROJECT['requires-python']} is on the PATH or in pyenv: no digits were compared.")
    for version, path in pythons.items():
        print(f"Python {version}: {path}", flush=True)
        results.append(passes(path, [".[simpy]", "pytest", "xdevs"], ON_OTHER_PYTHONS))
    return all(results)


if __name__ == "__main__":
    job = {"lower-bounds": try_lower_bounds, "pythons": try_other_pythons}[sys.argv[1]]
    sys.exit(not job(*sys.argv[2:]))
