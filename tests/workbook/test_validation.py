import datetime

import pytest

import reportgen
from tests.build import EVENTS, LINKS, RATES, book, codes, load, problems, rates, site, warnings

MATRIX = [["Cause", "H", "P", "T", "S"], ["H", 0, 0.25], ["P", None, None, 0.1], ["T", None, 0.5, "-", 0.4]]


def test_links_and_a_matrix_say_the_same():
    assert rates(site()) == pytest.approx(RATES)
    assert rates(book(Events=EVENTS, Matrix=MATRIX)) == pytest.approx(RATES)
    assert rates(site(Links=LINKS[:3], Matrix=[MATRIX[0], MATRIX[3]])) == pytest.approx(RATES)


def test_every_problem_is_told_at_once_in_reading_order():
    found = codes(
        site({"Events!D2": -1, "Events!D3": "often", "Links!C3": None, "Links!B5": "X"}, Settings={"Method": "best"})
    )
    assert list(found.items()) == [
        ("Events!D2", "out-of-range"),
        ("Events!D3", "not-a-number"),
        ("Links!C3", "blank-cell"),
        ("Links!B5", "unknown-id"),
        ("Settings!B2", "unknown-choice"),
    ]


@pytest.mark.parametrize(
    ("place", "value", "code", "words"),
    [
        ("Links!C2", 25, "out-of-range", "type 0.25 or 25%"),
        ("Links!C2", datetime.date(2026, 1, 2), "date-for-number", "Excel turns"),
        ("Links!C2", True, "not-a-number", "TRUE"),
        ("Events!D2", "NaN", "not-a-number", "Type a number"),
        ("Events!D2", "#DIV/0!", "error-cell", "#DIV/0!"),
        ("Links!B3", "Tank fier", "unknown-id", "Did you mean “Tank fire”?"),
        ("Links!B2", "H", "self-link", "itself"),
        ("Events!A6", " h", "repeated-id", "Events!A2"),
        ("Events!A2", datetime.date(2026, 1, 2), "date-for-id", "as Text"),
    ],
)
def test_a_bad_cell_is_named_with_its_cure(place, value, code, words):
    problem = problems(site({place: value}))[place]
    assert problem.code == code
    assert words in problem.message


def test_a_repeated_link_names_both_cells_even_across_sheets():
    assert "Links!C2" in problems(site(Links=[*LINKS, ["h", "Pool fire", 0.3]]))["Links!C6"].message
    assert "Links!C2" in problems(site(Matrix=MATRIX[:2]))["Matrix!C2"].message


def test_a_matrix_refuses_unknown_and_unheaded_columns_and_its_diagonal():
    content = book(Events=EVENTS, Matrix=[["Cause", "H", "Q", None, "Checked by"], ["H", 0.2, 0.3, 0.4, "HSE"]])
    assert codes(content) == {"Matrix!C1": "unknown-id", "Matrix!D1": "blank-cell", "Matrix!B2": "self-link"}


def test_a_missing_column_is_one_problem_and_not_one_per_row():
    assert codes(site({"Events!D1": "Rte per year"})) == {"Events!D1": "missing-column"}
    assert codes(site({"Events!D1": "Rate per voyage"})) == {"Events!D1": "unknown-unit"}


def test_a_workbook_needs_a_model():
    assert "no-model" in codes(book(Events=EVENTS[:1], Links=LINKS[:1])).values()


def test_settings_are_read_and_can_be_overridden():
    content = site(Settings={"horizons": "5; 6 months", "Top causes": "2", "PAPER": "letter", "Max steps": 4})
    settings = load(content, top_causes=5, max_steps="").settings
    assert (settings.horizons, settings.paper, settings.top_causes, settings.max_steps) == ((0.5, 5), "Letter", 5, None)
    with pytest.raises(reportgen.UsageError, match="Did you mean “Method”"):
        load(content, metod="exact")


def test_a_misspelt_setting_is_refused_and_a_foreign_one_is_a_warning():
    assert codes(site(Settings={"Max step": 2})) == {"Settings!A2": "unknown-setting"}
    assert warnings(site(Settings={"Department": "HSE"})) == {"Settings!A2": "unknown-setting"}
    assert codes(site(Settings={"Method": "exact", "method": "published"})) == {"Settings!B3": "repeated-setting"}


def test_beyond_200_problems_the_rest_are_counted():
    with pytest.raises(reportgen.InvalidInput) as refusal:
        load(book(Events=[["ID", "Rate per year"], *([f"E{n}", -1] for n in range(230))]))
    assert str(refusal.value).count("below zero") == 200
    assert "30 more" in str(refusal.value)


@pytest.mark.parametrize(
    ("cells", "code", "words"),
    [
        ({"Events!E1": "Root cause", "Events!E2": "Wear", "Links!A2": "wear"}, "unknown-id", "Root cause of “H”"),
        ({"Links!B2": "P, Tank fire"}, "unknown-id", "Give each a row of its own"),
        ({"Links!B2": "P and Q"}, "unknown-id", "add this event there"),
        ({"Links!C2": "10-20%"}, "not-a-number", "For a range"),
    ],
)
def test_an_everyday_slip_gets_the_cure_that_fits_it(cells, code, words):
    with pytest.raises(reportgen.InvalidInput) as raised:
        load(site(cells))
    (problem,) = raised.value.problems
    assert problem.code == code
    assert words in problem.message
