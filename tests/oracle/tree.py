"""The syntax tree. Types, expressions and statements are tuples that start with a tag.

Types        ("flag",)  ("number", sign or None, "int" | "real")  ("range", lo, hi)  ("named", name)
             ("enum", symbols and ranges)  ("symbol", name)  ("line", "queue" | "stack", item, key or None)
Expressions  ("num", n)  ("bool", b)  ("name", name)  ("now",)  ("index", name, e)  ("field", e, name)
             ("not", e)  ("neg", e)  ("op", op, a, b)  ("choose", c, a, b)  ("call", name, args)
             ("over", kind, variable, type, where or None, e)  ("draw", kind, args, site)
Statements   ("assign", op, target, e)  ("let", name, e)  ("do", name, args)  ("stop",)
             ("if", c, block, block or "if" or None)  ("for", variable, type, block)  ("while", c, block)
Blocks       ("block", line, statements)
"""

from collections import namedtuple

Input = namedtuple("Input", "type default")
Attribute = namedtuple("Attribute", "index type initial")
Signal = namedtuple("Signal", "types multi")
Function = namedtuple("Function", "params type body")
Cluster = namedtuple("Cluster", "params signal guard body")

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
DRAWS = ("randint", "bernoulli", "discrete", "negexp", "uniform", "normal")


class Model:
    def __init__(self, name, text):
        self.name = name
        self.text = text
        self.inputs = {}
        self.assumptions = []
        self.constants = {}
        self.types = {}
        self.records = {}
        self.attributes = {}
        self.signals = {}
        self.functions = {}
        self.clusters = {}
        self.chains = []
        self.keys = {}
        self.invariants = {}
        self.lives = []
        self.reports = {}

    def actions_use(self, tag):
        return any(find(cluster.body, tag) for cluster in self.clusters.values())

    def stop_clusters(self):
        return {name for name, cluster in self.clusters.items() if cluster.body[2][-1:] == (("stop",),)}

    def branches(self):
        """The line of each written block of an `if`, with its cluster and the lines of those around it."""
        return {
            line: (name, around)
            for name, cluster in self.clusters.items()
            for line, around in _branches(cluster.body, ())
        }


def find(node, tag):
    """Every node with this tag, outermost first."""
    if not isinstance(node, tuple):
        return []
    return ([node] if node[:1] == (tag,) else []) + [hit for child in node for hit in find(child, tag)]


def _branches(node, around):
    match node:
        case ("block", _, statements):
            for statement in statements:
                yield from _branches(statement, around)
        case ("for", _, _, block) | ("while", _, block):
            yield from _branches(block, around)
        case ("if", _, then, other):
            for part in (then, other):
                if part and part[0] == "block":
                    yield part[1], around
                    yield from _branches(part, (*around, part[1]))
                elif part:
                    yield from _branches(part, around)
