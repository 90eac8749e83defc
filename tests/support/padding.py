"""A small model, and ways to make it large without changing what it does."""

from csanalyzer.model.size import LARGE

# The proofs need invariants on due times, which a large model does not get.
DOOR = """
model door
input gap: pos real = 5
is_open: bool = false
looks: nonneg int = 0
event initialization { schedule(open, negexp(gap)) }
event open { is_open = true  schedule(look, 2)  schedule(close, 2 + gap) }
event look { assert(is_open)  looks += 1 }
event close { is_open = false  schedule(open, negexp(gap)) }
report seen = looks
"""


def each(count, text):
    return "".join(text.replace("#", str(at)) + "\n" for at in range(count))


def with_onlookers(text):
    """So many that the model is large."""
    text = text.replace("event initialization {", "event initialization {\n" + each(LARGE, "schedule(t#, negexp(1))"))
    return text + each(LARGE, "u#: nonneg int = 0\nevent t# { if is_open { u# += 1 }  schedule(t#, negexp(1)) }")
