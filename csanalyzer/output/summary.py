"""The last lines of `check`. They claim no more than was checked."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from csanalyzer.output.checked import Checked, counted, printable

_ACCEPTED = {"comment": "ignored by comments", "settings": "ignored by the settings", "baseline": "in the baseline"}


def summary(files: Sequence[Checked], all_rules: Collection[str], *, listed: bool) -> Iterator[tuple[str, str]]:
    """Yields each line with its colour. `listed` says that the undecided questions have been shown one by one."""
    checked = [file for file in files if not file.error]
    if not checked:
        return
    found = [one for file in checked for one in file.findings]
    undecided = Counter(one.rule for one in found if one.status == "undecided")
    severities = Counter[str](one.severity for one in found if one.status != "undecided")
    accepted = Counter(one.by for file in checked for one in file.accepted)
    where = counted(len(checked), "file")
    if severities:
        *most, last = (counted(severities[name], name) for name in ("error", "warning", "note") if name in severities)
        yield f"Found {', '.join(most)}{' and ' * bool(most)}{last} in {where}.", ""
    elif undecided:
        yield f"No {'new ' * bool(accepted)}findings in {where}, but not everything is proved.", ""
    elif accepted or len(checked) < len(files):
        yield f"No {'new ' * bool(accepted)}findings in {where}.", ""
    else:
        yield _passed(checked, all_rules), "green"
    if undecided:
        rules = ", ".join(f"{count} for {rule}" for rule, count in sorted(undecided.items()))
        more = "" if listed else "; --strict lists them"
        yield f"{counted(undecided.total(), 'question')} undecided ({rules}){more}.", "magenta"
    if accepted:
        yield f"Not shown: {', '.join(f'{count} {_ACCEPTED[by]}' for by, count in sorted(accepted.items()))}.", ""
    for off, count in Counter(tuple(file.rules_off) for file in checked if file.rules_off).items():
        yield f"Off in {counted(count, 'file')} unless selected: {', '.join(off)}.", ""
    if len(checked) < len(files):
        yield f"{counted(len(files) - len(checked), 'file')} could not be checked.", "red"


def _passed(files: Sequence[Checked], all_rules: Collection[str]) -> str:
    """Returns the line for a clean result, which says if rules were left out or inputs were pinned."""
    which = "All default" if any(file.rules_off for file in files) else "All"
    if any(len(file.rules) + len(file.rules_off) < len(all_rules) for file in files):
        which = "The selected"
    pins = dict.fromkeys(f"{name} = {value}" for file in files for name, value in file.pinned.items())
    given = f" with {printable(', '.join(pins))}" * bool(pins)
    return f"{which} checks passed in {counted(len(files), 'file')}: proved for all inputs{given}."
