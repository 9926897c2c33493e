"""What every workbook that we write shares: text that stays text, one look, and repeatable bytes."""

import datetime
import io
import math
import re
import zipfile

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from reportgen.workbook.values.cell_text import clean

INK = "1F2D3A"
_LONGEST_CELL = 32_767
_FIXED_TIME = datetime.datetime(2000, 1, 1)

Entry = str | float | datetime.date | datetime.timedelta | None


def new_workbook() -> Workbook:
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    return workbook


def put(sheet: Worksheet, row: int, column: int, value: Entry) -> Cell:
    """Writes a cell. Text is stored as text, even if it starts with = or spells an error."""
    cell = sheet.cell(row, column)
    assert isinstance(cell, Cell)
    if isinstance(value, str):
        cell.value = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", clean(value))[:_LONGEST_CELL] or None
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # so that editing the cell does not turn it into a formula
    elif isinstance(value, float) and not math.isfinite(value):
        cell.value = None
    elif isinstance(value, float) and float(f"{value:.16g}") != value:  # openpyxl would drop the last digit
        cell.value = repr(value)
        cell.data_type = "n"
    else:
        cell.value = value
    return cell


def put_header(sheet: Worksheet, column: int, text: str, width: float, row: int = 1, fill: str = INK) -> Cell:
    cell = put(sheet, row, column, text)
    cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
    cell.fill = PatternFill("solid", start_color=fill)
    cell.alignment = Alignment(vertical="center", wrap_text=True)
    sheet.column_dimensions[cell.column_letter].width = width
    sheet.freeze_panes = f"A{row + 1}"
    return cell


def to_bytes(workbook: Workbook) -> bytes:
    """The same workbook always gives the same bytes: no clock is read."""
    workbook.properties.creator = "reportgen"
    workbook.properties.created = workbook.properties.modified = _FIXED_TIME
    stamped, fixed = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(stamped, "w")).save()
    with zipfile.ZipFile(stamped) as source, zipfile.ZipFile(fixed, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return fixed.getvalue()
