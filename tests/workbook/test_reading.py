"""Each way that people type and arrange a workbook gives the right value, or a located problem."""

import datetime

import pytest

from reportgen.model.problems import Refusal
from reportgen.workbook.values import dates, kinds
from reportgen.workbook.values.conventions import Conventions
from tests.build import EVENTS, LINKS, RATES, analyse, book, codes, html, load, problems, rates, site, text_of, warnings

NUMBERS = {
    "0,5": 0.5, " .5\xa0": 0.5, "'0.5": 0.5, "25%": 0.25, "2,5 %": 0.025, "1,125%": 0.01125, "5‰": 0.005, "1E-3": 0.001,
    "1,5e−3": 0.0015, "2×10^-2": 0.02, "2 x 10⁻²": 0.02, "2*10-2": 0.02, "10^-4": 1e-4, "1/2": 0.5, "½": 0.5,
    "1 in 1,000": 0.001, "1 in 10 000": 1e-4, "one in a million": 1e-6, "0,125": 0.125, "０．５": 0.5,
}  # fmt: skip
RATES_IN_WORDS = {
    "0.5/yr": 0.5, "0,5 p.a.": 0.5, "1 in 50 years": 0.02, "once in 2,000 years": 5e-4, "every 4 years": 0.25,
    "twice a month": 24, "3 times per year": 3, "3e-6 per hour": 0.02628, "2 per 1000 years": 0.002, "1/50 years": 0.02,
    "1e-3 yr⁻¹": 0.001, "weekly": 8760 / 168, "once every 6 months": 2, "1/2 per year": 0.5, "1 per day": 365,
}  # fmt: skip
MONEY = {"€1.2M": 1.2e6, "250k": 250e3, "40 000 zł": 40e3, "1,200,000": 1.2e6, "1.200,50": 1200.5, "USD 1'500": 1500}


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        *((kind, *pair) for kind in (kinds.PROBABILITY, kinds.RATE) for pair in NUMBERS.items()),
        *((kinds.RATE, *pair) for pair in RATES_IN_WORDS.items()),
        *((kinds.MONEY, *pair) for pair in MONEY.items()),
    ],
)
def test_numbers_as_text(kind, text, value):
    assert kind.read(text, Conventions()) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "1,000",
        "2.500",
        "1,2,3",
        "0.1-0.2",
        "<0.01",
        "inf",
        "1e999",
        "1e-999",
        "1/0",
        "1½",
        "1 1/2",
        "50 years",
        "1_0",
        "2 5",
    ],
)
def test_text_that_is_not_one_clear_rate_is_refused(text):
    with pytest.raises(Refusal):
        kinds.RATE.read(text, Conventions())


@pytest.mark.parametrize(("elsewhere", "rate"), [("0,25", 1.5), ("0.25", 1500)])
def test_other_cells_settle_the_decimal_mark(elsewhere, rate):
    assert rates(site({"Events!D2": "1,500", "Links!C2": elsewhere}))["H"] == rate


def test_cells_that_disagree_settle_nothing():
    assert codes(site({"Events!D2": "1,500", "Links!C2": "0,25", "Links!C3": "0.1"})) == {
        "Events!D2": "ambiguous-number"
    }


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-31",
        "2026/3/31",
        "31.03.2026",
        "31/3/26",
        "3/31/2026",
        "31 March 2026",
        "Tue, Mar 31st, 2026",
        "31-Mar-26",
        "2026-03-31T08:00:00Z",
    ],
)
def test_dates_as_text(text):
    assert kinds.DATE.read(text, Conventions()) == datetime.date(2026, 3, 31)


def test_day_and_month_are_told_apart_only_by_other_dates():
    with pytest.raises(Refusal, match="2026-02-01 or 2026-01-02"):
        dates.date("01/02/2026", dates.day_order(["13/01/2026", "01/13/2026"]))
    assert dates.date("01/02/2026", dates.day_order(["13/01/2026"])).month == 2
    assert dates.date("01/02/2026", dates.day_order(["01/13/2026"])).month == 1


def test_titles_spelling_synonyms_order_and_names_change_nothing():
    events = [["Risk register"], [], [None, "FREQUENCY", "Checked by", " i d", "Description"]]
    events += [[None, rate, "HSE", id_, name] for id_, _, name, rate in EVENTS[1:]]
    links = [
        ["Chance", "To", "From"],
        [0.25, "pool  FIRE", "h"],
        [],
        ["Chance", "To", "From"],
        *(row[::-1] for row in LINKS[2:]),
    ]
    assert rates(book(**{"Read me": [["Hello"]], " events ": events, "LINKS": links})) == pytest.approx(RATES)


def test_numeric_ids_match_however_they_are_stored_unless_a_zero_may_be_lost():
    links = [LINKS[0], ["1", 2.0, 0.5], ["2.0", "3", 0.5]]
    assert rates(book(Events=[["ID", "Rate"], [1, 1], ["2"], [3.0]], Links=links)) == {"1": 1, "2": 0.5, "3": 0.25}
    content = book(
        Events=[["ID", "Rate"], ["1.1", 1], ["1.10", 1], ["X"]], Links=[LINKS[0], [1.1, "X", 1], ["1.10", "X", 1]]
    )
    assert codes(content) == {"Links!A2": "ambiguous-name"}


def test_a_unit_in_the_header_applies_to_cells_without_their_own():
    def as_percent(workbook):
        workbook["Links"]["C3"].number_format = "0%"

    cells = {"Links!C1": "Probability (%)", "Links!C2": 25, "Links!C4": "50%", "Links!C5": "40"}
    assert rates(site(cells, as_percent)) == pytest.approx(RATES)
    model = load(book(Events=[["ID", "Rate per month", "Loss (k€)"], ["A", 2, 1.5], ["B", "1 per year", "€2M"]]))
    assert [(event.rate, event.loss) for event in model.cascade.events] == [(24, 1500), (1, 2e6)]


def test_money_keeps_to_one_currency():
    content = book(Events=[["ID", "Rate", "Loss"], ["A", 1, "€5"], ["B", 1, "$5"]], Settings={"Currency": "EUR"})
    assert codes(content) == {"Events!C3": "mixed-currencies"}


def test_the_sites_own_words_are_read_and_listed_in_the_basis():
    scale = [["Word", "Value"], ["Rare", "1 in 1000 years"], ["even", 0.5]]
    content = site({"Events!D4": "rare", "Links!C4": "Even"}, Scale=scale)
    assert rates(content) == pytest.approx(RATES)
    assert "Events!D4 “rare” was read as 0.001 a year." in text_of(html(content))
    assert "does not suit" in problems(site({"Links!C4": "rare"}, Scale=scale))["Links!C4"].message
    assert codes(site(Scale=[*scale, [3, 0.1], ["bad", "x"]])) == {
        "Scale!A4": "ambiguous-name",
        "Scale!B5": "not-a-number",
    }


def test_a_merged_label_is_filled_down_and_a_merged_number_is_refused():
    assert rates(site(edit=lambda workbook: workbook["Links"].merge_cells("A4:A5"))) == pytest.approx(RATES)
    assert codes(site(edit=lambda workbook: workbook["Events"].merge_cells("D2:D3"))) == {"Events!D2": "merged-cells"}


def test_a_header_of_two_rows_a_section_title_and_a_total_are_not_data():
    def merge(workbook):
        for cells in ("A1:A2", "B1:C1", "A3:D3"):
            workbook["Events"].merge_cells(cells)

    events = [["ID", "What"], [None, *EVENTS[0][1:]], ["Berth"], *EVENTS[1:], ["Total", None, None, 0.521]]
    assert rates(site(edit=merge, Events=events)) == pytest.approx(RATES)
    assert warnings(site(edit=merge, Events=events)) == {"Events!8:8": "total-row"}
    assert rates(site({"Links!A5": "Total"}, Events=[*EVENTS, ["Total", None, None, 0.3]]))["Total"] == 0.3


def test_what_is_legal_but_suspect_is_warned_of():
    def hide(workbook):
        workbook["Links"].row_dimensions[3].hidden = True

    content = site({"Events!D2": 50, "Events!A6": "X", "Events!E1": "Losss"}, hide, Lnks=[["Cause"]])
    assert warnings(content) == {
        "Events!E1": "near-miss-column",
        "Events!D2": "outlying-rate",
        "Events!D6": "no-cause",
        "Links!3:3": "hidden-rows",
        "Lnks": "near-miss-sheet",
    }
    assert analyse(content).cascade.events["T"].rate == pytest.approx(0.001 + 12.52 * 0.1)


def test_a_full_stop_that_makes_two_processes_or_root_causes_of_one_is_warned_of():
    assert warnings(site({"Events!B3": "berth."})) == {"Events!B3": "ambiguous-name"}
    causes = {"Events!E1": "Root cause", "Events!E2": "Corrosion;", "Events!E3": "Corrosion", "Events!E4": "corrosion"}
    assert warnings(site(causes)) == {"Events!E3": "ambiguous-name"}
    assert warnings(site({"Events!B2": "Line 1.1", "Events!B3": "Line 11"})) == {}


def test_two_columns_that_could_be_one_are_refused():
    assert codes(site({"Events!D1": "Rate", "Events!E1": "Frequency"})) == {"Events!E1": "repeated-column"}
