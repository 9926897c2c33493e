"""From a workbook's bytes to a valid model, or to everything that is wrong with it."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from reportgen.model.problems import Interpretation, InvalidInput, Place, Problem, Problems, Refusal
from reportgen.model.site import Model, Source
from reportgen.workbook.book import Book
from reportgen.workbook.cascade_sheets import read_cascade
from reportgen.workbook.schema import SETTINGS
from reportgen.workbook.settings_sheet import read_overrides, read_settings

_Placed = TypeVar("_Placed", Problem, Interpretation)


def read_workbook(source: Source, overrides: Mapping[str, str]) -> Model:
    given = read_overrides(overrides)
    problems = Problems()
    try:
        book = Book(source.content, problems)
        settings = read_settings(book, given)
        cascade = read_cascade(book)
    except Refusal as refusal:
        raise InvalidInput(source.name, [refusal.problem, *problems.errors]) from refusal
    if not cascade.events and not problems.errors:
        cure = "List the events on a sheet named Events. “reportgen new” writes a template that has one."
        problems.refuse("no-model", Place("Events"), "The workbook has no events.", cure)
        problems.errors += [warning for warning in problems.warnings if warning.code == "near-miss-sheet"]
    if problems.errors:
        raise InvalidInput(source.name, _in_reading_order(problems.errors, book))
    return Model(
        source,
        settings,
        cascade,
        overrides=tuple((setting.name, text) for setting, (text, _) in given.items()),
        remarks=tuple(book.remarks),
        interpretations=_in_reading_order(problems.interpretations, book),
        warnings=_in_reading_order(problems.warnings, book),
    )


def read_report_id(source: Source) -> str | None:
    """The Report ID, however wrong the rest may be. Blank if there is none; None if the file cannot be opened."""
    try:
        return read_settings(Book(source.content, Problems(), [SETTINGS]), {}).report_id
    except Refusal:
        return None


def _in_reading_order(items: Iterable[_Placed], book: Book) -> tuple[_Placed, ...]:
    sheets = {grid.name: number for number, grid in enumerate(book.grids)}
    return tuple(sorted(dict.fromkeys(items), key=lambda item: (sheets.get(item.place.area, -1), item.place)))
