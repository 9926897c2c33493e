"""The zeros that a cell's format adds to its number, as in 01 or 1.10. They change no figure, so no grid holds them."""

import io
import re
import warnings

from reportgen.model.problems import Place
from reportgen.workbook.formats.wording import Section

_PLACES = re.compile(r"[0#,]+(?:\.[0#]+)?")


def number_as_shown(content: bytes, place: Place, number: float) -> str | None:
    """None if the file does not tell."""
    try:
        if not content.startswith(b"PK"):
            return _spelled(number, _xls_format(content, place))
        if b"opendocument.spreadsheet" in content[:200]:
            return _ods_text(content, place)
        return _spelled(number, _xlsx_format(content, place))
    except Exception:  # the libraries raise whatever an unusual file leads them to
        return None


def _spelled(number: float, number_format: str) -> str:
    places = re.sub(r"_.|\[[^\]]*\]", "", number_format.partition(";")[0])
    return Section(places=places).spelled(number) if _PLACES.fullmatch(places) and number >= 0 else f"{number:.15g}"


def _xlsx_format(content: bytes, place: Place) -> str:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        return str(workbook[place.area].cell(place.row, place.column).number_format)


def _xls_format(content: bytes, place: Place) -> str:
    import xlrd

    workbook = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO())
    style = workbook.xf_list[workbook.sheet_by_name(place.area).cell_xf_index(place.row - 1, place.column - 1)]
    return str(workbook.format_map[style.format_key].format_str)


def _ods_text(content: bytes, place: Place) -> str | None:
    """An .ods stores each cell's text as it was shown."""
    import zipfile
    from xml.etree.ElementTree import iterparse

    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    sheet = ""
    row = 1
    column = 1
    with zipfile.ZipFile(io.BytesIO(content)) as package, package.open("content.xml") as part:
        for event, element in iterparse(part, ("start", "end")):
            if event == "start":
                if element.tag == f"{table}table":
                    sheet = element.get(f"{table}name", "")
                    row = 1
                elif element.tag == f"{table}table-row":
                    column = 1
                    next_row = row + int(element.get(f"{table}number-rows-repeated", 1))
            elif element.tag == f"{table}table-row":
                row = next_row
                element.clear()
            elif element.tag in (f"{table}table-cell", f"{table}covered-table-cell"):
                column += int(element.get(f"{table}number-columns-repeated", 1))
                if sheet == place.area and next_row > place.row and column > place.column:
                    return "".join(text for line in element.iterfind("{*}p") for text in line.itertext()) or None
    return None
