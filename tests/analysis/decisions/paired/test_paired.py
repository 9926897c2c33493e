"""Sampled savings against the truth, on dense sites and behind shared barriers."""

from dataclasses import replace

import numpy as np
import pytest

from reportgen.analysis.cascade.response import Savings
from reportgen.analysis.decisions.what_if import sharpened
from tests.analysis.decisions.enumeration import (
    by_samples,
    generated,
    halved,
    solved,
    true_loss,
    true_loss_avoided,
)
from tests.analysis.decisions.paired.matrices import full_matrix, hold_against_the_truth


def as_if_large(monkeypatch):
    """Too large for a run for each link, and too dense for the weighted sample."""
    monkeypatch.setattr("reportgen.analysis.decisions.paired.pairing._MOST_VISITS", 0)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if._MANY_DRAWS", 0)
    monkeypatch.setattr("reportgen.analysis.cascade.weighted.drawing._OUTCOMES_IN_MEMORY", 10_000)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_full_matrix_behind_shared_barriers_has_its_largest_savings_within_five_per_cent(is_large, monkeypatch):
    if is_large:
        as_if_large(monkeypatch)
    misses = hold_against_the_truth(full_matrix(0.05, 0.4), range(2 * is_large, 2 * is_large + 2), monkeypatch, 48)
    assert misses <= 2  # of 64, where 99% bounds would miss more in one run of forty


@pytest.mark.parametrize("common", [2e-4, 0.3, 2], ids=["paired", "joined", "weighted"])
def test_savings_hold_however_the_events_are_split_between_the_two_samples(common, monkeypatch):
    model = generated(3)
    exact = {cause.id: cause.benefit.loss.value for cause in solved(3).decisions.barrier_causes}
    monkeypatch.setattr("reportgen.analysis.decisions.paired.pairing._COMMON", common)
    found, truth = by_samples(model, monkeypatch).decisions, true_loss_avoided(model) | exact
    saved = {d.row.id: d.benefit.loss for d in found.barriers} | {c.id: c.benefit.loss for c in found.barrier_causes}
    for id_, value in truth.items():
        assert saved[id_].bounds[0] - 1e-6 <= value <= saved[id_].bounds[1] + 1e-6


@pytest.mark.parametrize("kind", [{"strengths": 2}, {"max_steps": 2}])
def test_where_each_link_needs_a_run_the_most_promising_get_one_and_the_user_is_told(kind, monkeypatch):
    model = replace(generated(5, **kind), barriers=(), tree=None)
    links = {(link.cause, link.effect) for link in model.cascade.links}
    truth = {link_id: true_loss(model) - true_loss(halved(model, link_id)) for link_id in links}
    as_if_large(monkeypatch)
    monkeypatch.setattr("reportgen.analysis.decisions.paired.link_savings._LINKS_RUN", 3)
    results = by_samples(model, monkeypatch)
    saved = {own.link_id: own.benefit.loss for own in results.decisions.halvings if own.link_id[0]}
    assert len(saved) == 3
    assert max(truth, key=truth.get) in saved
    assert all(figure.bounds[0] <= truth[link_id] <= figure.bounds[1] for link_id, figure in saved.items())
    assert any(f"Of the {len(links)} links" in own.found and "only for the 3" in own.found for own in results.warnings)


def test_barriers_that_a_large_site_seldom_meets_are_weighed_by_several_samples(monkeypatch):
    model = generated(3)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.WhatIf._barriers_are_seldom_met", True)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.AIM", 0)
    monkeypatch.delattr("reportgen.analysis.decisions.what_if.barrier_savings")
    widths = []
    for samples in (1, 4):
        monkeypatch.setattr("reportgen.analysis.decisions.what_if._MOST_SAMPLES", samples)
        saved = {own.row.id: own.benefit.loss for own in by_samples(model, monkeypatch).decisions.barriers}
        for id_, value in true_loss_avoided(model).items():
            assert saved[id_].bounds[0] - 1e-6 <= value <= saved[id_].bounds[1] + 1e-6
        widths.append(sum(own.bounds[1] - own.bounds[0] for own in saved.values()))
    assert widths[1] < 0.75 * widths[0]


def test_the_weighted_sample_sharpens_paired_savings_only_if_it_agrees_with_all():
    paired = Savings(np.array([[10.0], [100.0]]), np.array([[5.0], [2.0]]))
    weighted = Savings(np.array([[11.0], [103.0]]), np.array([[0.5], [4.0]]))
    value, margin = sharpened(paired, weighted)
    assert (value.tolist(), margin.tolist()) == ([[11.0], [100.0]], [[0.5], [2.0]])
    assert sharpened(paired, weighted._replace(value=np.array([[11.0], [20.0]]))) is paired
