"""Small random models in which nearly all steps tie, with mixed and stop clusters, priorities and keys that fault.

Each step adds a digit to the one report, so any other order shows.
"""

import random

from .case import Case


class _Writer:
    def __init__(self, rng):
        self.rng = rng
        self.kinds = [rng.choice(["determined", "mixed", "mixed", "contingent"]) for _ in range(rng.randint(2, 4))]
        self.kinds.append("mixed")
        # Each model has its own odds, so that some have much of what is rare in the others.
        indexing, self.stopping, self.gated = rng.choice([0, 0.35]), rng.choice([0, 0.25, 0.9]), rng.choice([3, 30])
        self.kinds += ["contingent"] * ("contingent" not in self.kinds and rng.random() < 0.7)
        self.indexed = [rng.random() < indexing for _ in self.kinds]
        self.timed = [at for at, kind in enumerate(self.kinds) if kind != "contingent"]

    def alarm(self):
        at = self.rng.choice(self.timed)
        return f"setalarm(s{at}, {self.rng.choice([0, 1, 1, 1, 2])}{f', {self.rng.randint(1, 2)}' * self.indexed[at]})"

    def action(self):
        again = f"if fuel > 0 {{ fuel -= 1 {self.alarm()} }}"
        cancel = f"cancel(s{self.rng.choice(self.timed)})"
        return self.rng.choice(["go = not go", "go = true", again, again, cancel, "k = 1 - k", "k = 0"])

    def cluster(self, at):
        rng, kind, indexed = self.rng, self.kinds[at], self.indexed[at]
        body = [f"x = 10 * x + {at + 1}" + " + 5 * (i - 1)" * indexed]
        if kind == "contingent":
            yield f"runs{at}: int = 0"
            tests, type_ = [f"runs{at} < 2"], "1..2"
            body.append(f"runs{at} += 1")
        else:
            yield f"s{at}{'(1..2)' * indexed}: multi signal"
            tests, type_ = [f"s{at}{'(i)' * indexed}"], rng.choice(["1..2", "1..2", "int"])
        if kind != "determined":
            own = ["(i + x) mod 2 == 0", "2 div (k + i - 1) > 0"] * indexed
            tests.append(rng.choice([*["go"] * self.gated, "not go", "x mod 2 == 0", "2 div k > 0", *own]))
        stops = rng.random() < (min(self.stopping, 0.25) if kind == "contingent" else self.stopping)
        body += [self.action() for _ in range(rng.randint(0, 2))] + ["stop"] * stops
        yield f"cluster c{at}{f'(i: {type_})' * indexed} when {' and '.join(tests)} {{ {'; '.join(body)} }}"
        if rng.random() < (0.5 if indexed else 0.1):
            yield f"priority c{at} by {rng.choice(['2 div k', *['-i', '-i', '(i + x) mod 2'] * indexed])}"

    def lines(self):
        rng, size = self.rng, len(self.kinds)
        yield f"model ties x: int = 0 k: int = 1 fuel: int = 6 go: bool = {rng.choice(['true', 'false'])}"
        order = rng.sample(range(size), size)
        for at in rng.sample(range(size), size):
            yield from self.cluster(at)
        for _ in range(rng.randint(0, 3)):
            higher, lower = sorted(rng.sample(range(size), 2))
            yield f"priority c{order[higher]} > c{order[lower]}"
        alarms = " ".join(self.alarm() for _ in range(rng.randint(3, 6)))
        yield f"event initialization {{ {alarms} schedule(open, {rng.randint(1, 2)}) }}"
        yield "event open { go = true } report x = x"


def tied(seed):
    return Case("\n".join(_Writer(random.Random(seed)).lines()), family="ties")
