"""PNML as tools write it."""

import json
import os
import shutil
import subprocess
import sys
from itertools import count
from random import Random

import pytest

import csanalyzer
from tests.support import spin
from tests.support.helpers import ROOT
from tests.support.nets import live_transitions, pnml, random_net, written

PUBLIC = ROOT.parent / "shared" / "nets"
ONE = "<initialMarking><text>1</text></initialMarking>"


@pytest.fixture
def load(tmp_path):
    def loaded(content, name="net.pnml"):
        (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return csanalyzer.load(path)

    return loaded


def dead(model):
    found = csanalyzer.check(model, select=["unreachable-cluster"]).findings
    assert {one.status for one in found} <= {"proved"}
    return sorted(name for one in found for name in one.clusters)


def arc(source, target, inside="", attributes=""):
    return f'<arc id="{source}-{target}" source="{source}" target="{target}" {attributes}>{inside}</arc>'


def weight(text, tag="text"):
    return f"<inscription><{tag}>{text}</{tag}></inscription>"


def gate(marking, inside="", attributes=""):
    """One place that one transition needs."""
    return f'<place id="p">{marking}</place><transition id="t"/>{arc("p", "t", inside, attributes)}'


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (gate(ONE), []),
        (gate(""), ["t"]),
        (gate(ONE, weight(2)), ["t"]),
        (gate("", weight(0)), []),
        (gate(ONE) + arc("p", "t"), ["t"]),
        (gate("<initialMarking><text> 4000000000 </text></initialMarking>", weight(4_000_000_000)), []),
        (gate("<initialMarking><value>Default,2</value></initialMarking>", weight("Default,2", "value")), []),
        (gate("<initialMarking><value>Default,1</value></initialMarking>", weight("Default,2", "value")), ["t"]),
        (gate("<initialMarking><value/></initialMarking>", weight("", "value")), ["t"]),
        (gate(ONE, attributes='weight="2"'), ["t"]),
        (gate("<type><text>START</text></type>"), []),
        (gate(ONE, attributes='type="inhibitor"'), ["t"]),
        (gate("", '<type value="inhibitor"/>'), []),
        (gate(ONE, "<arctype><text>inhibitor</text></arctype>" + weight(2)), []),
        (gate("", "<type><text>RESET</text></type>"), []),
        (gate("", '<type value="test"/>'), ["t"]),
        (gate(ONE, attributes='inhibitor="true"'), ["t"]),
        (gate(ONE, attributes='xmlns:x="x" x:type="net:InhibitorArc"'), ["t"]),
        (gate(ONE, "<inhibitor><text>False</text></inhibitor>"), []),
        (gate("<initialMarking><graphics/>3</initialMarking>", weight(3)), []),
        ('<transition id="t"/>', []),
        (gate("") + '<finalmarkings><marking><place idref="p"><text>1</text></place></marking></finalmarkings>', ["t"]),
        (gate("") + f'<toolspecific tool="x"><place id="p">{ONE}</place></toolspecific>', ["t"]),
    ],
)
def test_dialects(load, body, expected):
    assert dead(load(pnml(body))) == expected
    assert dead(load(f"<pnml><net><page>{body}</page></net></pnml>", "net.xml")) == expected


@pytest.mark.parametrize(("capacity", "expected"), [(0, []), (3, []), (2, ["three"]), (1, ["put", "three"])])
def test_capacity_limits_what_is_left_after_firing(load, capacity, expected):
    body = f"""<place id="p">{ONE}<capacity><value>{capacity}</value></capacity></place>
    <transition id="put"/><transition id="three"/><transition id="loop"/>
    {arc("put", "p")}{arc("p", "three", weight(3))}{arc("p", "loop")}{arc("loop", "p")}"""
    assert dead(load(pnml(body))) == expected


def test_a_reset_empties_a_place_before_tokens_are_put(load):
    body = f"""<place id="go">{ONE}</place><place id="done"/>
    <place id="p"><initialMarking><text>5</text></initialMarking></place>
    <transition id="clear"/><transition id="one"/><transition id="two"/>
    {arc("go", "clear")}{arc("p", "clear", attributes='type="reset"')}{arc("clear", "p")}{arc("clear", "done")}
    {arc("done", "one")}{arc("p", "one")}{arc("done", "two")}{arc("p", "two", weight(2))}"""
    assert dead(load(pnml(body))) == ["two"]


def test_pages_are_joined_by_references(load):
    body = f"""<page id="a"><place id="p">{ONE}</place><transition id="t"/><place id="q"/></page>
    <page id="b"><page id="c"><referencePlace id="r2" ref="r1"/></page><referencePlace id="r1" ref="p"/>
    <referenceTransition id="rt" ref="t"/><transition id="u"/>{arc("r2", "rt")}{arc("rt", "q")}{arc("q", "u")}</page>"""
    assert dead(load(pnml(body))) == []
    assert dead(load(pnml(body.replace(ONE, "")))) == ["t", "u"]


def test_several_nets_keep_their_ids_apart(load):
    model = load(f"<pnml><net id='a'>{gate(ONE)}</net><net id='b'>{gate('')}</net></pnml>")
    assert dead(model) == ["t (2)"]
    assert model.warnings == ("the file holds 2 nets, which are read side by side",)


def test_a_nested_net_replaces_its_transition_and_shares_its_places(load):
    inner = f"""<place id="p"/><place id="q"/><place id="never"/><transition id="work"/><transition id="idle"/>
    {arc("p", "work")}{arc("work", "q")}{arc("never", "idle")}"""
    body = f"""<place id="p">{ONE}</place><place id="q"/><transition id="sub"/><transition id="after"/>
    {arc("p", "sub")}{arc("sub", "q")}{arc("q", "after")}<page id="sub"><net>{inner}</net></page>"""
    assert dead(load(pnml(body))) == ["idle"]
    assert dead(load(pnml(body.replace(arc("work", "q"), "")))) == ["after", "idle"]


AWKWARD = ["a.b-c d", "17", "if", "initialization", "stop", "é", "x`y", "a_b_c_d", "fi", "\ufb01"]


def awkward():
    lines = (
        f'<transition id="{id_}"><name><text>Pay bill</text></name></transition>{arc("p", id_)}' for id_ in AWKWARD
    )
    return pnml('<place id="p"/>\n' + "\n".join(lines))


def test_a_finding_has_the_id_the_label_and_the_line(load):
    found = csanalyzer.check(load(awkward())).findings
    assert [(one.clusters, one.line) for one in found] == [((id_,), at) for at, id_ in enumerate(AWKWARD, 5)]
    assert found[0].message == '`a.b-c d` ("Pay bill") can never run: `p >= 1` never holds'


@pytest.mark.parametrize("view", ["cs", "event", "activity", "process"])
def test_every_view_of_a_net_is_a_model(load, view):
    again = csanalyzer.loads(csanalyzer.convert(load(awkward()), view).text)
    assert csanalyzer.run(again).ended == "exhausted"
    assert view != "cs" or len(dead(again)) == len(AWKWARD)


def test_the_specification_of_a_net_reads_plainly(load):
    body = f"""<place id="1"><name><text>free seats</text></name>{ONE}</place><place id="taken"/>
    <transition id="sit"><name><text>Sit down</text></name></transition>{arc("1", "sit")}{arc("sit", "taken")}"""
    text = csanalyzer.convert(load(pnml(body)), "cs").text
    assert "free_seats: nonneg int = 1  # '1', 'free seats'\ntaken: nonneg int = 0\n" in text
    assert "# 'Sit down'\ncluster sit when free_seats >= 1 {\n  free_seats -= 1\n  taken += 1\n}\n" in text


@pytest.mark.parametrize(
    ("declared", "codec", "id_"),
    [("ISO-8859-1", "latin-1", "prüfen"), ("UTF-8", "utf-8-sig", "prüfen"), ("UTF-16", "utf-16", "prüfen"),
     ("windows-1251", "cp1251", "шаг"), ("ISO-8859-1", "utf-8", "prüfen")],
)  # fmt: skip
def test_encodings(load, declared, codec, id_):
    text = pnml(gate("").replace('"t"', f'"{id_}"')).replace('"1.0"', f'"1.0" encoding="{declared}"')
    [found] = csanalyzer.check(load(text.replace("\n", "\r\n").encode(codec))).findings
    assert (found.clusters, found.line) == ((id_,), 4)


def test_choice_and_cycles_are_findings_only_if_their_rules_are_selected(load):
    body = f"""<place id="p">{ONE}</place><place id="l"/><place id="r"/>
    <transition id="a"/><transition id="b"/><transition id="spin"/>
    {arc("p", "a")}{arc("a", "l")}{arc("p", "b")}{arc("b", "r")}{arc("p", "spin")}{arc("spin", "p")}"""
    model = load(pnml(body))
    assert csanalyzer.check(model).findings == ()
    found = csanalyzer.check(model, select=["order-dependent", "zero-time-loop"]).problems
    assert {one.rule for one in found} == {"order-dependent", "zero-time-loop"}


def test_the_graph_of_a_net_has_the_edges_that_tokens_take(load):
    body = f"""<place id="p">{ONE}</place><place id="q"/><transition id="a"/><transition id="b"/>
    {arc("p", "a")}{arc("a", "q")}{arc("q", "b")}{arc("b", "p")}"""
    assert set(csanalyzer.graph(load(pnml(body))).edges()) == {("initialization", "a"), ("a", "b"), ("b", "a")}


@pytest.mark.parametrize(
    ("transition", "word"),
    [
        ('<transition id="t"><rate><value>0.5</value></rate></transition>', "timing"),
        ('<transition id="t"><toolspecific tool="StochasticPetriNet"/></transition>', "timing"),
        ('<transition id="t"><priority><value>3</value></priority></transition>', "priorities"),
        ('<transition id="t" guard="amount &gt; 5"/>', "guards"),
    ],
)
def test_what_is_left_aside_is_said(load, transition, word):
    [warning] = load(pnml(transition)).warnings
    assert warning.startswith(word)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (pnml("", 'type="http://www.pnml.org/version-2009/grammar/symmetricnet"'), "coloured"),
        (pnml(gate("<hlinitialMarking><text>1'a</text></hlinitialMarking>")), "coloured"),
        (pnml(gate("<initialMarking><value>Red,1,Blue,2</value></initialMarking>")), "coloured"),
        (pnml(gate(ONE, weight("#(p)"))), "expressions"),
        (pnml(gate(ONE, '<type value="transport"/>')), "`transport`"),
        (pnml('<transition id="t"><splitType><text>XOR</text></splitType></transition>'), "XOR split"),
        (pnml('<inputArc source="p" target="t"/>'), "timed-arc"),
        (pnml(gate("<initialMarking><token/><token/></initialMarking>")), "`<token>`"),
        (pnml('<places><place id="p"/></places>'), "`<places>`"),
        (pnml(gate("") + "<initialmarkings/>"), "`<initialmarkings>`"),
        ("<svg/>", "no Petri net"),
        ('<!DOCTYPE pnml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><pnml>&b;</pnml>', "entities"),
        (pnml("<page>" * 500 + "</page>" * 500), "nested"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_would_be_misread_is_refused_by_name(load, content, named):
    with pytest.raises(csanalyzer.Error, match=rf"net\.pnml:\d+:\d+: .*{named}") as refusal:
        load(content)
    assert refusal.value.hint
    assert not isinstance(refusal.value, csanalyzer.InvalidModel)


@pytest.mark.parametrize(
    ("body", "rule", "words"),
    [
        ('<place id="p">', "syntax-error", "not well-formed"),
        ("<place/>", "syntax-error", "no `id`"),
        ('<place id="p"/><transition id="p"/>', "name-error", "two nodes"),
        (gate("") + arc("pp", "t"), "name-error", "no node has the id `pp`"),
        ('<referencePlace id="a" ref="b"/><referencePlace id="b" ref="a"/>', "name-error", "refers to itself"),
        (gate("") + arc("p", "p"), "type-error", "two places"),
        (gate("") + arc("t", "t"), "type-error", "two transitions"),
        (gate(ONE, weight(-1)), "type-error", "not a count"),
        (gate(ONE, weight("1,000")), "type-error", "not a count"),
        (gate(ONE, weight("1.000")), "type-error", "not a count"),
        (gate(ONE.replace("1", "3") + "<capacity><value>2</value></capacity>"), "type-error", "capacity"),
    ],
)
def test_a_broken_net_gets_a_place_and_a_hint(load, body, rule, words):
    with pytest.raises(csanalyzer.InvalidModel) as invalid:
        load(pnml(body))
    [found] = invalid.value.diagnostics
    assert (found.rule, words in found.message, found.line in (4, 5), bool(found.hint)) == (rule, True, True, True)


def test_a_small_net_is_checked_without_loading_the_solver(tmp_path):
    (path := tmp_path / "net.pnml").write_text(pnml(gate("")))
    code = "import sys, csanalyzer as c; print(len(c.check(c.load(sys.argv[1])).findings), 'z3' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, path], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout == "1 False\n"


@pytest.mark.campaign
@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public nets are not part of the project")
def test_the_smaller_public_nets():
    expected = json.loads((PUBLIC / "expected.json").read_text())
    for name, known in expected.items():
        if known["transitions"] <= 100:
            assert set(dead(csanalyzer.load(PUBLIC / name))) - set(known["unknown"]) == set(known["dead"]), name


@pytest.mark.campaign(keep=1)
@pytest.mark.skipif(not shutil.which("spin") and not os.environ.get("CI"), reason="needs Spin")
@pytest.mark.parametrize("seed", [2, 5, 11])
def test_spin_finds_the_same_dead_transitions(load, tmp_path, seed):
    drawn = (random_net(Random(f"{seed} {at}")) for at in count())
    net = next(net for net in drawn if (seen := live_transitions(net))[1] and 2 < len(seen[0]) < len(net.transitions))
    ours = dead(load(written(net)))
    assert ours
    assert set(ours) == spin.dead_transitions(tmp_path / "net.pnml", tmp_path, optimise="-O0")
