"""A workbook of another format as an .xlsx, with what that loses."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from reportgen.model.problems import Problems
from reportgen.model.site import Model
from reportgen.workbook.formats.detect import read_grids
from reportgen.workbook.formats.formulas import read_calculated
from reportgen.workbook.formats.text_files import TextGrid
from reportgen.workbook.formats.zipped_xml import ZippedXml
from reportgen.workbook.schema import ALL_SETTINGS, SHEETS
from reportgen.workbook.tables.book import Book
from reportgen.workbook.values.kinds import SHOWN_TEXT
from reportgen.workbook.writing.cells import new_workbook, put, to_bytes
from reportgen.workbook.writing.marked_copy import copy_cells, copy_merges

_SECONDS = 120
_CONVERTED = (
    "LibreOffice converted it to .xlsx first. Macros are left out, and charts and formats may differ: look them over."
)
_VALUES_ONLY = (
    "Only its values were copied. Formulas, formats, checks, comments, pictures, charts, macros, and words struck "
    "through within a cell were left out. To keep them, save it as an Excel Workbook (.xlsx), and start from that."
)


def as_xlsx(model: Model) -> Iterator[tuple[bytes, list[str]]]:
    """Each way to have the model's file as an .xlsx, the most faithful first."""
    content = model.source.content
    if isinstance(read_grids(content, lambda _: False)[0], TextGrid):
        yield _values(model), []
    elif content.startswith(b"PK") and "content.xml" not in ZippedXml(content):
        yield content, []
    else:
        if converted := _by_libreoffice(content):
            yield converted, [_CONVERTED]
        yield _values(model), [_VALUES_ONLY]


def _by_libreoffice(content: bytes) -> bytes | None:
    if (program := shutil.which("soffice")) is None:
        return None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        book = Path(name) / ("book.ods" if content.startswith(b"PK") else "book.xls")
        book.write_bytes(content)
        # With a profile of its own, it does not hand the work to a LibreOffice that the user has open.
        profile = f"-env:UserInstallation={(book.parent / 'profile').as_uri()}"
        command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", name, str(book)]
        try:
            subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=_SECONDS, check=True)
            return book.with_suffix(".xlsx").read_bytes()
        except (OSError, subprocess.SubprocessError):
            return None


def _values(model: Model) -> bytes:
    content = model.source.content
    workbook = new_workbook()
    grids = read_calculated(content)
    texts = {setting.field for setting in ALL_SETTINGS if setting.kind is SHOWN_TEXT} & model.settings.places.keys()
    for grid in grids:
        page = copy_cells(workbook, grid)
        for (row, column), text in grid.struck.items():
            if column not in grid.rows.get(row, {}):
                put(page, row, column, text).font = Font(strike=True)
        for field in texts:  # 1.10 is a number, and the format that shows its zero is lost
            place = model.settings.places[field]
            text = getattr(model.settings, field)
            is_number = type(grid.rows.get(place.row, {}).get(place.column)) is float
            if place.area == grid.name and is_number and text and "\n" not in text:
                put(page, place.row, place.column, text)
        copy_merges(page, grid)
        for row in grid.hidden_rows & grid.rows.keys():
            page.row_dimensions[row].hidden = True
        for column in grid.hidden_columns:
            page.column_dimensions[get_column_letter(column)].hidden = True
        page.sheet_state = "hidden" if grid.is_hidden else "visible"
        if isinstance(grid, TextGrid):
            book = Book(content, Problems())
            page.title = next((sheet.name for sheet in SHEETS if book.table(sheet)), page.title)
    return to_bytes(workbook)
