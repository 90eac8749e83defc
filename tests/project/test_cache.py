"""The cache changes no result, whatever happens to it."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from csanalyzer.project import cache, examination
from tests.support.helpers import ROOT
from tests.support.repository import (
    CLOCK,
    COMMAND,
    IDLE,
    NET,
    OVERFLOW,
    PARTS,
    PLANT,
    TIE,
    cli,
    environment,
    rules_by_file,
    spawn,
    write,
)

pytestmark = pytest.mark.usefixtures("repository")
HEAVY = (
    "z3",
    "networkx",
    "csanalyzer.rules",
    "csanalyzer.frontend",
    "csanalyzer.model",
    "csanalyzer.engine",
    "pydantic",
)


@pytest.fixture
def misses(monkeypatch):
    """The files that were analysed in this process, as a single one is."""
    paths, examine = [], examination.examine
    monkeypatch.setattr(examination, "examine", lambda plan: paths.append(str(plan.path)) or examine(plan))
    return paths


def imported(line, status=0):
    lines = spawn(line, status, PYTHONPROFILEIMPORTTIME="1").stderr.splitlines()
    return [line.rpartition("|")[2].strip() for line in lines]


def test_neither_the_version_nor_a_hit_imports_the_analyser():
    write({"a.cspec": TIE, "csanalyzer.toml": 'ignore = ["stall"]'})
    cli("check", 1)
    for modules in (imported("--version"), imported("check", 1), imported("check --format sarif", 1)):
        assert "typer" in modules
        assert [name for name in modules if name.startswith(HEAVY)] == []


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("format_", ["text", "json", "sarif", "junit", "github"])
def test_a_hit_prints_what_a_miss_does(format_, monkeypatch):
    thirds = TIE.replace(", 1)", ", 1 / 3)") + "spare: int = 0 # csanalyzer: ignore[unused-attribute]"
    timed = NET.replace('<transition id="t"/>', '<transition id="t"><timed><value>true</value></timed></transition>')
    write({"a.cspec": thirds, "plant.cspec": PLANT, "lib/parts.cspec": PARTS, "net.pnml": timed})
    miss = cli(f"check --format {format_}", 1)
    monkeypatch.setattr(examination, "examine", lambda plan: pytest.fail(f"{plan.path} was analysed again"))
    hit = cli(f"check --format {format_}", 1)
    assert hit == miss
    assert "warning: net.pnml: timing is left aside" in hit.stderr


def test_the_key_is_content_settings_and_code(misses, monkeypatch):
    def analysed(options="", status=1):
        misses.clear()
        cli(f"check {options}", status)
        return bool(misses)

    write({"a.cspec": OVERFLOW})
    assert [analysed(), analysed(), analysed("--no-cache")] == [True, False, True]
    assert all(
        [analysed("--effort quick"), analysed("--ignore stall"), analysed("--set n=1", 0), analysed("--set n=7")]
    )
    write({"csanalyzer.toml": 'severity = { out-of-range = "note" }'})
    assert not analysed("", 0)
    stat = os.stat("a.cspec")
    write({"a.cspec": OVERFLOW.replace("x = n", "x = 1")})
    os.utime("a.cspec", ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert analysed("", 0)
    monkeypatch.setattr(cache, "VERSION", "0")
    assert analysed("", 0)


def test_another_commit_of_the_same_version_has_its_own_entries(tmp_path, monkeypatch):
    copy = Path(shutil.copytree(ROOT / "csanalyzer", tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc")))
    cache.Cache(tmp_path / "c").put("key", "value")
    monkeypatch.setattr(cache, "__file__", str(copy / "project" / "cache.py"))
    assert cache.Cache(tmp_path / "c").get("key") == "value"
    write({copy / "rules" / "stall.py": ""})
    assert cache.Cache(tmp_path / "c").get("key") is None


def test_an_import_that_appears_changes_and_goes(misses):
    sound = PARTS.replace("+ 2", "+ 1")
    write({"plant.cspec": PLANT})
    assert rules_by_file("plant.cspec", 1) == {"plant.cspec": ["name-error"]}
    write({"lib/parts.cspec": sound})
    assert rules_by_file("plant.cspec") == rules_by_file("plant.cspec") == {"plant.cspec": []}
    assert len(misses) == 2
    write({"lib/parts.cspec": PARTS})
    assert rules_by_file("plant.cspec", 1) == {"plant.cspec": ["out-of-range"]}
    Path("lib/parts.cspec").unlink()
    assert rules_by_file("plant.cspec", 1) == {"plant.cspec": ["name-error"]}


def test_an_import_that_was_a_link_to_another():
    write({"plant.cspec": f'{PLANT}import "twin.cspec"', "lib/parts.cspec": PARTS.replace("+ 2", "+ 1")})
    Path("twin.cspec").symlink_to("lib/parts.cspec")
    cli("check plant.cspec")
    Path("twin.cspec").unlink()
    write({"twin.cspec": "module {"})
    assert "syntax-error" in cli("check plant.cspec", 1).stdout


def test_a_file_saved_during_its_check_is_not_kept(monkeypatch):
    examine = examination.examine
    write({"a.cspec": IDLE})
    with monkeypatch.context() as patch:
        patch.setattr(examination, "examine", lambda plan: write({"a.cspec": CLOCK}) or examine(plan))
        cli("check")
    write({"a.cspec": IDLE})
    cli("check", 1)


class Bomb:
    def __reduce__(self):
        return os.mkdir, ("exploded",)


def signed(path, payload):
    return f"{cache.digest(path.name.encode() + payload)}\n".encode() + payload


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-20]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"never", b"often")),
        lambda path: path.write_bytes(pickle.dumps(Bomb())),
        lambda path: path.write_bytes(signed(path, pickle.dumps(Bomb()))),
        lambda path: path.write_bytes(signed(path, b'{"eval": {"source": "1"}}')),
        lambda path: path.write_bytes(signed(path, b'{"Span": {"colour": 1}}')),
        lambda path: path.write_bytes(signed(path, b'{"Span": 1}')),
        lambda path: path.write_bytes(signed(path, b'{"Fraction": {"numerator": 1, "denominator": 0}}')),
        lambda path: path.write_bytes(signed(path, b'{"dict": [[{"dict": []}, 1]]}')),
        lambda path: path.unlink() or path.mkdir(),
        lambda path: path.unlink() or os.mkfifo(path),
        lambda path: path.unlink() or path.symlink_to(Path("a.cspec").resolve()),
    ],
)
def test_damage_costs_only_time(damage, cache_folder):
    write({"a.cspec": IDLE})
    first = cli("check", 1)
    entries = list(cache_folder.iterdir())
    assert entries
    for entry in entries:
        damage(entry)
    assert cli("check", 1) == cli("check", 1) == first
    assert sorted(os.listdir()) == [".git", "a.cspec"]
    assert Path("a.cspec").read_text() == IDLE


def test_a_cache_that_cannot_be_written(cache_folder):
    write({"a.cspec": CLOCK, cache_folder: "a file"})
    assert cli("check").stderr == ""


@pytest.mark.skipif(sys.platform != "linux", reason="the usual folder differs")
def test_the_cache_is_in_the_home_folder(monkeypatch, cache_folder):
    write({"a.cspec": CLOCK})
    monkeypatch.delenv("CSANALYZER_CACHE_DIR")
    monkeypatch.setenv("HOME", str(cache_folder))
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cli("check").stderr == ""
    assert list(cache_folder.glob(".cache/csanalyzer/*.check"))


def test_no_cache_writes_nothing(cache_folder):
    write({"a.cspec": CLOCK})
    cli("check --no-cache")
    assert not cache_folder.exists()


@pytest.mark.parametrize("place", [".cache", "link/inner"])
def test_a_cache_that_a_commit_could_have_forged_is_not_read(place, misses, monkeypatch, cache_folder):
    write({"a.cspec": IDLE})
    cli("check", 1)
    Path("link").symlink_to(cache_folder)
    shutil.copytree(cache_folder, cache_folder.with_name(f"{cache_folder.name}-copy")).rename(place)
    monkeypatch.setenv("CSANALYZER_CACHE_DIR", place)
    assert "where a commit could forge it" in cli("check", 1).stderr
    assert len(misses) == 2


def test_idle_entries_are_removed_and_nothing_else(cache_folder):
    old, other = cache_folder / f"{'0' * 64}.check", cache_folder / "notes.txt"
    write({"a.cspec": CLOCK, old: "", other: ""})
    for path in (old, other):
        os.utime(path, (0, 0))
    cli("check")
    assert (old.exists(), other.exists()) == (False, True)


@pytest.mark.slow
def test_two_runs_at_once(cache_folder):
    write({f"{at}.cspec": TIE for at in range(6)})
    runs = [subprocess.Popen([*COMMAND, "check"], stdout=subprocess.PIPE, env=environment(), text=True) for _ in "ab"]
    outputs = [run.communicate(timeout=120)[0] for run in runs]
    assert outputs == [cli("check --no-cache", 1).stdout, cli("check", 1).stdout]
    assert outputs[0].endswith("Found 6 errors in 6 files.\n")
    assert {path.suffix for path in cache_folder.iterdir()} == {".check"}


def test_nothing_in_a_repository_is_run():
    """Neither modules that shadow ours, nor names that are Python."""
    bomb = "open('exploded', 'w')"
    write(dict.fromkeys(["z3.py", "typer.py", "tomllib.py", "sitecustomize.py", "csanalyzer/__init__.py"], bomb))
    write({"a.cspec": TIE.replace("left", "__import__").replace("x", "exec") + f"# {bomb}", "csanalyzer.toml": ""})
    write({"net.pnml": NET.replace('"t"', f'"&quot;&apos;);{bomb}#"')})
    line = [Path(sys.executable).with_name("csanalyzer"), "check"]
    done = subprocess.run(line, capture_output=True, text=True, env=environment(), timeout=120)
    assert done.stdout.count("error[") + done.stdout.count("warning[") >= 2
    assert not Path("exploded").exists()
