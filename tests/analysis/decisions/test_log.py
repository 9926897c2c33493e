import datetime

import pytest

from tests.build import analyse, codes, site, warnings

PERIOD = {"Log start": datetime.date(2022, 1, 1), "Log end": datetime.date(2025, 12, 31)}  # 4 years
DAY = datetime.date(2023, 5, 6)


def logged(rows, settings=None, **sheets):
    incidents = [["Date", "Event", "Caused by"], *([DAY, *row] for row in rows)]
    return site(Settings=PERIOD | (settings or {}), Incidents=incidents, **sheets)


def comparisons(content):
    return {row.post: row for row in analyse(content).decisions.log.comparisons}


def test_compare_flags_what_the_log_contradicts_and_changes_no_figure():
    content = logged([["H"]] * 12 + [["T"]] * 2 + [["P", "H"]] * 3)
    found = comparisons(content)
    assert {post for post, row in found.items() if row.finding} == {("", "H"), ("", "T")}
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
    assert found["", "P"].revised == pytest.approx(0.1 / 9)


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
