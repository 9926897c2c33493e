"""A PDF's embedded font, by the shapes that it draws rather than by how its file was cut down."""

import io
import re
from functools import cached_property, lru_cache
from typing import Any

from fontTools.ttLib import TTFont

from reportgen.report.fonts import digits_by_outline, outline


@lru_cache(maxsize=8)  # a font is read for its digest and for its text, and again in the reprint
def _outlines(file: bytes, used: tuple[int, ...]) -> dict[int, str]:
    font = TTFont(io.BytesIO(file))
    if not any(table in font for table in ("glyf", "CFF ", "CFF2")):
        return {}
    names, glyphs = font.getGlyphOrder(), font.getGlyphSet()
    return {glyph: outline(glyphs, names[glyph]) for glyph in used if glyph < len(names)}


class Typeface:
    """One as WeasyPrint embeds them, in which two bytes number each glyph."""

    def __init__(self, font: Any) -> None:
        self._font = font
        self._inner = font["/DescendantFonts"][0].get_object() if "/DescendantFonts" in font else {}

    @cached_property
    def _stated(self) -> dict[int, str]:
        table = self._font["/ToUnicode"].get_data().decode("latin-1") if "/ToUnicode" in self._font else ""
        pairs = re.findall(r"<([0-9a-fA-F]{4})> *<((?:[0-9a-fA-F]{4})*)>", table.partition("endcodespacerange")[2])
        return {int(glyph, 16): bytes.fromhex(text).decode("utf-16-be", "replace") for glyph, text in pairs}

    @cached_property
    def outlines(self) -> dict[int, str]:
        """Of the glyphs in use. Empty for a font that is not embedded, or is made of pictures."""
        descriptor = self._inner["/FontDescriptor"] if self._inner else {}
        files = [descriptor[key].get_data() for key in ("/FontFile2", "/FontFile3") if key in descriptor]
        return _outlines(files[0], tuple(sorted(self._stated))) if files else {}

    @property
    def shapes(self) -> str:
        return repr({glyph: shape for glyph, shape in self.outlines.items() if shape != "[]"})

    @cached_property
    def characters(self) -> dict[int, str]:
        """A glyph with the shape of one of our digits is that digit, whatever the PDF says of it."""
        digits = digits_by_outline()
        return self._stated | {glyph: digits[shape] for glyph, shape in self.outlines.items() if shape in digits}

    @cached_property
    def widths(self) -> dict[int, float]:
        """In ems."""
        runs = list(self._inner["/W"]) if "/W" in self._inner else []
        pairs = zip(runs[::2], runs[1::2], strict=True)
        return {first + step: width / 1000 for first, widths in pairs for step, width in enumerate(widths)}
