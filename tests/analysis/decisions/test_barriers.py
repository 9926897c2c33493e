from dataclasses import replace

import pytest

from reportgen import InvalidInput
from reportgen.analysis.cascade.barriers.protection import protection_of
from reportgen.analysis.cascade.graph import graph_of
from reportgen.analysis.cascade.sampling.estimator import estimate
from reportgen.analysis.site import analyse_site
from reportgen.model.barriers import Barrier
from reportgen.model.tree import Input, Tree, TreeEvent
from tests.analysis.cascade.enumeration import cascade
from tests.analysis.decisions.enumeration import (
    by_samples,
    generated,
    halved,
    rates_with_barriers,
    site_of,
    true_loss,
    true_loss_avoided,
)

KINDS = [
    (0, {}),
    (1, {}),
    (2, {}),
    (3, {}),
    (4, {"max_steps": 2}),
    (5, {"strengths": 2}),
    (6, {"strengths": 2, "feedback": False}),
]
CHAIN = cascade({"A": 1, "B": 0, "C": 0}, {("A", "B"): 0.5, ("B", "C"): 0.4}, {"C": 1000.0})
ONE_DEVICE = [Barrier("X", "B", 0.1, cause="A"), Barrier("X", "C", 0.1, cause="B")]


def estimated(model, precision=0.02):
    barriers = protection_of(model, [row for row in model.barriers if row.exists]).barriers
    graph = graph_of(model.cascade, model.settings, barriers)
    return dict(zip(graph.ids, enumerate(estimate(graph, range(graph.size), {}, precision, 0)), strict=True))


def test_one_device_on_two_links_fails_once_and_two_devices_twice():
    one = analyse_site(site_of(CHAIN, ONE_DEVICE)).cascade.events["C"]
    two = analyse_site(site_of(CHAIN, [ONE_DEVICE[0], replace(ONE_DEVICE[1], id="Y")])).cascade.events["C"]
    assert (one.rate, two.rate) == pytest.approx((0.02, 0.002))
    assert (one.root_causes[0].chain.probability, two.root_causes[0].chain.probability) == pytest.approx((0.02, 0.002))


@pytest.mark.parametrize(("seed", "kind"), KINDS)
def test_rates_and_loss_avoided_match_enumeration(seed, kind):
    model = generated(seed, **kind)
    results = analyse_site(model)
    found = {
        (cause.id, id_): cause.rate for id_, event in results.cascade.events.items() for cause in event.root_causes
    }
    assert found == pytest.approx(dict(+rates_with_barriers(model)), rel=1e-9)
    avoided = {device.row.id: device.benefit.loss.value for device in results.decisions.devices}
    assert avoided == pytest.approx(true_loss_avoided(model), rel=1e-9, abs=1e-7)


@pytest.mark.parametrize(("seed", "kind"), KINDS)
def test_losses_by_event_by_root_cause_and_in_total_agree(seed, kind):
    results = analyse_site(generated(seed, **kind)).cascade
    assert sum(event.expected_loss for event in results.events.values()) == pytest.approx(results.total_loss, rel=1e-12)
    assert sum(event.loss_caused for event in results.events.values()) == pytest.approx(results.total_loss, rel=1e-12)


@pytest.mark.parametrize(("seed", "kind"), KINDS[2:6])
def test_halvings_match_a_site_with_that_figure_halved(seed, kind, monkeypatch):
    model = generated(seed, **kind)
    exact, now = analyse_site(model).decisions.halvings, true_loss(model)
    sampled = {halving.link_id: halving.benefit.loss for halving in by_samples(model, monkeypatch).decisions.halvings}
    assert len(exact) > 2
    for halving in exact[:4]:
        true, (low, high) = now - true_loss(halved(model, halving.link_id)), sampled[halving.link_id].bounds
        assert halving.benefit.loss.value == pytest.approx(true, rel=1e-9)
        assert low - 1e-6 <= true <= high + 1e-6
        assert high - low < 0.1 * now


@pytest.mark.parametrize(("seed", "kind"), KINDS)
def test_loss_avoided_from_samples_lies_within_narrow_bounds(seed, kind, monkeypatch):
    model = generated(seed, **kind)
    exact = analyse_site(model)
    true = {device.row.id: device.benefit.loss.value for device in exact.decisions.devices}
    for device in by_samples(model, monkeypatch).decisions.devices:
        low, high = device.benefit.loss.bounds
        assert low <= true[device.row.id] <= high
        assert 0 < high - low < 0.15 * max(true[device.row.id], exact.cascade.total_loss)


@pytest.mark.parametrize(("seed", "kind"), [*KINDS, (7, {"rarest": 1e-3})])
def test_the_estimator_keeps_common_causes(seed, kind):
    model = generated(seed, **kind)
    true = analyse_site(model).cascade.events
    for id_, (_, arrivals) in estimated(model, 0.05).items():
        low, high = arrivals.bounds.rate if arrivals.bounds else [arrivals.rates.sum()] * 2
        assert low * (1 - 1e-9) <= true[id_].rate <= high * (1 + 1e-9)
        assert arrivals.rates.sum() == pytest.approx(true[id_].rate, rel=0.05)


def test_the_estimator_finds_an_event_behind_a_very_reliable_shared_device():
    barriers = [replace(row, failure=1e-9) for row in ONE_DEVICE]
    assert estimated(site_of(CHAIN, barriers))["C"][1].rates.sum() == pytest.approx(2e-10, rel=0.02)


def test_the_estimator_leaps_through_dense_links_with_barriers_among_them():
    links = {(a, b): 0.45 for a in "BCDE" for b in "BCDE" if a != b} | {("A", "B"): 0.5, ("E", "F"): 0.3}
    link_ids = [("A", "B"), ("C", "E"), ("D", "E"), ("E", "F"), ("", "C")]
    site = cascade({"A": 1, "B": 0, "C": 0.01, "D": 0.002, "E": 0, "F": 0}, links)
    model = site_of(site, [Barrier("X", effect, 0.05, cause=cause) for cause, effect in link_ids])
    true = analyse_site(model).cascade.events
    for id_, (_, arrivals) in estimated(model).items():
        assert arrivals.rates.sum() == pytest.approx(true[id_].rate, rel=0.02)


def test_a_shared_power_supply_shows_up_as_a_cause():
    model = generated(3)
    causes = {cause.id: cause for cause in analyse_site(model).decisions.barrier_causes}
    events = tuple(replace(event, probability=0.0) if event.id == "POWER" else event for event in model.tree.events)
    without_it = replace(model, tree=replace(model.tree, events=events))
    assert causes["POWER"].benefit.loss.value == pytest.approx(true_loss(model) - true_loss(without_it))
    assert causes["POWER"].benefit.loss.value > 0


def test_removing_a_cause_that_keeps_a_barrier_working_is_a_loss():
    tree = Tree((TreeEvent("AIR", probability=0.9),))
    (cause,) = analyse_site(
        site_of(CHAIN, [Barrier("X", "A", Input("AIR", negated=True))], tree)
    ).decisions.barrier_causes
    assert cause.benefit.loss.value == pytest.approx(-0.9 * 200)


def test_published_takes_separate_barriers_and_refuses_shared_ones():
    assert analyse_site(site_of(CHAIN, ONE_DEVICE[:1], method="published")).cascade.events["C"].rate == pytest.approx(
        0.02
    )
    with pytest.raises(InvalidInput, match="cannot express barriers that fail for several links together"):
        analyse_site(site_of(CHAIN, ONE_DEVICE, method="published"))


def test_the_order_of_rows_changes_nothing():
    model = generated(1)
    turned = replace(
        model, barriers=model.barriers[::-1], cascade=replace(model.cascade, links=model.cascade.links[::-1])
    )
    first, second = (analyse_site(site).decisions for site in (model, turned))
    assert [d.benefit for d in first.devices] == [d.benefit for d in second.devices]
    assert first.loss_curve == second.loss_curve
