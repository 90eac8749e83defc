"""Writes the atomic model of a component, or of a composite's control: its state, its ports and `receive`."""

from csanalyzer.export.devs.layout import ComponentLayout
from csanalyzer.export.devs.units import DevsUnit
from csanalyzer.export.sections.model_class import ModelClass
from csanalyzer.export.writing.code import method, paragraphs
from csanalyzer.export.writing.names import comment, string
from csanalyzer.export.writing.scopes import LocalNames
from csanalyzer.export.writing.wrapping import indented
from csanalyzer.model.effects import effects
from csanalyzer.model.hierarchy import End, Inbox
from csanalyzer.syntax import tree as t


class ComponentClasses:
    """Writes the class of each unit's atomic model: its constructor, `receive`, and the methods in `unit.methods`."""

    def __init__(self, layout: ComponentLayout, model_class: ModelClass) -> None:
        self._model = layout.model
        self._names = layout.names
        self._layout = layout
        self._class = model_class

    def definition(self, unit: DevsUnit) -> list[str]:
        """Write the class of a unit's atomic model. Call it only after all actions of the model have been written."""
        _, indices = self._names.bind_all(LocalNames(visible=("top", "name", "whole")), unit.indices)
        with self._layout.inside(unit) as scope:
            kept = (f"{member} = {index}" for member, index in zip(scope.names.values(), indices, strict=True))
            first = ["super().__init__(env, name)", "self.top = top", *kept]
            declared = (self._model.attributes[name] for name in unit.part.attributes)
            state = [
                line
                for one in declared
                for line in self._class.attribute(
                    one, one.indices[len(indices) :], f"self.{unit.own_name('value', one.name)}"
                )
            ]
            receiving = [line for inbox in unit.part.inboxes for line in self._received(unit, inbox)]
        ports = [self._port(unit, end, direction) for end, direction in unit.ends.items()]
        params = ["env", "top", "name", *indices, *["whole"] * unit.has_port_arrays]
        members = method("__init__", params, paragraphs(first, ports, state))
        members += method("receive", [], receiving) if receiving else []
        base = "Overseer" if unit.shares_state and (unit.is_composite or self._is_steered(unit)) else "Atomic"
        about = [comment(f"What {unit.part.module} does by itself.")] * unit.is_composite
        return [
            *about,
            f"class {self._layout.class_for(unit, atomic=True)}({base}):",
            *indented([*members[1:], *unit.methods]),
        ]

    def _is_steered(self, unit: DevsUnit) -> bool:
        """Can a step of another unit write what this unit's conditions read, or set or cancel its alarms?"""
        own = [self._model.clusters[name] for name in unit.part.clusters]
        others = (one for one in self._model.clusters.values() if one not in own and not one.initial)
        done = effects(self._model, *(stmt for one in others for stmt in one.body))
        tested = effects(self._model, *(one.guard for one in own)).reads
        return bool(done.writes & tested) or any(one.signal in done.sets | done.cancels for one in own)

    def _port(self, unit: DevsUnit, end: End, direction: str) -> str:
        name = string(".".join(filter(None, [end.part, end.port])))
        if unit.is_array(end.part):
            return f"self.{unit.port(end)} = ports({direction}_port, self, {name}, whole.{unit.held(end.part)})"
        return f"self.{unit.port(end)} = {direction}_port(self, {name})"

    def _received(self, unit: DevsUnit, inbox: Inbox) -> list[str]:
        """Write the lines that move the messages at a port into the queue or the counter in which they wait."""
        type_ = self._model.attributes[inbox.attribute].type
        queue, port = f"self.{unit.own_name('value', inbox.attribute)}", f"self.{unit.port(inbox.port)}"
        loop = []
        if unit.is_array(inbox.port.part):
            loop, queue, port = [f"for index, port in {port}.items():"], f"{queue}[index]", "port"
        if not isinstance(type_, t.QueueType):
            line = f"{queue} += len({port})"
        else:
            item, part = type_.item, (unit.members_of(inbox.port.part) or [unit])[0].part
            packed = next(len(one.params) > 1 for one in part.ports if one.name == inbox.port.port)
            if packed and isinstance(item, t.RecordType):
                line = f"{queue}.extend({self._names.record(item)}(*message) for message in {port}.values)"
            else:
                line = f"{queue}.extend({port}.values)"
        return [*loop, *indented([line])] if loop else [line]
