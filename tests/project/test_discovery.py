"""Which files a folder has to check, with Git itself as the reference."""

import os
import subprocess
from pathlib import Path

import pytest

from csanalyzer.project.discovery import find_models
from csanalyzer.project.settings import SettingsFinder
from tests.support.repository import CLOCK, NET, cli, rules_by_file, write

pytestmark = pytest.mark.usefixtures("repository")
TREE = ["a", "b c", "out", "build/a", "build/keep", "src/a", "src/build/a", "src/out/a", "src/x/y/a1", "src/x/é", "#a"]


def found(*paths, **options):
    return [
        path.as_posix()
        for path in find_models([Path(path) for path in paths], SettingsFinder(), pytest.fail, **options)
    ]


@pytest.mark.parametrize(
    "ignores",
    [
        {".gitignore": "build/\n"},
        {".gitignore": "/build\r\n# a.cspec\r\nout/\r\n"},
        {".gitignore": "build/\n!build/keep.cspec\n"},
        {".gitignore": "build/*\n!build/keep.cspec\n"},
        {".gitignore": "*\n!*/\n!a*.cspec\n"},
        {".gitignore": "*.cspec\n!src/\n!/a.cspec"},
        {".gitignore": "src/**/a?.cspec\n[ab].cspec  \n\\#a.cspec\nb\\ c.*\né*\n"},
        {".gitignore": "src/**\n!src/x/\n!**/x/*\n**/build/[^a]*\n"},
        {".gitignore": "a.cspec\n", "src/.gitignore": "!a.cspec\n/x/y\n"},
        {".git/info/exclude": "a.cspec\nout\n", ".gitignore": "!/a.cspec\n!\nx\\\n[z-a]\n"},
    ],
)
def test_the_files_are_those_that_git_sees(ignores):
    subprocess.run(["git", "init", "-q"], check=True)
    write({**{f"{name}.cspec": "" for name in TREE}, **ignores})
    line = ["git", "-c", f"core.excludesFile={os.devnull}", "ls-files", "-zo", "--exclude-standard", "*.cspec"]
    seen = sorted(subprocess.check_output(line, encoding="utf-8").split("\0")[:-1])
    assert sorted(found(".")) == seen
    assert sorted(found("src", force_exclude=True)) == [name for name in seen if name.startswith("src/")]


def test_the_order_is_that_of_the_names_and_nothing_comes_twice():
    write(dict.fromkeys(["b.cspec", "a/z.PNML", "a/b/c.cspec", "c.xml", ".hidden/d.cspec", "env/e.cspec"], ""))
    write({"env/pyvenv.cfg": ""})
    assert found(".", "a", "a/../b.cspec", "c.xml") == ["a/b/c.cspec", "a/z.PNML", "b.cspec", "c.xml"]


def test_what_is_named_is_taken_though_it_is_ignored():
    write({".gitignore": "out/\n", "csanalyzer.toml": 'exclude = ["old/"]', "out/x/a.cspec": "", "old/b.cspec": ""})
    assert found("out/x", "old", "old/b.cspec") == ["out/x/a.cspec", "old/b.cspec"]
    assert found("out/x/a.cspec", "old/b.cspec", force_exclude=True) == ["out/x/a.cspec"]
    assert "is left out by .gitignore or `exclude`" in cli("check", 2).stderr
    assert cli("check old/b.cspec --force-exclude").stdout == ""


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_links_neither_leak_nor_loop_and_pipes_do_not_block():
    write({"a.cspec": CLOCK, "token": "hunter2"})
    for name, target in {"leak.cspec": "token", "loop": ".", "same.cspec": "a.cspec", "gone.cspec": "none"}.items():
        Path(name).symlink_to(target)
    os.mkfifo("pipe.cspec")
    done = cli("check", 2)
    assert "hunter2" not in done.stdout + done.stderr
    for part in ("leak.cspec is left out", "pipe.cspec is left out", "cannot read gone.cspec"):
        assert part in done.stderr
    assert done.stdout == "No findings in 2 files.\n1 file could not be checked.\n"


def test_a_net_is_found_and_the_summary_says_what_was_off():
    write({"net.pnml": NET})
    done = cli("check", 1)
    assert "unreachable-cluster" in done.stdout
    assert max(map(len, done.stdout.splitlines())) < 200
    assert "Off in 1 file unless selected: order-dependent, zero-time-loop." in done.stdout
    assert cli("check --ignore unreachable-cluster").stdout.startswith("The selected checks passed")
    write({"net.pnml": NET.replace('"p"/>', '"p"><initialMarking><text>1</text></initialMarking></place>')})
    assert cli("check").stdout.startswith("All default checks passed")
    write({"net.pnml": NET.replace('<arc id="a" source="p" target="t"/>', "")})
    assert rules_by_file("--select zero-time-loop", 1) == {"net.pnml": ["zero-time-loop"]}
