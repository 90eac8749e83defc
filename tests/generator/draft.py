"""A model while it is being written."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from .types import Record

FIXED, STATE, TIME = range(3)  # what a value depends on
_MAY_READ = {"fixed": FIXED, "condition": STATE, "invariant": STATE, "action": TIME, "report": TIME}


def words(text):
    return set(re.findall(r"[^\W\d]\w*", text))


def block(head, lines):
    inner = "".join(f"\n  {line}" for text in lines for line in text.split("\n"))
    return f"{head} {{{inner}\n}}"


def called(name, args):
    return f"{name}({', '.join(args)})" if args else name


@dataclass(frozen=True)
class Variable:
    """Whatever can be read: `form` has a `{}` for each index or argument."""

    form: str
    type: object
    indices: tuple = ()
    depends: int = FIXED
    writable: bool = False
    local: str = ""

    def with_fields(self):
        yield self
        for name, type_ in self.type.fields if isinstance(self.type, Record) else ():
            yield from replace(self, form=f"{self.form}.{name}", type=type_).with_fields()


@dataclass(frozen=True)
class Step:
    """A cluster, under the name that `priority`, `live` and `trap` know it by."""

    name: str
    params: tuple = ()  # of a name and a type
    timed: bool = False
    recurring: bool = False
    scope: object = None  # in which a key is written, if it can have one


@dataclass
class Body:
    """The model, or a module. Its parts are written last to first, and each sets off only those after it.

    So every instant ends, and the number of alarms stays bounded.
    """

    outside: frozenset = frozenset()  # names that a module cannot see
    depth: int = 0
    lines: list = field(default_factory=list)
    variables: list = field(default_factory=list)
    triggers: list = field(default_factory=list)  # each gives, for a scope, statements that set off a part
    unused: list = field(default_factory=list)  # triggers that no part has yet
    setup: list = field(default_factory=list)  # the first statements of initialization
    starters: list = field(default_factory=list)  # triggers for initialization alone
    signals: list = field(default_factory=list)  # of a name, its types and whether it recurs
    steps: list = field(default_factory=list)
    facts: list = field(default_factory=list)  # tests that hold in each settled state
    flags: list = field(default_factory=list)
    deadlines: list = field(default_factory=list)
    delays: list = field(default_factory=list)
    tallies: list = field(default_factory=list)
    inlets: list = field(default_factory=list)  # the `in` ports of components
    results: list = field(default_factory=list)  # further values to report
    trace: str = ""

    def add_trigger(self, trigger):
        self.triggers.append(trigger)
        self.unused.append(trigger)

    def add(self, variable):
        self.variables += variable.with_fields()


class Draft:
    def __init__(self, rng, features):
        self.rng = rng
        self.features = features
        self.body = Body()
        self.definitions = []  # of a name and the text that a library could hold
        self.shared = []  # constants, tables and functions, which modules see too
        self.types = []
        self.inputs = {}  # the values to which each may be pinned
        self.names = {}  # for each kind, the names given
        self.hideable = []
        self.lowered = []  # names that a lowering or a view is likely to make up
        self.draws = []
        self.message = None  # the types that ports carry
        self.gate = None
        self.sites = []
        self.runnable = True
        self.chaining = rng.choice((0.1, 0.6, 0.6))  # how often a part, and not initialization, sets off the next
        self.unbounded = True  # whether attributes may have types without bounds
        self._counts = Counter()

    def has(self, feature, chance=1):
        return feature in self.features and self.chance(chance)

    def chance(self, chance):
        return self.rng.random() < chance

    def pick(self, *options):
        return self.rng.choice(options)

    def attempt(self, options, *args):
        """The result of a production, picked by weight among those that apply. One that does not gives None."""
        left = [(weight, make) for weight, make in options if weight]
        while left:
            at = self.rng.choices(range(len(left)), [weight for weight, _ in left])[0]
            if (result := left.pop(at)[1](*args)) is not None:
                return result
        return None

    def name(self, kind, stem):
        self._counts[stem] += 1
        name = f"{stem}{self._counts[stem]}"
        self.names.setdefault(kind, []).append(name)
        return name

    def define(self, name, text):
        self.definitions.append((name, text))

    def scope(self, place, body=None):
        return Scope(self, body or self.body, place)


@dataclass(frozen=True)
class Scope:
    d: Draft
    body: Body
    place: str
    locals: tuple = ()
    draws: bool = True
    counter: str = ""  # an attribute that grows with each round of a recurring part
    deadline: str = ""  # a local that holds the time at which an alarm is due

    @property
    def may_draw(self):
        return self.place == "action" and self.draws

    def at(self, place):
        return replace(self, place=place)

    def without_draws(self):
        return replace(self, draws=False)

    def can_say(self, text):
        """Do the names in this text mean here what they mean outside all clusters?"""
        return words(text).isdisjoint({*self.body.outside, *(one.local for one in self.locals)})

    def variables(self):
        hidden = {one.local for one in self.locals}
        outer = [one for one in (*self.d.shared, *self.body.variables) if one.depends <= _MAY_READ[self.place]]
        # A local does not hide a function.
        seen = [one for one in outer if hidden.isdisjoint(words(re.sub(r"\w+\(", "", one.form)))]
        return [*seen, *self.locals, *self.locals]

    def types(self):
        return [type_ for type_ in self.d.types if self.can_say(type_.text)]

    def bind(self, type_, *, writable=False, taken=(), name=None):
        """A new local, and the scope that has it. It may hide another name, but none that is `taken`."""
        d = self.d
        others = [one for one in (*d.hideable, *(one.local for one in self.locals * 3)) if one not in taken]
        if name is None:
            name = d.pick(*others) if others and d.has("hiding", 0.5) else d.name("local", "v")
        kept = tuple(one for one in self.locals if one.local != name)
        new = Variable(name, type_, writable=writable, local=name)
        return name, replace(self, locals=(*kept, *new.with_fields()))

    def bind_all(self, types):
        """Parameters, and the scope that has them. Their types are read outside it."""
        params, scope, d = [], self, self.d
        for type_ in types:
            taken = [name for name, _ in params]
            bounds = [name for name in d.hideable if name not in taken and any(name in words(t.text) for t in types)]
            name = d.pick(*bounds) if bounds and d.has("hiding", 0.6) else None
            name, scope = scope.bind(type_, taken=taken, name=name)
            params.append((name, type_))
        return tuple(params), scope


def heading(name, params):
    return called(name, [f"{param}: {type_.text}" for param, type_ in params])
