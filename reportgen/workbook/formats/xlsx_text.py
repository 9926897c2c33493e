"""The texts of an .xlsx file, shared or in a cell, each with the runs that differ in look."""

import re

from reportgen.workbook.formats.rich_text import Run
from reportgen.workbook.formats.xlsx_styles import is_on
from reportgen.workbook.formats.zipped_xml import Attributes, Handler

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_HEIGHTS = {"superscript": 1, "subscript": -1}
Text = str | tuple[Run, ...]


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


class RichText(Handler):
    """Gathers the runs of a text, without the phonetic guides that Japanese workbooks add."""

    def __init__(self) -> None:
        self._runs: list[tuple[str, bool | None, int]] = []  # as in a Run, which most texts never need
        self._phonetic = False
        self._is_struck: bool | None = None
        self._height = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "rPh":
            self._phonetic = True
        elif tag == "rPr":  # a run with a font of its own takes nothing from the cell's
            self._is_struck = False
        elif tag == "strike":
            self._is_struck = is_on(attributes)
        elif tag == "vertAlign":
            self._height = _HEIGHTS.get(attributes.get("val", ""), 0)

    def end(self, tag: str, text: str) -> None:
        if tag == "t" and not self._phonetic:
            self._runs.append((unescape(text), self._is_struck, self._height))
        elif tag == "r":
            self._is_struck, self._height = None, 0
        elif tag == "rPh":
            self._phonetic = False

    def take_text(self) -> Text:
        runs = self._runs
        self._runs = []
        if len(runs) == 1 and runs[0][1] is None:
            return runs[0][0]
        return tuple(map(Run._make, runs)) or ""


class SharedStrings(RichText):
    def __init__(self, strings: list[Text]) -> None:
        super().__init__()
        self._strings = strings

    def end(self, tag: str, text: str) -> None:
        if tag == "si":
            self._strings.append(self.take_text())
        else:
            super().end(tag, text)
