"""Small slips of the kind that modellers make. The model stays valid, and its loops still end."""

SWAPS = {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==", "and": "or", "+": "-", "-": "+"}


def mutate(model, rng):
    unset = [name for name, attribute in model.attributes.items() if attribute.initial]
    if unset and rng.random() < 0.1:
        name = rng.choice(unset)
        model.attributes[name] = model.attributes[name]._replace(initial=None)
        return
    slips = [
        (name, cluster._replace(**{part: variant}))
        for name, cluster in model.clusters.items()
        for part in ("guard", "body")
        for variant in _variants(getattr(cluster, part))
    ]
    if slips:
        name, cluster = rng.choice(slips)
        model.clusters[name] = cluster


def _variants(node):
    """Each way of making one slip in this node."""
    match node:
        case ("while" | "draw" | "range", *_) | ("do", "cancel", _):
            return
        case ("block", line, statements) if len(statements) > 1:
            for at, statement in enumerate(statements):
                if statement[0] != "let":
                    yield ("block", line, statements[:at] + statements[at + 1 :])
        case ("op", op, left, right) if op in SWAPS:
            yield ("op", SWAPS[op], left, right)
            if op == "and":
                yield from (left, right)
        case ("num", int(value)):
            yield ("num", value - 1 if value else 1)
        case ("bool", value):
            yield ("bool", not value)
        case ("not", inner):
            yield inner
        case ("do", "setalarm", (signal, delay, *args)):
            yield ("do", "setalarm", (signal, ("op", "-", delay, ("num", 1)), *args))
    if isinstance(node, tuple):
        for at, child in enumerate(node):
            for variant in _variants(child):
                yield (*node[:at], variant, *node[at + 1 :])
