"""Turns a column's values into cells, and finds the width that they need."""

import datetime
import math
import numbers
import textwrap
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reportgen.report.xlsx.escaping import cell_text
from reportgen.report.xlsx.number_formats import COUNTS, DATE, FIGURES, PERCENTAGES, Formats, NumberFormat
from reportgen.report.xlsx.styles import Colour, Style, Styles

_PADDING = 3  # characters: the indent, and room for wide letters
_DAY_ZERO, _FIRST_SAFE_DAY = datetime.date(1899, 12, 30), datetime.date(1900, 3, 1)


@dataclass(frozen=True)
class SheetColumn:
    header: str
    percent: bool = False
    colours: Mapping[str, Colour] = field(default_factory=dict)  # by a cell's text
    widest: int = 50  # characters; longer text wraps


@dataclass(frozen=True)
class Label:
    """Text with a look of its own."""

    text: str
    style: Style


class Cells:
    """Those of one column. Each is given as its XML from the end of its address on."""

    def __init__(self, column: SheetColumn, styles: Styles, strings: dict[str, int]) -> None:
        self._column, self._styles, self._strings = column, styles, strings
        self._figures = PERCENTAGES if column.percent else FIGURES
        self._texts: dict[str, str] = {}
        self._openings: dict[NumberFormat, str] = {}
        self._longest_text = 0
        self.lines: dict[str, int] = {}  # that each cell takes, if more than one
        self._blank = f'" s="{styles.number(Style())}"/>'

    def of(self, value: Any) -> str:
        if isinstance(value, float):
            return self._number(float(value), self._figures)
        if isinstance(value, str):
            if value not in self._texts:
                self._texts[value] = self._text(value, Style(fill=self._column.colours.get(value, "")))
            return self._texts[value]
        if value is None:
            return self._blank
        if isinstance(value, bool):
            return self.of("yes" if value else "no")
        if isinstance(value, int | numbers.Integral):
            return self._number(int(value), self._figures if self._column.percent else COUNTS)
        if isinstance(value, Label):
            return self._text(value.text, value.style)
        if type(value) is datetime.date and value >= _FIRST_SAFE_DAY:
            return f"{self._opening(DATE)}{(value - _DAY_ZERO).days}</v></c>"
        return self.of(float(value) if isinstance(value, numbers.Real) else str(value))

    def _number(self, value: float, formats: Formats) -> str:
        if not math.isfinite(value):
            return self._blank
        shown = formats.formats[bisect_right(formats.starts, abs(value)) - 1]
        return f"{self._openings.get(shown) or self._opening(shown)}{value!r}</v></c>"

    def _opening(self, shown: NumberFormat) -> str:
        style = self._styles.number(Style(shown.code, align="right"))
        return self._openings.setdefault(shown, f'" s="{style}"><v>')

    def _text(self, text: str, style: Style) -> str:
        text = cell_text(text)
        self._longest_text = max(self._longest_text, len(text))
        if len(text) <= self._column.widest and "\n" not in text:
            return self._stored(text, style)
        cell = self._stored(text, style._replace(wrap=True))
        self.lines[cell] = _lines(text, self._column.widest)
        return cell

    def _stored(self, text: str, style: Style) -> str:
        number = self._styles.number(style._replace(quoted=text.startswith(("=", "+", "-", "@"))))
        if not text:
            return f'" s="{number}"/>'
        return f'" s="{number}" t="s"><v>{self._strings.setdefault(text, len(self._strings))}</v></c>'

    # What follows depends on the cells that have been made.

    def header(self) -> str:
        style = Style(font="header", fill="header", align="right" if self._openings else "left", wrap=True)
        return self._stored(cell_text(self._column.header), style)

    def width(self) -> int:
        """In characters. A header may take about four lines."""
        header = self._column.header
        for_header = max([len(header) // 4 + 2, *map(len, header.split())]) + 1
        for_text = min(max(self._longest_text, for_header), self._column.widest)
        return max([for_text, *(shown.width for shown in self._openings)]) + _PADDING

    def header_lines(self) -> int:
        return _lines(self._column.header, self.width() - _PADDING - 1)  # bold letters are wider


def _lines(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(line, width)) or 1 for line in text.split("\n"))
