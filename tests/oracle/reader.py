"""Reads the part of the language that the generator uses, so that motifs and tests can be plain text.

The text is trusted to be a valid model.
"""

import re
from fractions import Fraction

from .tree import COMPARISONS, DRAWS, Attribute, Cluster, Function, Input, Model, Signal

TOKEN = re.compile(r"\d+\.\d+|\w+|\.\.|[=!<>+-]=|[^\s;]")


def read(text):
    reader = Reader(text)
    reader.expect("model")
    model = Model(reader.take(), text)
    while reader.peek():
        reader.declaration(model)
    for name, cluster in model.clusters.items():
        signal, guard = _split(cluster.guard, {"initialization", *model.signals})
        model.clusters[name] = cluster._replace(signal=signal, guard=guard)
    return model


def _split(condition, signals):
    """The signal, which must be the first conjunct, and the rest of a condition."""
    match condition:
        case ("name", name) | ("call", name, _) if name in signals:
            return name, None
        case ("op", "and", left, right):
            signal, rest = _split(left, signals)
            return signal, ("op", "and", rest, right) if rest else right
    return None, condition


class Reader:
    def __init__(self, text):
        self.tokens = [
            (word, number)
            for number, line in enumerate(text.splitlines(), 1)
            for word in TOKEN.findall(line.partition("#")[0])
        ]
        self.at = 0

    def peek(self, ahead=0):
        return self.tokens[self.at + ahead][0] if self.at + ahead < len(self.tokens) else ""

    def take(self):
        self.at += 1
        return self.tokens[self.at - 1][0]

    def line(self):
        return self.tokens[self.at - 1][1]

    def accept(self, *words):
        return self.take() if self.peek() in words else None

    def expect(self, word):
        if not self.accept(word):
            raise SyntaxError(f"line {self.line()}: expected {word!r}, found {self.peek()!r}")

    def after(self, word, part):
        self.expect(word)
        return part()

    def optional(self, word, part):
        return part() if self.accept(word) else None

    def until(self, closer, part):
        items = []
        while not self.accept(closer):
            items.append(part())
            self.accept(",", ":")
        return tuple(items)

    def typed_name(self):
        return self.take(), self.after(":", self.type)

    def parameters(self):
        return self.until(")", self.typed_name) if self.accept("(") else ()

    def declaration(self, model):
        word = self.take()
        if word == "assume":
            model.assumptions.append(self.expression())
            return
        if self.peek() in (":", "[", "("):
            self.attribute_or_signal(model, word)
            return
        name = self.take()
        match word:
            case "input":
                model.inputs[name] = Input(self.after(":", self.type), self.after("=", self.expression))
            case "const":
                model.constants[name] = self.after("=", self.expression)
            case "type":
                model.types[name] = self.after("=", self.type)
            case "record":
                self.expect("{")
                model.records[name] = self.until("}", self.typed_name)
            case "function":
                params, result = self.parameters(), self.after(":", self.type)
                model.functions[name] = Function(params, result, self.after("=", self.expression))
            case "cluster":
                params, condition = self.parameters(), self.after("when", self.expression)
                model.clusters[name] = Cluster(params, None, condition, self.block(self.line()))
            case "priority" if self.accept("by"):
                model.keys[name] = self.expression()
            case "priority":
                model.chains.append([name])
                while self.accept(">"):
                    model.chains[-1].append(self.take())
            case "invariant":
                model.invariants[name] = self.after(":", self.expression)
            case "live":
                model.lives.append((name, self.optional("while", self.expression)))
            case "report":
                model.reports[name] = self.after("=", self.expression)
            case _:
                raise SyntaxError(f"line {self.line()}: unknown declaration {word!r}")

    def attribute_or_signal(self, model, name):
        index = self.until("]", self.type)[0] if self.accept("[") else None
        types = self.until(")", self.type) if self.accept("(") else ()
        self.expect(":")
        multi = bool(self.accept("multi"))
        if self.accept("signal"):
            model.signals[name] = Signal(types, multi)
        else:
            model.attributes[name] = Attribute(index, self.type(), self.optional("=", self.expression))

    def type(self):
        if self.accept("bool"):
            return ("flag",)
        if self.peek() in ("pos", "nonneg", "int", "real"):
            return ("number", self.accept("pos", "nonneg"), self.take())
        if kind := self.accept("queue", "stack"):
            return ("line", kind, self.after("of", self.type), self.optional("by", self.take))
        if self.accept("{"):
            items = self.until("}", self.type)
            return ("enum", tuple(("symbol", item[1]) if item[0] == "named" else item for item in items))
        low = self.sum()
        return ("range", low, self.sum()) if self.accept("..") else ("named", low[1])

    def block(self, line):
        self.expect("{")
        return ("block", line, self.until("}", self.statement))

    def statement(self):
        line = self.tokens[self.at][1]
        if self.accept("stop"):
            return ("stop",)
        if self.accept("let"):
            return ("let", self.take(), self.after("=", self.expression))
        if self.accept("for"):
            return ("for", self.take(), self.after("in", self.type), self.block(line))
        if self.accept("while"):
            return ("while", self.expression(), self.block(line))
        if self.accept("if"):
            head = ("if", self.expression(), self.block(line))
            if not self.accept("else"):
                return (*head, None)
            return (*head, self.statement() if self.peek() == "if" else self.block(self.line()))
        target = self.atom()
        if target[0] == "call":
            return ("do", *target[1:])
        return ("assign", self.take(), target, self.expression())

    def chain(self, operators, part):
        left = part()
        while operator := self.accept(*operators):
            left = ("op", operator, left, part())
        return left

    def expression(self):
        return self.chain(["or"], lambda: self.chain(["and"], self.negation))

    def negation(self):
        return ("not", self.negation()) if self.accept("not") else self.chain(COMPARISONS, self.sum)

    def sum(self):
        return self.chain(["+", "-"], lambda: self.chain(["*", "/", "div", "mod"], self.factor))

    def factor(self):
        if self.accept("-"):
            return ("neg", self.factor())
        value = self.atom()
        while self.accept("."):
            value = ("field", value, self.take())
        return value

    def over(self, kind):
        head = ("over", kind, self.take(), self.after("in", self.type))
        return (*head, self.optional("where", self.expression), self.after(":", self.expression))

    def atom(self):
        site, word = self.at, self.take()
        if word[0].isdigit():
            return ("num", Fraction(word) if "." in word else int(word))
        if word in ("true", "false"):
            return ("bool", word == "true")
        if word == "now":
            return ("now",)
        if word == "(":
            return self.until(")", self.expression)[0]
        if word == "if":
            condition, then = self.expression(), self.after("then", self.expression)
            return ("choose", condition, then, self.after("else", self.expression))
        if word == "for":
            return self.over(self.take())
        if self.accept("["):
            return ("index", word, self.until("]", self.expression)[0])
        if not self.accept("("):
            return ("name", word)
        if self.peek(1) == "in":
            return self.until(")", lambda: self.over(word))[0]
        args = self.until(")", self.expression)
        return ("draw", word, args, site) if word in DRAWS else ("call", word, args)
