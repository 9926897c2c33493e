"""Another release may draw other rounds. All that follows from them may then move, but no further than they allow."""

from functools import cache

import pytest

import reportgen
from reportgen.model.site import Source
from reportgen.reading import read_model
from tests.build import book
from tests.compatibility.stored import as_the_third_release_wrote, moved
from tests.exchange.open_psa_files import define, events, model, tag

HEADER = ["ID", "Gate", "Inputs", "Failure rate", "Test interval"]
PAIR = [HEADER, ["TRIP", "AND", "A, B"], ["A", None, None, 0.06, 8760], ["B", None, None, 0.06, 8760]]
FORK = tag(
    "fork",
    tag("path", tag("collect-formula", tag("not", events("pump"))), tag("sequence", name="out"), state="ok"),
    tag("path", tag("collect-formula", events("pump")), tag("sequence", name="burns"), state="no"),
    functional_event="spray",
)
RESPONSE = define("functional-event", "spray") + define("sequence", "out") + define("sequence", "burns")
FIRE = model(
    define("initiating-event", "fire", event_tree="response"),
    define("event-tree", "response", RESPONSE, tag("initial-state", FORK)),
    define("fault-tree", "systems", define("basic-event", "pump", 0.2)),
)
SOURCES = {"tested pair": Source("pair.xlsx", book(Tree=PAIR)), "event tree": Source("fire.xml", FIRE.encode())}


@cache
def simulated(name, seed, rounds=20_000):
    settings = {"Tree method": "simulation", "Rounds": str(rounds), "Seed": str(seed)}
    return reportgen.analyse(read_model(SOURCES[name], settings))


@pytest.mark.parametrize("name", SOURCES)
def test_another_seed_leaves_no_difference(name):
    runs = [simulated(name, seed) for seed in range(1, 6)]
    for earlier in map(as_the_third_release_wrote, runs):
        assert [path for run in runs for path in moved(earlier, run)] == []
    assert runs[0].to_dict()["tree"]["events"] != runs[1].to_dict()["tree"]["events"]


@pytest.mark.parametrize(
    ("name", "keys", "claim"),
    [
        ("tested pair", ("on_demand", "TRIP", "sil"), 4),
        ("tested pair", ("on_demand", "TRIP", "sil_at_best"), 4),
        ("tested pair", ("on_demand", "TRIP", "failure_probability"), 0.00111),
        ("tested pair", ("on_demand", "TRIP", "risk_reduction"), 901.0),
        ("event tree", ("sequences", "fire", "burns"), 0.2001),
    ],
)
def test_what_restates_a_chance_must_follow_from_the_reports_own(name, keys, claim):
    document = as_the_third_release_wrote(simulated(name, 1))
    table, row, figure = keys
    document["tree"][table][row][figure] = claim
    assert moved(document, simulated(name, 2)) == [f"tree.{table}.{row}.{figure}"]


def test_a_sil_gains_nothing_from_a_chance_that_was_lowered_to_match():
    document = as_the_third_release_wrote(simulated("tested pair", 1, 10**6))
    document["tree"]["events"]["TRIP"].update(probability=5e-4, probability_bounds=[4e-4, 6e-4])
    document["tree"]["on_demand"]["TRIP"].update(failure_probability=5e-4, risk_reduction=2e3, sil=3, sil_at_best=3)
    assert "tree.events.TRIP.probability" in moved(document, simulated("tested pair", 2, 10**6))


@pytest.mark.parametrize(("widths", "is_allowed"), [(-50, True), (2.9, True), (3.1, False)])
def test_a_bound_of_an_importance_may_be_wider_or_move_twice_as_far_as_its_figure(widths, is_allowed):
    results = simulated("tested pair", 1, 10**6)
    document = as_the_third_release_wrote(results)
    bounds = document["tree"]["importance"]["TRIP"]["A"]["birnbaum_bounds"]
    bounds[0] += widths * (bounds[1] - bounds[0])
    assert moved(document, results) == ([] if is_allowed else ["tree.importance.TRIP.A.birnbaum_bounds[0]"])
