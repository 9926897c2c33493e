"""The parts of an .xlsx file (ECMA-376, part 1). No clock is read, so the same tables give the same bytes."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import chain, zip_longest
from typing import Any, Literal

from openpyxl.utils import get_column_letter

from reportgen.report.xlsx.column_cells import Cells, SheetColumn
from reportgen.report.xlsx.escaping import as_xml, footer_text
from reportgen.report.xlsx.styles import Styles

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONSHIPS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PAPER_SIZES = {"Letter": 1, "A4": 9}
_LINE_HEIGHT, _TALLEST_ROW = 15, 409  # points


@dataclass(frozen=True)
class Printing:
    paper: Literal["A4", "Letter"]
    title: str
    date: str
    number: str  # of the document
    revision: str


@dataclass(frozen=True)
class Worksheet:
    name: str
    columns: Sequence[SheetColumn]
    rows: Sequence[Sequence[Any]]  # a row may stop short
    filtered: bool = True
    links: Mapping[int, str] = field(default_factory=dict)  # by index in `rows`: the sheet that its first cell opens

    @property
    def corner(self) -> tuple[str, int]:
        """The last cell's column and row."""
        return get_column_letter(len(self.columns)), len(self.rows) + 1


class Writer:
    """Compresses each sheet as it is added, so that only one is held at a time."""

    def __init__(self, printing: Printing) -> None:
        self._printing, self._content = printing, io.BytesIO()
        self._zip = zipfile.ZipFile(self._content, "w", zipfile.ZIP_DEFLATED, compresslevel=3)
        self._styles = Styles()
        self._strings: dict[str, int] = {}
        self._sheets: list[tuple[str, str, dict[str, str]]] = []  # each one's name, its part, and its named ranges

    def add(self, table: Worksheet, first: bool = False) -> None:
        part = f"worksheets/sheet{len(self._sheets) + 1}.xml"
        self._write(f"xl/{part}", self._worksheet(table))
        ranges = {"Print_Titles": "$1:$1"}
        if table.filtered:
            ranges["_FilterDatabase"] = "$A$1:${}${}".format(*table.corner)
        self._sheets.insert(0 if first else len(self._sheets), (table.name, part, ranges))

    def finish(self) -> bytes:
        parts = [(part, "worksheet") for _, part, _ in self._sheets]
        parts += [("styles.xml", "styles"), ("sharedStrings.xml", "sharedStrings")]
        strings = (f'<si><t xml:space="preserve">{as_xml(text)}</t></si>' for text in self._strings)
        self._write("xl/sharedStrings.xml", chain([f"<sst {_MAIN}>"], strings, ["</sst>"]))
        self._write("xl/styles.xml", [f"<styleSheet {_MAIN}>{self._styles.xml()}</styleSheet>"])
        self._write("xl/workbook.xml", self._workbook())
        self._write("xl/_rels/workbook.xml.rels", _relationships(parts))
        self._write("_rels/.rels", _relationships([("xl/workbook.xml", "officeDocument")]))
        self._write("[Content_Types].xml", _content_types([("workbook.xml", "sheet.main"), *parts]))
        self._zip.close()
        return self._content.getvalue()

    def _write(self, name: str, pieces: Iterable[str]) -> None:
        with io.TextIOWrapper(self._zip.open(name, "w"), encoding="utf-8", newline="") as part:
            part.write('<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
            part.writelines(pieces)

    def _worksheet(self, table: Worksheet) -> Iterator[str]:
        columns = [Cells(column, self._styles, self._strings) for column in table.columns]
        values = chain(zip_longest(*table.rows), [[None] * len(table.rows)] * len(columns))
        cells = [list(map(column.of, own)) for column, own in zip(columns, values, strict=False)]
        letters = [get_column_letter(number) for number in range(1, len(columns) + 1)]
        row_xml = "".join(f'<c r="{letter}{{0}}{{{number}}}' for number, letter in enumerate(letters, 1))
        extent = "A1:{}{}".format(*table.corner)
        yield f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="{extent}"/>'
        yield '<sheetViews><sheetView showGridLines="0" workbookViewId="0">'
        yield '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        yield "</sheetView></sheetViews><cols>"
        for number, column in enumerate(columns, 1):
            yield f'<col min="{number}" max="{number}" width="{column.width()}" customWidth="1"/>'
        header_lines = max(column.header_lines() for column in columns)
        if table.filtered:
            header_lines += 1  # for the filter buttons
        yield f'</cols><sheetData><row r="1"{_height(header_lines)}>'
        wrapping = [(at, column.lines) for at, column in enumerate(columns) if column.lines]
        yield row_xml.format(1, *(column.header() for column in columns)) + "</row>"
        for number, row in enumerate(zip(*cells, strict=True), 2):
            height = _height(max(lines.get(row[at], 1) for at, lines in wrapping)) if wrapping else ""
            yield f'<row r="{number}"{height}>{row_xml.format(number, *row)}</row>'
        yield "</sheetData>"
        if table.filtered:
            yield f'<autoFilter ref="{extent}"/>'
        if table.links:
            yield "<hyperlinks>"
            for index, sheet in table.links.items():
                yield f'<hyperlink ref="A{index + 2}" location="{_quoted(sheet)}!A1" display="{escape(sheet)}"/>'
            yield "</hyperlinks>"
        yield _print_setup(self._printing) + "</worksheet>"

    def _workbook(self) -> Iterator[str]:
        yield f'<workbook {_MAIN} xmlns:r="{_RELATIONSHIPS}"><bookViews><workbookView/></bookViews><sheets>'
        for number, (name, _, _) in enumerate(self._sheets, 1):
            yield f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        yield "</sheets><definedNames>"
        for index, (name, _, ranges) in enumerate(self._sheets):
            for kind, cells in ranges.items():
                hidden = kind == "_FilterDatabase"
                yield f'<definedName name="_xlnm.{kind}" localSheetId="{index}" hidden="{hidden:d}">'
                yield f"{_quoted(name)}!{cells}</definedName>"
        yield "</definedNames></workbook>"


def _height(lines: int) -> str:
    """A row's attributes. Not every program makes room for wrapped text by itself."""
    return f' ht="{min(lines * _LINE_HEIGHT, _TALLEST_ROW)}" customHeight="1"' if lines > 1 else ""


def _quoted(sheet: str) -> str:
    return escape("'" + sheet.replace("'", "''") + "'")


def _print_setup(printing: Printing) -> str:
    # Excel takes 255 characters in all, codes included.
    title = footer_text(printing.title, 90)
    number, revision = footer_text(printing.number, 70), footer_text(printing.revision, 40)
    # No font size is set: digits at the start of users' text would run on from that code's.
    footer = f"&L{title}\n{printing.date}&C\nPage &P of &N&R{number}\n{revision}"
    return (
        '<pageMargins left="0.5" right="0.5" top="0.75" bottom="0.9" header="0.4" footer="0.35"/>'
        f'<pageSetup paperSize="{_PAPER_SIZES[printing.paper]}" orientation="landscape" '
        'fitToWidth="1" fitToHeight="0"/>'
        f'<headerFooter scaleWithDoc="0"><oddHeader>&amp;L&amp;B&amp;A</oddHeader>'
        f"<oddFooter>{as_xml(footer)}</oddFooter></headerFooter>"
    )


def _relationships(parts: Sequence[tuple[str, str]]) -> Iterator[str]:
    yield f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    for number, (part, kind) in enumerate(parts, 1):
        yield f'<Relationship Id="rId{number}" Type="{_RELATIONSHIPS}/{kind}" Target="{part}"/>'
    yield "</Relationships>"


def _content_types(parts: Sequence[tuple[str, str]]) -> Iterator[str]:
    yield f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    yield '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    yield '<Default Extension="xml" ContentType="application/xml"/>'
    for part, kind in parts:
        yield f'<Override PartName="/xl/{part}" ContentType="{_TYPE}.{kind}+xml"/>'
    yield "</Types>"
