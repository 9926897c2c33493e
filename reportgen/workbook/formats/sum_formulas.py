"""Tells the formulas that do nothing but sum or average other cells of their sheet, as those of a totals row do."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from openpyxl.utils.cell import get_column_letter, range_boundaries

from reportgen.workbook.formats.grid import LAST_COLUMN, LAST_ROW, Range

_LONGEST = 2000
_CELL = r"[A-Z]{1,3}[0-9]{1,7}"
_AREA = rf"{_CELL}(?::{_CELL})?|[A-Z]{{1,3}}:[A-Z]{{1,3}}"
_AREAS = rf"(?:{_AREA})(?:[,+*](?:{_AREA}))*"
_CALL = rf"(?:SUM\(|AVERAGEA?\(|SUMPRODUCT\(|SUBTOTAL\([0-9]+,|AGGREGATE\([0-9]+,[0-9]*,){_AREAS}\)"
_TERM = rf"(?:{_CALL}|{_CELL})"
_SUM = re.compile(rf"{_CALL}|{_TERM}(?:\+{_TERM})+")
_WRAPPED = re.compile(r'\+(.*)|\((.*)\)|ROUND(?:UP|DOWN)?\((.*),-?[0-9]+\)|IFERROR\((.*),(?:0|"[^"]*")\)')
_DIVIDED = re.compile(rf"(SUM\([^()]*\)|\([^()]*\))/(?:([0-9]+)|(?:COUNTA?|ROWS)\((?:{_AREA})\))")
_TABLE_COLUMN = re.compile(r"([\w.]*)\[(?:\[#DATA\],)?\[?([^\[\]@#]+)\]?\]")
_COULD_BE = re.compile(r"SUM|AVERAGE|SUBTOTAL|AGGREGATE|\+", re.IGNORECASE)


class NamedColumns(NamedTuple):
    """An Excel Table, as formulas refer to it."""

    body: Range  # without its header and totals rows
    columns: Sequence[str]


def area(reference: str) -> Range:
    left, top, right, bottom = range_boundaries(reference)
    return Range(top or 1, left or 1, bottom or LAST_ROW, right or LAST_COLUMN)


def summed(formula: str, sheet: str, tables: Mapping[str, NamedColumns] | None = None) -> Range | None:
    """The rows and columns that the formula sums. None for `=1-SUM(C2:C3)`, which is a figure in its own right."""
    if len(formula) > _LONGEST or not _COULD_BE.search(formula):
        return None
    code = formula.upper().removeprefix("=")
    if "[" in code:
        code = _TABLE_COLUMN.sub(lambda match: _column_area(match[1], match[2], tables or {}) or match[0], code)
    for noise in (f"'{sheet.upper()}'!", "_XLFN.", "COM.MICROSOFT.", "$", " ", "\n"):
        code = code.replace(noise, "")
    if "!" in code:
        code = re.sub(rf"(?<![\w.]){re.escape(sheet.upper())}!", "", code)
    while wrapped := _WRAPPED.fullmatch(code):
        code = wrapped[wrapped.lastindex or 1]
    divided = _DIVIDED.fullmatch(code)
    if divided:
        code = divided[1][1:-1] if divided[1].startswith("(") else divided[1]
    if not _SUM.fullmatch(code):
        return None
    try:
        areas = [area(reference) for reference in re.findall(_AREA, code)]
    except ValueError:
        return None
    if divided and divided[2] and int(divided[2]) != sum(map(_size, areas)):
        return None  # not an average
    tops, lefts, bottoms, rights = zip(*areas, strict=True)
    return Range(min(tops), min(lefts), max(bottoms), max(rights))


def _size(cells: Range) -> int:
    return (cells.bottom - cells.top + 1) * (cells.right - cells.left + 1)


def _column_area(name: str, column: str, tables: Mapping[str, NamedColumns]) -> str | None:
    """Within a table, a formula may leave out the table's name."""
    wanted = column.replace("'", "")
    found = [
        (table.body, table.body.left + at)
        for own_name, table in tables.items()
        for at, header in enumerate(table.columns)
        if name in ("", own_name.upper()) and header.upper().replace("'", "") == wanted
    ]
    if len(found) != 1:
        return None
    body, at = found[0]
    return f"{get_column_letter(at)}{body.top}:{get_column_letter(at)}{body.bottom}"
