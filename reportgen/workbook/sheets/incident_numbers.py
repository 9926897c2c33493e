"""Reads the Incident number of Incidents. A log may already have such a column, which only counts its rows."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from reportgen.model.incidents import Incident
from reportgen.model.problems import Problems, listed, quote
from reportgen.workbook.formats.grid import ErrorValue, Uncalculated
from reportgen.workbook.schema import INCIDENT_NUMBER, INCIDENTS
from reportgen.workbook.tables.book import Book
from reportgen.workbook.tables.namesakes import Cells, Fit, Namesakes, says_nothing
from reportgen.workbook.tables.records import Record

_NO_LABELS = (ErrorValue, Uncalculated, datetime.datetime, datetime.timedelta)


def read_numbers(book: Book, records: list[Record]) -> None:
    if sheet := Namesakes.of(book, INCIDENTS, records):
        sheet.read_if_ours(INCIDENT_NUMBER, _judge, "labels such as 2026-014, formatted as Text")
    for record in records:
        if says_nothing(record.values.get("number", "")):
            record.values.pop("number", None)


def _judge(cells: Cells) -> dict[int, Fit]:
    """Any label will do, so one cell that is none leaves the column unread rather than refused."""
    wrong = [
        row for row, cell in cells.items() if isinstance(cell, _NO_LABELS) or str(cell).startswith(("#N/", "#REF"))
    ]
    return dict.fromkeys(wrong, Fit.THEIRS)


def rejoined(incidents: Sequence[Incident], problems: Problems) -> list[Incident]:
    """Without the numbers that would part a row from its cause of the same date."""
    spelling: dict[str, str] = {}
    rows = [_numbered(row, spelling.setdefault(row.number.casefold(), row.number)) for row in incidents]
    numbered = {(row.number, row.event) for row in rows if row.number}
    numbers_on = defaultdict[tuple[datetime.date, str], set[str]](set)  # by date and event
    days = defaultdict[str, set[datetime.date]](set)  # by number
    for row in rows:
        numbers_on[row.date, row.event].add(row.number)
        days[row.number].add(row.date)
    parted = []
    doubted = defaultdict[datetime.date, set[str]](set)  # the numbers, by date
    for row in rows:
        of_cause = numbers_on.get((row.date, row.caused_by), set())
        if of_cause and row.number not in of_cause and (row.number, row.caused_by) not in numbered:
            parted.append(row)
            doubted[row.date].add(row.number)
    if not parted:
        return rows
    causes = {(row.date, row.caused_by) for row in parted}
    for day, cause in causes:
        doubted[day] |= numbers_on[day, cause]
    found = (
        f"The cause {quote(parted[0].caused_by)} is logged on this row's date, but not under its Incident number. "
        f"Such rows were joined to their causes by date: {listed([row.place('number').row for row in parted])}."
    )
    cure = "Give all the rows of one incident the same number. If the column is your own, rename it."
    problems.warn("split-incident", parted[0].place("number"), found, cure)
    # A number that spans several dates holds together what no date can, so its companions take it instead.
    spanning = {number for number, dates in days.items() if number and len(dates) > 1}
    lasting = {day: list(numbers & spanning) for day, numbers in doubted.items()}
    joined = {day: numbers[0] if len(numbers) == 1 else "" for day, numbers in lasting.items()}
    effects = set(parted)

    def is_doubted(row: Incident) -> bool:
        is_involved = bool(row.number) or row in effects or (row.date, row.event) in causes
        return is_involved and row.number in doubted.get(row.date, ())

    return [_numbered(row, joined[row.date]) if is_doubted(row) else row for row in rows]


def _numbered(row: Incident, number: str) -> Incident:
    return row if row.number == number else replace(row, number=number)
