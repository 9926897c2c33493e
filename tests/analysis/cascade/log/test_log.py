import datetime

import pytest

from tests.build import analyse, codes, load, site, warnings

PERIOD = {"Log start": datetime.date(2022, 1, 1), "Log end": datetime.date(2025, 12, 31)}  # 4 years
DAY = datetime.date(2023, 5, 6)


def logged(rows, settings=None, **sheets):
    incidents = [["Date", "Event", "Caused by"], *([DAY, *row] for row in rows)]
    return site(Settings=PERIOD | (settings or {}), Incidents=incidents, **sheets)


def comparisons(content):
    return {row.link_id: row for row in analyse(content).decisions.log.comparisons}


def test_compare_flags_what_the_log_contradicts_and_changes_no_figure():
    content = logged([["H"]] * 12 + [["T"]] * 2 + [["P", "H"]] * 3)
    found = comparisons(content)
    assert {link_id for link_id, row in found.items() if row.finding} == {("", "H"), ("", "T")}
    assert (found["H", "P"].observed, found["H", "P"].tries, found["H", "P"].expected) == (3, 12, 3)
    assert analyse(content).cascade.total_rate == analyse(site()).cascade.total_rate


def test_too_few_is_flagged_too():
    assert comparisons(logged([["H"]] * 30))["H", "P"].finding == -1


def test_update_revises_rates_and_links_by_their_weights():
    results = analyse(
        logged([["H"]] * 6 + [["P", "H"]], {"Incident log": "update", "Rate weight": 2, "Link weight": 4})
    )
    hose, pool = (results.cascade.events[id_] for id_ in "HP")
    assert hose.primary_rate == pytest.approx((2 * 0.5 + 6) / 6)
    assert next(cause.rate for cause in pool.root_causes if cause.id == "H") == pytest.approx(
        7 / 6 * (4 * 0.25 + 1) / 10
    )
    assert results.model.cascade.by_id["H"].rate == 0.5


def test_a_guarded_value_is_compared_after_its_barrier_and_never_revised():
    barriers = [["ID", "Cause", "Effect", "Failure probability"], ["X", None, "H", 0.1], ["Y", "H", "P", 0.5]]
    found = comparisons(logged([["H"]] * 6, {"Incident log": "update"}, Barriers=barriers))
    assert (found["", "H"].expected, found["", "H"].finding, found["", "H"].revised) == (pytest.approx(0.2), 1, None)
    assert (found["H", "P"].expected, found["H", "P"].revised) == (0.75, None)
    assert found["", "P"].revised == pytest.approx(0.5 / (25 + 4))


def test_a_log_needs_its_period():
    incidents = [["Date", "Event"], [DAY, "H"]]
    assert codes(site(Incidents=incidents, Settings={"Log start": DAY, "Log end": None})) == {
        "Settings!B3": "no-log-period"
    }
    assert codes(logged([["H"]], {"Log end": datetime.date(2021, 1, 1)})) == {"Settings!B3": "contradiction"}


def test_what_does_not_fit_the_model_or_the_period_is_pointed_out():
    assert warnings(logged([["H"], ["S", "H"], ["T", "P"]])) == {
        "Incidents!C3": "no-such-link",
        "Incidents!C4": "cause-not-logged",
    }
    late = logged([["H"]], {"Log end": datetime.date(2023, 5, 5)})
    assert (warnings(late), comparisons(late)["", "H"].observed) == ({"Incidents!A2": "outside-log"}, 0)
    assert comparisons(logged([["H"]], {"Log end": DAY}))["", "H"].observed == 1


UPDATE = {"Incident log": "update"}
DIAMOND = {
    "Events": [["ID", "Rate per year"], ["A", 1], ["B"], ["C"], ["D"]],
    "Links": [["Cause", "Effect", "Probability"], ["A", "B", 0.5], ["A", "C", 0.5], ["B", "D", 0.2], ["C", "D", 0.5]],
}


def tallies(content):
    return {link_id: (row.credited, row.tries) for link_id, row in comparisons(content).items() if row.tries}


def dated(rows):
    """Each row has its day of the month, its Event, and perhaps its Caused by and Incident number."""
    rows = ([DAY.replace(day=day), *rest] for day, *rest in rows)
    return site(Settings=PERIOD, Incidents=[["Date", "Event", "Caused by", "Incident number"], *rows])


def test_a_quiet_log_hardly_lowers_what_it_had_no_chance_to_show():
    found = comparisons(logged([["H"]], UPDATE, cells={"Events!D4": 1e-4, "Links!C2": 0.001}))
    assert found["", "T"].revised == pytest.approx(0.5 / 5004)
    assert found["H", "P"].revised == pytest.approx(0.5 / 501)
    assert found["", "H"].revised == pytest.approx(3.5 / 9)


def test_a_link_is_not_tried_once_its_effect_has_come_about():
    assert tallies(logged([["P"], ["T", "P"]])) == {("P", "T"): (1, 1), ("T", "S"): (0, 1)}
    assert tallies(logged([["P"], ["T", "P"], ["P", "T"]])) == {("P", "T"): (1, 1), ("T", "S"): (0, 1)}


@pytest.mark.parametrize("blamed", ["B", "C", "BC"])
@pytest.mark.parametrize("order", [1, -1])
def test_rival_causes_share_a_firing_whichever_is_logged(blamed, order):
    rows = [["A"], ["B", "A"], ["C", "A"], *(["D", cause] for cause in blamed)]
    found = tallies(logged(rows[::order], **DIAMOND))
    assert (found["B", "D"], found["C", "D"]) == (pytest.approx((0.2 / 0.6, 1)), pytest.approx((0.5 / 0.6, 1)))


def test_a_rivals_share_is_that_after_its_barrier():
    barriers = [["ID", "Cause", "Effect", "Failure probability"], ["X", "C", "D", 0.1]]
    found = tallies(logged([["A"], ["B", "A"], ["C", "A"], ["D", "C"]], Barriers=barriers, **DIAMOND))
    assert found["B", "D"] == pytest.approx((0.2 / (1 - 0.8 * 0.95), 1))


def test_an_incident_number_joins_rows_across_dates_and_parts_rows_of_one_date():
    assert ("T", "P") not in tallies(dated([[1, "P", None, "x1"], [2, "T", "P", "X1"], [3, "S", "T", "x1"]]))
    assert tallies(dated([[1, "P"], [2, "T", "P"], [3, "S", "T"]]))["T", "S"] == (1, 1)
    rows = [[1, "H", None, 1], [1, "P", "H", 1], [1, "T", None, 2], [1, "S", "T", 2]]
    assert tallies(dated(rows))["T", "P"] == (0, 1)
    assert ("T", "P") not in tallies(dated([[*row[:3], 1] for row in rows[:1] + rows[2:]] + [[1, "P", None, 1]]))


def test_an_effect_that_is_logged_a_day_late_is_still_one_firing_of_one_try():
    assert tallies(dated([[1, "H"], [2, "P", "H"], [9, "H"]]))["H", "P"] == (1, 2)


def test_rows_that_blame_each_other_are_one_incident():
    assert tallies(logged([["P", "T"], ["T", "P"]])) == {("P", "T"): (1, 1), ("T", "S"): (0, 1)}


def test_a_number_that_is_used_again_is_pointed_out():
    assert warnings(dated([[1, "H", None, 1], [9, "H", None, 1]])) == {"Incidents!D3": "repeated-row"}


def test_an_event_that_the_log_shows_is_no_longer_said_to_have_no_cause():
    events = [["ID", "Rate per year"], ["A", 1], ["B"], ["C"], ["D"]]
    sheets = {
        "Events": events,
        "Links": [["Cause", "Effect", "Probability"], ["B", "C", 0.5]],
        "Barriers": [["ID", "Effect", "Failure probability", "Status"], ["X", "B", 0.1, "proposed"]],
    }
    assert set(warnings(logged([["B"]], **sheets))) == {"Events!B3", "Events!B4", "Events!B5", "Barriers!B2"}
    content = logged([["B"]], UPDATE, **sheets)
    assert warnings(content) == {"Events!B5": "no-cause"}
    assert load(content).warnings == analyse(content).warnings


def test_a_rate_is_an_outlier_only_if_it_is_one_once_revised():
    def outliers(rare, rows):
        content = logged(rows, UPDATE, cells={"Events!D2": 0.01, "Events!D4": rare})
        assert not load(content).warnings
        return [warning.found for warning in analyse(content).warnings if warning.code == "outlying-rate"]

    assert outliers(1e-7, [["T"]]) == []
    assert ["“Tank fire” is far" in found for found in outliers(1e-7, [["H"]])] == [True]
    assert ["is far from the rest: 4.45, beside 0.0172414" in found for found in outliers(0.001, [["H"]] * 40)] == [
        True
    ]
