"""Page one of release 0.2.0 is held to its results.json."""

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
from tests.compatibility.stored import SECOND, stored


def pdf_of(name):
    return next(SECOND[name].glob("*.pdf")).read_bytes()


@cache
def text_of(name):
    return " ".join(read_pdf(pdf_of(name)).pages[0].body.split())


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
    ],
)
def test_a_retyped_name_or_figure_is_caught(name, old, new):
    lines, text = list(PAGE_ONE["0.2.0"](stored(SECOND[name])[0], datetime.date(2026, 12, 20))), text_of(name)
    assert old in text
    assert faults_in(text, lines) == []
    assert faults_in(text.replace(old, new), lines)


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
        *folder.glob("second_release/*.py"),
        *(folder / f"{n}.py" for n in ("first_release", "both_releases", "printed", "pages")),
    ):
        imports = [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.ImportFrom)]
        assert not any(node.module.startswith("reportgen.report") for node in imports), file
