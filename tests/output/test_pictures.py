"""The ACIG as DOT, Mermaid, SVG and PNG."""

import re
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import csanalyzer
from csanalyzer.analysis.graph.acig import Acig
from csanalyzer.analysis.questions import Edge
from csanalyzer.output import graphs, images
from csanalyzer.output.pictures import Box, Flag, PictureNode, as_dot, as_mermaid, picture, whole_picture
from tests.support.helpers import SPECS
from tests.support.invoke import invoke

SVG = "{http://www.w3.org/2000/svg}"
ODD_LABEL = r'a "b" \N <i>&amp; `c` %%{x}%% \\'


def groups(svg, kind):
    return [one for one in ElementTree.fromstring(svg).iter(f"{SVG}g") if kind in one.get("class", "").split()]


def texts(elements):
    return [text.text for element in elements for text in element.iter(f"{SVG}text")]


def tangle(size, fan):
    """A graph with no model behind its edges."""
    clusters = "".join(f"cluster c{at} when false {{ }}\n" for at in range(size))
    model = csanalyzer.loads(f"model tangle\ncluster initialization when initialization {{ }}\n{clusters}")
    edges = {Edge(f"c{at}", f"c{(at * 7 + step**3) % size}", "instant"): 0 for at in range(size) for step in range(fan)}
    return Acig(model, tuple(edges), ())


def test_the_repairman_has_the_solid_and_dashed_edges_of_the_paper():
    svg = invoke("graph", SPECS / "machine_repairman.cspec", "--format", "svg", "--effort", "quick").stdout
    assert len(texts(groups(svg, "node"))) == 8
    dashed = [edge.find(f"{SVG}path").get("stroke-dasharray") is not None for edge in groups(svg, "edge")]
    assert sorted(dashed) == [False] * 5 + [True] * 5


def test_the_name_of_the_output_chooses_a_picture(tmp_path):
    (model := tmp_path / "m.cspec").write_text("model m event initialization { schedule(é, 1) } event é { }", "utf-8")
    invoke("graph", model, "-o", tmp_path / "m.png")
    invoke("graph", model, "--view", "event", "-o", tmp_path / "m.svg")
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert texts(groups((tmp_path / "m.svg").read_bytes(), "cluster")) == ["event initialization", "event é"]


def test_without_the_extra_the_error_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    with pytest.raises(csanalyzer.Error) as raised:
        invoke("graph", SPECS / "bank.cspec", "--format", "png")
    assert 'pip install ".[graphics]"' in raised.value.hint


NESTED = """model plant
module Lamp { tick: signal
  cluster initialization when initialization { setalarm(tick, 1) } cluster shine when tick { } }
module Room { component lamp[1..2]: Lamp cluster air when false { } }
component hall: Room
"""


def test_components_are_boxes_within_boxes():
    model = csanalyzer.loads(NESTED)
    drawing = picture(Acig(model, (Edge("initialization", "hall_lamp_shine", "delayed"),), ()), None)
    graph = images.graphviz().AGraph(string=as_dot(drawing))
    [room] = graph.subgraphs()
    [lamp] = room.subgraphs()
    assert [sorted(node.attr["label"] for node in box) for box in (room, lamp)] == [["air", "shine"], ["shine"]]
    assert texts(groups(images.as_svg(drawing), "cluster")) == ["hall: Room", "lamp[1..2]: Lamp"]
    assert re.search(r'"hall#58; Room".*"air".*"lamp\[1..2]#58; Lamp".*"shine"]\s+end\s+end', as_mermaid(drawing), re.S)


def test_a_label_stays_text():
    acig = tangle(1, 1)
    acig = replace(acig, model=replace(acig.model, labels={"c0": f"{ODD_LABEL}\x1b"}))
    assert texts(groups(images.as_svg(picture(acig, None)), "node")) == ["initialization", f"{ODD_LABEL}?"]
    [label] = re.findall(r'n1\(\["(.*)"\]\)', as_mermaid(picture(acig, None)))
    assert re.fullmatch(r"(#\d+;|[\w ])*", label)
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label) == f"{ODD_LABEL}?"


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("direction LR", "direction#32;LR"),
        ("redirection  TBD", "redirection#32; TBD"),
        ("www.a.b", "www#46;a.b"),
        ("__a__", "#95;#95;a__"),
        ("1.", "1#46;"),
        ("    a", "#32;   a"),
        ("", "#32;"),
        ("a¶ß", "a#182;#8288;ß"),
        ("end style 1.5", "end style 1.5"),
    ],
)
def test_words_that_mermaid_would_take_for_syntax(text, label):
    drawn = as_mermaid(Box("", "", (), [Box("b0", text, [PictureNode("n0", text, "determined", None)])]))
    assert re.findall(r'\["(.*)"]', drawn) == [label, label]


def test_an_id_in_an_explanation_is_no_directive_to_mermaid():
    reasons = {Edge("%%{wrap}%%", "c0", "instant"): ("never", ())}
    assert graphs.as_mermaid(tangle(1, 1), None, reasons).endswith("\n%%   %% {wrap}%% --> c0: never")


def test_a_title_too_long_for_graphviz_is_cut():
    svg = images.as_svg(Box("", "m" * 20_000, (), [Box("b0", "&" * 20_000, [PictureNode("n0", "a", "mixed", None)])]))
    assert texts(groups(svg, "cluster")) == ["&" * 997 + "..."]


def test_a_flagged_cluster_names_its_rules():
    marked = whole_picture(tangle(2, 1), {"c1": Flag("error", ("stall",), "#finding-1")})
    assert texts(groups(images.as_svg(marked), "error")) == ["c1", "stall"]
    assert '(["c1<br>stall"]):::error' in as_mermaid(marked)


@pytest.mark.parametrize("view", [None, "process"])
def test_a_large_graph_is_drawn_in_rows(view):
    acig = tangle(400, 8)
    if view:
        acig = replace(acig, model=replace(acig.model, objects={"all": frozenset({("signal", "")})}))
    svg = images.as_svg(picture(acig, view))
    assert len(groups(svg, "edge")) == len(acig.edges) > 3000
    places = {(text.get("x"), text.get("y")) for node in groups(svg, "node") for text in node.iter(f"{SVG}text")}
    assert len(places) == 401
    assert texts(groups(svg, "cluster")) == ["process all"] * bool(view)


def test_many_subgraphs_are_drawn_in_rows():
    svg = images.as_svg(picture(tangle(400, 1), "activity"))
    titles = [next(box.iter(f"{SVG}text")) for box in groups(svg, "cluster")]
    assert len({(title.get("x"), title.get("y")) for title in titles}) == 401
    assert len({title.get("y") for title in titles}) == 21


def test_a_huge_graph_is_refused():
    acig = tangle(2, 1)
    with pytest.raises(csanalyzer.Error, match="too many to draw"):
        images.as_svg(picture(replace(acig, edges=acig.edges * images.MOST_ARROWS), None))
