"""Full matrices of links behind two shared barriers, with their true savings."""

import itertools
import random
from functools import cache
from unittest import mock

import numpy as np
import pytest

from reportgen.analysis.cascade.protected import analyse_protected
from reportgen.model.barriers import Barrier
from reportgen.model.problems import Problems
from tests.analysis.cascade.enumeration import cascade
from tests.analysis.decisions.enumeration import by_samples, site_of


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


@cache
def full_matrix(weakest, strongest, guarded=6):
    """The site, its rates, which only steer the sampling and so are rough, and the true saving of each change."""
    draw, ids = random.Random(1), "ABCDEF"
    pairs = list(itertools.permutations(range(len(ids)), 2))
    chance = np.array([[draw.uniform(weakest, strongest) * (a != b) for b in ids] for a in ids])
    rates, losses = (np.array([10 ** draw.uniform(*span) for _ in ids]) for span in ((-2, 0), (3, 6)))
    link_ids = {"X": draw.sample(pairs, guarded), "Y": draw.sample(pairs, guarded)}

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
    with mock.patch("reportgen.analysis.cascade.exact._nodes_allowed", return_value=1):
        rough = site_of(model.cascade, barriers, precision=0.05)
        return model, analyse_protected(rough, model.cascade, Problems()), truth


def hold_against_the_truth(matrix, seeds, monkeypatch, batches):
    """The barriers and the ten best links are within 5%. Gives how many of all the bounds missed."""
    model, analysed, truth = matrix
    links = [(link.cause, link.effect) for link in model.cascade.links]
    largest, misses = ["X", "Y", *sorted(links, key=truth.get)[-10:]], 0
    monkeypatch.setattr("reportgen.analysis.site._analyse_cascade", lambda *_: analysed)
    monkeypatch.setattr("reportgen.analysis.decisions.what_if.solve_symbolically", lambda _: None)
    for seed in seeds:
        found = by_samples(site_of(model.cascade, model.barriers, seed=seed), monkeypatch, batches).decisions
        saved = {h.link_id: h.benefit.loss for h in found.halvings} | {d.row.id: d.benefit.loss for d in found.barriers}
        assert all(saved[key].is_estimate for key in truth)
        assert [saved[key].value for key in largest] == pytest.approx([truth[key] for key in largest], rel=0.05)
        misses += sum(not saved[key].bounds[0] <= value <= saved[key].bounds[1] for key, value in truth.items())
    return misses
