"""Savings from worlds with shields, against the truth."""

import numpy as np
import pytest

from tests.analysis.cascade import worlds
from tests.analysis.decisions.enumeration import KINDS, appraised, by_samples, generated, solved
from tests.analysis.decisions.paired.matrices import full_matrix, hold_against_the_truth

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
    _, analysed, truth = matrix = full_matrix(0.75, 0.95)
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
    model, analysed, truth = full_matrix(0.75, 0.95)
    monkeypatch.setattr("reportgen.analysis.site._analyse_cascade", lambda *_: analysed)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.solve_symbolically", lambda _: None)
    for barrier in by_samples(model, monkeypatch, 12).decisions.barriers:
        assert barrier.benefit.loss.bounds == pytest.approx([truth[barrier.row.id]] * 2, rel=0.15)
