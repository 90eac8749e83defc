"""Reads places, transitions and arcs from PNML, as a dozen tools write it. What would change their meaning is
refused.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

from csanalyzer.diagnostics import Span, did_you_mean
from csanalyzer.frontend.nets.elements import BadNet, Element

_ARCS = {
    **dict.fromkeys(("", "normal", "regular", "default", "standard"), "normal"),
    **dict.fromkeys(("inhibitor", "inhibitory", "inhibition", "tapninhibitor"), "inhibitor"),
    **dict.fromkeys(("read", "test", "biflow"), "read"),
    **dict.fromkeys(("reset", "clear", "flush"), "reset"),
}
_ARC_TYPE = ("type", "arctype", "kind")
_COLOURED_TYPES = re.compile(r"symmetric|highlevel|high-level|hlpn|hlcore|colou?r|cpn$", re.IGNORECASE)
_COLOURED_TAGS = ("hlinitialmarking", "hlinscription")
_TIMING_TAGS = ("rate", "delay", "timed", "time", "interval", "trigger", "duration", "distribution")
_UNFOLD = "unfold it to a place/transition net, with the tool that made it"


@dataclass(eq=False)
class Place:
    id: str
    label: str
    span: Span
    tokens: int
    capacity: int | None


@dataclass(eq=False)
class NetTransition:
    """A transition, with the weights of its arcs by place.

    It is enabled if each place holds at least its weight in `takes` and in `reads`, and less than that in `inhibitors`.
    Firing takes tokens, then empties the places in `resets`, then gives tokens.
    """

    id: str
    label: str
    span: Span
    takes: Counter[Place] = field(default_factory=Counter)
    gives: Counter[Place] = field(default_factory=Counter)
    reads: dict[Place, int] = field(default_factory=dict)
    inhibitors: dict[Place, int] = field(default_factory=dict)
    resets: dict[Place, None] = field(default_factory=dict)


Node = Place | NetTransition


class Net:
    """All the nets of a file, side by side. Raises `BadNet` if they cannot be read.

    `left_aside` has a warning for each thing in the file that is ignored or simplified.
    """

    def __init__(self, root: Element) -> None:
        self.places: list[Place] = []
        self.transitions: list[NetTransition] = []
        self.left_aside: dict[str, None] = {}
        nets = [root] if root.tag == "net" else [child for child in root.children if child.tag == "net"]
        if module := root.child("module"):
            raise BadNet("modular PNML is not read", module.span, "export the net flat")
        if not nets:
            hint = "PNML has a `<net>` inside `<pnml>`"
            raise BadNet(f"this XML holds no Petri net: it starts with `<{root.tag}>`", root.span, hint)
        self._colours: set[str] = set()
        for net in nets:
            self._read(net, {})
        if nets[1:]:
            self.left_aside[f"the file holds {len(nets)} nets, which are read side by side"] = None

    def _read(self, net: Element, outer: dict[str, Node]) -> None:
        """Adds the places and transitions of one net.

        A nested net shares the places in `outer`, which it names by their ids.
        """
        kind = net.attributes.get("type", "").rstrip("/").rpartition("/")[2]
        if _COLOURED_TYPES.search(kind):
            raise BadNet(f"this is a coloured net (`{kind}`), which is not read", net.span, _UNFOLD)
        if re.search(r"continuous|hybrid|fluid", kind, re.IGNORECASE):
            raise BadNet(f"this is a continuous net (`{kind}`), which is not read", net.span, "write it with `flow`")
        members = _members(net)
        nodes: dict[str, Node] = {}
        for element in members:
            if element.tag in ("place", "transition"):
                self._declare(element, nodes, outer)
            elif element.tag not in ("arc", "page", "toolspecific", "finalmarkings"):
                _refuse_hidden_parts(element)
        _follow_references(members, nodes)
        for element in members:
            if element.tag == "arc":
                self._connect(element, nodes)
        for page in members:
            for inner in page.children if page.tag == "page" else ():
                if inner.tag == "net":
                    self._refine(inner, nodes.get(page.attributes.get("id", "")))

    def _refine(self, inner: Element, refined: Node | None) -> None:
        """Replaces a transition by the nested net that refines it."""
        if not isinstance(refined, NetTransition) or refined not in self.transitions:
            hint = "give its page the id of the transition that it stands for"
            raise BadNet("this nested net refines no transition", inner.span, hint)
        if refined.inhibitors or refined.resets or refined.reads:
            raise BadNet(f"subprocess `{refined.id}` has a special arc", refined.span, "draw the arc inside it")
        self.transitions.remove(refined)
        self.left_aside["each subprocess is replaced by its net"] = None
        self._read(inner, {place.id: place for place in (*refined.takes, *refined.gives)})

    def _declare(self, element: Element, nodes: dict[str, Node], outer: dict[str, Node]) -> None:
        id_ = _required(element, "id")
        if id_ in nodes:
            hint = f"the first is on line {nodes[id_].span.line}"
            raise BadNet(f"two nodes have the id `{id_}`", element.span, hint, "name-error")
        _refuse_colours(element)
        label = " ".join(element.annotation("name").split())
        if element.tag == "transition":
            _refuse_routing(element, id_)
            self._note_extras(element)
            nodes[id_] = transition = NetTransition(id_, label, element.span)
            self.transitions.append(transition)
        else:
            nodes[id_] = outer.get(id_) or self._place(element, id_, label)

    def _place(self, element: Element, id_: str, label: str) -> Place:
        kind = element.annotation("type")
        if kind.lower() not in ("", "normal", "start", "finish", "channel", "discrete"):
            raise BadNet(f"place `{id_}` has the type `{kind}`, which is not read", element.span, _UNFOLD)
        # A workflow starts with a token in its first place.
        tokens = self._number(element, ("initialmarking", "marking", "tokens"), int(kind.lower() == "start"))
        unlimited = element.annotation("capacity").lower() in ("inf", "infinity", "unlimited", "-1")
        capacity = None if unlimited else self._number(element, ("capacity",), 0) or None
        if capacity and tokens > capacity:
            message = f"place `{id_}` starts with {tokens} tokens, but its capacity is {capacity}"
            raise BadNet(message, element.span, "change one of the two", "type-error")
        self.places.append(Place(id_, label, element.span, tokens, capacity))
        return self.places[-1]

    def _number(self, element: Element, tags: tuple[str, ...], default: int) -> int:
        """Returns the count of tokens that one of the annotations gives, or `default` if there is none."""
        written = element.annotation(*tags)
        for holder in (child for child in element.children if child.tag in tags):
            inside = [one for one in holder.children if one.tag not in ("graphics", "toolspecific")]
            if holder.child("structure") and not written:
                raise BadNet("this is a coloured net (`<structure>`), which is not read", holder.span, _UNFOLD)
            if inside and (
                (not written and inside[0].tag not in ("text", "value"))
                or sum(one.tag == "token" for one in inside) > 1
            ):
                message = f"a count that is written with `<{inside[0].tag}>` is not read"
                raise BadNet(message, holder.span, "write it as `<text>3</text>`")
        if not written:
            return default
        parts = [part.strip() for part in written.split(",")]
        # PIPE writes a count for each colour: `Default,1`.
        paired = len(parts) % 2 == 0 and not any(colour.isdigit() for colour in parts[::2])
        counts = parts[1::2] if paired else [written]
        if not all(re.fullmatch(r"\+?[0-9]{1,100}(\.0)?", count) for count in counts):
            message = f"`{written[:60]}` is not a count of tokens"
            if re.search(r"[^-+.,\d\s]", written):
                raise BadNet(f"{message}: expressions and parameters are not read", element.span, "write its value")
            raise BadNet(message, element.span, "write a whole number, 0 or more, in digits alone", "type-error")
        numbers = [int(count.removesuffix(".0")) for count in counts]
        self._colours.update(colour for colour, number in zip(parts[::2], numbers, strict=True) if paired and number)
        if len(self._colours) > 1:
            message = f"this is a coloured net (tokens {', '.join(sorted(self._colours))}), which is not read"
            raise BadNet(message, element.span, _UNFOLD)
        return sum(numbers)

    def _connect(self, arc: Element, nodes: dict[str, Node]) -> None:
        _refuse_colours(arc)
        source, target = (_node(arc, end, nodes) for end in ("source", "target"))
        place, transition = (source, target) if isinstance(source, Place) else (target, source)
        if not (isinstance(place, Place) and isinstance(transition, NetTransition)):
            kinds = "places" if isinstance(source, Place) else "transitions"
            message = f"this arc joins two {kinds}, `{source.id}` and `{target.id}`"
            raise BadNet(message, arc.span, "an arc joins a place and a transition", "type-error")
        weight = self._number(arc, ("inscription", "weight", "multiplicity"), 1)
        kind = _arc_kind(arc)
        if kind == "reset":
            transition.resets[place] = None
        elif kind == "inhibitor":
            if not weight:
                raise BadNet("this inhibitor arc has weight 0", arc.span, "with 1 it tests for none", "type-error")
            transition.inhibitors[place] = min(weight, transition.inhibitors.get(place, weight))
        elif kind == "read":
            transition.reads[place] = max(weight, transition.reads.get(place, 0))
        elif weight:
            (transition.takes if source is place else transition.gives)[place] += weight

    def _note_extras(self, transition: Element) -> None:
        """Warns of a transition's timing, priority or guard, which are left aside."""
        tools = [part for child in transition.children if child.tag == "toolspecific" for part in child.children]
        stochastic = any("stochastic" in child.attributes.get("tool", "").lower() for child in transition.children)
        timing = (part for part in (*transition.children, *tools) if part.tag in _TIMING_TAGS)
        if stochastic or any(part.value not in ("0", "false") for part in timing):
            self.left_aside["timing is left aside: any enabled transition may fire"] = None
        if transition.annotation("priority") not in ("", "0", "1"):
            self.left_aside["priorities are left aside: any enabled transition may fire"] = None
        if transition.annotation("guard").lower() not in ("", "true"):
            self.left_aside["guards are left aside: each is taken to hold"] = None


def _members(net: Element) -> list[Element]:
    """Returns the elements of the net and of its pages. A final marking or a tool's own section is not looked into."""
    children = (child for child in net.children if (net.tag, child.tag) != ("page", "net"))
    return [one for child in children for one in (child, *(_members(child) if child.tag == "page" else ()))]


def _required(element: Element, attribute: str) -> str:
    if not element.attributes.get(attribute):
        hint = f'write `<{element.tag} {attribute}="...">`'
        raise BadNet(f"this {element.tag} has no `{attribute}`", element.span, hint, "syntax-error")
    return element.attributes[attribute]


def _node(element: Element, attribute: str, nodes: dict[str, Node]) -> Node:
    if (id_ := _required(element, attribute)) not in nodes:
        hint = did_you_mean(id_, nodes) or "give the id of a place or transition of this net"
        raise BadNet(f"no node has the id `{id_}`", element.span, hint, "name-error")
    return nodes[id_]


def _follow_references(members: list[Element], nodes: dict[str, Node]) -> None:
    """Adds to `nodes` the id of each reference node, for the place or transition that it leads to."""
    references = {_required(one, "id"): one for one in members if one.tag in ("referenceplace", "referencetransition")}
    for id_, element in references.items():
        if id_ in nodes and nodes[id_].id == id_:
            raise BadNet(f"two nodes have the id `{id_}`", element.span, "give each its own", "name-error")
        chain = {id_: None}
        while (ref := _required(element, "ref")) in references and ref not in nodes:
            if ref in chain:
                raise BadNet(f"`{ref}` refers to itself", element.span, "refer to a real node", "name-error")
            chain[ref], element = None, references[ref]
        nodes.update(dict.fromkeys(chain, _node(element, "ref", nodes)))


def _arc_kind(arc: Element) -> str:
    """Returns `normal`, `inhibitor`, `read` or `reset`, wherever the tool has noted it."""
    marks = (one for child in arc.children for one in (child, *(child.children if child.tag == "toolspecific" else ())))
    written = [arc.attributes.get(name, "").rpartition(":")[2] for name in _ARC_TYPE]
    flags = list(arc.attributes.items())
    for mark in marks:
        written += [mark.value] * (mark.tag in _ARC_TYPE)
        flags.append((mark.tag, mark.value))
    written += (name for name, on in flags if name.removesuffix("arc") in _ARCS and on.lower() not in ("false", "0"))
    kinds = {_ARCS.get(word.lower().removesuffix("arc").strip(" _-"), word) for word in written} - {"normal"}
    if len(kinds) > 1 or kinds - set(_ARCS.values()):
        hint = "normal, inhibitor, read and reset arcs are"
        raise BadNet(f"an arc of the type `{' and '.join(sorted(kinds))}` is not read", arc.span, hint)
    return kinds.pop() if kinds else "normal"


def _refuse_hidden_parts(element: Element) -> None:
    """Refuses an unknown element that holds a part of the net, which would be lost if it were passed over."""
    if element.tag.endswith("arc"):
        raise BadNet(f"`<{element.tag}>` of a timed-arc net is not read", element.span, "export plain PNML")
    if element.tag.startswith("initialmarking") or any(element.child(tag) for tag in ("place", "transition", "arc")):
        hint = "put places, transitions and arcs straight into a `<page>`, and each marking into its place"
        raise BadNet(f"the parts of a net inside `<{element.tag}>` are not read", element.span, hint)


def _refuse_colours(element: Element) -> None:
    for child in element.children:
        if child.tag in _COLOURED_TAGS or (child.tag in ("type", "condition") and child.child("structure")):
            raise BadNet(f"this is a coloured net (`<{child.tag}>`), which is not read", child.span, _UNFOLD)


def _refuse_routing(transition: Element, id_: str) -> None:
    """Refuses a transition of an unknown type, or with a split or join other than AND."""
    for tag, word in (("splittype", "split"), ("jointype", "join"), ("type", "transition")):
        kind = transition.annotation(tag)
        if kind.lower() not in ("", "and", "normal", "discrete", "immediate", "timed", "exponential"):
            message = (
                f"`{id_}` is an {kind} {word}" if kind.upper() in ("OR", "XOR") else f"`{id_}` is a `{kind}` {word}"
            )
            hint = "draw one plain transition for each way in which it can fire"
            raise BadNet(f"{message}, which a place/transition net does not have", transition.span, hint)
