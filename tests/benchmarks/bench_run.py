"""An M/M/1 queue of 300,000 customers, three ways: python -m tests.benchmarks.bench_run

Each is a whole process, start-up included. They take turns, and the least CPU time of each counts.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CUSTOMERS = 300_000
ROUNDS = 5
MODEL = f"""model mm1
line: queue of real
busy: bool = false
served: nonneg int = 0
arrival: signal
departure: signal
cluster initialization when initialization {{ setalarm(arrival, negexp(1)) }}
cluster arrive when arrival {{
  insert(line, now)
  setalarm(arrival, negexp(1))
}}
cluster begin when length(line) > 0 and not busy {{
  observe(wait, now - first(line))
  remove(line)
  busy = true
  setalarm(departure, negexp(0.8))
}}
cluster depart when departure {{
  busy = false
  served += 1
}}
cluster termination when served >= {CUSTOMERS} {{ stop }}
report mean_wait = mean(wait)
"""
SIMPY = f"""import random
import simpy

def customer(env, server, waits):
    arrived = env.now
    with server.request() as request:
        yield request
        waits.append(env.now - arrived)
        yield env.timeout(random.expovariate(1 / 0.8))

def source(env, server, waits):
    for _ in range({CUSTOMERS}):
        yield env.timeout(random.expovariate(1))
        env.process(customer(env, server, waits))

random.seed(1)
env, waits = simpy.Environment(), []
env.process(source(env, simpy.Resource(env), waits))
env.run()
print(sum(waits) / len(waits))
"""
HEAP_LOOP = f"""import random
from collections import deque
from heapq import heappop, heappush

def main():
    draw, line, busy, served, waited = random.Random(1).expovariate, deque(), False, 0, 0.0
    calendar = [(draw(1), True)]
    while served < {CUSTOMERS}:
        now, arrives = heappop(calendar)
        if arrives:
            line.append(now)
            heappush(calendar, (now + draw(1), True))
        else:
            busy = False
            served += 1
        if line and not busy:
            waited += now - line.popleft()
            busy = True
            heappush(calendar, (now + draw(1 / 0.8), False))
    print(waited / served)

main()
"""


def timed(arguments, environment):
    """The CPU seconds of a process, and the mean wait that it prints."""
    before = os.times()
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True)
    after = os.times()
    printed = json.loads(done.stdout)
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, printed["reports"]["mean_wait"] if isinstance(printed, dict) else printed


def main():
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "mm1.cspec")
        model.write_text(MODEL, encoding="utf-8")
        # With compiled bytecode, as an installed package has.
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        contenders = {
            "SimPy": ["-c", SIMPY],
            "csanalyzer run": ["-m", "csanalyzer", "run", str(model), "--format", "json"],
            "a heap loop": ["-c", HEAP_LOOP],
        }
        rounds = [{name: timed(line, environment) for name, line in contenders.items()} for _ in range(ROUNDS + 1)]
    best = {name: min(one[name] for one in rounds[1:]) for name in contenders}
    print(f"M/M/1, {CUSTOMERS:,} customers; the mean wait is 3.2 in theory")
    for name, (seconds, wait) in best.items():
        print(
            f"{name:15} {seconds:5.2f} s  {best['SimPy'][0] / seconds:4.1f} times SimPy's speed  mean wait {wait:.2f}"
        )


if __name__ == "__main__":
    main()
