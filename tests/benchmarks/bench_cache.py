"""A cached `check` of specs/ against `--version`, as whole processes. The target is a ratio of at most 2."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from tests.support.helpers import ROOT

ROUNDS = 31


def call(arguments, environment):
    """Wall time, CPU time with that of the workers, and what was written to standard error."""
    before, start = os.times(), time.perf_counter()
    line = [sys.executable, "-m", "csanalyzer", *arguments]
    done = subprocess.run(line, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode in (0, 1), done.stderr
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4]), done.stderr


def main():
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        environment |= {"CSANALYZER_CACHE_DIR": f"{folder}/cache", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
        version, check = ["--version"], ["check", "specs"]
        call(check, environment)
        for arguments in (version, check):
            log = call(arguments, {**environment, "PYTHONPROFILEIMPORTTIME": "1"})[2]
            heavy = {line.rpartition("|")[2].strip() for line in log.splitlines()} & {"z3", "networkx"}
            print(f"{' '.join(arguments)} imports {' and '.join(sorted(heavy)) or 'neither Z3 nor networkx'}")
        rounds = [(call(version, environment), call(check, environment)) for _ in range(ROUNDS)]
    base, cached = (median(times[0] for times in column) for column in zip(*rounds, strict=True))
    work = [sum(times[1] for times in column) for column in zip(*rounds, strict=True)]
    print(
        f"--version {base * 1000:.0f} ms, cached check of specs/ {cached * 1000:.0f} ms (medians of {ROUNDS}, in turn)"
    )
    print(f"cached check / --version: {cached / base:.2f} in wall time, {work[1] / work[0]:.2f} in CPU time")


if __name__ == "__main__":
    main()
