"""The layout, and what formatting must never change."""

import random
import re

import pytest

import csanalyzer
from csanalyzer.diagnostics import InvalidModel
from csanalyzer.formatter.layout import comments, format_text
from csanalyzer.syntax.lexer import tokenize
from tests.oracle.generate import generate
from tests.oracle.printer import show
from tests.support.helpers import CASES, SPECS

EVERY_FORM = (CASES / "every_form.txt").read_text(encoding="utf-8")
IGNORE = "# csanalyzer: ignore[stall]"


def formatted(body, **options):
    result = format_text(f"model m\n\n{body}", **options)
    assert format_text(result, **options) == result
    return result.removeprefix("model m\n\n").removesuffix("\n")


def blocks(text):
    """Pairs of a text and its layout, parted by `---`. Without that, the text must stay as it is."""
    for block in text.strip("\n").split("\n===\n"):
        written, _, expected = block.partition("\n---\n")
        yield pytest.param(written, expected or written, id=written.partition("\n")[0][:40])


SPELLING = """
INPUT n : Pos Int := 5;assume(n≥1 AND n<>3)
---
input n: pos int = 5
assume n >= 1 and n != 3
===
x:BOOL done:Signal cluster start()WHEN Initialization{x:=n=2;SETALARM(done,NegExp(\u22121*(2+3)))}
---
x: bool
done: signal

cluster start when initialization {
  x = n == 2
  setalarm(done, negexp(-1 * (2 + 3)))
}
===
report \ufb01rst\u00adtime = 2\u22173
---
report firsttime = 2 * 3
===
type Signal = {red, green}
light: Signal
function Max(a: int): int = Max(a) + max(a, 1)
===
import "parts.cspec"
report r = MAX(1, 2)
===
function f(z: int): int = (630360016 * z) mod 7 + a[1][2]
===
failure(machine: Machine, Job: job): signal
===
record Job{arrived:real kind:1..3;grade:{a,b};}
---
record Job { arrived: real, kind: 1..3, grade: {a, b} }
===
process p{if(a){}else if b{}else{if c{stop}}wait{after 1{}}}
---
process p {
  if a {
  } else if b {
  } else {
    if c {
      stop
    }
  }
  wait {
    after 1 { }
  }
}
===
x: queue;
of: int
===
const route = [[1, 2], [2, 1, 3]] type T = {a, b,}
---
const route = [
  [1, 2],
  [2, 1, 3]
]
type T = {
  a,
  b,
}
"""

COMMENTS = """
a: int



# About the rest.

    #about b
b: int      # remark
c: int
event e {

  a = 1


  b = 2
# closing

}
# the end

---
a: int

# About the rest.

#about b
b: int  # remark
c: int

event e {
  a = 1

  b = 2
  # closing
}

# the end
===
cluster c when a # why
{ # how
}
---
cluster c when a  # why
{  # how
}
===
event e {
  if a {
    # nothing to do
  }
  # otherwise
  else {
    stop
  }  # done
}
===
assume a and # first
  # second
  b
---
assume a  # first
    # second
    and b
===
record Job {
  arrived: real # when
  kind: 1..3 # what
}
---
record Job {
  arrived: real,  # when
  kind: 1..3  # what
}
===
event e{x=1/y;stop}  # csanalyzer: ignore[out-of-range]
# csanalyzer: ignore[stall]
event f{stop}
---
event e { x = 1 / y; stop }  # csanalyzer: ignore[out-of-range]

# csanalyzer: ignore[stall]
event f { stop }
"""

LONG_LINES = """
cluster travel_to_idle
    when (for all i in Machine: not failed[i])
    and status == avail
    and location != idle {
  level -=
      if u() < 0.167 then 1
      else if u() < 0.5 then 2
      else 4
  setalarm(
    arrival, travelTime(location, target), target
  )
  assert(
    for all k in Place where k != idle:
      count(m in 1..n: grid[m, k]) >= 0
  )
}
===
function closest(): Machine =
    argmin(i in Machine: distance(location, i))
===
const sizes = [
  100, 200, 300, 400, 500, 600, 700, 800, 900,
  1000, 1100
]
===
priority deliver > demand > finish > review
    > restock > close
===
invariant conserved:
    waiting + length(line) + pending(departure)
    == arrived - departed
===
couple station[k].send
    -> station[k + 1].put
    for k in 1..n - 1
"""


@pytest.mark.parametrize(("written", "expected"), [*blocks(SPELLING), *blocks(COMMENTS)])
def test_layout(written, expected):
    assert formatted(written) == expected


@pytest.mark.parametrize(("written", "expected"), list(blocks(LONG_LINES)))
def test_long_lines_break_at_their_loosest_joints(written, expected):
    assert formatted(" ".join(written.split()), width=50) == expected


def test_a_very_long_sum_fills_its_lines():
    lines = formatted("report r = " + " + ".join(f"x{at}" for at in range(5000))).split("\n")
    assert len(lines) > 300
    assert all(110 < len(line) <= 120 for line in lines[1:-1])


def test_a_library_needs_no_header():
    assert format_text("\n\n# Parts.\nmodule Sink{in put}") == "# Parts.\nmodule Sink {\n  in put\n}\n"


def test_syntax_errors_are_raised_and_other_errors_are_not():
    with pytest.raises(InvalidModel, match=r"a\.cspec:2:"):
        format_text("model m\nx: int = = 1", "a.cspec")
    assert formatted("report r=unknown") == "report r = unknown"


@pytest.mark.parametrize("view", ["cs", "event", "activity", "process"])
def test_convert_prints_this_layout(view):
    tests = " and ".join(f"x != {at}" for at in range(20))
    model = csanalyzer.loads(f"model m x: int = 20 event initialization {{ }} cluster c when {tests} {{ x = 0 }}")
    text = csanalyzer.convert(model, view, simplify=False).text
    assert "    and x != 19" in text
    assert format_text(text) == text


def scrambled(text, rng, between):
    tokens = tokenize(text)[:-1]
    words = (token.text.upper() if token.kind == "reserved" and rng.random() < 0.2 else token.text for token in tokens)
    return "".join(word + rng.choice(between).replace("@", str(at)) for at, word in enumerate(words))


def silenced(text):
    """For each directive, the words of the line that it speaks of."""
    lines = {}
    for token in tokenize(text)[:-1]:
        lines.setdefault(token.span.line, []).append(token)
    return [
        (comment, [re.sub("^(==|:=)$", "=", one.key) for one in line if one.key not in (",", ":", "in")])
        for line in lines.values()
        for comment in (*line[0].comments, line[-1].remark or "")
        if "csanalyzer:" in comment
    ]


def samples():
    yield pytest.param(EVERY_FORM, 40, id="every form")
    yield from (
        pytest.param(path.read_text(encoding="utf-8"), 1, id=path.stem) for path in sorted(SPECS.rglob("*.cspec"))
    )


@pytest.mark.campaign(keep=["bank", "breakdowns", "machine_repairman", "tank"])
@pytest.mark.parametrize(("text", "rounds"), list(samples()))
def test_comments_between_any_two_tokens_are_kept(text, rounds):
    noise = [" # r@\n", "\n# a@\n", " # r@\n\n  # a@\n\n", "\n", "\n\n", f" {IGNORE} @\n", f"\n{IGNORE} @\n"]
    for seed in range(rounds):
        rng = random.Random(seed)
        written = scrambled(text, rng, [" "] * rng.choice((3, 20, 80)) + noise[: rng.choice((5, 7))])
        width = rng.choice((30, 120))
        result = format_text(written, width=width)
        assert comments(result) == comments(written)
        assert silenced(result) == silenced(written)
        assert format_text(result, width=width) == result
        assert not re.search(r" $|\n\n\n|^\s*\n\Z", result, re.MULTILINE)


def test_white_space_has_no_bearing_on_the_layout():
    layouts = {
        format_text(scrambled(EVERY_FORM, random.Random(seed), [" ", "\n", "\t", "\u00a0 "])) for seed in range(5)
    }
    assert len(layouts) == 1


def outcome(text):
    result = csanalyzer.run(csanalyzer.loads(text), until=3)
    return result.ended, result.time, result.reports


@pytest.mark.campaign(keep=2)
@pytest.mark.parametrize("seed", range(10))
def test_random_models_run_alike_once_formatted(seed):
    rng = random.Random(seed)
    text = show(generate(rng, open_ended=seed % 2))
    result = format_text(scrambled(text, rng, [" "] * 10 + ["\n", " # @\n"]), width=60)
    assert format_text(result, width=60) == result
    try:
        expected = outcome(text)
    except csanalyzer.Error as error:
        with pytest.raises(csanalyzer.Error, match=re.escape(error.message)):
            outcome(result)
    else:
        assert outcome(result) == expected
