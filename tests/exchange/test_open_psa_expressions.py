import math

import pytest

from tests.build import needs
from tests.exchange.open_psa_files import TIME, define, events, figures, model, one_cause, read, refusal, scram, tag

IN_YEARS = '<system-mission-time unit="years"/>'
P = tag("parameter", name="p")


def chance(expression, *more, hours=8760):
    return read(one_cause(expression, *more), hours).tree.by_id["a"].chance(hours / 8760)[0]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (tag("sub", 1, 0.25, tag("div", 1, 2, 5)), 0.65),
        (tag("mul", tag("neg", -0.5), tag("pow", 0.5, 2), tag("mod", 7, 5)), 0.25),
        (tag("mean", tag("min", 0.1, 4), tag("max", 0.2, 0.3), tag("cos", tag("div", tag("pi"), 3))), 0.3),
        (tag("sub", 1, tag("exp", tag("mul", -1e-5, TIME))), -math.expm1(-0.0876)),
        (tag("ite", tag("and", tag("lt", 1, 2), tag("not", tag("bool", value="0"))), 0.1, tag("div", 1, 0)), 0.1),
        (tag("switch", tag("case", tag("eq", 1, 2), 0.1), tag("case", tag("geq", TIME, 8760), 0.2), 0.3), 0.2),
        (tag("GLM", 0.1, 1e-3, 4e-3, 200), 0.2 - 0.1 / math.e),
        (tag("Weibull", 100, 2, 50, 150), 1 - 1 / math.e),
        (tag("Weibull", 100, 2, 50, 40), 0),
        (tag("periodic-test", 1e-4, 1000, 500, TIME), -math.expm1(-0.026)),
        (tag("periodic-test", 1e-4, 876, 0, TIME), -math.expm1(-0.0876)),
        (tag("uniform-deviate", 0.1, 0.3), 0.2),
        (tag("normal-deviate", 0.3, 0.01), 0.3),
        (tag("lognormal-deviate", -5, 2), math.exp(-3)),
        (tag("gamma-deviate", 2, 0.1), 0.2),
        (tag("beta-deviate", 1, 3), 0.25),
    ],
)
def test_an_expression_is_worked_out_at_the_mission_time(expression, value):
    assert chance(expression) == pytest.approx(value)


@needs("scram")
@pytest.mark.parametrize("hours", [70, 100, 104, 300, 304, 310, 350])
def test_the_laws_agree_with_scram_before_during_and_after_a_test(tmp_path, hours):
    laws = [
        tag("GLM", 0.02, 1e-3, 0.01, TIME),
        tag("Weibull", 500, 1.5, 80, TIME),
        tag("periodic-test", 1e-3, 100, 100, TIME),
        tag("periodic-test", 1e-3, 0.03, 100, 100, TIME),
        *(tag("periodic-test", 1e-3, 4e-3, 0.03, 100, 100, 0.1, 10, up, 0.8, 0, TIME) for up in (0, 1)),
        tag("histogram", 0, tag("bin", 0.1, 3), tag("bin", 0.4, 1)),
    ]
    rows = [define("gate", f"g{i}", events(f"e{i}")) + define("basic-event", f"e{i}", x) for i, x in enumerate(laws)]
    text = model(define("fault-tree", "t", *rows))
    ours, theirs = figures(read(text, hours)), scram(tmp_path, text, hours)
    assert len(theirs) == len(laws)
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=1e-5)


def test_a_bad_restart_follows_a_test_too_and_the_difference_from_scram_is_told():
    loaded = read(one_cause(tag("periodic-test", 0, 0, 1, 100, 100, 0, 1, 1, 1, 0.05, 150)))
    assert figures(loaded)["top"] == pytest.approx(0.05)
    assert [warning.code for warning in loaded.warnings] == ["two-readings"]


def test_a_histogram_of_rates_over_counts_is_read_as_the_format_has_it_and_both_means_are_told():
    loaded = read(one_cause(tag("histogram", 10, tag("bin", 20, 0.001), tag("bin", 50, 0.003))))
    assert figures(loaded)["top"] == pytest.approx(0.0025)
    assert "gives 30" in loaded.warnings[0].message


@pytest.mark.parametrize(
    ("expression", "parameter"),
    [
        (tag("exponential", 0.1, IN_YEARS), ""),
        (tag("exponential", 0.1, P), define("parameter", "p", TIME, unit="years")),
        (tag("exponential", P, TIME), define("parameter", "p", 0.1, unit="years-1")),
        (tag("exponential", P, IN_YEARS), define("parameter", "p", 0.1, unit="years-1")),
        (tag("exponential", P, IN_YEARS), define("parameter", "p", 0.1 / 8760, unit="hours-1")),
        (tag("exponential", P, TIME), define("parameter", "p", 1e8 / 8760, unit="fit")),
        (tag("exponential", tag("parameter", name="p", unit="years-1"), TIME), define("parameter", "p", 0.1)),
        (tag("exponential", tag("div", 1, P), TIME), define("parameter", "p", 10, unit="years")),
        (tag("exponential", tag("div", P, 8760), TIME), define("parameter", "p", 0.1, unit="years-1")),
        (tag("sub", 1, tag("exp", tag("mul", -1, P, TIME))), define("parameter", "p", 0.1, unit="years-1")),
        (tag("sub", 1, tag("exp", tag("mul", -0.1, IN_YEARS))), ""),
        (tag("Weibull", P, 1, 0, TIME), define("parameter", "p", 10, unit="years")),
    ],
)
def test_a_tenth_of_a_failure_a_year_is_the_same_in_any_unit(expression, parameter):
    assert chance(expression, parameter, hours=2 * 8760) == pytest.approx(-math.expm1(-0.2))


def test_a_lognormal_keeps_its_error_factor_at_our_level_and_other_spreads_are_said_to_be_lost():
    rate = tag("mul", 2, tag("lognormal-deviate", 1e-6, 3, 0.95))
    cause = read(one_cause(tag("exponential", rate, TIME))).tree.by_id["a"]
    assert (cause.failure_rate, cause.error_factor) == pytest.approx((0.01752, 3))
    cause = read(one_cause(tag("lognormal-deviate", 0.01, 3, 0.99))).tree.by_id["a"]
    assert cause.error_factor == pytest.approx(3 ** (1.644854 / 2.326348))
    (warning,) = read(one_cause(tag("beta-deviate", 1, 3))).warnings
    assert "spread is left out, for “a”" in warning.message


@pytest.mark.parametrize(
    ("expression", "parameter", "words"),
    [
        (tag("div", 1, 0), "", "<div> cannot be worked out"),
        (tag("exp", 1e4), "", "<exp> cannot be worked out"),
        (tag("exponential", -1, TIME), "", "<exponential> cannot be worked out"),
        (tag("periodic-test", 1e-3, 0, 0, TIME), "", "<periodic-test> cannot be worked out"),
        (tag("periodic-test", 1, 2), "", "4 or 5 or 11 arguments"),
        (tag("add", 0.7, 0.7), "", "1.4 is not a probability"),
        (P, define("parameter", "p", tag("neg", P)), "loop"),
        (P, define("parameter", "p", 0.1, unit="days"), "a unit among"),
        (tag("exponential", P, 2), define("parameter", "p", 0.1, unit="years-1"), "a time with no unit"),
        (tag("test-initiating-event", name="leak"), "", "<test-initiating-event> is not supported here"),
    ],
)
def test_an_expression_with_no_clear_value_is_refused(expression, parameter, words):
    assert words in refusal(one_cause(expression, parameter))
