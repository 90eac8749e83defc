"""Spin on a Petri net: which transitions its search never takes."""

import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from csanalyzer.frontend.nets.elements import parse_xml
from csanalyzer.frontend.nets.pnml import Net
from csanalyzer.syntax.source import read_text

LARGEST = 2**31 - 1


class Search(NamedTuple):
    output: str
    states: int


def search(promela, folder, *, optimise="-O2", seconds=60):
    """Generate, compile and search. None if Spin did not get to the end."""
    Path(folder, "model.pml").write_text(promela)
    commands = (
        ["spin", "-a", "model.pml"],
        ["gcc", optimise, "-w", "-DSAFETY", "-DNOREDUCE", "-DMEMLIM=2048", "-DVECTORSZ=20000", "-o", "pan", "pan.c"],
        ["./pan", "-E", "-m2000000"],
    )
    try:
        for command in commands:
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=seconds, check=True)
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return None
    if re.search(r"depth too small|not completed|out of memory|errors: [1-9]", done.stdout):
        return None
    return Search(done.stdout, int(float(re.search(r"([\d.e+]+) states, stored", done.stdout)[1])))


def dead_transitions(path, folder, **options):
    """None if Spin cannot tell. Each transition is an `atomic` on a line of its own: `d_step` would hide dead ones."""
    net = Net(parse_xml(read_text(path)))
    if any(place.tokens > LARGEST for place in net.places):
        return None
    name = {place: f"p{at}" for at, place in enumerate(net.places)}
    lines = [f"int {name[place]} = {place.tokens};" for place in net.places]
    lines += ["hidden byte fired;", "active proctype net() {", "do"]
    first = len(lines) + 1
    for one in net.transitions:
        tests = [f"{name[place]} >= {weight}" for arcs in (one.takes, one.reads) for place, weight in arcs.items()]
        tests += [f"{name[place]} < {weight}" for place, weight in one.inhibitors.items()]
        changes = []
        for place in {**one.takes, **one.resets, **one.gives}:
            left = "0" if place in one.resets else f"{name[place]} - {one.takes[place]}"
            changes.append(f"{name[place]} = {left} + {one.gives[place]}")
            tests += [f"{left} + {one.gives[place]} <= {place.capacity}"] * bool(place.capacity)
        lines.append(f":: atomic {{ {' && '.join(tests) or 'true'} -> {'; '.join([*changes, 'fired = 1'])} }}")
    found = search("\n".join([*lines, "od", "}", ""]), folder, **options)
    if found is None:
        return None
    unreached = {int(line) - first for line in re.findall(r"model\.pml:(\d+), state", found.output)}
    return {one.id for at, one in enumerate(net.transitions) if at in unreached}
