"""Several files at once."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from csanalyzer.project import examination, workers
from tests.support.repository import CLOCK, COMMAND, IDLE, OVERFLOW, TIE, cli, environment, write

pytestmark = [pytest.mark.usefixtures("repository"), pytest.mark.skipif(sys.platform != "linux", reason="needs fork")]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def sabotage(monkeypatch, **actions):
    examine = examination.examine

    def examine_later(plan):
        actions.get(plan.path.stem, lambda: None)()
        return examine(plan)

    monkeypatch.setattr(examination, "examine", examine_later)


def test_the_order_is_the_same_whoever_finishes_first(monkeypatch):
    write({"a.cspec": TIE, "b.cspec": OVERFLOW, "c.cspec": IDLE})
    one_by_one = cli("check --jobs 1 --no-cache", 1)
    sabotage(monkeypatch, a=lambda: wait_for(Path("begun").exists), c=Path("begun").touch)
    assert cli("check --jobs 2 --no-cache", 1) == one_by_one


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_worker_that_dies_loses_one_file(monkeypatch, jobs):
    write({"a.cspec": CLOCK, "b.cspec": IDLE, "c.cspec": CLOCK, "d.cspec": TIE, "e.cspec": b"\0\0\0\0\1"})
    with monkeypatch.context() as patch:
        sabotage(patch, a=lambda: os.kill(os.getpid(), signal.SIGKILL), c=lambda: os._exit(7))
        done = cli(f"check --jobs {jobs} --format concise", 2)
    assert [line[:7] for line in done.stdout.splitlines()] == ["b.cspec", "d.cspec", "Found 1", "3 files"]
    assert "cannot check a.cspec: its worker died (killed)" in done.stderr
    assert "cannot check c.cspec: its worker died (exit status 7)" in done.stderr
    assert "1 file could not be checked" in cli("check", 2).stdout


def test_an_exception_is_the_result_of_its_item():
    results = dict(workers.spread(lambda number: 6 // number, [3, 0, 2], 2))
    assert (results[0], results[2]) == (2, 3)
    assert "ZeroDivisionError" in results[1].message


def test_the_work_is_done_where_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert list(workers.spread(abs, [-1, -2], 2)) == [(0, 1), (1, 2)]


def test_workers_that_are_spawned_as_on_other_systems(monkeypatch):
    write({"a.cspec": TIE, "b.cspec": IDLE})
    forked = cli("check --no-cache", 1)
    monkeypatch.setattr(workers, "_START", "spawn")
    assert cli("check --jobs 1", 1) == forked


SCRIPT = """import csanalyzer
from csanalyzer.project import workers

workers._START = "spawn"
if {guard}:
    model = csanalyzer.loads({text!r} + "#" * 200_000)  # more than a pipe holds
    assert csanalyzer.replicate(model, 4, jobs=2) == csanalyzer.replicate(model, 4)
    print("alike")
"""


def run_script(guard):
    write({"study.py": SCRIPT.format(guard=guard, text=CLOCK)})
    return subprocess.run([sys.executable, "study.py"], capture_output=True, text=True, env=environment(), timeout=60)


@pytest.mark.slow
def test_a_script_with_a_main_guard_can_spawn_workers():
    assert run_script('__name__ == "__main__"').stdout == "alike\n"


@pytest.mark.slow
def test_a_script_without_a_main_guard_is_told_so():
    done = run_script("True")
    assert (done.returncode, done.stdout) == (1, "")
    assert 'could not start (exit status 1): does the main script lack `if __name__ == "__main__":`?' in done.stderr


def test_the_bar_shows_on_a_terminal_and_workers_end_with_the_command():
    import pty

    write({"a.cspec": CLOCK})
    os.mkfifo("slow.cspec")
    screen, terminal = pty.openpty()
    line = [*COMMAND, "check", "a.cspec", "slow.cspec"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=terminal, env=environment(TERM="xterm")) as process:
        try:
            shown = b""
            while b"1/2" not in shown:
                shown += os.read(screen, 1000)
        finally:
            process.kill()
        assert process.communicate(timeout=60)[0] == b""  # the pipe closes when the last worker is gone
    assert b"Checking" in shown
    os.close(screen)
    os.close(terminal)
