"""Reads .xlsx and .xlsm, Transitional or Strict.

openpyxl's own loader is passed over: it trusts the stored dimension, fails on styles that Excel accepts, finds no
sheets in Strict files, and cannot give a formula and its value in one pass. Its knowledge of formats is used.
"""

from collections.abc import Callable

from openpyxl.utils.datetime import MAC_EPOCH

from reportgen.workbook.formats.grid import ExcelTable, Grid
from reportgen.workbook.formats.sum_formulas import NamedColumns, area
from reportgen.workbook.formats.xlsx_sheet import TRUE, SharedParts, SheetCells, without_blanks
from reportgen.workbook.formats.xlsx_styles import read_styles
from reportgen.workbook.formats.xlsx_text import SharedStrings, unescape
from reportgen.workbook.formats.zipped_xml import Attributes, ZippedXml, linked_part, links_of

_FALSE = ("0", "false")


def read_xlsx(package: ZippedXml, wanted: Callable[[str], bool]) -> list[Grid]:
    """Every sheet, in order. Those not `wanted` come back empty."""
    documents = (part for kind, part in _relations(package, "").values() if kind == "officeDocument")
    main = next(documents, "xl/workbook.xml")
    relations = _relations(package, main)
    elements = package.elements(main)
    book = _shared_parts(package, dict(relations.values()), elements)
    grids = []
    sheets = [attributes for tag, attributes in elements if tag == "sheet"]
    for sheet in sheets:
        grid = Grid(unescape(sheet["name"]), is_hidden=sheet.get("state", "visible") != "visible")
        grids.append(grid)
        if wanted(grid.name):
            part = relations[sheet["id"]][1]
            package.parse(part, SheetCells(grid, book, _read_tables(package, part, grid)), without_blanks)
    names = [attributes for tag, attributes in elements if tag == "definedName"]
    for name in names:
        number = int(name.get("localSheetId", 0))
        if number < len(grids):
            grids[number].names.append((name["name"], "localSheetId" in name, name.get("text", "")))
    return grids


def _shared_parts(package: ZippedXml, parts: dict[str, str], elements: list[tuple[str, Attributes]]) -> SharedParts:
    """`parts` has a path for each kind of part, and `elements` are those of the workbook's own."""
    book = SharedParts(styles=read_styles(package, parts.get("styles", "")))
    if parts.get("sharedStrings", "") in package:
        package.parse(parts["sharedStrings"], SharedStrings(book.strings))
    for tag, attributes in elements:
        if tag == "workbookPr" and attributes.get("date1904") in TRUE:
            book.epoch = MAC_EPOCH
        elif tag == "calcPr":
            book.zeros_are_placeholders = attributes.get("fullCalcOnLoad") in TRUE
            is_unfinished = attributes.get("calcCompleted") in _FALSE
            book.is_stale = book.zeros_are_placeholders or is_unfinished or attributes.get("calcMode") == "manual"
        elif tag == "fileVersion":
            book.is_from_excel = attributes.get("appName") == "xl"
    return book


def _relations(package: ZippedXml, part: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that `part` refers to, by the reference's ID."""
    return {
        relation["Id"]: (relation["Type"].rpartition("/")[2], linked_part(part, relation["Target"]))
        for tag, relation in package.elements(links_of(part))
        if tag == "Relationship"
    }


def _read_tables(package: ZippedXml, sheet_part: str, grid: Grid) -> dict[str, NamedColumns]:
    """Adds the sheet's Excel Tables to the grid, and gives them by name."""
    by_name = {}
    for part in {part for kind, part in _relations(package, sheet_part).values() if kind == "table"}:
        elements = package.elements(part)
        about = elements[0][1] if elements else {}
        try:
            cells = area(about["ref"])
            table = ExcelTable(cells, int(about.get("headerRowCount", 1)), int(about.get("totalsRowCount", 0)))
        except (KeyError, ValueError):
            continue  # its cells can be read without it
        grid.tables.append(table)
        body = cells._replace(top=cells.top + table.header_rows, bottom=cells.bottom - table.totals_rows)
        columns = [unescape(column.get("name", "")) for tag, column in elements if tag == "tableColumn"]
        by_name[about.get("displayName", "")] = NamedColumns(body, columns)
    grid.tables.sort()
    return by_name
