"""`check --stats`."""

import json

from csanalyzer.analysis.portfolio import PORTFOLIO
from tests.support.helpers import CASES, ROOT, SPECS
from tests.support.invoke import invoke

MODEL = SPECS / "law_single_server.cspec"
NAMES = [strategy.name for strategy in PORTFOLIO]


def table(text):
    """The figures of each row, by its name."""
    lines = text[text.index("strategy ") :].splitlines()[1:]
    return {line.split("  ")[0]: line.partition("  ")[2].split() for line in lines}


def test_the_table_follows_the_summary_and_adds_up():
    output = invoke("check", MODEL, CASES / "faults/decimal_tie.cspec", "--stats", "-j", 1, status=1).stdout
    assert output.index("Found 1 error") < output.index("strategy ")
    rows = table(output)
    strategies = [name for name in rows if name in NAMES]
    assert strategies == [name for name in NAMES if name in rows]
    assert rows["first runs"][:2] == ["2", "0"]
    assert int(rows["invariants"][1]) > 0
    for column in (1, 2):
        assert sum(int(rows[name][column]) for name in strategies) == int(rows["total"][column - 1])


def test_a_cached_result_does_not_stand_in_for_the_work():
    plain = invoke("check", MODEL).stdout
    output = invoke("check", MODEL, "--stats").stdout
    assert output.startswith(plain)
    assert "invariants" in table(output)
    assert invoke("check", MODEL).stdout == plain


def test_json_has_the_figures_only_on_request_and_stays_json():
    result = invoke("check", MODEL, "--stats", "--format", "json")
    [file] = json.loads(result.stdout)["files"]
    stats = {row.pop("strategy"): row for row in file.pop("stats")}
    assert stats["invariants"].keys() == {"tried", "proved", "shown", "seconds"}
    assert str(stats["invariants"]["proved"]) == table(result.stderr)["invariants"][1]
    assert json.loads(invoke("check", MODEL, "--format", "json").stdout)["files"] == [file]


def test_a_text_that_is_no_model_has_no_table(tmp_path):
    (path := tmp_path / "broken.cspec").write_text("model")
    assert "strategy" not in invoke("check", path, "--stats", status=1).output


def test_each_strategy_has_a_name_of_its_own_which_the_manual_explains():
    manual = (ROOT / "docs/verdicts.md").read_text(encoding="utf-8")
    assert len(set(NAMES)) == len(NAMES)
    assert [name for name in NAMES if f"`{name}`" not in manual] == []
