"""Reads Excel 97 to 2003 workbooks, through xlrd, which keeps error cells apart from blank ones."""

import io
from collections.abc import Callable

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from reportgen.model.problems import Refusal
from reportgen.workbook.formats.grid import (
    Display,
    ErrorValue,
    Grid,
    Range,
    Uncalculated,
    Value,
    damaged,
    locked,
    not_a_workbook,
)
from reportgen.workbook.formats.number_formats import as_displayed, display_of


def read_xls(content: bytes, wanted: Callable[[str], bool]) -> list[Grid]:
    # Libraries store every formula's value as empty text. Spreadsheet programs, which calculate, also write a summary.
    calculated = "SummaryInformation".encode("utf-16-le") in content
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        return [_grid(book, name, calculated) if wanted(name) else Grid(name) for name in book.sheet_names()]
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # xlrd raises whatever a damaged file leads it to
        if "encrypted" in str(error):
            raise locked() from error
        raise (not_a_workbook() if "Can't find workbook" in str(error) else damaged()) from error


def _grid(book: xlrd.Book, name: str, calculated: bool) -> Grid:
    sheet, grid = book.sheet_by_name(name), Grid(name)
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                grid.put(row + 1, column + 1, _value(book, sheet.cell(row, column), calculated))
    grid.merged = [Range(top + 1, left + 1, bottom, right) for top, bottom, left, right in sheet.merged_cells]
    grid.hidden_rows = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden}
    return grid


def _value(book: xlrd.Book, cell: xlrd.sheet.Cell, calculated: bool) -> Value:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return ErrorValue(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_TEXT:
            return str(cell.value) if cell.value or calculated else Uncalculated()
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    display: Display = "date" if cell.ctype == xlrd.XL_CELL_DATE else "number"
    code = number_format.format_str if number_format else None
    return as_displayed(
        float(cell.value), display_of(code) if code else display, MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    )
