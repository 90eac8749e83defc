"""Ten times the stations: python -m tests.benchmarks.bench_scale"""

import tempfile
from pathlib import Path

from tests.benchmarks.measure import check, csanalyzer
from tests.support.lines import line

MODELS = {
    "line": {"stop": True},
    "ring": {"ring": True, "stop": True},
    "ring, constant delays": {"ring": True, "loaded": True, "delay": "2"},
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, options in MODELS.items():
            paths = [Path(folder, f"{stations}.cspec") for stations in (30, 300)]
            for path in paths:
                path.write_text(line(int(path.stem), **options))
            for job in ("check", *("event", "activity", "process") * (name == "line")):
                small, large = (check(p) if job == "check" else csanalyzer("convert", p, "--to", job) for p in paths)
                assert job != "check" or not small.findings + large.findings
                print(
                    f"{name:22}{job:9}{small.seconds:5.1f} s to {large.seconds:5.1f} s: "
                    f"{large.seconds / small.seconds:4.1f} times the time, "
                    f"{large.megabytes / small.megabytes:3.1f} times the memory ({large.megabytes:.0f} MB)",
                    flush=True,
                )


if __name__ == "__main__":
    main()
