import pytest

from tests.build import analyse, book, html, text_of

SITE = {
    "Events": [
        ["ID", "Rate per year", "Loss"],
        ["SPARK", 1, 0],
        ["FIRE", None, 1e6],
        ["TRIP", 1, 5000],
        ["SPILL", 1, 100],
    ],
    "Links": [["Cause", "Effect", "Probability"], ["SPARK", "FIRE", 0.02]],
    "Criteria": [["Severity", "Loss from", "Tolerable rate"], ["Minor", 0, 10], ["Major", 1e5, 0.01]],
}
BARRIERS = ["ID", "Cause", "Effect", "Failure probability", "Status", "Annual cost"]


def actions(*barriers, **sheets):
    return analyse(book(**SITE, Barriers=[BARRIERS, *barriers], **sheets)).to_dict()["cascade"]["actions"]


def test_of_the_barriers_that_end_a_verdict_the_best_value_comes_first():
    first, *_ = actions(
        ["WALL", "SPARK", "FIRE", 0.01, "proposed", 30_000], ["CLAMP", None, "SPARK", 0.3, "proposed", 2000]
    )
    assert first == {"add": "CLAMP", "event": "FIRE", "rate": pytest.approx(0.006), "verdict": "reduce"}


def test_what_is_intolerable_goes_before_what_pays_and_is_not_said_twice():
    found = actions(["WALL", "SPARK", "FIRE", 0.6, "proposed", 1e6], ["MAT", None, "TRIP", 0.1, "proposed", 10])
    assert [action.get("add") or action["halve"]["effect"] for action in found] == ["WALL", "MAT", "SPILL"]
    assert found[0]["verdict"] == "intolerable"


def test_a_cause_behind_the_barriers_can_be_the_thing_to_fix():
    sheets = {"Tree": [["ID", "Name", "Probability"], ["UPS", "Power down", 0.2]]}
    rows = [["FOAM", "SPARK", "FIRE", "UPS"], ["LOCK", None, "TRIP", "UPS"]]
    assert actions(*rows, **sheets)[0] == {"halve_barrier_cause": "UPS"}
    page = text_of(html(book(**SITE, Barriers=[BARRIERS, *rows], **sheets)))
    assert "Halve the chance of Power down, which can fail 2 barriers 2,500" in page
