"""Finds the rules, and chooses among them by name."""

import pkgutil
from collections.abc import Iterable
from importlib import import_module

from csanalyzer import rules
from csanalyzer.diagnostics import Error, did_you_mean
from csanalyzer.rules.rule import Rule


def all_rules() -> dict[str, Rule]:
    """Returns the rules by name: the `RULE` of every module of this package that has one."""
    modules = (import_module(f"{rules.__name__}.{module.name}") for module in pkgutil.iter_modules(rules.__path__))
    return {module.RULE.name: module.RULE for module in modules if "RULE" in vars(module)}


def find_rule(name: str) -> Rule:
    known = all_rules()
    if name not in known:
        raise Error(f"unknown rule `{name}`", did_you_mean(name, known) or "`csanalyzer rule` lists them")
    return known[name]


def choose_rules(select: Iterable[str] | None, ignore: Iterable[str] = (), off: Iterable[str] = ()) -> list[Rule]:
    """Returns the rules in `select`, or all if that is None, without those in `ignore`.

    The rules in `off` are left out unless they are selected by name. An unknown name raises `Error`.
    """
    ignored = [find_rule(name) for name in (*ignore, *(off if select is None else ()))]
    chosen = all_rules().values() if select is None else map(find_rule, dict.fromkeys(select))
    return [rule for rule in chosen if rule not in ignored]
