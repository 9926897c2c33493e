"""Page one of each release from 0.2.0 on is held to its results.json."""

import ast
import datetime
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from reportgen.archive import verification
from reportgen.archive.verification.checks import verify
from reportgen.archive.verification.page_one_text import TextLine, check_page_one
from reportgen.archive.verification.pdf_reading import read_pdf
from reportgen.archive.verification.releases import PAGE_ONE
from reportgen.archive.verification.result import Verification
from reportgen.report.theme import Theme
from tests.archive.forging import altered, editing, retyping
from tests.build import analyse, book
from tests.compatibility.stored import SECOND, THIRD, stored

FOLDERS = SECOND | {"next month": THIRD}


def pdf_of(name):
    return next(FOLDERS[name].glob("*.pdf")).read_bytes()


@cache
def text_of(name):
    return " ".join(read_pdf(pdf_of(name)).pages[0].body.split())


def lines_for(document, name):
    return list(PAGE_ONE[document["source"]["version"]](document, datetime.date.fromisoformat(FOLDERS[name].name)))


def faults_in(text, lines):
    check_page_one([SimpleNamespace(body=text)], list(lines), False, True, found := Verification())
    return found.faults


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("depot", "Solvent depot", "Solvent store"),
        ("depot", "Pool fire is intolerable", "Pool fire is tolerable"),
        ("depot", "620 years", "920 years"),
        ("depot", "limit of once in 1,000", "limit of once in 700"),
        ("depot", "2 other risks", "12 other risks"),
        ("depot", "Add Breakaway coupling", "Add Breakaway couplings"),
        ("depot", "once in 6,200 years", "once in 62,000 years"),
        ("depot", "16,000", "116,000"),
        ("depot", "about 0.004", "about 0.001"),
        ("depot", "Poor upkeep is the top root cause of deaths", "Bad weather is the top root cause of deaths"),
        ("depot", "EUR 110,000", "EUR 11,000"),
        ("depot", "96.9%", "69.9%"),
        ("depot", "7,240 intolerable", "7,240 acceptable"),
        ("depot", "4 Hose bursts", "4 Hose drips"),
        ("depot", "5 Pump seal leaks 2.55 years 0 785 acceptable", ""),
        ("works", "These figures are estimates", "These figures are exact"),
        ("yard", "Stack fire is the largest", "Dust ignites is the largest"),
        ("hoist", "1 in 320", "1 in 3,200"),
        ("hoist", "Rope parts 22.5%", "Rope parts 2.5%"),
        ("ferry", "Wind bears", "Tug at hand bears"),
        ("ferry", "14.7%", "1.47%"),
        ("next month", "once in 6,200 years", "once in 62,000 years"),
        ("next month", "be no longer intolerable", "still be intolerable"),
        ("next month", "110,000 or more", "11,000 or more"),
        ("next month", "96.9%", "69.9%"),
    ],
)
def test_a_retyped_name_or_figure_is_caught(name, old, new):
    lines, text = lines_for(stored(FOLDERS[name])[0], name), text_of(name)
    assert old in text
    assert faults_in(text, lines) == []
    assert faults_in(text.replace(old, new), lines)


@pytest.mark.parametrize(("rival", "words"), [(0, "a choice that is not listed"), (3, "action 3")])
def test_an_action_is_called_level_only_where_results_json_says_so(rival, words):
    document, plain = stored(THIRD)[0], text_of("next month")
    level = plain.replace("0.00320", f"Level with {words}: the estimates cannot tell which is better. 0.00320")
    assert faults_in(level, lines_for(document, "next month"))
    document["site"]["actions"][1]["level_with"] = rival
    assert faults_in(level, lines_for(document, "next month")) == []
    assert faults_in(plain, lines_for(document, "next month"))


def test_the_third_release_counts_the_what_ifs_that_it_leaves_out():
    document = stored(THIRD)[0]
    document["source"]["overrides"] = dict.fromkeys("ABCDEFGH", "1")
    stamp = "What if: A = 1; B = 1; C = 1; D = 1; E = 1; F = 1; and 2 more "
    lines = lines_for(document, "next month")
    assert faults_in(stamp + text_of("next month"), lines) == []
    assert faults_in(stamp.replace("2 more", "1 more") + text_of("next month"), lines)


def test_a_network_with_no_adverse_state_is_described_as_it_is_printed():
    nodes = [["ID", "States"], ["Wind", "calm; gale"]]
    tables = [["Node", "State", "Probability"], ["Wind", "calm", 0.9], ["Wind", "gale", 0.1]]
    results = analyse(book(Nodes=nodes, Tables=tables))
    document = results.to_dict()
    document["source"]["version"] = "0.3.0"
    text = (
        f"{document['summary']['title']} 4 January 2027 No state of the network is marked as adverse. "
        "With no evidence, Wind is most likely “calm” (90.0%). "
        "Outcome The chance of each state, with no evidence Wind calm: 90.0% · gale: 10.0%"
    )
    assert faults_in(text, lines_for(document, "next month")) == []
    assert faults_in(text.replace("10.0%", "1.00%"), lines_for(document, "next month"))


def test_each_alteration_of_a_pdf_is_named():
    alterations = (
        retyping("22.5%", "25.2%"),
        editing("history.json", lambda history: history.update(date="2027-01-19"), in_basis=False),
        lambda writer: writer.remove_page(1),
    )
    faults = " ".join(verify(altered(pdf_of("hoist"), *alterations), None, Theme()).faults)
    for fault in ("25.2%", "at its foot", "the Basis prints", "says that it is page"):
        assert fault in faults


def test_a_row_that_was_left_out_to_fit_is_not_taken_for_one_whose_name_differs_in_a_number():
    lines = [
        TextLine("1 Pump failure 7 60%"),
        TextLine("4 Pump failure 2 5%", is_optional=True),
        TextLine("This month"),
    ]
    assert faults_in("1 Pump failure 7 60% This month", lines) == []
    assert faults_in("1 Pump failure 7 60% 4 Pump failure 2 9% This month", lines)


def test_what_earlier_releases_printed_is_described_without_the_code_that_prints_today():
    folder = Path(verification.__file__).parent
    for file in (
        *folder.glob("later_releases/*.py"),
        *(folder / f"{n}.py" for n in ("first_release", "all_releases", "printed", "pages")),
    ):
        imports = [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.ImportFrom)]
        assert not any(node.module.startswith("reportgen.report") for node in imports), file
