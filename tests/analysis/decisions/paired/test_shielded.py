"""Savings from worlds with shields, against the truth."""

import itertools

import numpy as np
import pytest

from reportgen.analysis.cascade.graph import graph_of
from reportgen.analysis.decisions.paired.shielded.runaway import may_matter, seen_to_matter
from reportgen.analysis.decisions.paired.worlds import Worlds
from reportgen.analysis.randomness import Stream
from reportgen.model.cascade import Cascade, Event, Link
from reportgen.model.settings import Settings
from reportgen.model.tree import Input, Tree, TreeEvent
from tests.analysis.cascade import worlds
from tests.analysis.cascade.enumeration import cascade
from tests.analysis.decisions.enumeration import KINDS, appraised, by_samples, generated, site_of, solved
from tests.analysis.decisions.paired.matrices import full_matrix, hold_against_the_truth, loss_of

PAIRED = "reportgen.analysis.decisions.paired"


def savings(results):
    found = results.decisions
    links = {own.link_id: own.benefit.loss for own in found.halvings if own.link_id[0]}
    causes = {own.id: own.benefit.loss for own in found.barrier_causes}
    return links | causes | {own.row.id: own.benefit.loss for own in found.barriers}


@pytest.fixture(autouse=True)
def paired_worlds_alone(monkeypatch):
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.sharpened", lambda paired, _: paired)


def test_where_a_link_seldom_matters_the_largest_savings_are_within_five_per_cent(monkeypatch):
    _, analysed, truth = matrix = full_matrix(0.75, 0.95, guarded=2)
    assert np.median(list(truth.values())) < 1e-3 * analysed.results.total_loss
    assert hold_against_the_truth(matrix, range(2), monkeypatch, 12) <= 2  # of 64


def assert_shields_agree(model, exact, monkeypatch):
    monkeypatch.setattr(f"{PAIRED}.pairing._SELDOM", 2)
    sampled = savings(by_samples(model, monkeypatch))
    largest = max(figure.value for figure in exact.values())
    for key, true in exact.items():
        if abs(true.value) > 1e-9 * largest:
            low, high = sampled[key].bounds
            assert low <= true.value <= high
            assert high - low < 0.2 * largest


@pytest.mark.parametrize(("seed", "kind"), KINDS[3:])
def test_shields_bias_nothing_with_strengths_steps_shared_causes_or_barriers_on_a_start(seed, kind, monkeypatch):
    assert_shields_agree(generated(seed, **kind), savings(solved(seed, **kind)), monkeypatch)


@pytest.mark.parametrize("kind", [{}, {"strengths": 2}])
def test_shields_bias_nothing_among_alternatives(kind, monkeypatch):
    model = worlds.generated(2, **kind)
    assert_shields_agree(model, savings(appraised(model)), monkeypatch)


def test_barriers_that_plain_worlds_leave_loose_then_get_shields(monkeypatch):
    monkeypatch.setattr(f"{PAIRED}.pairing._SELDOM", 0)
    monkeypatch.setattr(f"{PAIRED}.pairing._MOST_WORDS", 16)
    model, analysed, truth = full_matrix(0.75, 0.95, guarded=2)
    monkeypatch.setattr("reportgen.analysis.site._analyse_cascade", lambda *_: analysed)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.solve_symbolically", lambda _: None)
    for barrier in by_samples(model, monkeypatch, 12).decisions.barriers:
        assert barrier.benefit.loss.bounds == pytest.approx([truth[barrier.row.id]] * 2, rel=0.15)


def test_the_bounds_allow_for_a_rare_state_in_which_the_cascade_does_not_run_away(monkeypatch):
    """Without power only a chain is left, and nearly all that its links save is saved then."""
    ids, power = "ABCDEFG", 1e-5
    whole, chain = 0.9 * (1 - np.eye(len(ids))), 0.9 * np.eye(len(ids), k=1)
    links = [
        Link(ids[a], ids[b], 0.9, condition=None if chain[a, b] else Input("POWER", negated=True))
        for a, b in itertools.permutations(range(len(ids)), 2)
    ]
    events = tuple(Event(id_, rate=1, loss=1.0) for id_ in ids)
    model = site_of(Cascade(events, tuple(links)), (), Tree((TreeEvent("POWER", probability=power),)), precision=0.05)
    monkeypatch.setattr("reportgen.analysis.cascade.exact._nodes_allowed", lambda *_, **__: 1)

    def loss(factors):
        ones = np.ones(len(ids))
        return (1 - power) * loss_of(whole * factors, ones, ones) + power * loss_of(chain * factors, ones, ones)

    found = {key: own for key, own in savings(by_samples(model, monkeypatch)).items() if key[1] == chr(ord(key[0]) + 1)}
    assert found
    for (cause, effect), figure in found.items():
        factors = np.ones_like(whole)
        factors[ids.index(cause), ids.index(effect)] = 0.5
        assert figure.bounds[0] <= loss(1) - loss(factors) <= figure.bounds[1]


def test_a_bridge_between_two_dense_parts_is_seen_to_matter_though_no_plain_world_would_show_it():
    one, other = "ABCDEFGHIJ", "KLMNOPQRST"
    bridges = list(zip(one[:6], other[:6], strict=True))
    links = dict.fromkeys([*itertools.permutations(one, 2), *itertools.permutations(other, 2), *bridges], 0.9)
    graph = graph_of(cascade(dict.fromkeys(one, 1) | dict.fromkeys(other, 0), links), Settings())
    bridge, the_others_miss = graph.link_ids.index(bridges[0]), 0.1**5
    assert may_matter(graph)[bridge] < the_others_miss / 100
    seen = seen_to_matter(Worlds(graph, graph.rate, 128, Stream(0)))
    assert the_others_miss / 2 < seen[bridge] < 10 * the_others_miss
