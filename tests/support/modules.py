"""Runs a model of components both as written and as its flattened text."""

import re

import csanalyzer

PARTS = """
module Pulse(delay: pos real, value: int) {
  out send(int)
  due: signal
  cluster initialization when initialization { setalarm(due, delay) }
  cluster fire when due { emit(send, value) }
}
module Digits {
  in put(int)
  seen: int = 0
  cluster take(x: int) when put(x) { seen = 10 * seen + x }
}
module Add(amount: int) {
  in put(int)
  out send(int)
  cluster take(x: int) when put(x) { emit(send, x + amount) }
}
module Timer(delay: pos real) {
  at: real = -1
  got: int = 0
  finish(int): signal
  cluster initialization when initialization { setalarm(finish, delay, 7) }
  cluster finish(x: int) when finish(x) { at = now  got = x }
}
"""


def reports(text, **options):
    """The reports of a run, or "fault". The modules of PARTS that the text names are added to it."""
    modules = re.findall(r"^module (\w+)(.*?^}\n)", PARTS, re.DOTALL | re.MULTILINE)
    used = "".join(f"module {name}{rest}" for name, rest in modules if name in text)
    model = csanalyzer.loads(f"model m\n{text}\n{used}")
    result = csanalyzer.run(model, **options)
    flat = csanalyzer.run(csanalyzer.loads(csanalyzer.convert(model, "cs").text), **options)
    assert (flat.ended, flat.time, flat.reports) == (result.ended, result.time, result.reports)
    return "fault" if result.ended == "fault" else dict(result.reports)


def value(text, **options):
    """The report `r`, or "fault"."""
    found = reports(text, **options)
    return found if found == "fault" else found["r"]
