import pytest

from reportgen.report import figures


@pytest.mark.parametrize(
    ("how", "value", "text"),
    [
        (figures.number, 0.5, "0.500"),
        (figures.number, 1234.5, "1,230"),
        (figures.number, 999.6, "1,000"),
        (figures.number, 4.561e-7, "4.56×10⁻⁷"),
        (figures.spoken, 999_600, "1\xa0million"),
        (figures.percent, 1.0, "100%"),
        (figures.percent, 0.99996, ">99.9%"),
        (figures.percent, 1e-9, "<0.01%"),
        (figures.chance, 2e-7, "1 in 5 million"),
        (figures.open_chance, 1.0, ">99.9%"),
        (figures.period, 1 / 12, "1 month"),
        (figures.how_often, 0.02, "once in 50 years"),
        (figures.how_often, 12.34, "about 12 times a year"),
        (figures.how_often, 12 / 9.99, "about once in 10 months"),
        (figures.how_often, 0.998, "about once a year"),
        (figures.rough_share, 0.9996, "over 99%"),
        (figures.rough_share, 0.148, "about 15%"),
        (figures.rough_odds, 7e-4, "about 1 in 1,400"),
        (figures.change, -0.25, "−25.0%"),
    ],
)
def test_figures_print_with_three_digits_and_never_round_to_certainty(how, value, text):
    assert how(value) == text
