"""Plain cascades, against enumeration and closed forms."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from reportgen.analysis import bits, threads
from reportgen.analysis.cascade import exact
from reportgen.analysis.cascade.graph import graph_of
from reportgen.analysis.cascade.sampling import common_events, estimator, plain
from reportgen.analysis.randomness import Stream
from reportgen.model.settings import Settings
from tests.analysis.cascade import test_alternatives
from tests.analysis.cascade.enumeration import cascade, solve, solve_as_set, total, true_rates
from tests.analysis.cascade.test_at_scale import estimated, holds, misses, reach_in_a_complete_graph
from tests.analysis.cascade.test_strengths import random_model
from tests.analysis.cascade.worlds import generated, rates_by_cause


@pytest.fixture
def served(monkeypatch):
    """The events that plain cascades have estimated, with chains made to look dear."""
    events = []

    def watched(*arguments):
        found = common_events.estimate_common(*arguments)
        events.extend(found)
        return found

    monkeypatch.setattr(estimator, "estimate_common", watched)
    monkeypatch.setattr(common_events, "_WORK_PER_CHAIN", 2000)
    return events


def full_matrix(size, chance):
    ids = [f"C{n:02}" for n in range(size)]
    return cascade(dict.fromkeys(ids, 0.1), dict.fromkeys(itertools.permutations(ids, 2), chance))


@pytest.mark.parametrize("chance", [0, 1e-4, 0.0019, 0.3, 0.5, 0.77, 0.9999, 1])
def test_random_bits_are_set_with_their_chance(chance):
    found = np.bitwise_count(bits.exact_random_bits(np.array([chance, 0.001]), 1 << 16, Stream(1))[0]).sum()
    bits_drawn = 1 << 22
    assert abs(found - chance * bits_drawn) <= 4 * (bits_drawn * chance * (1 - chance)) ** 0.5


def test_rates_root_causes_and_steps_are_within_their_bounds_of_enumeration(served):
    chance = random.Random(2)
    for seed in range(15):
        pairs = chance.sample(list(itertools.permutations("ABCDE", 2)), 10)
        links = {pair: chance.choice([1, 0.9, 0.5, 0.3, 0.1, 0.001]) for pair in pairs}
        model = cascade({id_: chance.choice([0, 1, 0.2, 1e-4]) for id_ in "BCDE"} | {"A": 0.5}, links)
        steps = chance.choice([None, None, 2])
        results, truth = estimated(model, 0.02, seed, max_steps=steps), true_rates(model, steps)
        by_diagram = solve(model, max_steps=steps)
        assert max(results.errors) <= 0.02
        for id_, event in results.events.items():
            assert holds(event.rate_bounds, total(truth, event=id_))
            assert not misses(event, by_diagram.events[id_])
    assert len(served) > 45


@pytest.mark.parametrize("guarded", [False, True])
def test_alternatives_conditions_and_shared_barriers_are_within_their_bounds_of_enumeration(guarded, served):
    for seed in range(6):
        model = generated(seed, guarded=guarded)
        results, truth = test_alternatives.estimated(model, 0.02, seed), rates_by_cause(model)
        for id_, event in results.events.items():
            rate = sum(part for (_, effect), part in truth.items() if effect == id_)
            assert holds(event.rate_bounds, rate)
            assert all(holds(cause.share_bounds, truth[cause.id, id_] / rate) for cause in event.root_causes)
    assert len(served) > 12


@pytest.mark.parametrize("settings", [{"feedback": True}, {"feedback": False}, {"max_steps": 2}])
def test_rates_above_and_at_each_strength_are_within_their_bounds_of_the_exact_ones(settings, served):
    for seed in range(6):
        model = random_model(random.Random(seed))
        truth = solve_as_set(model, **settings).events
        for id_, event in estimated(model, 0.05, seed, **settings).events.items():
            for pair in zip(event.above + event.at, truth[id_].above + truth[id_].at, strict=True):
                assert not misses(*pair)
    assert len(served) > 5


def test_a_full_matrix_needs_no_chains(monkeypatch):
    monkeypatch.delattr(estimator, "_by_chains")
    results = estimated(full_matrix(30, 0.08), 0.01)
    rate = 0.1 * (1 + 29 * reach_in_a_complete_graph(30, 0.08))
    assert all(holds(event.rate_bounds, rate) for event in results.events.values())
    assert max(results.errors) <= 0.01


def test_a_site_with_too_many_pairs_is_sampled_in_groups(monkeypatch):
    monkeypatch.setattr(estimator, "_PAIRS_IN_MEMORY", 10)
    monkeypatch.setattr(estimator, "_PAIRS_IN_A_GROUP", 7)
    monkeypatch.delattr(estimator, "estimate_common")
    model = full_matrix(4, 0.1)
    model = replace(model, events=tuple(replace(event, rate=2.0**n) for n, event in enumerate(model.events)))
    results, truth = estimated(model, 0.02), solve(model)
    assert 0 < max(results.errors) <= 0.02
    assert not any(misses(event, truth.events[id_]) for id_, event in results.events.items())


def test_a_rare_cause_of_an_event_that_mostly_starts_by_itself_is_still_found(served):
    results = estimated(cascade({"A": 1, "B": 0, "C": 1}, {("A", "B"): 1e-8, ("B", "C"): 0.9}))
    assert results.events["C"].share_of("A") == pytest.approx(9e-9, rel=0.05, abs=0)
    assert served == [1]


def test_the_figures_are_the_same_on_any_number_of_threads(monkeypatch, served):
    on_two = estimated(full_matrix(12, 0.2), 0.01)
    monkeypatch.setattr(threads, "_THREADS", 1)
    assert estimated(full_matrix(12, 0.2), 0.01) == on_two != estimated(full_matrix(12, 0.2), 0.01, seed=1)
    assert len(served) == 36


def test_cascades_too_long_to_count_are_left_to_chains(monkeypatch, served):
    monkeypatch.setattr(plain, "_MOST_COUNTS", 2 * 6 * 6)
    results = estimated(full_matrix(6, 0.2))
    assert holds(results.events["C00"].rate_bounds, 0.1 * (1 + 5 * reach_in_a_complete_graph(6, 0.2)))
    assert not served


def test_a_wide_grid_is_given_up_after_the_smallest_frontier_diagram(monkeypatch):
    cells = list(itertools.product(range(10), repeat=2))
    links = {(str(a), str(b)): 0.2 for a in cells for b in cells if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1}
    graph, attempts = graph_of(cascade(dict.fromkeys(map(str, cells), 0.1), links), Settings()), []
    build = exact.build_frontier
    monkeypatch.setattr(exact, "build_frontier", lambda *given: attempts.append(given) or build(*given))
    assert exact._frontier(graph, exact.narrow_order(graph), graph.size) is None
    assert len(attempts) == 1
