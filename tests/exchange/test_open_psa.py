import math
import random
import subprocess
from xml.etree import ElementTree

import pytest

import reportgen
from reportgen.exchange.open_psa.writer import write_open_psa
from reportgen.model.problems import Problems
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.workbook.examples import example
from tests.analysis.tree.enumeration import random_tree, solve
from tests.build import needs, run, save

EVENTS = "".join(
    f'<define-basic-event name="{n}"><float value="{p}"/></define-basic-event>'
    for n, p in zip("abc", (0.1, 0.2, 0.3), strict=True)
)
ABC = '<basic-event name="a"/><event name="b"/><event name="c"/>'


def document(formula, more=""):
    gate = f'<define-gate name="top"><label>The top</label>{formula}</define-gate>'
    tree = f'<define-fault-tree name="t">\n{gate}\n{more}</define-fault-tree>'
    return f"<opsa-mef>\n{tree}<model-data>{EVENTS}</model-data></opsa-mef>"


def read(text):
    return read_model(Source("model.xml", text if isinstance(text, bytes) else text.encode()), {})


def top(text):
    return reportgen.analyse(read(text)).tree.events["top"].probability


@pytest.mark.parametrize(
    ("formula", "probability"),
    [
        (f"<nand>{ABC}</nand>", 0.994),
        (f"<nor>{ABC}</nor>", 0.504),
        (f"<xor>{ABC}</xor>", 0.404),
        (f'<atleast min="2">{ABC}</atleast>', 0.098),
        (f'<cardinality min="1" max="2">{ABC}</cardinality>', 0.49),
        ('<and><event name="a"/><not><or><event name="b"/><not><event name="c"/></not></or></not></and>', 0.024),
        ('<event name="c"/>', 0.3),
        ('<imply><event name="a"/><event name="b"/></imply>', 0.92),
        ('<iff><event name="a"/><event name="b"/></iff>', 0.74),
    ],
)
def test_formulas(formula, probability):
    assert top(document(formula)) == pytest.approx(probability)


def test_house_events_parameters_the_exponential_law_and_common_causes():
    more = """<define-house-event name="on"><constant value="true"/></define-house-event>
    <define-parameter name="rate" unit="hours-1"><float value="1e-5"/></define-parameter>
    <define-basic-event name="d"><exponential><parameter name="rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-CCF-group name="pumps" model="beta-factor"><members><basic-event name="p"/><basic-event name="q"/></members>
    <distribution><float value="0.1"/></distribution>
    <factor level="2"><float value="0.2"/></factor></define-CCF-group>"""
    text = document('<and><house-event name="on"/><event name="d"/><event name="p"/><event name="q"/></and>', more)
    assert top(text) == pytest.approx(-math.expm1(-0.0876) * (0.02 + 0.98 * 0.08**2))
    assert sorted(len(cut_set.events) for cut_set in reportgen.analyse(read(text)).tree.targets["top"].cut_sets) == [
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (document(f"<imply>{ABC}</imply>"), "line 3", "<imply>"),
        (document('<event name="a"/>', '<define-event-tree name="e"/>'), "line 4", "<define-event-tree>"),
        (
            document('<event name="d"/>', '<define-basic-event name="d"><Weibull/></define-basic-event>'),
            "line 4",
            "<Weibull>",
        ),
        (document('<event name="z"/>'), "line 3", "“z”"),
        (document("<and>"), "line 3", "not well formed"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]>' + document("&e;"), "line 1", "DOCTYPE"),
    ],
)
def test_anything_else_is_refused_by_name_and_line(text, place, words):
    with pytest.raises(reportgen.InvalidInput) as refusal:
        read(text)
    (problem,) = refusal.value.problems
    assert (str(problem.place), words in problem.message) == (place, True)


@pytest.mark.parametrize("seed", range(25))
def test_an_export_reads_back_with_the_same_probabilities(seed):
    tree = random_tree(random.Random(seed))
    again = solve(read(write_open_psa(tree, 1, Problems())).tree).events
    assert all(again[id_].probability == pytest.approx(event.probability) for id_, event in solve(tree).events.items())


@needs("scram")
def test_scram_reads_our_exports_and_gets_our_probabilities(tmp_path):
    compared = 0
    for seed in range(25):
        tree = random_tree(random.Random(seed))
        file, ours = save(tmp_path / "tree.xml", write_open_psa(tree, 1, Problems())), solve(tree).events
        done = subprocess.run(["scram", "--probability", "true", file], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        for result in ElementTree.fromstring(done.stdout).iter("sum-of-products"):
            assert float(result.get("probability")) == pytest.approx(ours[result.get("name")].probability, rel=1e-5)
            compared += 1
    assert compared >= 25


def test_convert_goes_both_ways_and_never_overwrites(tmp_path):
    save(tmp_path / "a.xlsx", example("cooling-failure"))
    assert "[renamed]" in run(tmp_path, "convert", "a.xlsx", "a.xml").stderr
    assert [run(tmp_path, "convert", "a.xml", name).returncode for name in ("b.xlsx", "a.xlsx")] == [0, 2]
    event = reportgen.analyse(reportgen.load(tmp_path / "b.xlsx")).to_dict()["tree"]["events"]["E300"]
    assert (event["name"], event["probability"]) == ("Seals damaged", pytest.approx(2.92651972e-5))
