"""Reads OpenDocument spreadsheets. The libraries for them give an error cell as a blank one, which must never pass."""

import datetime
import re
from collections.abc import Callable

from reportgen.workbook.formats.grid import MOST_ROWS, ErrorValue, Grid, Percent, Range, Uncalculated, Value
from reportgen.workbook.formats.zipped_xml import Attributes, Handler, ZippedXml, local_names

_CELLS = ("table-cell", "covered-table-cell")
_NOT_ITS_TEXT = ("annotation", "frame", "custom-shape", "shapes", "tracked-changes")
_SPACES = {"tab": "\t", "line-break": "\n", "s": " "}
_ERROR = re.compile(r"#[^#\s]+|Err:[0-9]+")
_DURATION = re.compile(r"-?P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_FORMULA_PART = re.compile(r"""("[^"]*")|\[(?:\$?('[^']*'|[^.\]']+))?\.([$A-Z0-9]+)(?::\.([$A-Z0-9]+))?\]|;""")


def read_ods(package: ZippedXml, wanted: Callable[[str], bool]) -> list[Grid]:
    handler = _Content(wanted)
    package.parse("content.xml", handler)
    return handler.grids


def _as_excel_writes(formula: str) -> str:
    """`of:=SUM([$Events.D2:.D5];1)` as `=SUM(Events!D2:D5,1)`. What it cannot turn keeps a bracket, and is refused."""

    def turn(part: re.Match[str]) -> str:
        text, sheet, start, end = part.groups()
        return text or ("," if start is None else f"{sheet + '!' if sheet else ''}{start}{':' + end if end else ''}")

    return "=" + _FORMULA_PART.sub(turn, formula.partition("=")[2])


class _Content(Handler):
    def __init__(self, wanted: Callable[[str], bool]) -> None:
        self.grids: list[Grid] = []
        self._wanted = wanted
        self._is_spreadsheet = self._reading = False
        self._aside = 0  # how deep inside a comment or a picture
        self._row = self._column = self._rows = 1
        self._hidden = False
        self._filled: list[tuple[int, int, Value]] = []  # first column, how many, value
        self._cell: Attributes = {}
        self._paragraphs: list[str] = []
        self._in_paragraph = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self._is_spreadsheet |= tag == "spreadsheet"
        self._aside += tag in _NOT_ITS_TEXT
        if self._aside or not self._is_spreadsheet:
            return
        if tag == "table":
            self.grids.append(Grid(local_names(attributes).get("name", "")))
            self._row, self._reading = 1, self._wanted(self.grids[-1].name)
        elif self._reading:
            self._start_within_table(tag, attributes)

    def _start_within_table(self, tag: str, attributes: Attributes) -> None:
        named = local_names(attributes)
        if tag == "table-row":
            self._column, self._filled, self._rows = 1, [], int(named.get("number-rows-repeated", 1))
            self._hidden = named.get("visibility", "visible") != "visible"
        elif tag in _CELLS:
            # LibreOffice gives two value-types: the standard one, and its own, which alone can say "error".
            kinds = [value for name, value in attributes.items() if name.endswith("value-type")]
            self._cell = named | {"value-type": "error" if "error" in kinds else "".join(kinds[:1])}
            self._paragraphs = []
        elif tag in ("p", "h"):
            self._paragraphs.append("")
            self._in_paragraph = True
        elif tag in _SPACES and self._in_paragraph:
            self._paragraphs[-1] += _SPACES[tag] * min(int(named.get("c", 1)), 20)

    def end(self, tag: str, text: str) -> None:
        if self._aside or not self._reading:
            self._aside -= tag in _NOT_ITS_TEXT
            return
        if self._in_paragraph:
            self._paragraphs[-1] = (self._paragraphs[-1] + text)[:40_000]
            self._in_paragraph = tag not in ("p", "h")
        elif tag in _CELLS:
            self._end_cell(covered=tag != "table-cell")
        elif tag == "table-row":
            self._end_row()

    def _end_cell(self, covered: bool) -> None:
        cell, row, column = self._cell, self._row, self._column
        repeats = int(cell.get("number-columns-repeated", 1))
        if not covered and (value := self._value()) != "":
            self._filled.append((column, repeats, value))
        down, across = int(cell.get("number-rows-spanned", 1)), int(cell.get("number-columns-spanned", 1))
        if down * across > 1 and len(self.grids[-1].merged) < 10 * MOST_ROWS:
            self.grids[-1].merged.append(Range(row, column, row + down - 1, column + across - 1))
        self._column += repeats

    def _end_row(self) -> None:
        grid = self.grids[-1]
        for row in range(self._row, self._row + self._rows) if self._filled else ():
            for first, repeats, value in self._filled:
                for column in range(first, first + repeats):
                    grid.put(row, column, value)
            if self._hidden:
                grid.hidden_rows.add(row)
        self._row += self._rows

    def _value(self) -> Value:
        cell, text = self._cell, "\n".join(self._paragraphs).strip()
        kind = cell["value-type"]
        if kind == "error" or ("formula" in cell and _ERROR.fullmatch(text) and kind != "string"):
            return ErrorValue(text or "#N/A")
        if (
            "formula" in cell
            and not self._paragraphs
            and "string-value" not in cell
            and cell.get("value", "0") == "0"
            and kind not in ("date", "time", "boolean")
        ):
            return Uncalculated(_as_excel_writes(cell["formula"]))
        if cell.get("formula", "").endswith((":=TRUE()", ":=FALSE()")):  # as LibreOffice keeps a typed TRUE
            return "TRUE" in cell["formula"]
        match kind:
            case "float" | "currency":
                return float(cell["value"])
            case "percentage":
                return Percent(cell["value"])
            case "boolean":
                return cell["boolean-value"] == "true"
            case "date":
                return datetime.datetime.fromisoformat(cell["date-value"]).replace(tzinfo=None)
            case "time" if parts := _DURATION.fullmatch(cell["time-value"]):
                days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
                return datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return cell.get("string-value", "").strip() or text
