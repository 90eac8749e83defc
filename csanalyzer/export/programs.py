"""Chooses the view and the writer for a target."""

from dataclasses import replace

from csanalyzer.analysis.budget import Budget
from csanalyzer.engine.faults import Limit
from csanalyzer.engine.simulator import refuse_unrunnable
from csanalyzer.export.checks import Checks
from csanalyzer.export.classes import ModelClass
from csanalyzer.export.coupled import CoupledProgram
from csanalyzer.export.devs import AtomicProgram
from csanalyzer.export.events import EventProgram
from csanalyzer.export.processes import ProcessProgram, is_all_processes
from csanalyzer.export.units import Entangled
from csanalyzer.model.core import Model
from csanalyzer.model.loader import load_text
from csanalyzer.views.conversion import convert_model
from csanalyzer.views.rewrites import Conversion


def export_model(model: Model, to: str, budget: Budget, *, simplify: bool) -> Conversion:
    refuse_unrunnable(model, "convert")
    view = Conversion("")
    if (to == "python" and (simplify or model.guarded)) or (to == "simpy" and not is_all_processes(model)):
        view = convert_model(model, "event" if to == "python" else "process", budget, simplify=simplify)
        model = load_text(view.text, model.path)
    checks = Checks(model, budget if simplify else None)
    writer: type[ModelClass] = {"python": EventProgram, "simpy": ProcessProgram, "devs": AtomicProgram}[to]
    try:
        if to == "devs" and model.hierarchy.root.parts:
            try:
                return Conversion(CoupledProgram(model, checks).program())
            except Entangled as error:
                view = Conversion("", warnings=(f"the components make one atomic model, because {error}",))
        text = writer(model, checks).program()
    except OverflowError:
        raise Limit("a number in the model is more than a double can hold", "use a smaller unit") from None
    # A program has no `live`, so it does not matter which of these the view leaves out.
    return replace(view, text=text, warnings=tuple(one for one in view.warnings if not one.startswith("`live ")))
