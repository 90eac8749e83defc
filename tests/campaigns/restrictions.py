"""Adds restrictions on the inputs to a generated model. They may admit few inputs or none, or read what can fault."""

from dataclasses import replace
from random import Random

from tests.generator import generate

_GAP, _SECRET = "(7 * open_key - 55433)", {"open_key": 7919}


def restricted(seed):
    rng = Random(f"restrictions {seed}")
    case = generate(seed, family="finite", without=("modules", "processes", "imports", "renaming"), gate=False)
    lines = ["input open_key: int = 1", f"input open_size: {rng.choice(('int', 'pos int', '0..9'))} = 2"]
    operands, gated, runnable = ["open_key", "open_size"], False, rng.random() < 0.5
    if rng.random() < 0.6:
        value = rng.choice((f"9 div {_GAP} + 2", f"1 + 0 mod {_GAP}", "6 div open_size", "open_size * open_size"))
        lines.append(f"const open_share = {value}")
        operands, gated = [*operands, *["open_share"] * 3], _GAP in value
    if not runnable:
        result = rng.choice(("int", "1..3", "open_size..3", f"1..(if {_GAP} == 0 then 0 else 2)"))
        lines += [f"function open_guess(a: int): {result}", "open_state: int = open_guess(2)"]
        lines.append("report open_report = open_state")
        operands, gated = [*operands, *["open_guess(1)"] * 2], gated or _GAP in result

    def side():
        a, b = rng.choice(operands), rng.choice(operands)
        return rng.choice((a, a, f"{a} * {a}", f"{a} * {b}", f"{a} + {b}"))

    for at in range(rng.choice((0, 1, 1, 1, 1, 2))):
        if rng.random() < 0.2:
            lines.append(f"input open_count{at}: 1..({side()}) = 1")
        else:
            bound = rng.choice((0, 1, 2, 3, "open_size", "open_size"))
            lines.append(f"assume {side()} {rng.choice(('==', '==', '>', '>=', '!=', '<'))} {bound}")
    pins = {"open_size": rng.choice((1, 2, 3, 7))} if rng.random() < 0.6 else {}
    if rng.random() < 0.3:
        lines.append(f"open_marks[1..{rng.choice(operands[1:])}]: bool = false")
        lines.append("cluster open_mark when not open_marks[1] { open_marks[1] = true }")
    text = "\n".join([case.text, *lines, ""])
    return replace(
        case, text=text, plain="", pins=case.pins | pins, secret=dict(_SECRET) if gated else {}, runnable=runnable
    )
