import math
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analysis.cascade.enumeration import cascade, cascades, solve, total, true_rates


def close(value):
    return pytest.approx(value, rel=1e-11, abs=0)


@given(cascades(), st.sampled_from([None, None, 1, 2]))
def test_every_figure_agrees_with_enumeration(model, max_steps):
    truth, results = true_rates(model, max_steps), solve(model, max_steps=max_steps)
    losses = {event.id: event.loss or 0 for event in model.events}
    for id_, event in results.events.items():
        rate = total(truth, event=id_)
        assert event.rate == close(rate)
        assert event.rate_by_step == close([total(truth, None, id_, h) for h in range(len(event.rate_by_step))])
        assert {c.id: c.share for c in event.root_causes} == close(
            {a: total(truth, a, id_) / rate for a, b, _ in truth if b == id_}
        )
        for step in event.steps:
            at_step = {a: r for (a, b, h), r in truth.items() if (b, h) == (id_, step.number)}
            assert step.shares == close({a: r / sum(at_step.values()) for a, r in at_step.items()})
            assert step.joint_shares == close({a: r / rate for a, r in at_step.items()})
        effects = {b: total(truth, id_, b) / event.primary_rate for a, b, _ in truth if a == id_ != b}
        assert {effect.id: effect.chance for effect in event.leads_to} == close(effects)
        assert event.incidents_caused == close(total(truth, cause=id_))
        assert (event.loss_caused or 0) == close(sum(total(truth, id_, b) * loss for b, loss in losses.items()))


@given(cascades())
def test_the_order_of_rows_changes_nothing(model):
    turned = replace(model, events=model.events[::-1], links=model.links[::-1])
    assert solve(turned) == solve(model)


@given(cascades())
def test_a_stronger_link_never_lowers_a_rate(model):
    first, *rest = model.links
    stronger = solve(replace(model, links=(replace(first, probability=(1 + first.probability) / 2), *rest)))
    assert all(stronger.events[id_].rate >= event.rate * (1 - 1e-12) for id_, event in solve(model).events.items())


def test_an_event_occurs_at_most_once_per_cascade():
    results = solve(cascade({"A": 2, "B": 0}, {("A", "B"): 1, ("B", "A"): 1}))
    assert [event.rate for event in results.events.values()] == [2, 2]


def test_a_rate_of_1e_minus_200_is_as_accurate_as_any():
    ids = [f"E{n}" for n in range(41)]
    last = solve(cascade(dict.fromkeys(ids, 0) | {"E0": 1}, dict.fromkeys(pairwise(ids), 1e-5))).events["E40"]
    assert last.rate == close(1e-200)
    assert last.counts[1].at_least_one == close(1e-200)
    assert last.root_causes[0].chain.events == tuple(ids)


def test_the_likeliest_chain_keeps_within_max_steps():
    model = cascade({"A": 1, "B": 0, "C": 0, "D": 0}, {"AB": 0.9, "BC": 0.9, "AC": 0.1, "CD": 0.5})
    chain = solve(model).events["D"].root_causes[0].chain
    assert (chain.events, chain.probability) == (tuple("ABCD"), close(0.405))
    assert solve(model, max_steps=2).events["D"].root_causes[0].chain.events == tuple("ACD")


def test_tied_causes_share_a_rank_and_the_highlight():
    results = solve(
        cascade({"A": 0.1 + 0.2, "B": 0.3, "C": 0.1, "X": 0}, {"AX": 0.5, "BX": 0.5, "CX": 1}), top_causes=1
    )
    for ranking in (results.root_causes, results.events["X"].root_causes):
        assert [(row.id, row.rank, row.top) for row in ranking] == [("A", 1, True), ("B", 1, True), ("C", 3, False)]


def test_losses_decide_the_ranking_and_a_blank_loss_is_unknown():
    results = solve(cascade({"A": 5, "B": 0.1, "X": 0}, {"BX": 0.5}, {"B": 10, "X": 1000}))
    assert [(row.id, row.value) for row in results.root_causes] == [("B", 51), ("A", 0)]
    assert [row.id for row in results.risks] == ["X", "B", "A"]
    assert (results.total_loss, results.events["A"].expected_loss) == (51, None)


@pytest.mark.parametrize("rate", [0, 1e-9, 0.3, 9.9, 11, 2000])
def test_the_chances_of_all_counts_sum_to_one(rate):
    counts = solve(cascade({"A": rate}, {})).events["A"].counts[1]
    assert math.fsum([*counts.exactly, counts.more]) == close(1)
    assert math.fsum([*counts.exactly[1:], counts.more]) == close(counts.at_least_one)
