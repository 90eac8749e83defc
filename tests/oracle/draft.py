"""A model under construction, as scraps of text, with a list of what random code may refer to.

Every range holds 1. Two ranges therefore always share a value, and mixing them is no type error.
"""

from collections import namedtuple

Sketch = namedtuple("Sketch", "name params condition body")
MOST_INPUTS = 2


class Draft:
    def __init__(self, rng, open_ended):
        self.rng, self.open_ended = rng, open_ended
        self.random = open_ended or self.chance(0.55)
        # Delays are multiples of one unit, which makes for ties and for few states.
        self.unit = self.pick(1, 1, 1, 0.5, 0.1)
        self.names = set()
        self.lines, self.setup, self.clusters = [], [], []
        self.literals = {"bool": ["false", "true"], "int": ["0", "1", "2"]}
        self.inputs, self.flags, self.reals = [], [], []
        self.counters = {}  # name: (lowest, highest or None)
        self.enums = {}  # name: type
        self.arrays = {}  # name: (index type, element type)
        self.queues = {}  # name: item type
        self.signals = {}  # name: argument types
        self.claims, self.lives, self.keys = [], [], []
        self.input_count = 0

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *options):
        return self.rng.choice(options)

    def fresh(self, stem):
        name = next(name for name in [stem, *(f"{stem}{n}" for n in range(2, 999))] if name not in self.names)
        self.names.add(name)
        return name

    def input(self, stem, kind, default):
        """An input while there are few, and a constant after that."""
        name = self.fresh(stem)
        if self.input_count < MOST_INPUTS:
            self.input_count += 1
            self.lines.append(f"input {name}: {kind} = {default}")
        else:
            self.lines.append(f"const {name} = {default}")
        return name

    def size(self, stem):
        """A small positive whole number."""
        if self.chance(0.45):
            return self.pick("1", "2", "2", "3")
        kind = "pos int" if self.open_ended and self.chance(0.7) else self.pick("1..2", "1..3")
        self.inputs.append(self.input(stem, kind, 2))
        return self.inputs[-1]

    def span(self, stem, size):
        kind = f"1..{size}"
        if self.chance(0.4):
            kind = self.alias(stem, kind)
        self.literals[kind] = ["1", size]
        return kind

    def alias(self, stem, kind):
        name = self.fresh(stem)
        self.lines.append(f"type {name} = {kind}")
        return name

    def symbols(self, stem, *stems):
        symbols = [self.fresh(symbol) for symbol in stems]
        kind = self.alias(stem, "{" + ", ".join(symbols) + "}")
        self.literals[kind] = symbols
        return kind, symbols

    def attribute(self, stem, kind, initial, index=None):
        name = self.fresh(stem)
        head = f"{name}[{index}]: {kind}" if index else f"{name}: {kind}"
        if initial is not None and self.chance(0.85):
            head += f" = {initial}"
        elif initial is not None:
            fill = f"for e in {index} {{ {name}[e] = {initial} }}" if index else f"{name} = {initial}"
            self.setup.insert(0, fill)
        self.lines.append(head)
        return name

    def flag(self, stem, initial="false"):
        self.flags.append(self.attribute(stem, "bool", initial))
        return self.flags[-1]

    def counter(self, stem, highest, initial="0", lowest="0"):
        kind = f"{lowest}..{highest}"
        if highest is None or self.chance(0.2):
            kind = self.pick("nonneg int", "int") if lowest == "0" else "int"
        name = self.attribute(stem, kind, initial)
        self.counters[name] = (lowest, highest)
        return name

    def enum(self, stem, kind, initial):
        name = self.attribute(stem, kind, initial)
        self.enums[name] = kind
        return name

    def array(self, stem, index, kind, initial):
        name = self.attribute(stem, kind, initial, index)
        self.arrays[name] = (index, kind)
        return name

    def queue(self, stem, item, key=None):
        kinds = [f"queue of {item}", f"stack of {item}"] + [f"queue of {item} by {key}"] * (2 if key else 0)
        name = self.attribute(stem, self.pick(*kinds), None)
        self.queues[name] = item
        return name

    def signal(self, stem, *types, multi=False):
        name = self.fresh(stem)
        head = f"{name}({', '.join(types)})" if types else name
        self.lines.append(f"{head}: {'multi ' if multi else ''}signal")
        self.signals[name] = types
        return name

    def cluster(self, stem, condition, *body, **params):
        self.clusters.append(Sketch(self.fresh(stem), params, condition, [part for part in body if part]))
        return self.clusters[-1].name

    def maybe(self, text, probability=0.5):
        return text if self.chance(probability) else ""

    def ticks(self, count):
        return str(round(count * self.unit, 3))

    def scaled(self, whole):
        return whole if self.unit == 1 else f"{self.unit} * ({whole})"

    def delay(self, zero=0.04):
        if self.chance(zero):
            return "0"
        if self.open_ended and self.chance(0.65):
            return self.continuous_delay()
        if self.random and self.chance(0.35):
            short, long = self.ticks(self.pick(1, 1, 1, 2, 0)), self.ticks(3)
            return self.pick(
                self.scaled(f"randint({self.pick(1, 1, 1, 1, 0)}, {self.pick(2, 3)})"),
                f"discrete({short}: 2, {long}: 1{self.maybe(', 0: 0', 0.2)})",
                f"(if bernoulli(0.5) then {short} else {long})",
            )
        if self.chance(0.15):
            return self.scaled(self.input("lag", self.pick("1..3", "1..2", "1..2", "0..2", "-1..2"), 1))
        if self.chance(0.08):
            return self.attribute("pace", "pos real", self.ticks(self.pick(1, 2)))
        if self.counters and self.chance(0.12):
            counter = self.pick(*self.counters)
            return self.scaled(self.pick(f"{counter} + 1", f"2 - {counter}", f"{counter} - 1", counter))
        return self.ticks(self.pick(1, 1, 2, 2, 3, 4))

    def continuous_delay(self):
        if self.chance(0.2):
            mean = self.input("gap", self.pick(*["pos real"] * 5, "nonneg real", "real"), 1.5)
            return self.pick(mean, f"negexp({mean})", f"uniform(0, {mean})")
        usual = ["negexp(2)", "negexp(0.5)", "uniform(1, 2)", "uniform(0.5, 4)", "1 + negexp(1)"] * 3
        odd = ["ceil(negexp(2))", "max(0.5, normal(2, 1))", "min(2, negexp(2))"] * 2
        return self.pick(*usual, *odd, "max(0, normal(2, 1))", "floor(uniform(0, 3))", "normal(4, 1)")

    def coin(self):
        if self.random:
            return f"bernoulli({self.pick(0.5, 0.5, 0.5, 0.2, 0.2, 0.9, 0, 1)})"
        return self.pick(*self.flags, *(f"{name} mod 2 == 0" for name in self.counters), "true")

    def literal(self, kind):
        return self.pick(*self.literals[kind])

    def start(self, signal, *args):
        self.setup.append(f"setalarm({', '.join([signal, self.delay(zero=0.2), *args])})")
