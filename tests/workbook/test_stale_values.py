"""Stored values that the file marks as out of date."""

import pytest

from tests.build import RATES, load, rates, rezipped, site

MANUAL, ON_LOAD, TRUSTED = b'calcMode="manual"', b'fullCalcOnLoad="1"', b'calcId="1"'


def stored(mark, formula, value, part=1, **sheets):
    """The standard site, whose first formula on a sheet stores a value. By default that formula is the hose's rate."""
    changes = {
        "xl/workbook.xml": (rb"<calcPr[^>]*>", b"<calcPr %s/>" % mark),
        f"xl/worksheets/sheet{part}.xml": (rb"</f><v ?(/>|></v>)", b"</f><v>%r</v>" % value),
    }
    return rezipped(site({"Events!D2": formula}, **sheets), changes)


def told(content):
    return {str(warning.place): warning.found for warning in load(content).warnings if warning.code == "stale-formulas"}


@pytest.mark.parametrize("mark", [MANUAL, ON_LOAD])
def test_a_stale_value_that_differs_is_replaced_and_both_are_told(mark):
    content = stored(mark, "=Data!A1/10", 0.7, Data=[[5]])
    assert rates(content) == pytest.approx(RATES)
    assert "stored as 0.7, but comes to 0.5" in told(content)["Events!D2"]


@pytest.mark.parametrize("mark", [MANUAL, ON_LOAD])
def test_a_stale_value_that_is_right_raises_no_warning(mark):
    content = stored(mark, "=0.1*3+0.2", 0.5)
    assert rates(content) == pytest.approx(RATES)
    assert not load(content).warnings


def test_a_value_that_is_not_marked_is_believed():
    content = stored(TRUSTED, "=9/10", 0.5)
    assert rates(content) == pytest.approx(RATES)
    assert not load(content).warnings


@pytest.mark.parametrize("formula", ["=[1]Rates!A1", "=NOSUCH(2)", "=IF(1E-20>0,0.5,0.9)"])
def test_a_stale_value_that_cannot_be_checked_stays_with_a_warning(formula):
    content = stored(MANUAL, formula, 0.5)
    assert rates(content) == pytest.approx(RATES)
    assert "could not be calculated" in told(content)["Events!D2"]


def test_a_formula_with_no_value_rests_on_a_fresh_one_or_else_is_told():
    fresh = stored(MANUAL, "=Data!A1/10", 7, part=3, Data=[["=2+3"]])
    assert rates(fresh) == pytest.approx(RATES)
    unchecked = stored(MANUAL, "=Data!A1/10", 5, part=3, Data=[["=[1]Rates!A1"]])
    assert rates(unchecked) == pytest.approx(RATES)
    assert list(told(unchecked)) == ["Events!D2"]
