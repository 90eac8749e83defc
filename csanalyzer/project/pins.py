"""Finds the pinned inputs of the settings that apply to nothing."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from csanalyzer.diagnostics import Error, did_you_mean
from csanalyzer.output.checked import Checked
from csanalyzer.project.settings import SettingsFinder


def idle_pins(
    lookup: SettingsFinder, files: Sequence[Checked], searched: Sequence[Path]
) -> Iterator[tuple[Error, bool]]:
    """Yields an error for each input that the settings pin and no model has, and whether that is certain.

    It is certain if all the models that the pin could apply to are among `files`.
    """
    for settings in dict.fromkeys(lookup.near(Path(file.path)) for file in files):
        own = [file for file in files if settings.pins and lookup.near(Path(file.path)) is settings]
        applying = [(file, settings.pins_of(Path(file.path))) for file in own]
        whole = any(settings.root.resolve().is_relative_to(os.path.realpath(folder)) for folder in searched)
        for pin in settings.pins:
            meant = [file for file, pins in applying if pin in pins]
            if any(file.inputs is None or pin.name in file.inputs for file in meant):
                continue
            hint = did_you_mean(pin.name, (name for file in meant for name in file.inputs or ()))
            named = bool(pin.pattern and pin.pattern.endswith(".cspec") and not {*"*?["} & {*pin.pattern})
            if not meant and whole and pin.pattern:
                yield settings.error(pin.pattern, f"`{pin.pattern}` matches no model", "mend it, or remove it"), True
            elif meant and (whole or named or hint):
                where = f"in `{pin.pattern}` " if pin.pattern else "" if whole else "checked "
                error = settings.error(pin.name, f"no model {where}has an input `{pin.name}`", hint or "remove it")
                yield error, whole or named
