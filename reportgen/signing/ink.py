"""Where a page draws, worked out from its instructions, so that a signature cannot hide any of it.

Every box errs on the large side: a clipping path counts as its box, and a curve is as large as its control points.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pypdf import PageObject, Transformation

from reportgen.signing.fields import entry
from reportgen.signing.rectangles import Rectangle

_ASCENT, _DESCENT = 0.8, 0.2  # of the font's size
_THICKEST_RULE = 1.5  # points
_PATHS = (b"m", b"l", b"c", b"v", b"y")
_FILLS, _STROKES = (b"f", b"F", b"f*"), (b"S", b"s", b"B", b"B*", b"b", b"b*")
_COLOURS = (b"rg", b"g", b"k", b"sc", b"scn")


_EVERYWHERE = Rectangle(-1e6, -1e6, 1e6, 1e6)


class Ink(NamedTuple):
    box: Rectangle
    is_rule: bool = False  # a thin level line, as between a table's rows


@dataclass(frozen=True)
class _State:
    matrix: Transformation
    font: Any = None
    size: float = 0
    spacing: float = 0
    fills_white: bool = False
    clip: Rectangle | None = _EVERYWHERE  # None: nothing shows. A border is a whole frame, clipped to one side.


def marks_of(page: PageObject) -> Iterator[Ink]:
    pen = _Pen(entry(page, "/Resources"))
    instructions = page.get_contents()
    for operands, operator in instructions.operations if instructions is not None else ():
        pen.set_state(operator, operands)
        yield from pen.draw(operator, operands)
        yield from pen.write(operator, operands)


class _Pen:
    """Follows the operators that WeasyPrint writes."""

    def __init__(self, resources: Any) -> None:
        self._resources = resources
        self._state = _State(Transformation())
        self._saved: list[_State] = []
        self._path: list[Any] = []  # points on the page
        self._line = Transformation()
        self._advance = 0.0  # along the line

    def set_state(self, operator: bytes, operands: Any) -> None:
        state = self._state
        if operator == b"q":
            self._saved.append(state)
        elif operator == b"Q" and self._saved:
            self._state = self._saved.pop()
        elif operator == b"cm":
            self._state = replace(state, matrix=_matrix(operands).transform(state.matrix))
        elif operator == b"Tf":
            font = entry(entry(self._resources, "/Font"), operands[0])
            self._state = replace(state, font=_widths(font), size=float(operands[1]))
        elif operator == b"Tc":
            self._state = replace(state, spacing=float(operands[0]))
        elif operator in (b"W", b"W*") and self._path:
            self._state = replace(state, clip=self._shown_path())
        elif operator in _COLOURS:
            self._state = replace(state, fills_white=operator == b"rg" and all(part == 1 for part in operands))

    def _shown_path(self) -> Rectangle | None:
        """What the clipping leaves of the path; None if that is nothing."""
        if not self._path or self._state.clip is None:
            return None
        shown = Rectangle.around(self._path).within(self._state.clip)
        return shown if shown.left <= shown.right and shown.bottom <= shown.top else None

    def draw(self, operator: bytes, operands: Any) -> Iterator[Ink]:
        matrix = self._state.matrix
        if operator in _PATHS:
            self._path += [matrix.apply_on(point) for point in zip(operands[::2], operands[1::2], strict=True)]
        elif operator == b"re":
            x, y, width, height = operands
            self._path += _corners(Rectangle(x, y, x + width, y + height), matrix)
        elif operator in (*_FILLS, *_STROKES, b"n"):
            is_paper = operator in _FILLS and self._state.fills_white
            box = self._shown_path()
            if box and operator != b"n" and not is_paper:
                yield Ink(box, is_rule=box.height <= _THICKEST_RULE)
            self._path = []
        elif operator == b"Do":
            picture = entry(entry(self._resources, "/XObject"), operands[0])
            bounds = Rectangle.of(picture["/BBox"]) if "/BBox" in picture else Rectangle(0, 0, 1, 1)
            own = _matrix(entry(picture, "/Matrix", (1, 0, 0, 1, 0, 0)))
            yield Ink(Rectangle.around(_corners(bounds, own.transform(matrix))))
        elif operator in (b"sh", b"INLINE IMAGE", b"T*", b"'", b'"'):  # not followed, so they could be anywhere
            yield Ink(_EVERYWHERE)

    def write(self, operator: bytes, operands: Any) -> Iterator[Ink]:
        if operator in (b"BT", b"Tm"):
            self._line = _matrix(operands) if operands else Transformation()
            self._advance = 0
        elif operator in (b"Td", b"TD"):
            self._line = _matrix((1, 0, 0, 1, *operands)).transform(self._line)
            self._advance = 0
        elif operator in (b"Tj", b"TJ"):
            start, size = self._advance, self._state.size
            self._advance += sum(map(self._width, operands[0] if operator == b"TJ" else operands))
            box = Rectangle(start, -_DESCENT * size, self._advance, _ASCENT * size)
            yield Ink(Rectangle.around(_corners(box, self._line.transform(self._state.matrix))))

    def _width(self, piece: Any) -> float:
        """Of a string of two-byte glyphs, or of the kerning between two strings."""
        state = self._state
        if isinstance(piece, int | float):
            return -piece / 1000 * state.size
        codes = piece.original_bytes
        glyphs = [int.from_bytes(codes[start : start + 2]) for start in range(0, len(codes), 2)]
        return float(sum(state.font.get(glyph, 1000) / 1000 * state.size + state.spacing for glyph in glyphs))


def _matrix(numbers: Any) -> Transformation:
    a, b, c, d, e, f = map(float, numbers)
    return Transformation((a, b, c, d, e, f))


def _corners(box: Rectangle, matrix: Transformation) -> list[Any]:
    return [matrix.apply_on((x, y)) for x in (box.left, box.right) for y in (box.bottom, box.top)]


def _widths(font: Any) -> dict[int, float]:
    """By glyph, in thousandths of the font's size."""
    widths: dict[int, float] = {}
    for descendant in entry(font, "/DescendantFonts", ()):
        items = (item.get_object() for item in entry(descendant.get_object(), "/W", ()))
        for first in items:
            following = next(items)
            if isinstance(following, list):
                widths.update(enumerate(map(float, following), first))
            else:
                widths.update(dict.fromkeys(range(first, min(following, 0xFFFF) + 1), float(next(items))))
    return widths
