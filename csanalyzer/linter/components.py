"""Checks a model with modules: the flat model, and each module that nothing instantiates on a test bench.

The rules see only flat models. Here their findings become findings about modules, one for each mistake. A test bench is
a generated model that gives a module any parameters and any messages.

Why it is sound: every component is checked as a part of the flat model, and a bench that cannot be built gives an
undecided question. Merging keeps one finding of each group, and a decided one if there is any. Apart from those about
the bench's own code, findings are dropped in two cases, neither of which hides a fault. An unread attribute is excused
if another component of its module reads it. Dead code of a library's module is excused if it can run on that module's
bench, unless its whole component is dead. On a bench, the order between a message and the module's own steps is not
questioned.

Example: if the components `front` and `back` of one module `Door` both overflow its attribute `opened`, the flat model
has two findings at one place. They become one, with the note "the same goes for `front`".
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from csanalyzer.diagnostics import Diagnostic, InvalidModel, Span
from csanalyzer.frontend.loader import on_bench
from csanalyzer.linter.instances import named
from csanalyzer.model.core import Model
from csanalyzer.model.hierarchy import Part
from csanalyzer.rules.rule import Rule
from csanalyzer.syntax import tree as t

Check = Callable[[Model, Sequence[Rule]], Sequence[Diagnostic]]
_DEAD = ("unreachable-cluster", "dead-branch")
_UNUSED = ("unused-attribute", "unused-signal")


def check_with_components(model: Model, chosen: Sequence[Rule], check: Check) -> list[Diagnostic]:
    """Returns the findings of the chosen rules, one for each mistake. `check` applies rules to one flat model."""
    if not (model.hierarchy.root.parts or model.hierarchy.untried or model.hierarchy.wiring):
        return list(check(model, chosen))
    checker = _ModuleChecker(model, chosen, check)
    found = list(checker.findings(model, check(model, chosen)))
    for module in model.hierarchy.untried:
        found += checker.alone(module)
    return _merged(found)


def _place(span: Span) -> Span:
    """Returns the place in the text, which all components of a module share."""
    return span._replace(instance="")


class _Finding:
    """A finding in the names of components. `key` is the same for all the components that show one mistake."""

    def __init__(self, model: Model, flat: Diagnostic) -> None:
        parts = model.hierarchy.parts
        self.diagnostic = named(model, flat)
        self.instance = flat.span.instance
        clusters = [model.clusters[name] for name in flat.clusters if flat.rule in ("order-dependent", _DEAD[0])]
        subject = flat.message.split("`")[1].rpartition(".")[2] if flat.rule in ("unconnected-port", _UNUSED[1]) else ""
        pair = frozenset((parts[one.span.instance].module, _place(one.span)) for one in clusters)
        self.key = (flat.rule, None if flat.rule == "order-dependent" else _place(flat.span), pair, subject)


class _ModuleChecker:
    def __init__(self, model: Model, chosen: Sequence[Rule], check: Check) -> None:
        self.model, self.chosen, self.check = model, chosen, check
        self.modules = {decl.name: decl for decl in model.hierarchy.definitions if isinstance(decl, t.Module)}
        self._dead: dict[str, set[tuple[str, Span]] | None] = {}

    def findings(self, model: Model, found: Sequence[Diagnostic]) -> Iterator[_Finding]:
        """Yields the findings about `model`, which is the checked model or a bench, unless they are excused."""
        for rule in self.chosen:
            if rule.name == "unused-signal":
                found = [
                    *found,
                    *(replace(one, severity=rule.severity) for one in model.hierarchy.wiring if one.rule == rule.name),
                ]
        for one in found:
            if not self._is_excused(model, one, found):
                yield _Finding(model, one)

    def alone(self, module: str) -> Iterator[_Finding]:
        """Checks a module that nothing instantiates on its test bench, and yields the findings."""
        head = self.modules[module].span
        try:
            bench = on_bench(self.model, module)
        except InvalidModel as invalid:
            reason = invalid.diagnostics[0].message
            hint: str | None = "instantiate it with constants in a model, and check that"
            # Whatever rules are chosen, one of them must say that the module was not checked.
            usual = [rule for rule in self.chosen if rule.name in ("out-of-range", "order-dependent", *_DEAD)]
            for rule in (usual or self.chosen)[:1]:
                message = f"could not check `{module}` for all its parameters: {reason}"
                yield _Finding(self.model, Diagnostic(rule.name, message, head, "undecided", hint=hint))
            return
        orders = [
            rule for rule in self.chosen if rule.name == "order-dependent" and len(bench.hierarchy.root.clusters) > 1
        ]
        found = list(self.check(bench, [rule for rule in self.chosen if rule not in orders]))
        found += self.check(_messages_first(bench), orders) if orders else ()
        own = [
            one for one in found if one.span.instance or one.span[:2] != head[:2] or one.rule not in (*_DEAD, *_UNUSED)
        ]
        for finding in self.findings(bench, own):
            one = finding.diagnostic
            note = f"nothing in this file instantiates `{module}`, so it is checked against any parameters and messages"
            message = one.message if one.rule == "unconnected-port" else f"module `{module}`: {one.message}"
            hint = one.hint and re.sub(
                r"pin an input with --set \S+?(?=,|$)", "restrict a parameter with `assume`", one.hint
            )
            witness = one.witness and replace(one.witness, module=module)
            span = head if one.span[:2] == head[:2] and one.span.path == head.path else one.span
            finding.diagnostic = replace(
                one, message=message, hint=hint, span=span, witness=witness, notes=(*one.notes, note)
            )
            yield finding

    def _is_excused(self, model: Model, found: Diagnostic, others: Sequence[Diagnostic]) -> bool:
        """Should this finding be dropped, since the code is dead or unread only in this use of its module?

        One use may need only a part of a module.
        """
        parts = model.hierarchy.parts
        part = parts[found.span.instance]
        if not part.path:
            return False
        if found.rule == "unused-attribute":
            unread = {
                one.span.instance for one in others if (one.rule, _place(one.span)) == (found.rule, _place(found.span))
            }
            return any(one.path and one.module == part.module and one.path not in unread for one in parts.values())
        from_library = found.span.path if model is self.model else part not in model.hierarchy.root.parts
        if found.rule not in _DEAD or not from_library or _is_idle(part, others):
            return False
        dead = self._dead_in(part.module)
        return dead is not None and (found.rule, _place(found.span)) not in dead

    def _dead_in(self, module: str) -> set[tuple[str, Span]] | None:
        """Returns the rule and place of all code of the module that may be dead however the module is used.

        Returns None if no test bench can be built for the module.
        """
        if module not in self._dead:
            try:
                found = self.check(on_bench(self.model, module), [rule for rule in self.chosen if rule.name in _DEAD])
                self._dead[module] = {(one.rule, _place(one.span)) for one in found}
            except InvalidModel:
                self._dead[module] = None
        return self._dead[module]


def _is_idle(part: Part, found: Sequence[Diagnostic]) -> bool:
    """Is every cluster of this component, and of those inside it, reported as unreachable?"""
    dead = {name for one in found if one.rule == _DEAD[0] for name in one.clusters}
    return all(name in dead for inner in part.walk() for name in inner.clusters)


def _messages_first(bench: Model) -> Model:
    """Returns the bench with its own clusters ranked above the module's, for the rule about orders.

    The bench may send a message at any time, so a tie with one is no mistake of the module. With this ranking, a burst
    of messages arrives whole before all else.
    """
    own = frozenset(bench.hierarchy.root.clusters)
    others = frozenset(bench.clusters) - own
    outranks = {
        name: others if name in own - {bench.initialization.name} else below for name, below in bench.outranks.items()
    }
    return replace(bench, outranks=outranks)


def _merged(found: Sequence[_Finding]) -> list[Diagnostic]:
    """Keeps the most telling finding of each mistake, with a note that names the other components."""
    groups: dict[object, list[_Finding]] = {}
    for finding in found:
        groups.setdefault(finding.key, []).append(finding)
    merged = []
    for group in groups.values():
        group.sort(key=lambda one: (not one.instance, one.instance))
        decided = [one for one in group if one.diagnostic.status != "undecided"] or group
        first = min(decided, key=lambda one: (bool(one.diagnostic.caused_by), one.diagnostic.severity != "error"))
        same = (one.instance for one in decided if one.instance != first.instance and one.instance)
        others = [f"`{path}`" for path in dict.fromkeys(same)]
        listed = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
        notes = (*first.diagnostic.notes, *([f"the same goes for {listed}"] if others else ()))
        merged.append(replace(first.diagnostic, notes=notes))
    return merged
