"""Translates a net to the core model: a place is a count, and a transition a contingent cluster.

The docstring of this package says why that keeps its meaning, and has an example.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from csanalyzer.diagnostics import Error, InvalidModel, Span
from csanalyzer.frontend.loader import load_tree
from csanalyzer.frontend.nets.elements import BadNet, parse_xml
from csanalyzer.frontend.nets.pnml import Net, NetTransition, Node, Place
from csanalyzer.model.core import INITIALIZATION, Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.lexer import RESERVED
from csanalyzer.syntax.source import normalise

# These rules do not apply to an untimed net, which by design leaves the order of firings open and takes no time.
_RULES_OFF = frozenset(("order-dependent", "zero-time-loop"))
_HEADER = (
    "# A place/transition net: each place is a count, and each transition a cluster. Nothing takes time yet.",
    "# To give a transition a delay, let it take its tokens and set an alarm, and let the alarm's cluster give them.",
)


def load_net(text: str, path: str) -> Model:
    """Returns the core model of a PNML text.

    Raises `InvalidModel` for a mistake in it, and `Error` for a net that is refused. Its clusters are named by the
    transitions' ids, whatever those are. `Model.written` is the same net with identifiers for names, so that it can be
    printed.
    """
    text = normalise(text)
    try:
        net = Net(parse_xml(text))
    except BadNet as bad:
        found = bad.diagnostic
        if bad.refused:
            raise Error(f"{path}:{found.line}:{found.column}: {found.message}", found.hint) from None
        raise InvalidModel([found], text, path) from None
    places = _names(net.places, "p")
    attributes = [_attribute(place, places[place]) for place in net.places]
    spelled = _names(net.transitions, "t")
    clusters = [_cluster(transition, spelled[transition], places) for transition in net.transitions]
    start = t.ClusterDecl(INITIALIZATION, (), t.Name(INITIALIZATION), ())
    name = _identifier(PurePath(path).stem, "net")
    written = t.File(name, (*attributes, start, *clusters), comments=_HEADER)

    ids = _distinct_ids(net.transitions)
    by_id = [replace(cluster, name=id_) for cluster, id_ in zip(clusters, ids, strict=True)]
    while start.name in ids:
        start = replace(start, name=f"{start.name}_")
    model = load_tree(t.File(name, (*attributes, start, *by_id)), text, path)
    labels = {id_: one.label for id_, one in zip(ids, net.transitions, strict=True) if one.label not in ("", one.id)}
    return replace(model, written=written, labels=labels, warnings=tuple(net.left_aside), rules_off=_RULES_OFF)


def _distinct_ids(transitions: list[NetTransition]) -> list[str]:
    """Returns the ids, with a number added to each repeat. Only different nets of one file can repeat an id."""
    seen: Counter[str] = Counter()
    ids = []
    for transition in transitions:
        id_ = transition.id
        while seen[id_]:
            seen[transition.id] += 1
            id_ = f"{transition.id} ({seen[transition.id]})"
        seen[id_] += 1
        ids.append(id_)
    return ids


def _identifier(text: str, prefix: str) -> str:
    """Returns a valid name that is as close to the text as possible, with `prefix` before it if that is needed."""
    letters = "".join(one if f"a{one}".isidentifier() else " " for one in unicodedata.normalize("NFKC", text))
    word = "_".join(letters.split())
    plain = word.isidentifier() and word.lower() not in RESERVED and word.lower() != INITIALIZATION
    return word if plain else f"{prefix}_{word}".rstrip("_")


def _names(nodes: Sequence[Node], prefix: str) -> dict[Node, str]:
    """Returns a distinct name for each node, made from its id, or from its label if the id is a number or a UUID."""
    names: dict[Node, str] = {}
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    for node in sorted(nodes, key=lambda one: _identifier(one.id, prefix) != one.id):
        meaningless = not re.search(r"[^\W\d_]", node.id) or re.search(r"[0-9a-fA-F]{8}-[0-9a-fA-F]{4}-", node.id)
        name = wanted = _identifier(node.label[:60] if meaningless and node.label else node.id, prefix)
        while name in taken:
            repeats[wanted] += 1
            name = f"{wanted}_{repeats[wanted] + 1}"
        taken.add(name)
        names[node] = name
    return names


def _remark(node: Node, name: str) -> str | None:
    """Returns a comment with the node's id and label, where they differ from its name."""
    words = [" ".join(word.split()) for word in dict.fromkeys((node.id, node.label)) if word not in ("", name)]
    # The words are quoted, so that a label cannot be read as a directive such as an ignore comment.
    return f"# {', '.join(map(repr, words))}" if words else None


def _count(value: int, span: Span) -> t.Literal:
    return t.Literal(value, str(value), span=span)


def _attribute(place: Place, name: str) -> t.Attribute:
    span = place.span
    type_: t.Type = t.NumberType(True, "nonneg", span=span)
    if place.capacity:
        type_ = t.RangeType(_count(0, span), _count(place.capacity, span), span=span)
    return t.Attribute(name, (), type_, _count(place.tokens, span), span=span, remark=_remark(place, name))


def _cluster(transition: NetTransition, name: str, places: Mapping[Node, str]) -> t.ClusterDecl:
    span = transition.span
    tests: list[t.Expr] = [
        t.Compare(op, t.Name(places[place], span=span), _count(bound, span), span=span)
        for place, op, bound in _tests(transition)
    ]
    body = tuple(
        t.Assign(t.Name(places[place], span=span), op, _count(amount, span), span=span)
        for place, op, amount in _changes(transition)
    )
    if any(place.capacity and transition.gives[place] > place.capacity for place in transition.gives):
        # The transition gives a place more tokens than its capacity, so it can never fire. Written as a test of the
        # place, that would need a negative bound.
        tests, body = [*tests, t.Literal(False, "false", span=span)], ()
    condition = replace(t.join_tests("and", tests), span=span)
    remark = _remark(transition, name)
    return t.ClusterDecl(name, (), condition, body, span=span, comments=(remark,) if remark else ())


def _tests(transition: NetTransition) -> Iterator[tuple[Place, str, int]]:
    """Yields the tests under which the transition is enabled, each as a place, an operator and a number.

    They include that no place is above its capacity after the firing.
    """
    for place in {**transition.takes, **transition.reads}:
        if need := max(transition.takes[place], transition.reads.get(place, 0)):
            yield place, ">=", need
    for place, weight in transition.inhibitors.items():
        yield (place, "==", 0) if weight == 1 else (place, "<", weight)
    for place, op, amount in _changes(transition):
        if op == "+=" and place.capacity and amount <= place.capacity:
            yield place, "<=", place.capacity - amount


def _changes(transition: NetTransition) -> Iterator[tuple[Place, str, int]]:
    """Yields the effect of a firing, as assignments to places."""
    for place in {**transition.takes, **transition.resets, **transition.gives}:
        change = transition.gives[place] - transition.takes[place]
        if place in transition.resets:
            yield place, "=", transition.gives[place]
        elif change:
            yield place, "+=" if change > 0 else "-=", abs(change)
