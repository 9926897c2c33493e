"""Where a page draws, worked out from its instructions, so that a signature cannot hide any of it.

Every box errs on the large side: a clipping path counts as its box, and a curve is as large as its control points.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pypdf import PageObject, Transformation

from reportgen.signing.fields import entry

_ASCENT, _DESCENT = 0.8, 0.2  # of the font's size
_THICKEST_RULE = 1.5  # points
_PATHS = (b"m", b"l", b"c", b"v", b"y")
_FILLS, _STROKES = (b"f", b"F", b"f*"), (b"S", b"s", b"B", b"B*", b"b", b"b*")
_COLOURS = (b"rg", b"g", b"k", b"sc", b"scn")


class Box(NamedTuple):
    """In points, from the page's lower left corner."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Iterable[Any]) -> "Box":
        across, up = zip(*points, strict=True)
        return cls(float(min(across)), float(min(up)), float(max(across)), float(max(up)))

    @classmethod
    def of(cls, rectangle: Any) -> "Box":
        numbers = [float(number.get_object()) for number in rectangle]
        return cls.around([numbers[:2], numbers[2:4]])

    @property
    def is_empty(self) -> bool:
        return self.left == self.right or self.bottom == self.top

    def within(self, other: "Box") -> "Box | None":
        left, bottom = max(self.left, other.left), max(self.bottom, other.bottom)
        right, top = min(self.right, other.right), min(self.top, other.top)
        return Box(left, bottom, right, top) if left <= right and bottom <= top else None

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top


_EVERYWHERE = Box(-1e6, -1e6, 1e6, 1e6)


class Mark(NamedTuple):
    box: Box
    is_rule: bool = False  # a thin level line, as between a table's rows


@dataclass(frozen=True)
class _State:
    matrix: Transformation
    font: Any = None
    size: float = 0
    spacing: float = 0
    fills_white: bool = False
    clip: Box | None = _EVERYWHERE  # None: nothing shows. A border is a whole frame, clipped to one side.


def marks_of(page: PageObject) -> Iterator[Mark]:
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
        self._state, self._saved = _State(Transformation()), list[_State]()
        self._path: list[Any] = []  # points on the page
        self._line, self._advance = Transformation(), 0.0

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
        elif operator in (b"W", b"W*") and self._path and state.clip:
            self._state = replace(state, clip=Box.around(self._path).within(state.clip))
        elif operator in _COLOURS:
            self._state = replace(state, fills_white=operator == b"rg" and all(part == 1 for part in operands))

    def draw(self, operator: bytes, operands: Any) -> Iterator[Mark]:
        matrix = self._state.matrix
        if operator in _PATHS:
            self._path += [matrix.apply_on(point) for point in zip(operands[::2], operands[1::2], strict=True)]
        elif operator == b"re":
            x, y, width, height = operands
            self._path += _corners(Box(x, y, x + width, y + height), matrix)
        elif operator in (*_FILLS, *_STROKES, b"n"):
            is_paper = operator in _FILLS and self._state.fills_white
            box = self._path and self._state.clip and Box.around(self._path).within(self._state.clip)
            if box and operator != b"n" and not is_paper:
                yield Mark(box, is_rule=box.top - box.bottom <= _THICKEST_RULE)
            self._path = []
        elif operator == b"Do":
            picture = entry(entry(self._resources, "/XObject"), operands[0])
            bounds = Box.of(picture["/BBox"]) if "/BBox" in picture else Box(0, 0, 1, 1)
            own = _matrix(entry(picture, "/Matrix", (1, 0, 0, 1, 0, 0)))
            yield Mark(Box.around(_corners(bounds, own.transform(matrix))))
        elif operator in (b"sh", b"INLINE IMAGE", b"T*", b"'", b'"'):  # not followed, so they could be anywhere
            yield Mark(_EVERYWHERE)

    def write(self, operator: bytes, operands: Any) -> Iterator[Mark]:
        if operator in (b"BT", b"Tm"):
            self._line, self._advance = _matrix(operands) if operands else Transformation(), 0
        elif operator in (b"Td", b"TD"):
            self._line, self._advance = _matrix((1, 0, 0, 1, *operands)).transform(self._line), 0
        elif operator in (b"Tj", b"TJ"):
            start, size = self._advance, self._state.size
            self._advance += sum(map(self._width, operands[0] if operator == b"TJ" else operands))
            box = Box(start, -_DESCENT * size, self._advance, _ASCENT * size)
            yield Mark(Box.around(_corners(box, self._line.transform(self._state.matrix))))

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


def _corners(box: Box, matrix: Transformation) -> list[Any]:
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
