"""What `make demo` shows: the main job, on the models in this repository."""

import re
import subprocess
import sys

from rich.console import Console
from rich.text import Text

REPAIRMAN = "specs/machine_repairman.cspec"
console = Console(highlight=False, soft_wrap=True)


def csanalyzer(*args, expect=0):
    console.print(Text(f"\n$ csanalyzer {' '.join(args)}", "bold green"))
    done = subprocess.run([sys.executable, "-m", "csanalyzer", *args], capture_output=True, encoding="utf-8")
    if done.returncode != expect:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def section(pattern, text):
    return re.search(pattern, text, re.DOTALL)[0].rstrip()


def show(text):
    console.print(Text(text.rstrip()))


show(csanalyzer("check", "tests/cases/faults/low_priority_wins.cspec", expect=1))
show(csanalyzer("check", REPAIRMAN))
show(section(r".*?\n\n", csanalyzer("graph", REPAIRMAN)))
show(section(r"event end_repair.*?\n}", csanalyzer("convert", REPAIRMAN, "--to", "event", "--no-simplify")))
simplified = csanalyzer("convert", REPAIRMAN, "--to", "event", "--explain")
show(section(r"event end_repair.*?\n}", simplified))
show(section(r"# How `end_repair`.*?\n\n", simplified))
show(csanalyzer("run", "specs/law_single_server.cspec"))
