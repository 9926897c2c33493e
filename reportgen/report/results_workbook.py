"""The results workbook: every table of the report, in full."""

import datetime
from collections.abc import Iterator
from itertools import chain, groupby, islice

from openpyxl import Workbook

from reportgen.analysis.changes import Changes
from reportgen.analysis.results import Results
from reportgen.report.account.sheets import account_sheets
from reportgen.report.cascade.sheets import cascade_sheets
from reportgen.report.changes import changes_sheets
from reportgen.report.decisions.sheets import decision_sheets, uncertainty_sheet
from reportgen.report.network.sheets import network_sheets
from reportgen.report.sheets import ResultSheet
from reportgen.report.tree.sheets import tree_sheets
from reportgen.version import __version__
from reportgen.workbook.sheets.rows import SheetRow, rows_of
from reportgen.workbook.writing.cells import new_workbook, put, put_header, to_bytes

_MOST_ROWS = 100_000  # of one sheet: beyond this Excel crawls, and results.json is the better tool


def results_workbook(results: Results, date: datetime.date, changes: Changes | None) -> bytes:
    model, workbook = results.model, new_workbook()
    about: list[list[str]] = [
        ["Title", model.title],
        ["Site", model.settings.site],
        ["Date", date.isoformat()],
        ["Workbook", model.source.name],
        ["SHA-256", model.source.sha256],
        ["Made by", f"reportgen {__version__}"],
        ["Currency", model.settings.currency],
        *([f"What if: {name}", value] for name, value in model.what_if),
        [],
    ]
    for sheet in _sheets(results, changes):
        if (whole := _write(workbook, sheet)) is not None:
            cut = "" if whole else f" Only the first {_MOST_ROWS:,} rows are here; results.json has them all."
            about.append([sheet.name, sheet.about + cut])
    _write(workbook, ResultSheet("About", "", ["About this workbook", ""], about))
    workbook.move_sheet("About", 1 - len(workbook.worksheets))
    workbook["About"].auto_filter.ref = None
    workbook["About"].column_dimensions["B"].width = 100
    return to_bytes(workbook)


def _sheets(results: Results, changes: Changes | None) -> Iterator[ResultSheet]:
    model = results.model
    yield from account_sheets(results.account, model.settings.horizons)
    if results.cascade:
        yield from cascade_sheets(results.cascade, model.settings.horizons)
    yield from decision_sheets(results)
    if model.tree and results.tree:
        yield from tree_sheets(model.tree, results.tree)
        if results.tree.uncertainty:
            yield uncertainty_sheet("Tree uncertainty", "probability", results.tree.uncertainty, model.tree.labels)
    if model.network and results.network:
        yield from network_sheets(model.network, results.network)
    yield from changes_sheets(changes) if changes else ()
    for name, items in groupby(rows_of(model), lambda item: item.sheet.name):
        yield _as_read(name, list(items))
    yield ResultSheet(
        "Sources and notes",
        "What the workbook says about its figures.",
        ["Row", "About", "Source", "Notes"],
        ([str(remark.place), remark.subject, remark.source, remark.notes] for remark in model.remarks),
    )
    yield ResultSheet(
        "Warnings",
        "What is allowed but doubtful.",
        ["Cell", "Code", "Warning"],
        ([str(warning.place), warning.code, warning.message] for warning in results.warnings),
    )
    yield ResultSheet(
        "Interpretations",
        "Whatever was not read plainly.",
        ["Cell", "How it was read"],
        ([str(item.place), item.text] for item in model.interpretations),
    )


def _as_read(name: str, items: list[SheetRow]) -> ResultSheet:
    headers = [*(column.header for column, _ in items[0].cells()), "Cell"]
    rows = ([*(value for _, value in item.cells()), str(item.place)] for item in items)
    return ResultSheet(f"{name} as read", f"The rows of {name}, as they were understood.", headers, rows)


def _write(workbook: Workbook, sheet: ResultSheet) -> bool | None:
    """Whether all the rows fitted; None if there were none, and so no sheet."""
    rows = iter(sheet.rows)
    if (first := next(rows, None)) is None:
        return None
    page = workbook.create_sheet(sheet.name)
    widths = [13] * len(sheet.headers)
    for number, row in enumerate(islice(chain([first], rows), _MOST_ROWS), 2):
        for column, value in enumerate(row):
            if value is not None:
                put(page, number, column + 1, value)
            if isinstance(value, str):
                widths[column] = max(widths[column], min(len(value) + 2, 60))
    for column, header in enumerate(sheet.headers):
        put_header(page, column + 1, header, max(widths[column], len(header) / 2 + 6))
    page.row_dimensions[1].height = 32
    page.auto_filter.ref = page.dimensions
    return next(rows, None) is None
