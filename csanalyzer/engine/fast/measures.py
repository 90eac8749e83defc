"""Writes the lines of the loop that keep tallies and time averages, and that evaluate the reports at its end."""

from csanalyzer.engine.fast.expressions import InlineExpressionWriter
from csanalyzer.engine.fast.flags import DirtyFlags, is_costly
from csanalyzer.engine.fast.mode import Mode
from csanalyzer.engine.listing import Locals, indented
from csanalyzer.model import types
from csanalyzer.model.core import Average, named_by, subject
from csanalyzer.model.primitives import STATISTICS
from csanalyzer.syntax import tree as t

# The fields of a tally, in the order of the arguments of `Tally.of`.
_SUMS = ("count", "origin", "least", "most", "total", "squares")


class StatisticsWriter:
    """Keeps each sum of a tally, and the area under each time average, in a local variable of the loop."""

    def __init__(self, expressions: InlineExpressionWriter, flags: DirtyFlags, mode: Mode) -> None:
        self._write, self._flags, self._mode = expressions, flags, mode
        self._model = model = expressions.model
        self._listing = expressions.listing
        self._tallies = {name: at for at, name in enumerate(model.tallies) if name in model.reported_tallies}
        asked = (node for node in t.walk(*model.reports) if t.is_call(node, "statistic") and node.name in STATISTICS)
        self._needed = {(one, named_by(call)) for call in asked for one in STATISTICS[call.name].reads}

    def variables(self) -> list[str]:
        """Returns the variables that `observe` assigns."""
        return [f"{name}{at}" for at in self._tallies.values() for name in _SUMS]

    def observe(self, action: t.Action, local: Locals) -> list[str]:
        """Writes an `observe`, which works as `Tally.add` does, but updates only the sums that some report needs."""
        name = subject(action).id
        value = self._write.observed(name, action.args[1], local)
        lines = [f"v = {value} + 0" if types.shape(action.args[1].type) == "bool" else f"v = {value}"]
        if (at := self._tallies.get(name)) is None:
            return lines
        lines.append(f"if not count{at}: origin{at} = least{at} = most{at} = v")
        lines += [f"elif v < least{at}: least{at} = v"] * (("least", name) in self._needed)
        lines += [f"elif v > most{at}: most{at} = v"] * (("most", name) in self._needed)
        lines.append(f"count{at} += 1")
        if ("squares", name) in self._needed:
            return [*lines, f"v -= origin{at}", f"total{at} += v", f"squares{at} += v * v"]
        return lines + [f"total{at} += v - origin{at}"] * (("total", name) in self._needed)

    def _is_whole(self, average: Average) -> bool:
        """Is the area under this time average a whole number that the lean loop sums in a double?

        After every `LAP` steps, `flush` moves that partial sum into an exact integer. It can tell that nothing was
        rounded only if the sum never falls, so the value must never be negative.
        """
        [measured] = average.call.args
        rising = measured.type == t.BOOL or (types.shape(measured.type) == "int" and types.never_negative(measured))
        return self._mode.lean and not average.binders and rising

    def clear(self) -> list[str]:
        """Writes the lines that reset all statistics, for the start of the run and the end of the warm-up."""
        lines = ["began = ticks", *(f"{name} = 0" for name in self.variables())]
        for at, average in enumerate(self._model.averages):
            lines += [f"area{at} = {'{}' if average.binders else 0}", *[f"part{at} = 0.0"] * self._is_whole(average)]
        return lines

    def flush(self) -> list[str]:
        """Writes the lines that move the areas summed in doubles into integers. They raise `GiveUp` if one is huge."""
        whole = (at for at, average in enumerate(self._model.averages) if self._is_whole(average))
        return [f"area{at} += exactly(part{at}); part{at} = 0.0" for at in whole]

    def accumulate(self) -> list[str]:
        """Writes the lines that add the time from `ticks` to `due` to the area under each time average."""
        model = self._model
        lines = ["span = due - ticks"] * bool(model.averages)
        whole = "int(span)" if self._mode.lean else "span"
        for at, average in enumerate(model.averages):
            [measured], local = average.call.args, self._listing.bind(average.binders)
            level = self._write.expression(measured, local)
            if local:
                names = "".join(f"{name}, " for name in local.values())
                domains = ", ".join(self._write.domain(binder.type, {}) for binder in average.binders)
                lines.append(f"for key in product({domains}):")
                lines += indented([f"{names}= key", f"area{at}[key] = area{at}.get(key, 0) + {level} * {whole}"])
                continue
            if is_costly(measured):
                flag = self._flags.add(measured)
                lines.append(f"if {flag}: {flag} = False; level{at} = {level}")
                level = f"level{at}"
            if not self._is_whole(average):
                lines.append(f"area{at} += {level} * {whole}")
            elif measured.type == t.BOOL:
                lines.append(f"if {level}: part{at} += span")
            else:
                lines.append(f"part{at} += span * {level}")
        return lines

    def reports(self) -> list[str]:
        """Writes the last lines of the run, which return the final ticks and the values of the reports."""
        # Reports read copies, because Python is slower to assign a variable that a generator expression captures.
        lines = [f"tally{at} = Tally.of({', '.join(f'{name}{at}' for name in _SUMS)})" for at in self._tallies.values()]
        lines += [f"areas{at} = area{at}" for at in range(len(self._model.averages))]
        lines += ["duration = int(ticks - began)", f"if ticks: {self._mode.setting_now()}", "results = []"]
        for report in self._model.reports:
            value = self._write.expression(report.value, {})
            lines += [f"try: results.append({value})", "except Nothing: results.append(None)"]
        return [*lines, "return int(ticks), results"]
