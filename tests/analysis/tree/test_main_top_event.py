"""The main top event is one that failures bring about, and not the one in which all goes well."""

import pytest

import reportgen
from reportgen.analysis.corrections import corrections_since
from tests.build import analyse, book, load

# The alarm is asked for only if the trip holds, so more lies beneath Safe than beneath Release.
EVENT_TREE = """<opsa-mef>
<define-initiating-event name="Leak" event-tree="Response"/>
<define-event-tree name="Response">
  <define-functional-event name="Trip"/><define-functional-event name="Alarm"/>
  <define-sequence name="Safe"/><define-sequence name="Spill"/><define-sequence name="Release"/>
  <initial-state><fork functional-event="Trip">
    <path state="works"><collect-formula><not><basic-event name="Valve"/></not></collect-formula>
      <fork functional-event="Alarm">
        <path state="works"><collect-formula><not><basic-event name="Horn"/></not></collect-formula>
          <sequence name="Safe"/></path>
        <path state="fails"><collect-formula><basic-event name="Horn"/></collect-formula>
          <sequence name="Spill"/></path>
      </fork></path>
    <path state="fails"><collect-formula><basic-event name="Valve"/></collect-formula><sequence name="Release"/></path>
  </fork></initial-state>
</define-event-tree>
<model-data>
  <define-basic-event name="Valve"><float value="0.01"/></define-basic-event>
  <define-basic-event name="Horn"><float value="0.1"/></define-basic-event>
</model-data>
</opsa-mef>"""


def with_top(gate, inputs):
    rows = [["WHOLE", gate, inputs], ["RELEASE", "OR", "A"], ["EITHER", "OR", "A; B"]]
    causes = [[id_, None, None, 0.1] for id_ in "ABC"]
    return book(Tree=[["ID", "Gate", "Inputs", "Probability"], *rows, *causes])


@pytest.mark.parametrize("settings", [{}, {"tree method": "simulation", "rounds": 10_000}])
def test_the_sequence_in_which_all_succeeds_is_not_the_main_top_event(settings, tmp_path):
    path = tmp_path / "leak.xml"
    path.write_text(EVENT_TREE, encoding="utf-8")
    results = reportgen.analyse(reportgen.load(path, settings=settings))
    assert list(results.tree.targets) == ["Leak.Spill", "Leak.Release", "Leak.Safe"]
    assert results.summary()["top_root_causes"] == ["Horn"]


@pytest.mark.parametrize(
    ("gate", "inputs", "main"),
    [
        ("AND", "NOT EITHER; NOT C", "RELEASE"),
        ("NOT", "EITHER", "RELEASE"),
        ("OR", "NOT EITHER; C", "WHOLE"),
        ("XOR", "NOT EITHER; NOT C", "WHOLE"),
    ],
)
def test_a_top_event_gives_way_only_if_no_cause_can_make_it_likelier(gate, inputs, main):
    assert next(iter(analyse(with_top(gate, inputs)).tree.targets)) == main


def test_only_a_report_that_led_with_such_a_top_event_is_corrected():
    model = load(with_top("NOT", "EITHER"))
    [correction] = corrections_since("0.2.0", model, {"tree": {"importance": {"WHOLE": {}, "RELEASE": {}}}})
    assert correction.may_change("tree.root_cause_ranking[0].id")
    assert correction.may_change("summary.top_root_causes")
    assert corrections_since("0.2.0", model, {"tree": {"importance": {"RELEASE": {}, "WHOLE": {}}}}) == []
