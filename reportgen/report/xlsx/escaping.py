"""Users' text as a workbook holds it: never markup, an escape or a printing code."""

import re
from html import escape

from reportgen.workbook.values.cell_text import clean

_LONGEST_CELL = 32_767
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def _length(text: str) -> int:
    """As Excel counts it, in UTF-16 units."""
    return len(text.encode("utf-16-le")) // 2


def cell_text(text: str) -> str:
    text = clean(text)
    if len(text) > _LONGEST_CELL // 2:
        text = text.encode("utf-16-le")[: 2 * _LONGEST_CELL].decode("utf-16-le", "ignore")
    return text


def as_xml(text: str) -> str:
    return escape(_LIKE_AN_ESCAPE.sub("_x005F_", text), quote=False)


def footer_text(text: str, room: int) -> str:
    """On one line, in at most `room` characters. A lone & would start a code, such as &F for the file's name."""
    line = " ".join(clean(text).split())
    line = _LIKE_AN_ESCAPE.sub("_\u200b", line)  # programs differ on escapes here, so an unseen space breaks it up
    kept = line[:room]
    while _length(kept) + kept.count("&") + (kept != line) > room:
        kept = kept[:-1]
    return kept.replace("&", "&&") + ("" if kept == line else "…")
