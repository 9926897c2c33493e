"""Names, common-cause groups, models in several files, and what `convert` keeps of them."""

import json
import math

import pytest

import reportgen
from reportgen.converting import convert_model
from reportgen.exchange.open_psa.writer import write_open_psa
from reportgen.model.problems import Problems
from reportgen.model.settings import Settings
from reportgen.model.site import Model, Source
from reportgen.model.tree import Input, Tree, TreeEvent
from reportgen.reading import read_model
from tests.build import needs, run, save
from tests.exchange.open_psa_files import TIME, define, events, figures, model, one_cause, read, refusal, scram, tag
from tests.exchange.test_open_psa_event_trees import CASES

LOGIC = model(define("fault-tree", "t", "\n", define("gate", "top", tag("and", events("a", "b")))))
DATA = model(tag("model-data", define("basic-event", "a", 0.1), "\n\n", define("basic-event", "b", 0.2)))
TWINS = model(
    define(
        "fault-tree",
        "t",
        define("gate", "top", tag("and", events("pump", "Pump"))),
        define("basic-event", "pump", 0.1),
        define("basic-event", "Pump", 0.2),
    )
)
# By model: its factors, and the shares of Q for one member, for each pair and for all three.
GROUPS = {
    "beta-factor": ([0.1], (0.9, 0, 0.1)),
    "MGL": ([0.1, 0.3], (0.9, 0.035, 0.03)),
    "alpha-factor": ([0.8, 0.15, 0.05], (0.64, 0.12, 0.12)),
    "phi-factor": ([0.8, 0.15, 0.05], (0.8, 0.15, 0.05)),
}


def group(kind, factors=None):
    members = tag("members", *(tag("basic-event", name=name) for name in "abc"))
    given = tag("factors", *(tag("factor", factor) for factor in factors or GROUPS[kind][0]))
    pumps = define(
        "CCF-group", "pumps", members, tag("distribution", tag("exponential", 1e-5, TIME)), given, model=kind
    )
    return model(define("fault-tree", "t", define("gate", "top", tag("and", events(*"abc"))), pumps))


def converted(loaded, hours=None, suffix=".xlsx"):
    content, notes = convert_model(loaded, suffix)
    return read_model(Source(f"copy{suffix}", content), {"mission time": f"{hours} hours"} if hours else {}), notes


def test_a_private_name_is_its_containers_own_and_is_called_by_its_path_from_outside():
    remarks = tag("attributes", tag("attribute", name="room", value="12"))
    inner = define("gate", "stops", remarks, events("motor")) + define("basic-event", "motor", 0.5)
    trains = [
        define("fault-tree", "A", remarks, define("component", "pump", inner, role="private")),
        define("fault-tree", "B", define("gate", "stops", events("motor"), role="private")),
        define("fault-tree", "C", define("gate", "top", tag("and", events("A.pump.stops", "B.stops")))),
        tag("model-data", define("basic-event", "motor", remarks, 0.1)),
    ]
    found = figures(read(model(*trains)))
    assert (found["A.pump.stops"], found["B.stops"], found["top"]) == pytest.approx((0.5, 0.1, 0.05))
    assert "call it “A.pump.stops”" in refusal(model(*trains).replace("B.stops", "stops"))


def test_names_that_differ_in_case_are_two_events_and_a_workbook_keeps_them_apart():
    loaded = read(TWINS)
    assert figures(loaded) == pytest.approx({"top": 0.02, "pump": 0.1, "Pump": 0.2})
    copy, (note,) = converted(loaded)
    assert (figures(copy)["top"], note.code) == (pytest.approx(0.02), "renamed")
    with pytest.raises(reportgen.UsageError, match="cannot tell “pump” from “Pump”"):
        read_model(loaded.source, {}, {"Pump": "yes"})


@pytest.mark.parametrize(
    "element", ["define-alignment", "define-substitution", "define-rule", "xi:include", "define-extern-function"]
)
def test_what_would_change_the_models_meaning_is_refused_by_name_and_line(element):
    text = one_cause(0.1).replace("</opsa-mef>", f"\n{tag(element, name='x')}</opsa-mef>")
    assert f"line 2: <{element}> is not supported" in refusal(text)


@pytest.mark.parametrize("kind", GROUPS)
def test_a_common_cause_group_follows_the_mission_time_and_so_does_its_workbook(kind):
    one, two, three = (share * -math.expm1(-24e-5) for share in GROUPS[kind][1])
    # With no pair down all three must fail alone; with one pair, the third must; any two pairs take all three.
    without_triple = (1 - two) ** 3 * one**3 + 3 * two * (1 - two) ** 2 * one + 3 * two**2 * (1 - two) + two**3
    expected = pytest.approx(three + (1 - three) * without_triple, rel=1e-9)
    copy, notes = converted(read_model(Source("model.xml", group(kind).encode()), {}), hours=24)
    assert (figures(read(group(kind), 24))["top"], figures(copy)["top"], notes) == (expected, expected, [])


@needs("scram")
@pytest.mark.parametrize("kind", GROUPS)
def test_scram_gets_the_same_for_a_common_cause_group(tmp_path, kind):
    text = group(kind).replace("<factor>", '<factor level="3">') if kind == "beta-factor" else group(kind)
    assert figures(read(text))["top"] == pytest.approx(scram(tmp_path, text)["top"], rel=1e-5)


def test_a_group_with_unsound_factors_is_refused():
    assert "sum to 0.9" in refusal(group("phi-factor", [0.8, 0.1]))
    assert "none past its 3 members" in refusal(group("MGL", [0.1, 0.1, 0.1]))


def test_convert_says_what_it_froze_and_at_what_time():
    loaded = read(one_cause(tag("Weibull", 100, 2, 0, TIME)), hours=24)
    copy, (note,) = converted(loaded)
    assert (note.code, "“a” was frozen at a mission time of 24 hours" in note.message) == ("frozen", True)
    assert figures(copy) == pytest.approx(figures(loaded))
    assert copy.settings.mission_time == pytest.approx(24 / 8760)
    assert "Mission time of 24 hours" in copy.remarks[0].notes


@pytest.mark.parametrize("kind", ["link", "house event on one path", "both kinds"])
def test_a_workbook_has_each_sequence_as_a_top_event(kind):
    text, out, burns = CASES[kind]
    copy, (note,) = converted(read(text))
    assert (figures(copy)["fire.out"], figures(copy)["fire.burns"]) == pytest.approx((out, burns))
    assert "Each sequence is now a top event" in note.message


def test_analyse_and_convert_take_a_model_in_several_files(tmp_path):
    save(tmp_path / "logic.xml", LOGIC.encode())
    save(tmp_path / "data.xml", DATA.encode())
    printed = json.loads(run(tmp_path, "analyse", "logic.xml", "data.xml").stdout)
    assert printed["tree"]["events"]["top"]["probability"] == pytest.approx(0.02)
    assert run(tmp_path, "convert", "data.xml", "logic.xml", "both.xlsx").returncode == 0
    assert figures(reportgen.load(tmp_path / "both.xlsx"))["top"] == pytest.approx(0.02)


def test_a_problem_among_several_files_names_its_file_and_line(tmp_path):
    logic, data = save(tmp_path / "logic.xml", LOGIC.encode()), save(tmp_path / "data.xml", DATA.encode())
    again = save(tmp_path / "again.xml", model(define("basic-event", "b", 0.3)).encode())
    with pytest.raises(reportgen.InvalidInput, match=r"again.xml, line 1: .* already defined on data.xml, line 3"):
        reportgen.load(logic, data, again)
    with pytest.raises(reportgen.InvalidInput, match=r"logic.xml, line 2: No event is called “a”"):
        reportgen.load(logic, again)
    with pytest.raises(reportgen.UsageError, match=r"site\.xlsx is not one"):
        reportgen.load(logic, save(tmp_path / "site.xlsx", b"PK"))
    with pytest.raises(reportgen.UsageError, match="Convert these files"):
        reportgen.write_report(reportgen.analyse(reportgen.load(logic, data)), tmp_path)


def channels(**cells):
    top = TreeEvent("top", gate="AND", inputs=(Input("a"), Input("b")))
    return Tree((top, *(TreeEvent(id_, failure_rate=0.3, **cells) for id_ in "ab")))


@needs("scram")
def test_an_export_gives_scram_our_probability_for_a_common_cause(tmp_path):
    tree, problems = channels(common_cause="both valves", beta=0.1), Problems()
    ours = figures(Model(Source("site.xlsx", b""), Settings(), tree=tree))["top"]
    assert ours == pytest.approx(1 - math.exp(-0.03) * (1 - math.expm1(-0.27) ** 2))
    assert scram(tmp_path, write_open_psa(tree, 1, problems).decode())["top"] == pytest.approx(ours, rel=1e-5)


def test_an_export_says_that_it_cannot_carry_an_average_over_several_tested_causes():
    tested, untested = Problems(), Problems()
    write_open_psa(channels(test_interval=1.0), 1, tested)
    write_open_psa(channels(repair_time=0.01), 1, untested)
    assert ("may understate “top”" in tested.warnings[0].message, untested.warnings) == (True, [])
