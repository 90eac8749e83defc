"""Puts a model together."""

import random

from . import clusters, data, names
from .case import Case
from .claims import add_claims, group_into_object
from .counters import add_counters
from .draft import Draft, words
from .features import choose_features
from .flows import add_flow
from .gate import KEY, add_gate, apply_twists, choose_twists
from .modules import add_component
from .processes import add_process

LIBRARY = "parts.cspec"


def generate(seed, *, family=None, features=(), without=(), gate=None):
    """`family` is one of FAMILIES, `features` and `without` are of FEATURES, and `gate` says if there is one.

    The seed decides what is left open.
    """
    rng = random.Random(seed)
    family, chosen = choose_features(rng, family)
    d = Draft(rng, (chosen | set(features)) - set(without))
    d.unbounded = family != "finite"
    steps = 0
    if family == "counters":
        steps = add_counters(d)
    else:
        if d.chance(0.85) if gate is None else gate:
            add_gate(d)
        _write(d)
    secret = d.gate.secret if d.gate else {}
    twists = choose_twists(d, "\n".join([*(text for _, text in d.definitions), *d.body.lines]), family)
    library = _library(d, twists) if d.has("imports") else []
    lines = [text for name, text in d.definitions if name not in library] + d.body.lines
    if d.chance(0.2):
        rng.shuffle(lines)
    marked = "\n".join([f"model m{seed}".replace("-", "_"), *[f'import "{LIBRARY}"'] * bool(library), *lines, ""])
    imported = "".join(f"{text}\n" for name, text in d.definitions if name in library)
    texts = [apply_twists(marked, twists), apply_twists(marked, []), apply_twists(imported, twists)]
    if d.has("spelling"):
        texts[0] = names.respell(d, texts[0])
    renamed = names.choose_names(d, "\n".join(texts)) if d.has("renaming") else {}
    text, plain, imported = (names.rename(one, renamed) for one in texts)
    share = 1 if family == "counters" else d.pick(0, 0.5, 0.5, 1)
    pins = {name: d.pick(*values) for name, values in d.inputs.items() if d.chance(share)}
    return Case(
        text,
        files={LIBRARY: imported} if library else {},
        pins={renamed.get(name, name): renamed.get(value, value) for name, value in pins.items()},
        secret=secret,
        runnable=d.runnable,
        steps=steps,
        plain=plain,
        family=family,
        twists=tuple(kind for _, kind, _ in twists),
    )


def _write(d):
    scope = d.scope("action")
    if d.has("inputs"):
        data.add_inputs(d)
    data.add_types(d)
    data.add_constants(d)
    data.add_attributes(scope.at("fixed"), d.pick(1, 2, 2, 3))
    if d.has("flows"):
        add_flow(scope)
    if d.has("modules"):
        for _ in range(d.pick(1, 2, 2)):
            add_component(scope, _add_parts, add_claims)
    large = d.features & {"flows", "modules"}
    _add_parts(scope, d.pick(0, 1) if large else d.pick(1, 2, 2) if d.has("processes") else d.pick(2, 3, 3, 4))
    if d.has("stops", 0.25 if d.has("mixed") else 0.5):
        clusters.add_stop(scope)
    clusters.add_initialization(scope)
    add_claims(scope)
    if d.has("objects"):
        group_into_object(d)


def _add_parts(scope, count):
    d, depth = scope.d, scope.body.depth
    options = [
        (2 if d.has("events") else 0.3, clusters.add_event),
        (2 * d.has("determined"), clusters.add_waiters),
        (2 * d.has("contingent"), clusters.add_contingent),
        (3.5 * d.has("mixed"), lambda scope: clusters.add_waiters(scope, mixed=True)),
        ((1 if depth else 5) * d.has("processes"), add_process),
        (0.1 * (depth == 1), lambda scope: add_component(scope, _add_parts, add_claims)),
        (0.5 * (depth == 1 and d.has("flows")), add_flow),
    ]
    for _ in range(count):
        d.attempt(options, scope)


def _library(d, twists):
    """The names of the definitions that need nothing of the model itself."""
    own = {KEY, *d.names.get("input", ()), *(name for name, _ in d.definitions)}
    moved = []
    for name, text in d.definitions:
        needed = words(apply_twists(text, twists)) - {name, *moved, *[KEY] * text.startswith("module")}
        if needed.isdisjoint(own):
            moved.append(name)
    return moved
