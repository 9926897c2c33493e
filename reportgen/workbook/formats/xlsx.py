"""Reads .xlsx and .xlsm, Transitional or Strict.

openpyxl's own loader is passed over: it trusts the stored dimension, fails on styles that Excel accepts, finds no
sheets in Strict files, and cannot give a formula and its value in one pass. Its knowledge of formats is used.
"""

import contextlib
import datetime
import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import unquote

from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.formula.translate import Translator, TranslatorError
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string, get_column_letter, range_boundaries, rows_from_range
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from reportgen.workbook.formats.grid import MOST_ROWS, Display, ErrorValue, Grid, Range, Uncalculated, Value
from reportgen.workbook.formats.number_formats import as_displayed, display_of
from reportgen.workbook.formats.zipped_xml import Attributes, Handler, ZippedXml

_BLANK_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)')
_BLANK_CELL = re.compile(rb'<c r="[^<>]*+(?<=/)>(?=</row>|<c r=)')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_LOCAL_DATE_FORMATS = {*range(27, 37), *range(50, 59)}  # built in, but only in East Asian versions of Excel
_TRUE = ("1", "true")


@dataclass
class _Workbook:
    """What the sheets share."""

    strings: list[str] = field(default_factory=list)
    displays: list[Display] = field(default_factory=list)  # by style number
    epoch: datetime.datetime = WINDOWS_EPOCH
    zeros_are_placeholders: bool = False


def read_xlsx(package: ZippedXml, wanted: Callable[[str], bool]) -> list[Grid]:
    """Every sheet, in order. Those not `wanted` come back empty."""
    main = next(
        (part for kind, part in _relations(package, "").values() if kind == "officeDocument"), "xl/workbook.xml"
    )
    relations = _relations(package, main)
    parts = dict(relations.values())
    book = _Workbook(displays=_displays(package, parts.get("styles", "")))
    if parts.get("sharedStrings", "") in package:
        package.parse(parts["sharedStrings"], _Strings(book.strings))
    elements = package.elements(main)
    for tag, attributes in elements:
        if tag == "workbookPr" and attributes.get("date1904") in _TRUE:
            book.epoch = MAC_EPOCH
        elif tag == "calcPr":
            book.zeros_are_placeholders = attributes.get("fullCalcOnLoad") in _TRUE
    grids = []
    for sheet in (attributes for tag, attributes in elements if tag == "sheet"):
        grids.append(grid := Grid(_unescape(sheet["name"])))
        if wanted(grid.name):
            package.parse(relations[sheet["id"]][1], _Sheet(grid, book), _without_blanks)
    for name in (attributes for tag, attributes in elements if tag == "definedName"):
        if (number := int(name.get("localSheetId", 0))) < len(grids):
            grids[number].names.append((name["name"], "localSheetId" in name, name.get("text", "")))
    return grids


def _without_blanks(chunk: bytes) -> bytes:
    """Formatting a whole sheet leaves millions of empty cells, and dropping them is far quicker than parsing them."""
    return _BLANK_CELL.sub(b"", _BLANK_ROW.sub(b"", chunk))


def _relations(package: ZippedXml, part: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that `part` refers to, by the reference's ID."""
    folder, name = posixpath.split(part)
    return {
        relation["Id"]: (
            relation["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join("/", folder, unquote(relation["Target"]).replace("\\", "/"))).lstrip("/"),
        )
        for tag, relation in package.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
        if tag == "Relationship"
    }


def _displays(package: ZippedXml, part: str) -> list[Display]:
    formats = dict(BUILTIN_FORMATS) | dict.fromkeys(_LOCAL_DATE_FORMATS, "yyyy-mm-dd")
    displays, section = [], ""
    for tag, attributes in package.elements(part):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            formats[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
        elif (section, tag) == ("cellXfs", "xf"):
            displays.append(display_of(formats.get(int(attributes.get("numFmtId") or 0), "")))
    return displays


def _row_and_column(coordinate: str) -> tuple[int, int]:
    letters = coordinate.rstrip("0123456789")
    return int(coordinate[len(letters) :]), column_index_from_string(letters)


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


class _RichText(Handler):
    """Joins the runs of a text, without the phonetic guides that Japanese workbooks add."""

    def __init__(self) -> None:
        self._runs: list[str] = []
        self._phonetic = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self._phonetic |= tag == "rPh"

    def end(self, tag: str, text: str) -> None:
        if tag == "t" and not self._phonetic:
            self._runs.append(text)
        elif tag == "rPh":
            self._phonetic = False

    def take_text(self) -> str:
        text, self._runs = "".join(self._runs), []
        return _unescape(text)


class _Strings(_RichText):
    def __init__(self, strings: list[str]) -> None:
        super().__init__()
        self._strings = strings

    def end(self, tag: str, text: str) -> None:
        if tag == "si":
            self._strings.append(self.take_text())
        else:
            super().end(tag, text)


class _Sheet(_RichText):
    def __init__(self, grid: Grid, book: _Workbook) -> None:
        super().__init__()
        self._grid, self._book = grid, book
        self._row = self._column = 0
        self._cell: Attributes = {}
        self._stored: str | None = None
        self._formula: str | None = None
        self._about_formula: Attributes = {}
        self._shared: dict[str, tuple[str, str]] = {}  # by group: a formula that was filled down, and its cell

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, self._stored, self._formula = attributes, None, None
            self._column += 1
            if "r" in attributes:
                self._row, self._column = _row_and_column(attributes["r"])
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self._grid.hidden_rows.add(self._row)
        elif tag == "f":
            self._about_formula = attributes
        elif tag == "mergeCell" and len(self._grid.merged) < 10 * MOST_ROWS:
            left, top, right, bottom = range_boundaries(attributes["ref"])
            self._grid.merged.append(Range(top or 1, left or 1, bottom or 1 << 20, right or 1 << 14))
        else:
            super().start(tag, attributes)

    def end(self, tag: str, text: str) -> None:
        if tag == "v":
            self._stored = text
        elif tag == "f":
            self._formula = text
            if text and self._about_formula.get("t") == "shared":
                self._shared[self._about_formula.get("si", "")] = f"={text}", self._coordinate
        elif tag == "is":
            self._stored = self.take_text()
        elif tag == "c":
            already_set = self._column in self._grid.rows.get(self._row, ())  # by an array formula
            if not already_set and (value := self._value()) is not None:
                self._grid.put(self._row, self._column, value)
        else:
            super().end(tag, text)

    def _value(self) -> Value | None:
        kind, stored = self._cell.get("t", "n"), self._stored
        if self._formula is not None and self._is_uncalculated(kind):
            return self._uncalculated()
        if kind == "e":
            return ErrorValue(stored or "#N/A")
        if not stored:
            return None
        match kind:
            case "s":
                return self._book.strings[int(stored)]
            case "b":
                return stored in _TRUE
            case "d":
                return _iso_moment(stored)
            case "str":
                return _unescape(stored)
            case "n":
                return self._number(stored)
        return stored

    def _is_uncalculated(self, kind: str) -> bool:
        if self._book.zeros_are_placeholders and self._stored in ("0", "0.0", ""):
            return True
        return self._stored is None or (self._stored == "" and kind != "str")

    def _uncalculated(self) -> Uncalculated:
        kind, formula = self._about_formula.get("t"), f"={self._formula}" if self._formula else ""
        if kind == "shared" and not formula and (first := self._shared.get(self._about_formula.get("si", ""))):
            with contextlib.suppress(TokenizerError, TranslatorError):
                formula = Translator(*first).translate_formula(self._coordinate)
        if kind in ("array", "dataTable") and len(set((area := self._about_formula.get("ref", "")).split(":"))) > 1:
            for row in rows_from_range(area):  # the other cells of its answer must not pass for blanks
                for coordinate in row:
                    self._grid.put(*_row_and_column(coordinate), Uncalculated())
            return Uncalculated()
        return Uncalculated(formula, self._display, is_array=kind == "array")

    @property
    def _coordinate(self) -> str:
        return f"{get_column_letter(self._column)}{self._row}"

    @property
    def _display(self) -> Display:
        style, displays = int(self._cell.get("s") or 0), self._book.displays
        return displays[style] if style < len(displays) else "number"

    def _number(self, stored: str) -> Value:
        try:
            number = float(stored)
        except ValueError:  # some writers leave text unmarked
            return stored
        return as_displayed(number, self._display, self._book.epoch)


def _iso_moment(text: str) -> Value:
    try:
        return datetime.datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return datetime.datetime.combine(WINDOWS_EPOCH, datetime.time.fromisoformat(text)).replace(tzinfo=None)
