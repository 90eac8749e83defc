"""A generated model, and what a campaign must know to run it."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from pathlib import Path

import csanalyzer


@dataclass(frozen=True)
class Case:
    text: str
    files: dict = field(default_factory=dict)  # what it imports: name -> text
    pins: dict = field(default_factory=dict)  # inputs to pin, for both `check` and `run`
    secret: dict = field(default_factory=dict)  # inputs that open the gate; never pinned
    runnable: bool = True  # False if a function has no body
    until: float = 30  # a run this long shows what the model does
    steps: int = 0  # about how many steps open the gate, where that is a count
    plain: str = ""  # the text without its twists, or "" if that is not at hand
    family: str = ""
    twists: tuple = ()  # the kinds of place that change behind the gate

    def write(self, folder, name="model"):
        """The path of the model, which has its imports beside it."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for file, text in {**self.files, f"{name}.cspec": self.text}.items():
            Path(folder, file).write_text(text, encoding="utf-8")
        return Path(folder, f"{name}.cspec")

    def load(self):
        if not self.files:
            return csanalyzer.loads(self.text)
        # An export reads the imports again, so they stay for as long as the model does.
        folder = tempfile.mkdtemp()
        try:
            model = csanalyzer.load(self.write(folder))
        except BaseException:
            shutil.rmtree(folder)
            raise
        weakref.finalize(model.written, shutil.rmtree, folder, ignore_errors=True)
        return model
