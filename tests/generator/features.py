"""Swarm testing: each seed uses a few features, so that those meet often."""

DATA = ("inputs", "assume", "consts", "aliases", "enums", "records", "queues", "tables", "arrays", "reals", "unset")
VALUES = ("bounds", "functions", "quantifiers", "math", "draws", "disguises", "now", "bodiless")
ACTIONS = ("lets", "branches", "loops", "cancel", "tallies", "asserts", "trace", "stops")
TIME = ("continuous", "zero", "deadlines", "after", "recurring", "parameters", "waiters")
PARTS = ("events", "determined", "contingent", "mixed", "processes", "modules", "flows")
CLAIMS = ("priorities", "keys", "invariants", "live", "objects", "traps", "imports")
NAMES = ("hiding", "renaming", "spelling")
FEATURES = (*DATA, *VALUES, *ACTIONS, *TIME, *PARTS, *CLAIMS, *NAMES)

_OTHER_VIEWS = ("processes", "modules", "flows")

# For each: its weight, the features that it always has, and those that it never has.
FAMILIES = {
    "any": (6, (), ()),
    "counters": (1, ("bounds",), ("bodiless", "renaming")),
    "bounds": (2, ("bounds", "inputs", "tables", "functions", "loops"), ("flows",)),
    "deadlines": (
        2,
        ("events", "deadlines", "continuous", "disguises"),
        (*_OTHER_VIEWS, "contingent", "mixed", "waiters", "zero", "priorities", "stops", "parameters", "bodiless"),
    ),
    "live": (
        2,
        ("events", "live", "recurring", "disguises"),
        (*_OTHER_VIEWS, "mixed", "stops", "cancel", "bounds", "bodiless", "math", "deadlines"),
    ),
    "indexed": (1.5, ("contingent", "parameters", "arrays"), (*_OTHER_VIEWS, "trace")),
    "finite": (
        1.5,
        ("continuous", "recurring", "contingent", "enums"),
        ("inputs", "reals", "queues", "now", "deadlines", "flows", "bodiless"),
    ),
    "orders": (
        2,
        ("mixed", "contingent", "priorities", "trace"),
        (*_OTHER_VIEWS, "continuous", "bounds", "math", "bodiless"),
    ),
    "stops": (
        2,
        ("mixed", "contingent", "priorities", "trace", "stops"),
        (*_OTHER_VIEWS, "events", "determined", "waiters", "recurring", "deadlines", "bounds", "bodiless", "after"),
    ),
    "numbers": (
        1.5,
        ("math", "reals", "parameters", "trace", "events", "inputs"),
        (*_OTHER_VIEWS, "keys", "recurring", "bodiless"),
    ),
    "draws": (
        1.5,
        ("draws", "branches", "events", "recurring", "trace"),
        (*_OTHER_VIEWS, "mixed", "contingent", "bounds", "math", "queues", "arrays", "parameters", "bodiless"),
    ),
    "signatures": (
        1,
        ("bounds", "functions"),
        (*_OTHER_VIEWS, "mixed", "contingent", "queues", "arrays", "records", "tables", "consts", "bodiless"),
    ),
    "keys": (1, ("determined", "parameters", "enums", "keys", "trace"), ("continuous", "flows", "bodiless")),
    "processes": (2, ("processes",), ("flows",)),
    "modules": (3, ("modules",), ()),
    "flows": (1.5, ("flows",), ()),
    "names": (2, ("hiding", "renaming", "functions", "inputs", "parameters", "contingent"), ("bodiless",)),
}
_RARE = {"bodiless": 0.15, "flows": 0.3, "modules": 0.5, "processes": 0.6, "stops": 0.8}


def choose_features(rng, family=None):
    family = family or rng.choices(list(FAMILIES), [weight for weight, _, _ in FAMILIES.values()])[0]
    _, always, never = FAMILIES[family]
    share = rng.choice((0.15, 0.3, 0.5))
    chosen = {name for name in FEATURES if rng.random() < share * _RARE.get(name, 1)}
    return family, (chosen | set(always)) - set(never)
