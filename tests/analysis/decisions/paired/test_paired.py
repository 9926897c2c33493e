"""Sampled savings against the truth, on dense sites and behind shared barriers."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from reportgen.analysis.cascade.protected import analyse_protected
from reportgen.analysis.cascade.response import Savings
from reportgen.analysis.decisions.what_if import sharpened
from reportgen.model.barriers import Barrier
from reportgen.model.problems import Problems
from tests.analysis.cascade.enumeration import cascade
from tests.analysis.decisions.enumeration import (
    by_samples,
    generated,
    halved,
    site_of,
    solved,
    true_loss,
    true_loss_avoided,
)


def loss_of(chance, rates, losses):
    """By enumerating the sets of events that a cascade can end with. `chance` is (causes, effects)."""
    size, total = len(rates), 0.0
    sets = np.arange(1 << size)
    holds = (sets[:, None] >> np.arange(size) & 1).astype(bool)
    spared = np.where(holds[:, :, None], 1 - chance, 1).prod(axis=1)  # (sets, events) none of the set sets it off
    whole = np.zeros((len(sets), size))  # (sets, starts) that the start brings all the set, by links within it
    for own in sets[1:]:
        parts = sets[1:own][sets[1:own] & ~own == 0]
        stops = np.where(holds[own & ~parts], spared[parts], 1).prod(axis=1)
        whole[own] = holds[own] * (1 - stops @ whole[parts])
        total += whole[own] @ rates * spared[own, ~holds[own]].prod() * losses[holds[own]].sum()
    return total


def as_if_large(monkeypatch):
    """Too large for a run for each link, and too dense for the weighted sample."""
    monkeypatch.setattr("reportgen.analysis.decisions.paired.savings._MOST_VISITS", 0)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if._MANY_DRAWS", 0)
    monkeypatch.setattr("reportgen.analysis.cascade.weighted.drawing._OUTCOMES_IN_MEMORY", 10_000)


@pytest.fixture(scope="module")
def full_matrix():
    """The site, its exact analysis, which takes far longer than the sampling, and the true saving of each change."""
    draw, ids = random.Random(1), "ABCDEF"
    pairs = list(itertools.permutations(range(len(ids)), 2))
    chance = np.array([[draw.uniform(0.05, 0.4) * (a != b) for b in ids] for a in ids])
    rates, losses = (np.array([10 ** draw.uniform(*span) for _ in ids]) for span in ((-2, 0), (3, 6)))
    link_ids = {"X": draw.sample(pairs, 6), "Y": draw.sample(pairs, 6)}

    def true(chance, **failures):
        total = 0.0
        for fails in itertools.product((False, True), repeat=2):
            left, weight = chance.copy(), 1.0
            for id_, failed in zip(link_ids, fails, strict=True):
                weight *= failures.get(id_, 0.1) if failed else 1 - failures.get(id_, 0.1)
                left[tuple(zip(*link_ids[id_], strict=True))] *= failed
            total += weight * loss_of(left, rates, losses)
        return total

    links = {(ids[a], ids[b]): float(chance[a, b]) for a, b in pairs}
    by_id = [dict(zip(ids, own.tolist(), strict=True)) for own in (rates, losses)]
    barriers = [Barrier(id_, ids[b], 0.1, cause=ids[a]) for id_, own in link_ids.items() for a, b in own]
    now = true(chance)
    truth = {id_: true(chance, **{id_: 1.0}) - now for id_ in link_ids}
    for a, b in pairs:
        less = chance.copy()
        less[a, b] /= 2
        truth[ids[a], ids[b]] = now - true(less)
    model = site_of(cascade(by_id[0], links, by_id[1]), barriers)
    return model, analyse_protected(model, model.cascade, Problems()), truth


@pytest.mark.parametrize("is_large", [False, True])
def test_a_full_matrix_behind_shared_barriers_has_its_largest_savings_within_five_per_cent(
    is_large, full_matrix, monkeypatch
):
    model, analysed, truth = full_matrix
    if is_large:
        as_if_large(monkeypatch)
    links = [(link.cause, link.effect) for link in model.cascade.links]
    largest, misses = ["X", "Y", *sorted(links, key=truth.get)[-10:]], 0
    monkeypatch.setattr("reportgen.analysis.site._analyse_cascade", lambda *_: analysed)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.solve_symbolically", lambda _: None)
    for seed in range(2 * is_large, 2 * is_large + 2):
        found = by_samples(site_of(model.cascade, model.barriers, seed=seed), monkeypatch, 48).decisions
        saved = {h.link_id: h.benefit.loss for h in found.halvings} | {d.row.id: d.benefit.loss for d in found.barriers}
        assert all(saved[key].is_estimate for key in truth)
        assert [saved[key].value for key in largest] == pytest.approx([truth[key] for key in largest], rel=0.05)
        misses += sum(not saved[key].bounds[0] <= value <= saved[key].bounds[1] for key, value in truth.items())
    assert misses <= 2  # of 64, where 99% bounds would miss more in one run of forty


@pytest.mark.parametrize("common", [2e-4, 0.3, 2], ids=["paired", "joined", "weighted"])
def test_savings_hold_however_the_events_are_split_between_the_two_samples(common, monkeypatch):
    model = generated(3)
    exact = {cause.id: cause.benefit.loss.value for cause in solved(3).decisions.barrier_causes}
    monkeypatch.setattr("reportgen.analysis.decisions.paired.savings._COMMON", common)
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
    monkeypatch.setattr("reportgen.analysis.decisions.paired.savings._LINKS_RUN", 3)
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
    monkeypatch.delattr("reportgen.analysis.decisions.paired.savings.Pairing.barriers")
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
