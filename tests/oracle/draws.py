"""What a draw can give."""

from fractions import Fraction

from .faults import require

MOST_VALUES = 12


def support(kind, args):
    match kind, args:
        case "randint", (low, high):
            require(low <= high)
            return Finite(range(int(low), int(high) + 1))
        case "bernoulli", (chance,):
            require(0 <= chance <= 1)
            return Finite([False] * (chance < 1) + [True] * (chance > 0))
        case "discrete", _:
            values, weights = args[::2], args[1::2]
            require(min(weights) >= 0 and sum(weights) > 0)
            return Finite([value for value, weight in zip(values, weights, strict=True) if weight > 0])
        case "negexp", (mean,):
            require(mean > 0)
            return Continuous(0, None, lambda rng: float(mean) * rng.expovariate(rng.choice([1, 1, 5, 0.3])))
        case "uniform", (low, high):
            require(low <= high)
            if low == high:
                return Finite([low])
            return Continuous(low, high, lambda rng: low + (high - low) * Fraction(rng.random()))
        case "normal", (mean, spread):
            require(spread >= 0)
            if spread == 0:
                return Finite([mean])
            # Wider than the real thing, because the faults are in the tails.
            return Continuous(None, None, lambda rng: rng.gauss(mean, spread * rng.choice([1, 1, 5])))
    raise ValueError(kind)


class Finite:
    continuous = False

    def __init__(self, values):
        self.values = values
        self.listable = not values[MOST_VALUES:]

    def allows(self, value):
        return value in self.values and isinstance(value, bool) == isinstance(self.values[0], bool)

    def sample(self, rng):
        return rng.choice(self.values)

    def options(self, rng):
        return self.values if self.listable else [self.sample(rng)]


class Continuous:
    """An open interval. Samples have some 16 digits, so that they coincide with nothing."""

    continuous = True
    listable = False

    def __init__(self, low, high, sampler):
        self.low, self.high, self.sampler = low, high, sampler

    def allows(self, value):
        if isinstance(value, bool | str):
            return False
        return (self.low is None or value > self.low) and (self.high is None or value < self.high)

    def sample(self, rng):
        return Fraction(self.sampler(rng))

    def options(self, rng):
        return [self.sample(rng)]


class Undrawn(Exception):
    def __init__(self, key, law):
        super().__init__(key)
        self.key, self.law = key, law


def for_all_draws(attempt, rng):
    """Yields `attempt(draw)` for every way of answering its draws. Equal keys get equal values."""
    tables = [{}]
    while tables:
        table = tables.pop()

        def draw(key, law, table=table):
            if key not in table:
                raise Undrawn(key, law)
            return table[key]

        try:
            yield attempt(draw)
        except Undrawn as undrawn:
            tables += [table | {undrawn.key: value} for value in undrawn.law.options(rng)]
