"""One sheet's XML. It only adds: no cell moves, so every formula, name and chart still means what it did."""

from xml.dom.minidom import Element

from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from reportgen.workbook.formats.grid import Range
from reportgen.workbook.formats.sum_formulas import area
from reportgen.workbook.writing.extending.package import Package, add, children, recount, section

_ORDER = (
    *("sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr", "sheetProtection"),
    *("protectedRanges", "scenarios", "autoFilter", "sortState", "dataConsolidate", "customSheetViews", "mergeCells"),
    *("phoneticPr", "conditionalFormatting", "dataValidations"),
)


def overlap(one: Range, other: Range) -> bool:
    return one.top <= other.bottom and other.top <= one.bottom and one.left <= other.right and other.left <= one.right


def _reference(cells: Range) -> str:
    first = f"{get_column_letter(cells.left)}{cells.top}"
    last = f"{get_column_letter(cells.right)}{cells.bottom}"
    return first if first == last else f"{first}:{last}"


class SheetXml:
    def __init__(self, package: Package, part: str) -> None:
        self._root = package.root(part)
        self._data = section(self._root, "sheetData", _ORDER)
        self._tables = [package.root(table) for _, table in package.related(part, "table")]
        self._rows: dict[int, Element] = {}
        self._cells: dict[int, dict[int, Element]] = {}
        row = 0
        for line in children(self._data, "row"):
            row = int(line.getAttribute("r") or row + 1)
            column = 0
            line.setAttribute("r", str(row))
            self._rows[row] = line
            self._cells[row] = {}
            for cell in children(line, "c"):
                column = coordinate_to_tuple(cell.getAttribute("r"))[1] if cell.hasAttribute("r") else column + 1
                self._cells[row][column] = cell

    def taken(self) -> list[Range]:
        """What is filled, merged or in an Excel Table. A formula that shows nothing fills its cell too."""
        filled = [
            Range(row, column, row, column)
            for row, cells in self._cells.items()
            for column, cell in cells.items()
            if cell.hasChildNodes()
        ]
        merged = [span for spans in children(self._root, "mergeCells") for span in children(spans, "mergeCell")]
        return filled + [area(span.getAttribute("ref")) for span in (*merged, *self._tables)]

    def style_of(self, row: int, column: int) -> int:
        cell = self._cells.get(row, {}).get(column)
        return int(cell.getAttribute("s") or 0) if cell else 0

    def put(self, row: int, column: int, text: str, style: int) -> None:
        if row not in self._rows:
            below = min((other for other in self._rows if other > row), default=0)
            self._rows[row] = add(self._data, "row", self._rows.get(below), r=row)
            self._cells[row] = {}
        line, cells = self._rows[row], self._cells[row]
        if line.hasAttribute("spans"):
            line.removeAttribute("spans")
        if column not in cells:
            after = min((other for other in cells if other > column), default=0)
            cells[column] = add(line, "c", cells.get(after), r=f"{get_column_letter(column)}{row}")
        cell = cells[column]
        assert not cell.hasChildNodes()
        cell.setAttribute("s", str(style))
        if text:
            cell.setAttribute("t", "inlineStr")
            add(add(cell, "is"), "t", text=text)
        for dimension in children(self._root, "dimension"):
            old = area(dimension.getAttribute("ref"))
            dimension.setAttribute("ref", _reference(Range(1, 1, max(old.bottom, row), max(old.right, column))))

    def dress_column(self, column: int, top: int, width: float, style: int) -> None:
        """Gives an empty column its width, and the format of the cells from row `top` down."""
        spans = section(self._root, "cols", _ORDER)
        for span in children(spans, "col"):
            first, last = int(span.getAttribute("min")), int(span.getAttribute("max"))
            if first <= column <= last:
                kept = dict(span.attributes.items())
                for low, high in ((first, column - 1), (column + 1, last)):
                    if low <= high:
                        add(spans, "col", span, "", **kept | {"min": str(low), "max": str(high)})
                spans.removeChild(span)
        after = next((span for span in children(spans, "col") if int(span.getAttribute("min")) > column), None)
        add(spans, "col", after, min=column, max=column, width=width, customWidth=1, style=style)
        for row, cells in self._cells.items():
            if row >= top and column in cells:
                cells[column].setAttribute("s", str(style))

    def check(self, cells: Range, check: DataValidation) -> None:
        """Unless the user has a check of their own there: a cell can have only one."""
        checks = section(self._root, "dataValidations", _ORDER)
        theirs = (span for own in children(checks, "dataValidation") for span in own.getAttribute("sqref").split())
        if any(overlap(cells, area(span)) for span in theirs):
            return
        check.sqref = _reference(cells)
        tree = check.to_tree()
        added = add(checks, "dataValidation", None, "", **tree.attrib)
        for formula in tree:
            add(added, str(formula.tag).rpartition("}")[2], text=formula.text or "")
        recount(checks)

    def freeze_header(self) -> None:
        if not children(self._root, "sheetViews"):
            view = add(section(self._root, "sheetViews", _ORDER), "sheetView", workbookViewId=0)
            add(view, "pane", ySplit=1, topLeftCell="A2", activePane="bottomLeft", state="frozen")

    def widen_tables(self, row: int, column: int, header: str) -> None:
        """Takes a new header into the Excel Table or the filter beside it, so that sorting keeps rows whole."""
        for holder in (*self._tables, *children(self._root, "autoFilter")):
            old = area(holder.getAttribute("ref"))
            if (old.top, old.right) != (row, column - 1):
                continue
            for span in (holder, *children(holder, "autoFilter")):
                span.setAttribute("ref", _reference(area(span.getAttribute("ref"))._replace(right=column)))
            for columns in children(holder, "tableColumns"):
                number = max(int(known.getAttribute("id")) for known in children(columns, "tableColumn")) + 1
                add(columns, "tableColumn", id=number, name=header)
                recount(columns)

    def lengthen_tables(self, row: int, column: int) -> None:
        """Takes a new row into the Excel Table that ends just above it."""
        for table in self._tables:
            old = area(table.getAttribute("ref"))
            if old.bottom == row - 1 and old.left <= column <= old.right:
                for span in (table, *children(table, "autoFilter")):
                    span.setAttribute("ref", _reference(old._replace(bottom=row)))
