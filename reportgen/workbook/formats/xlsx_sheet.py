"""The cells of one sheet of an .xlsx file, as its XML streams past. This is where reading spends its time."""

import datetime
import re
from dataclasses import dataclass, field
from functools import cached_property

from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.formula.translate import Translator, TranslatorError
from openpyxl.utils.cell import column_index_from_string, get_column_letter, rows_from_range
from openpyxl.utils.datetime import WINDOWS_EPOCH

from reportgen.workbook.formats.displays import as_displayed, worded_text
from reportgen.workbook.formats.grid import LAST_COLUMN, MOST_ROWS, ErrorValue, Grid, Uncalculated, Value
from reportgen.workbook.formats.rich_text import Run
from reportgen.workbook.formats.sum_formulas import NamedColumns, area, summed
from reportgen.workbook.formats.xlsx_styles import PLAIN, CellStyle
from reportgen.workbook.formats.xlsx_text import RichText, Text, unescape
from reportgen.workbook.formats.zipped_xml import Attributes

_BLANK_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)')
_BLANK_CELL = re.compile(rb'<c r="[^<>]*+(?<=/)>(?=</row>|<c r=)')
TRUE = ("1", "true")


@dataclass
class SharedParts:
    """What the sheets share."""

    strings: list[Text] = field(default_factory=list)
    styles: dict[str, CellStyle] = field(default_factory=dict)  # by number
    epoch: datetime.datetime = WINDOWS_EPOCH
    zeros_are_placeholders: bool = False
    is_stale: bool = False  # the stored values of its formulas may be out of date
    is_from_excel: bool = False


def without_blanks(chunk: bytes) -> bytes:
    """Formatting a whole sheet leaves millions of empty cells, and dropping them is far quicker than parsing them."""
    return _BLANK_CELL.sub(b"", _BLANK_ROW.sub(b"", chunk))


def _row_and_column(coordinate: str) -> tuple[int, int]:
    letters = coordinate.rstrip("0123456789")
    return int(coordinate[len(letters) :]), column_index_from_string(letters)


def _coordinate(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


@dataclass
class _FilledFormula:
    """A formula that was filled down or across, which the file spells out for its first cell only."""

    formula: str
    origin: str
    is_sum: bool

    @cached_property
    def _translator(self) -> Translator:
        return Translator(self.formula, self.origin)

    def at(self, row: int, column: int) -> str:
        try:
            return str(self._translator.translate_formula(_coordinate(row, column)))
        except (TokenizerError, TranslatorError):
            return ""


def _fills_several_cells(about_formula: Attributes) -> bool:
    return about_formula.get("t") in ("array", "dataTable") and len(set(about_formula.get("ref", "").split(":"))) > 1


class SheetCells(RichText):
    def __init__(self, grid: Grid, book: SharedParts, tables: dict[str, NamedColumns]) -> None:
        super().__init__()
        self._grid = grid
        self._book = book
        self._tables = tables
        self._row = self._column = 0
        self._cell: Attributes = {}
        self._stored: str | None = None
        self._inline: Text = ""
        self._formula: str | None = None
        self._about_formula: Attributes = {}
        self._shared: dict[str, _FilledFormula] = {}  # by group
        self._formulas: list[tuple[int, int, str, Attributes, CellStyle]] = []  # those that have a stored value
        self._is_stale = book.is_stale
        self._row_is_struck: bool | None = None  # None if the row has no style
        self._struck_columns: set[int] = set()

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell = attributes
            self._stored = None
            self._formula = None
            self._inline = ""
            self._column += 1
            if "r" in attributes:
                self._row, self._column = _row_and_column(attributes["r"])
        elif tag in ("v", "is", "t"):
            return
        elif tag == "row":
            self._start_row(attributes)
        elif tag == "f":
            self._about_formula = attributes
        elif tag == "col":
            self._start_columns(attributes)
        elif tag == "mergeCell" and len(self._grid.merged) < 10 * MOST_ROWS:
            self._grid.merged.append(area(attributes["ref"]))
        elif tag == "sheetCalcPr":
            self._is_stale |= attributes.get("fullCalcOnLoad") in TRUE
        else:
            super().start(tag, attributes)

    def _start_row(self, attributes: Attributes) -> None:
        self._row = int(float(attributes.get("r", self._row + 1)))
        self._column = 0
        if attributes.get("hidden") in TRUE or attributes.get("ht") == "0":
            self._grid.hidden_rows.add(self._row)
        has_style = attributes.get("customFormat") in TRUE
        self._row_is_struck = self._book.styles.get(attributes.get("s", "0"), PLAIN).is_struck if has_style else None

    def _start_columns(self, attributes: Attributes) -> None:
        is_hidden = attributes.get("hidden") in TRUE or attributes.get("width") in ("0", "0.0")
        is_struck = self._book.styles.get(attributes.get("style", "0"), PLAIN).is_struck
        if not (is_hidden or is_struck) or len(self._grid.hidden_columns | self._struck_columns) >= LAST_COLUMN:
            return
        first = max(int(attributes.get("min", 1)), 1)
        columns = range(first, min(int(attributes.get("max", first)), LAST_COLUMN) + 1)
        self._grid.hidden_columns.update(columns if is_hidden else ())
        self._struck_columns.update(columns if is_struck else ())

    def end(self, tag: str, text: str) -> None:
        if tag == "v":
            self._stored = text
        elif tag == "c":
            if self._column not in self._grid.rows.get(self._row, ()):  # an array formula may have set it
                self._end_cell()
        elif tag == "f":
            self._end_formula(text)
        elif tag == "is":
            self._inline = self.take_text()
            self._stored = ""
        elif tag == "worksheet" and self._is_stale:
            self._note_stale()
        else:
            super().end(tag, text)

    def _end_formula(self, text: str) -> None:
        self._formula = text
        group = self._about_formula.get("si", "") if self._about_formula.get("t") == "shared" else None
        if not text and group in self._shared and self._shared[group].is_sum:
            text = self._shared[group].at(self._row, self._column)
        cells = summed(text, self._grid.name, self._tables)
        if cells:
            self._grid.summing[self._row, self._column] = cells
        if self._formula and group is not None:
            self._shared[group] = _FilledFormula(f"={text}", _coordinate(self._row, self._column), bool(cells))

    def _end_cell(self) -> None:
        style = self._book.styles.get(self._cell.get("s", "0"), PLAIN)
        is_struck = style.is_struck
        # Excel gives every filled cell its own style. Scripts style a row or a column, and mean its cells.
        if (self._row_is_struck or self._struck_columns) and "s" not in self._cell and not self._book.is_from_excel:
            is_struck = self._column in self._struck_columns if self._row_is_struck is None else self._row_is_struck
        value = self._value(style)
        if self._formula is not None and not isinstance(value, Uncalculated):
            self._formulas.append((self._row, self._column, self._formula, self._about_formula, style))
        if value is None:
            return
        if isinstance(value, tuple):
            self._grid.put_runs(self._row, self._column, value, is_struck)
        elif is_struck:
            self._grid.put_struck(self._row, self._column, value)
        elif style is not PLAIN and isinstance(value, str):
            self._grid.put(self._row, self._column, worded_text(value, style.display))
        else:
            self._grid.put(self._row, self._column, value)

    def _note_stale(self) -> None:
        for row, column, text, about, style in self._formulas:
            if (row, column) not in self._grid.struck:
                self._grid.stale[row, column] = self._as_formula(row, column, text, about, style)

    def _value(self, style: CellStyle) -> Value | tuple[Run, ...] | None:
        kind = self._cell.get("t", "n")
        stored = self._stored
        if self._inline:
            return self._inline
        if self._formula is not None and self._is_uncalculated(kind):
            return self._uncalculated(style)
        if kind == "e":
            return ErrorValue(stored or "#N/A")
        if not stored:
            return None
        match kind:
            case "s":
                return self._book.strings[int(stored)]
            case "b":
                return stored in TRUE
            case "d":
                return _iso_moment(stored)
            case "str":
                return unescape(stored)
            case "n":
                return self._number(stored, style)
        return stored

    def _is_uncalculated(self, kind: str) -> bool:
        if self._book.zeros_are_placeholders and self._stored in ("0", "0.0", ""):
            return True
        return self._stored is None or (self._stored == "" and kind != "str")

    def _uncalculated(self, style: CellStyle) -> Uncalculated:
        if _fills_several_cells(self._about_formula):
            for row in rows_from_range(self._about_formula["ref"]):  # the rest of its answer must not pass for blanks
                for coordinate in row:
                    self._grid.put(*_row_and_column(coordinate), Uncalculated())
        return self._as_formula(self._row, self._column, self._formula or "", self._about_formula, style)

    def _as_formula(self, row: int, column: int, text: str, about: Attributes, style: CellStyle) -> Uncalculated:
        if _fills_several_cells(about):
            return Uncalculated()
        formula = f"={text}" if text else ""
        if about.get("t") == "shared" and not text and (first := self._shared.get(about.get("si", ""))):
            formula = first.at(row, column)
        return Uncalculated(formula, style.display, is_array=about.get("t") == "array")

    def _number(self, stored: str, style: CellStyle) -> Value:
        try:
            number = float(stored)
        except ValueError:  # some writers leave text unmarked
            return stored
        return as_displayed(number, style.display, self._book.epoch)


def _iso_moment(text: str) -> Value:
    try:
        return datetime.datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return datetime.datetime.combine(WINDOWS_EPOCH, datetime.time.fromisoformat(text)).replace(tzinfo=None)
