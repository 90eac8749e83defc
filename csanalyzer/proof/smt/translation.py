"""Translates terms to Z3, through its C interface: building a term with Python operators costs ten times more.

Why it is sound: linear arithmetic and logic are translated exactly. A nonlinear operator becomes an unknown function,
and a quantifier or sum an unknown constant, which allows their real values and more.

Example: `x * y + 1 <= 0` becomes `f(x, y) + 1 <= 0`. What Z3 knows of `f` comes from `lemmas`.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any, assert_never

import z3

from csanalyzer.proof.smt.terms import NONLINEAR, Kind, Sort, Term, Uninterpreted, linear, parts_of, sort_of


class Z3Translator:
    """Owns a Z3 context, and when called gives a term's form in it. Equal terms get the same form.

    With `flat`, every function application becomes a constant of its own, as Horn clauses for Spacer need.
    """

    def __init__(self, *, flat: bool = False) -> None:
        self.context = z3.Context()
        self.ref = self.context.ref()
        self.flat = flat
        self.sorts = {
            "bool": z3.BoolSort(self.context),
            "int": z3.IntSort(self.context),
            "real": z3.RealSort(self.context),
        }
        self.done: dict[Term, Any] = {}
        self.functions: dict[Uninterpreted, Any] = {}
        self.constants = 0

    def keep(self, ast: Any) -> Any:
        """Hold a reference to a raw Z3 term, so that it lives as long as the context."""
        z3.Z3_inc_ref(self.ref, ast)  # freed with the context
        return ast

    def make(self, name: str, *args: Any) -> Any:
        """Call `Z3_mk_<name>`, and keep the result."""
        return self.keep(getattr(z3, f"Z3_mk_{name}")(self.ref, *args))

    def make_many(self, name: str, args: Sequence[Any]) -> Any:
        return self.make(name, len(args), (z3.Ast * len(args))(*args))

    def unknown(self, sort: Sort) -> Any:
        self.constants += 1
        return self.make("const", z3.Z3_mk_int_symbol(self.ref, self.constants), self.sorts[sort].ast)

    def __call__(self, term: Term, sort: Sort | None = None) -> Any:
        ast = self.done.get(term)
        if ast is None:
            ast = self.done[term] = self._translate(term)
        return self.make("int2real", ast) if sort == "real" and term.sort == "int" else ast

    def _number(self, value: int | Fraction, sort: Sort) -> Any:
        return self.make("numeral", str(value), self.sorts[sort].ast)

    def _translate(self, term: Term) -> Any:
        op, args, sort = term.op, term.args, term.sort
        if (op == "apply" and not args) or (self.flat and op in ("apply", *NONLINEAR)):
            return self.unknown(sort)
        match op:
            case "const":
                return (
                    self.make("true" if term.value else "false") if sort == "bool" else self._number(term.value, sort)
                )
            case "apply":
                return self._apply(term.value, args)
            case "not":
                return self.make("not", self(args[0]))
            case "and" | "or":
                return self.make_many(op, [self(arg) for arg in args])
            case "ite":
                return self.make("ite", self(args[0]), self(args[1], sort), self(args[2], sort))
            case "le" | "lt" | "eq":
                return self.make(op, self(args[0]), self._number(0, args[0].sort))
            case "add":
                factors, constant = term.value
                parts = [
                    self(arg, sort)
                    if factor == 1
                    else self.make_many("mul", [self._number(factor, sort), self(arg, sort)])
                    for factor, arg in zip(factors, args, strict=True)
                ]
                return self.make_many("add", [*parts, self._number(constant, sort)] if constant else parts)
            case "floor":
                return self._floor(args[0])
            case "mul" | "divide" | "mod" | "function":
                domain: tuple[Kind, ...] = tuple("bool" if arg.sort == "bool" else "real" for arg in args)
                return self._apply(Uninterpreted(f"{op} {term.value} {sort}", sort, domain), args)
            case "forall" | "always" | "sum":
                return self.unknown(sort)
            case _:
                assert_never(op)

    def _floor(self, term: Term) -> Any:
        """Round down. A fraction of integers becomes an integer division, and so stays out of the reals."""
        parts, constant = parts_of(term)
        if any(part.sort == "real" for part in parts):
            return self.make("real2int", self(term))
        scale = lcm(*(number.denominator for number in (constant, *parts.values())))
        return self.make("div", self(linear([(scale, term)])), self._number(scale, "int"))

    def _apply(self, symbol: Uninterpreted, args: Sequence[Term]) -> Any:
        sorts = [sort_of(kind) for kind in symbol.domain]
        if symbol not in self.functions:
            signature = [self.sorts[sort] for sort in (*sorts, symbol.sort)]
            self.functions[symbol] = z3.Function(f"f{len(self.functions)}", *signature)
        asts = [self(arg, sort) for arg, sort in zip(args, sorts, strict=True)]
        return self.make("app", self.functions[symbol].ast, len(asts), (z3.Ast * len(asts))(*asts))
