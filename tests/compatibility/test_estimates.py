"""An estimate that moves within its bounds is no break. One that lies well outside them is, whatever it claims."""

import pytest

import reportgen
from reportgen.analysis.corrections import corrections_since
from tests.build import book, load
from tests.compatibility.stored import SECOND, analysed, moved, stored

WORKS = SECOND["works"]


def test_another_seed_leaves_no_difference():
    document, workbook = stored(WORKS)
    results = reportgen.analyse(reportgen.load(workbook, settings={"Seed": "2"}))
    assert results.to_dict()["site"]["fn_curve"] != document["site"]["fn_curve"]
    assert moved(document, results) == []


def test_the_stores_were_estimated_and_are_now_exact():
    then, now = (side["cascade"]["events"]["S5"] for side in (stored(WORKS)[0], analysed(WORKS).to_dict()))
    assert then["rate_bounds"][0] < now["rate_bounds"][0] == now["rate_bounds"][1] < then["rate_bounds"][1]


HALVED = [
    "cascade.events.U9.rate",
    "cascade.events.S5.rate",
    "cascade.events.U2.rate_by_step.2",
    "cascade.events.U13.loss_caused",
    "cascade.events.U13.at_least_one.1",
    "cascade.total_loss",
    "cascade.barriers.DELUGE.loss_avoided",
    "cascade.barriers.DELUGE.avoided_per_cost",
    "cascade.halvings.1.loss_avoided",
    "cascade.loss_curve.any_loss",
    "cascade.loss_curve.points.40.1",
    "cascade.loss_curve.points.60.0",
    "site.expected_fatalities",
    "site.risks.U9.expected_loss",
    "site.risks.S5.rate",
    "site.root_causes.U13.fatalities_caused",
    "site.fn_curve.2",
    "site.societal.rate",
    "site.classes.Overall.Major.rate",
]


def test_a_halved_estimate_fails_though_it_claims_wide_bounds():
    document = stored(WORKS)[0]
    for path in HALVED:
        part = document
        for key in path.split("."):
            row, name = part, int(key) if isinstance(part, list) else key
            part = row[name]
        row[name] /= 2
        if f"{name}_bounds" in row:
            row[f"{name}_bounds"] = [0.0, 1e9]
    found = [own.replace("[", ".").replace("]", "") for own in moved(document, analysed(WORKS))]
    assert [path for path in HALVED if path not in found] == []


def test_an_exact_site_gains_nothing_by_calling_a_figure_an_estimate():
    document = stored(SECOND["yard"])[0]
    event = document["cascade"]["events"]["STACK"]
    event.update(rate=event["rate"] * 0.999, rate_bounds=[0.0, 1.0])
    assert "cascade.events.STACK.rate" in moved(document, analysed(SECOND["yard"]))


def test_only_a_halving_that_may_save_nothing_may_be_left_out():
    document = stored(WORKS)[0]
    halvings = document["cascade"]["halvings"]
    halvings.pop()
    assert moved(document, analysed(WORKS)) == []
    halvings.remove(next(row for row in halvings if row["cause"]))
    assert len(moved(document, analysed(WORKS))) == 1


def test_a_link_that_saves_much_cannot_be_added_to_the_halvings():
    document = stored(WORKS)[0]
    document["cascade"]["halvings"].append(document["cascade"]["halvings"][0] | {"cause": "S1", "effect": "U1"})
    assert len(moved(document, analysed(WORKS))) == 1


def another_halving(place):
    def change(site, cascade):
        links = [{"cause": row["cause"], "effect": row["effect"]} for row in cascade["halvings"] if row["cause"]]
        site["actions"][2] = {"halve": links[place]}

    return change


def last_first(site, _):
    risks = list(site["risks"].values())
    risks[0]["rank"], risks[-1]["rank"] = risks[-1]["rank"], risks[0]["rank"]


@pytest.mark.parametrize(
    ("change", "path"),
    [
        (another_halving(-1), "site.actions[2]"),
        (lambda site, _: site["actions"].pop(0), "site.actions[0]"),
        (lambda site, _: site["actions"].pop(), "site.actions[2]"),
        (lambda site, _: site["actions"].reverse(), "site.actions[0]"),
        (lambda site, _: site.update(verdict="acceptable"), "site.verdict"),
        (lambda site, _: site["risks"]["U13"].update(verdict="acceptable"), "site.risks.U13.verdict"),
        (lambda site, _: site["root_causes"]["U13"].update(rank_by_fatalities=3), "site.root_causes.U13.rank"),
        (lambda _, cascade: cascade["barriers"]["DELUGE"].update(justified=False), "cascade.barriers.DELUGE.justified"),
        (last_first, "site.risks.U13.rank"),
    ],
)
def test_an_action_a_verdict_or_a_rank_that_no_sample_would_give_fails(change, path):
    document = stored(WORKS)[0]
    change(document["site"], document["cascade"])
    assert any(own.startswith(path) for own in moved(document, analysed(WORKS)))


def test_an_action_may_give_way_to_one_that_is_level_with_it():
    document = stored(WORKS)[0]
    rivals = [row for row in document["cascade"]["halvings"] if row["cause"] and row["cause"] != "U19"]
    rival = max(rivals, key=lambda row: row["fatalities_avoided"])
    document["site"]["actions"][2] = {"halve": {"cause": rival["cause"], "effect": rival["effect"]}}
    assert moved(document, analysed(WORKS)) == []


@pytest.mark.parametrize(
    ("events", "links_each", "reached", "paths"),
    [
        (60, 4, 0.05, []),
        (400, 1, 0.005, ["cascade.halvings"]),
        (30, 20, 0.5, ["cascade.halvings"]),
        (50, 40, 0.5, ["cascade.halvings", "site.fn_curve"]),
        (50, 40, 0.01, []),
    ],
)
def test_only_large_or_dense_sites_are_corrected_since_the_second_release(events, links_each, reached, paths):
    """`reached` is the chance that a cascade reaches any one event."""
    links = [[f"E{n}", f"E{(n + k) % events}", 0.1] for n in range(events) for k in range(1, links_each + 1)]
    rows = [["ID", "Rate per year"], *([f"E{n}", 1] for n in range(events))]
    model = load(book(Events=rows, Links=[["Cause", "Effect", "Probability"], *links]))
    figures = {f"E{n}": {"primary_rate": 1, "rate": events * reached} for n in range(events)}
    document = {"cascade": {"events": figures, "halvings": [{"cause": "E0", "incidents_avoided_bounds": [1, 2]}]}}
    corrections = corrections_since("0.2.0", model, document)
    asked = ("cascade.halvings", "site.fn_curve", "cascade.events.E0.rate", "cascade.barriers.B.annual_cost")
    assert [path for path in asked if any(row.may_change(path) for row in corrections)] == paths
