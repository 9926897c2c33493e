"""Units as people write them over a column."""

import pytest

from reportgen.workbook.values import kinds, numbers
from reportgen.workbook.values.conventions import Conventions

# What a figure of 1 means under each.
UNITS = {
    kinds.PROBABILITY: {
        "%": 0.01, "in per cent": 0.01, "‰": 1e-3, "[‰]": 1e-3, "per 1,000": 1e-3, "ppm": 1e-6, "x 10⁻³": 1e-3,
        "1E-4 per demand": 1e-4, "per demand": 1, "fraction": 1,
    },
    kinds.RATE: {
        "/yr": 1, "1/a": 1, "p.a.": 1, "yr⁻¹": 1, "events per year": 1, "monthly": 12, "failures/h": 8760,
        "10^-3/yr": 1e-3, "x 10⁻³ per year": 1e-3, "×10-3 yr-1": 1e-3, "1E-06 /h": 8.76e-3, "per year x 10^-3": 1e-3,
        "per 1000 years": 1e-3, "per 10⁶ hours": 8.76e-3, "per million hours": 8.76e-3, "% per year": 0.01,
        "‰": 1e-3, "per century": 0.01, "FIT": 8.76e-6, "10⁻⁴": 1e-4,
    },
    kinds.MONEY: {
        "EUR": 1, "in €": 1, "k€": 1e3, "kEUR": 1e3, "TEUR": 1e3, "thousands of euros": 1e3, "$'000": 1e3,
        "€ x 1,000": 1e3, "1000 EUR": 1e3, "£000s": 1e3, "Mio. €": 1e6, "USD in millions": 1e6, "10⁶ €": 1e6,
    },
    kinds.HOURS: {"hours": 1 / 8760, "in days": 1 / 365, "hrs.": 1 / 8760, "(months)": 1 / 12},
    kinds.PRECISION: {"‰": 1e-3},
    kinds.HORIZONS: {"months": (1 / 12,)},
}  # fmt: skip
NO_UNITS = ["", "in", "x", "2024", "1", "10", "see note 3", "per", "before barriers", "score", "1-5", "e", "events"]


def unit_of(kind, text):
    return kind.header_unit(numbers.tidy(text), Conventions())


@pytest.mark.parametrize(("kind", "text"), [(kind, text) for kind in UNITS for text in UNITS[kind]])
def test_a_unit_says_what_a_figure_of_one_means(kind, text):
    under_it = Conventions(unit=unit_of(kind, text), has_unit=True)
    assert kind.read(1.0, under_it) == pytest.approx(UNITS[kind][text])


@pytest.mark.parametrize("kind", UNITS)
def test_other_words_are_no_unit(kind):
    assert [text for text in NO_UNITS if unit_of(kind, text) is not None] == []


def test_a_unit_of_another_kind_or_with_two_meanings_is_none():
    doubtful = {
        kinds.RATE: ["years", "1 in N years", "x 10³ per year", "EUR", "per demand", "5 per year"],
        kinds.PROBABILITY: ["x 1000", "x 10^3", "per year", "1 in N", "hours"],
        kinds.MONEY: ["%", "€ per year", "€ $", "10^-3"],
        kinds.HOURS: ["per hour", "k€"],
    }
    assert [text for kind in doubtful for text in doubtful[kind] if unit_of(kind, text) is not None] == []


def test_a_percentage_under_per_cent_a_year_is_not_divided_twice():
    under_it = Conventions(unit=unit_of(kinds.RATE, "% per month"), has_unit=True)
    assert [kinds.RATE.read(cell, under_it) for cell in (5.0, "5%", kinds.Percent(0.05))] == pytest.approx([0.6] * 3)
