import math
from dataclasses import replace

import numpy as np
import pytest

from reportgen.analysis.site import analyse_site
from tests.analysis.decisions.enumeration import by_samples, generated
from tests.build import analyse, book, codes, warnings

HEADER = ["ID", "Rate per year", "Error factor"]
TREE = ["ID", "Gate", "Inputs", "Probability", "Failure rate", "Error factor"]
ESTIMATES = ["ID", "Low", "Likely", "High", "Weight"]


def lognormal_span(mean, factor):
    median = mean * math.exp(-((math.log(factor) / 1.644854) ** 2) / 2)
    return pytest.approx((median / factor, median * factor), rel=0.005)


def test_the_entered_rate_is_the_mean_of_a_lognormal():
    found = analyse(book(Events=[HEADER, ["A", 0.2, 3], ["B", 0.1]])).decisions.uncertainty
    assert found.spans["A"] == lognormal_span(0.2, 3)
    assert found.spans["B"] == pytest.approx((0.1, 0.1))
    sigma = math.log(3) / 1.644854
    assert found.first["B"] == pytest.approx(
        (1 + math.erf((math.log(0.5) / sigma + sigma / 2) / 2**0.5)) / 2, abs=0.002
    )


def test_a_probability_is_cut_off_at_one():
    links = [["Cause", "Effect", "Probability", "Error factor"], ["A", "B", 0.8, 10]]
    found = analyse(book(Events=[HEADER, ["A", 2], ["B"]], Links=links)).decisions.uncertainty
    assert found.spans["B"][1] == pytest.approx(2)


def test_estimates_stand_in_for_a_blank_and_mix_by_weight():
    estimates = [ESTIMATES, ["A", 0.1, 0.2, 0.9, 3], ["A", "1 in 100 years", 0.02, 0.03]]
    results, random = analyse(book(Events=[HEADER, ["A"]], Estimates=estimates)), np.random.default_rng(0)
    mixture = np.append(0.1 + 0.8 * random.beta(1.5, 4.5, 300_000), 0.01 + 0.02 * random.beta(3, 3, 100_000))
    assert results.cascade.events["A"].rate == pytest.approx((3 * 0.3 + 0.02) / 4)
    assert results.decisions.uncertainty.spans["A"] == pytest.approx(np.quantile(mixture, [0.05, 0.95]), rel=0.02)


def test_a_tree_has_spans_and_a_chance_of_ranking_first():
    rows = [TREE, ["TOP", "OR", "A; B"], ["A", None, None, None, 1e-4, 5], ["B", None, None, 0.0]]
    assert analyse(book(Tree=rows)).tree.uncertainty.spans["TOP"] == lognormal_span(1e-4, 5)
    rows[3] = ["B"]
    found = analyse(book(Tree=rows, Estimates=[ESTIMATES, ["B", 6.19e-5, 6.2e-5, 6.21e-5]])).tree.uncertainty
    assert found.first == pytest.approx({"A": 0.5, "B": 0.5}, abs=0.01)  # B is A's median


@pytest.mark.parametrize(("seed", "strengths"), [(0, 1), (3, 1), (5, 2)])
def test_reused_samples_give_the_spans_that_the_diagram_does(seed, strengths, monkeypatch):
    model = generated(seed, strengths)
    links = tuple(replace(link, error_factor=3) for link in model.cascade.links)
    tree = replace(model.tree, events=tuple(e if e.gate else replace(e, error_factor=2) for e in model.tree.events))
    model = replace(model, cascade=replace(model.cascade, links=links), tree=tree)
    monkeypatch.setattr("reportgen.analysis.draws.MOST_DRAWS", 200)
    exact, sampled = analyse_site(model).decisions.uncertainty, by_samples(model, monkeypatch).decisions.uncertainty
    assert exact.total[1] > 1.5 * exact.total[0] or exact.spans["C"][1] > 1.5 * exact.spans["C"][0]
    assert not sampled.rough
    for id_, span in exact.spans.items():
        assert sampled.spans[id_] == pytest.approx(span, rel=0.15)


def test_a_cause_of_a_barriers_failure_spreads_the_events_behind_it():
    content = book(
        Events=[HEADER, ["A", 1]],
        Tree=[TREE, ["POWER", None, None, 0.001, None, 4]],
        Barriers=[["ID", "Effect", "Failure probability"], ["X", "A", "POWER"]],
    )
    assert analyse(content).decisions.uncertainty.spans["A"] == lognormal_span(0.001, 4)


def test_estimates_that_cannot_be_used_are_pointed_out():
    assert warnings(book(Events=[HEADER, ["A", 1]], Estimates=[ESTIMATES, ["A", 1, 2, 3]])) == {
        "Estimates!A2": "unused-estimate"
    }
    assert codes(
        book(
            Events=[HEADER, ["A", None, 3], ["B"]],
            Estimates=[ESTIMATES, ["A", 1, 2, 3], ["B", 3, 2, 1], ["C", 1, 2, 3]],
        )
    ) == {"Events!C2": "contradiction", "Estimates!C3": "contradiction", "Estimates!A4": "unknown-id"}
    assert codes(book(Tree=[TREE, ["A"]], Estimates=[ESTIMATES, ["A", 0.1, 0.5, 2]])) == {
        "Estimates!D2": "out-of-range"
    }
