"""What a whole process costs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    @property
    def findings(self):
        return json.loads(self.output)["files"][0]["findings"]


def csanalyzer(*arguments):
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        started = time.perf_counter()
        command = [sys.executable, "-m", "csanalyzer", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        assert process.returncode in (0, 1), command
        output.seek(0)
        return Cost(seconds, usage.ru_maxrss / 1024, output.read())


def check(path, *arguments):
    return csanalyzer("check", path, "--no-cache", "--format", "json", *arguments)


def timed(function, *arguments, **options):
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result
