"""Reports two steps that can both go next, and whose order matters."""

from collections.abc import Iterator
from functools import partial

from csanalyzer.analysis.questions import Conflict
from csanalyzer.analysis.state import Analysis
from csanalyzer.analysis.witnesses import Shown, parting
from csanalyzer.diagnostics import Diagnostic
from csanalyzer.engine.faults import show_step
from csanalyzer.model import types
from csanalyzer.model.core import Cluster
from csanalyzer.rules.rule import Rule, undecided, witnessed

NAME = "order-dependent"


def _reports(analysis: Analysis) -> Iterator[Diagnostic]:
    seen = [one for one in analysis.evidence.counterexamples if isinstance(one, Conflict)]
    for conflict in dict.fromkeys([*analysis.interactions.rivals(), *seen]):
        if analysis.answer(conflict) is False:
            continue
        if not conflict.clusters:
            yield _doubt_about_the_rest(analysis, conflict)
            continue
        pair = sorted((analysis.model.clusters[name] for name in conflict.clusters), key=lambda cluster: cluster.span)
        names = tuple(cluster.name for cluster in pair)
        both = f"`{names[0]}` and `{names[1]}`" if names[1:] else f"two instances of `{names[0]}`"
        doubt = Diagnostic(NAME, f"could not decide whether the order of {both} matters", pair[0].span, clusters=names)
        yield from witnessed(analysis, conflict, doubt, partial(_describe, conflict, pair))


def _doubt_about_the_rest(analysis: Analysis, rest: Conflict) -> Diagnostic:
    """Words the one open question that stands for all the pairs that have no question of their own."""
    what = "alarms that fall due together" if rest.timed else "clusters that share no attribute"
    example = analysis.proofs.doubted.get(rest.timed) if analysis.proofs else None
    names = tuple(sorted(example.clusters)) if example else ()
    such = f", such as {' and '.join(f'`{name}`' for name in names)}," if names else ""
    span = analysis.model.clusters[names[0]].span if names else analysis.model.file.span
    doubt = Diagnostic(NAME, f"could not decide whether the order of {what}{such} matters", span, clusters=names)
    return undecided(analysis, rest, doubt)


def _describe(conflict: Conflict, pair: list[Cluster], shown: Shown) -> Diagnostic:
    runs = shown.witness.runs
    a, b = (show_step(run[parting(runs)]._replace(raises=False)) for run in runs)
    message = (
        f"`{a}` and `{b}` {'fall due together' if conflict.timed else 'are enabled together'}, and their order matters"
    )
    first = pair[0]
    if pair[1:]:
        hint = f"say which goes first: `priority {first.name} > {pair[1].name}`, or the reverse"
    elif first.key:
        hint = f"the key of `priority {first.name} by` is equal for both: make it tell them apart"
    else:
        steps = [run[parting(runs)] for run in runs]
        param = next(p for p, x, y in zip(first.params, steps[0].args, steps[1].args, strict=True) if x != y)
        key = f"{param.name}.FIELD" if types.shape(param.type) == "record" else param.name
        hint = f"say which goes first: `priority {first.name} by {key}`"
    return Diagnostic(NAME, message, first.span, clusters=tuple(cluster.name for cluster in pair), hint=hint)


RULE = Rule(
    name="order-dependent",
    summary="An instant ends differently, depending on which of two candidates goes first.",
    explanation="""
    Two conditions hold at once, or two alarms fall due together, and no priority chooses between them. A
    simulator picks one order without telling you, so the results depend on the layout of the file.

    The two need not touch the same attribute: what each sets off in that instant counts too. They may be two
    instances of one cluster, which `priority c by KEY` ranks. The finding blames the last choice that matters,
    and shows both orders down to what differs. Alarms whose gap varies with a continuous draw do not tie.
    """,
    bad="""
    model sampling
    ticks: 0..3 = 0
    seen: 0..3 = 0
    tick: signal
    sample: signal
    cluster initialization when initialization {
      setalarm(tick, 0.1)
      setalarm(sample, 0.3)
    }
    cluster tick when tick {
      ticks += 1
      if ticks < 3 { setalarm(tick, 0.1) }
    }
    cluster sample when sample { seen = ticks }
    report sampled = seen
    """,
    good="""
    model sampling
    ticks: 0..3 = 0
    seen: 0..3 = 0
    tick: signal
    sample: signal
    cluster initialization when initialization {
      setalarm(tick, 0.1)
      setalarm(sample, 0.3)
    }
    cluster tick when tick {
      ticks += 1
      if ticks < 3 { setalarm(tick, 0.1) }
    }
    cluster sample when sample { seen = ticks }
    report sampled = seen
    priority tick > sample
    """,
    asks=lambda analysis: analysis.interactions.rivals(),
    reports=_reports,
)
