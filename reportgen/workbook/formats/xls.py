"""Reads Excel 97 to 2003 workbooks, through xlrd, which keeps error cells apart from blank ones."""

import io
import struct
from collections.abc import Callable
from itertools import pairwise

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from xlrd.formatting import std_format_strings

from reportgen.model.problems import Refusal
from reportgen.workbook.formats.displays import as_displayed, display_of, worded_text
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
from reportgen.workbook.formats.rich_text import Run
from reportgen.workbook.formats.sum_formulas import summed
from reportgen.workbook.formats.xls_records import read_formulas, sheet_starts, with_true_string_count, workbook_stream

_HEIGHTS = {1: 1, 2: -1}  # by a font's escapement
# Unless the file spells them out, these show any reader's own currency.
_LOCAL_MONEY_FORMATS = {code for code in std_format_strings.values() if "$" in code}


def read_xls(content: bytes, wanted: Callable[[str], bool]) -> list[Grid]:
    # Libraries store every formula's value as empty text. Spreadsheet programs, which calculate, also write a summary.
    calculated = "SummaryInformation".encode("utf-16-le") in content
    try:
        book = _open(content)
        stream = workbook_stream(content) if book.biff_version >= 80 else b""
        starts = sheet_starts(stream)
        grids = []
        for number, name in enumerate(book.sheet_names()):
            grid = Grid(name, is_hidden=bool(book._sheet_visibility[number]))
            grids.append(grid)
            if wanted(name):
                _fill(grid, book, book.sheet_by_index(number), calculated)
            if wanted(name) and number < len(starts):
                _note_formulas(grid, stream, starts[number])
        return grids
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # xlrd raises whatever a damaged file leads it to
        if "encrypted" in str(error):
            raise locked() from error
        raise (not_a_workbook() if "Can't find workbook" in str(error) else damaged()) from error


def _open(content: bytes) -> xlrd.Book:
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "logfile": io.StringIO()}
    try:
        return xlrd.open_workbook(file_contents=content, **options)
    except (AssertionError, struct.error):
        return xlrd.open_workbook(file_contents=with_true_string_count(workbook_stream(content)), **options)


def _fill(grid: Grid, book: xlrd.Book, sheet: xlrd.sheet.Sheet, calculated: bool) -> None:
    displays = [_display(book, style) for style in book.xf_list]
    struck = [_run("", book, style.font_index).is_struck or False for style in book.xf_list]
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            cell = sheet.cell(row, column)
            if changes := sheet.rich_text_runlist_map.get((row, column)):
                grid.put_runs(row + 1, column + 1, _runs(book, cell.value, changes), struck[cell.xf_index])
                continue
            put = grid.put_struck if struck[cell.xf_index] else grid.put
            put(row + 1, column + 1, _value(book, cell, displays[cell.xf_index], calculated))
    grid.merged = [Range(top + 1, left + 1, bottom, right) for top, bottom, left, right in sheet.merged_cells]
    grid.hidden_rows = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden}
    grid.hidden_columns = {at + 1 for at, about in sheet.colinfo_map.items() if about.hidden or not about.width}


def _note_formulas(grid: Grid, stream: bytes, start: int) -> None:
    formulas = read_formulas(stream, start)
    for (row, column), text in formulas.texts.items():
        if cells := summed(text, grid.name):
            grid.summing[row, column] = cells
        value = grid.rows.get(row, {}).get(column)
        if formulas.are_stale and value is not None and not isinstance(value, Uncalculated):
            grid.stale[row, column] = Uncalculated()


def _runs(book: xlrd.Book, text: str, changes: list[tuple[int, int]]) -> list[Run]:
    """`changes` has where each font begins, counted in UTF-16. Before the first, the font is the cell's."""
    units = text.encode("utf-16-le")
    bounds = [0, *(2 * start for start, _ in changes), len(units)]
    first, *pieces = (units[start:end].decode("utf-16-le", "replace") for start, end in pairwise(bounds))
    return [Run(first), *(_run(piece, book, font) for piece, (_, font) in zip(pieces, changes, strict=True))]


def _run(text: str, book: xlrd.Book, font_number: int) -> Run:
    if font_number >= len(book.font_list):
        return Run(text)
    font = book.font_list[font_number]
    return Run(text, bool(font.struck_out), _HEIGHTS.get(font.escapement, 0))


def _display(book: xlrd.Book, style: xlrd.formatting.XF) -> Display | None:
    number_format = book.format_map.get(style.format_key)
    code = number_format.format_str if number_format else None
    return display_of(code) if code and code not in _LOCAL_MONEY_FORMATS else None


def _value(book: xlrd.Book, cell: xlrd.sheet.Cell, display: Display | None, calculated: bool) -> Value:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return ErrorValue(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_TEXT:
            return worded_text(str(cell.value), display) if cell.value or calculated else Uncalculated()
    display = display or ("date" if cell.ctype == xlrd.XL_CELL_DATE else "number")
    return as_displayed(float(cell.value), display, MAC_EPOCH if book.datemode else WINDOWS_EPOCH)
