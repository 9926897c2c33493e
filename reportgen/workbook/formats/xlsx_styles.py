"""What the styles of an .xlsx file say of a cell's meaning: its number format, and whether it is struck through."""

from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS

from reportgen.workbook.formats.displays import display_of
from reportgen.workbook.formats.grid import Display
from reportgen.workbook.formats.zipped_xml import Attributes, ZippedXml

_LOCAL_DATE_FORMATS = {*range(27, 37), *range(50, 59)}  # built in, but only in East Asian versions of Excel
_LOCAL_MONEY_FORMATS = {*range(5, 9), *range(41, 45)}  # unless the file spells them out, in any reader's own currency
_BUILT_IN = (
    dict(BUILTIN_FORMATS) | dict.fromkeys(_LOCAL_DATE_FORMATS, "yyyy-mm-dd") | dict.fromkeys(_LOCAL_MONEY_FORMATS, "0")
)


class CellStyle(NamedTuple):
    display: Display
    is_struck: bool


PLAIN = CellStyle("number", is_struck=False)


def is_on(attributes: Attributes) -> bool:
    return attributes.get("val", "1") in ("1", "true")


def read_styles(package: ZippedXml, part: str) -> dict[str, CellStyle]:
    """Those that are not plain, by their number as cells spell it."""
    formats = dict(_BUILT_IN)
    struck_fonts: set[int] = set()
    styles: list[CellStyle] = []
    section = ""
    font = -1
    for tag, attributes in package.elements(part):
        if tag in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs", "extLst"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            formats[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
        elif (section, tag) == ("fonts", "font"):
            font += 1
        elif (section, tag) == ("fonts", "strike") and is_on(attributes):
            struck_fonts.add(font)
        elif (section, tag) == ("cellXfs", "xf"):
            display = display_of(formats.get(int(attributes.get("numFmtId") or 0), ""))
            styles.append(CellStyle(display, int(attributes.get("fontId") or 0) in struck_fonts))
    return {str(number): style for number, style in enumerate(styles) if style != PLAIN}
