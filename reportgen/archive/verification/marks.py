"""Follows a page's instructions, to find where each piece of text stands and what is painted after it."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from pypdf.generic import ContentStream

from reportgen.archive.verification.typefaces import Typeface
from reportgen.signing.fields import entry
from reportgen.signing.rectangles import Rectangle

Matrix = tuple[float, ...]  # a b c d e f, as PDF writes them

_IDENTITY = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_FILLS = (b"f", b"F", b"f*", b"B", b"B*", b"b", b"b*")
_STROKES = (b"S", b"s", b"B", b"B*", b"b", b"b*")
_DEEPEST = 20  # drawings within drawings
_THINNEST_COVER = 2.5  # points; a thinner line leaves text legible


@dataclass(frozen=True)
class Mark:
    box: Rectangle  # for text, from its baseline to the height of a digit
    text: str | None  # None for paint and pictures
    is_opaque: bool = True
    is_hidden: bool = False
    is_white: bool = False


@dataclass(frozen=True)
class _State:
    clip: Rectangle
    matrix: Matrix = _IDENTITY
    alpha: float = 1.0
    is_white: bool = False
    line_width: float = 1.0
    face: Typeface | None = None
    size: float = 0.0
    mode: int = 0


def _product(first: Matrix, then: Matrix) -> Matrix:
    (a, b, c, d, e, f), (g, h, i, j, k, m) = first, then
    return a * g + b * i, a * h + b * j, c * g + d * i, c * h + d * j, e * g + f * i + k, e * h + f * j + m


def _around(points: list[tuple[float, float]], matrix: Matrix, margin: float = 0.0) -> Rectangle:
    a, b, c, d, e, f = matrix
    xs, ys = [a * x + c * y + e for x, y in points], [b * x + d * y + f for x, y in points]
    return Rectangle(min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin)


def _corners(x: float, y: float, width: float, height: float) -> list[tuple[float, float]]:
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


@dataclass
class MarkReader:
    """One for each PDF, whose pages share their fonts."""

    _faces: dict[int, Typeface] = field(default_factory=dict)

    def marks(self, page: Any) -> list[Mark]:
        """In the order in which they are painted."""
        if (contents := page.get_contents()) is None:
            return []
        return _Pen(self._faces, page["/Resources"], _State(Rectangle(*map(float, page.mediabox))), 0).follow(contents)


class _Pen:
    """Follows the instructions of a page, or of a drawing on it."""

    def __init__(self, faces: dict[int, Typeface], resources: Any, state: _State, depth: int) -> None:
        if depth > _DEEPEST:
            raise ValueError("Drawings are nested without end.")
        self._faces, self._resources, self._state, self._depth = faces, resources, state, depth
        self._ceiling = state.alpha  # a drawing's own opacity is multiplied by that of its place
        self._saved: list[_State] = []
        self._shapes: list[list[tuple[float, float]]] = []
        self._line: Matrix = _IDENTITY
        self._cursor: Matrix = _IDENTITY
        self._found: list[Mark] = []

    def follow(self, contents: Any) -> list[Mark]:
        for values, operator in contents.operations:
            for step in (self._set, self._trace, self._write, self._place):
                step(operator, values)
        return self._found

    def _set(self, operator: bytes, values: Any) -> None:
        state = self._state
        match operator:
            case b"q":
                self._saved.append(state)
            case b"Q" if self._saved:
                self._state = self._saved.pop()
            case b"cm":
                self._state = replace(state, matrix=_product(tuple(map(float, values)), state.matrix))
            case b"gs" if "/ca" in (settings := self._resources["/ExtGState"][values[0]]):
                self._state = replace(state, alpha=self._ceiling * float(settings["/ca"]))
            case b"rg" | b"g":
                self._state = replace(state, is_white=min(values) > 0.93)
            case b"w":
                self._state = replace(state, line_width=float(values[0]))

    def _trace(self, operator: bytes, values: Any) -> None:
        match operator:
            case b"re":
                self._shapes.append(_corners(*map(float, values)))
            case b"m":
                self._shapes.append([(float(values[0]), float(values[1]))])
            case b"l" | b"c" | b"v" | b"y" if self._shapes:
                self._shapes[-1].append((float(values[-2]), float(values[-1])))
            case b"W" | b"W*" if self._shapes:
                bounds = _around([point for shape in self._shapes for point in shape], self._state.matrix)
                self._state = replace(self._state, clip=self._state.clip.within(bounds))
            case _ if operator in (b"n", *_FILLS, *_STROKES):
                self._found += _painted(self._shapes, operator, self._state)
                self._shapes = []

    def _write(self, operator: bytes, values: Any) -> None:
        match operator:
            case b"BT":
                self._line = self._cursor = _IDENTITY
            case b"Tm":
                self._line = self._cursor = tuple(map(float, values))
            case b"Td" | b"TD":
                self._line = self._cursor = _product((1, 0, 0, 1, *map(float, values)), self._line)
            case b"Tr":
                self._state = replace(self._state, mode=int(values[0]))
            case b"Tf":
                font = self._resources["/Font"][values[0]]
                face = self._faces.setdefault(id(font), Typeface(font))
                self._state = replace(self._state, face=face, size=float(values[1]))
            case b"TJ" | b"Tj" | b"'" | b'"':
                mark, advance = _written(values[0] if operator == b"TJ" else values[-1:], self._cursor, self._state)
                self._found.append(mark)
                self._cursor = _product((1, 0, 0, 1, advance, 0), self._cursor)

    def _place(self, operator: bytes, values: Any) -> None:
        state = self._state
        match operator:
            case b"Do" if (drawing := self._resources["/XObject"][values[0]])["/Subtype"] == "/Form":
                matrix = _product(tuple(map(float, entry(drawing, "/Matrix", _IDENTITY))), state.matrix)
                resources = entry(drawing, "/Resources", self._resources)
                pen = _Pen(self._faces, resources, replace(state, matrix=matrix), self._depth + 1)
                self._found += pen.follow(ContentStream(drawing, None))
            case b"Do" | b"INLINE IMAGE":
                box = _around(_corners(0, 0, 1, 1), state.matrix).within(state.clip)
                self._found.append(Mark(box, None, state.alpha > 0.5))
            case b"sh":
                self._found.append(Mark(state.clip, None, state.alpha > 0.5))


def _painted(shapes: list[list[tuple[float, float]]], operator: bytes, state: _State) -> list[Mark]:
    boxes = []
    if operator in _FILLS:
        boxes = [_around(shape, state.matrix) for shape in shapes]
        if operator.endswith(b"*") and len(boxes) == 2:  # a border: what lies between two outlines
            boxes = _between(*sorted(boxes, key=lambda box: box.width * box.height))
    thickness = state.line_width * math.hypot(*state.matrix[:2])
    if operator in _STROKES and thickness > _THINNEST_COVER:
        ends = ([one, other] for shape in shapes for one, other in pairwise(shape))
        lines = (_around(pair, state.matrix, thickness / 2) for pair in ends)
        boxes += [box for box in lines if min(box.width, box.height) < 2 * thickness]  # a slanting one's box is empty
    return [Mark(box.within(state.clip), None, state.alpha > 0.5, is_white=state.is_white) for box in boxes]


def _between(inner: Rectangle, outer: Rectangle) -> list[Rectangle]:
    if inner.within(outer) != inner:
        return [inner, outer]
    sides = {"right": inner.left, "left": inner.right, "top": inner.bottom, "bottom": inner.top}
    return [outer._replace(**{side: edge}) for side, edge in sides.items()]


def _written(parts: Any, cursor: Matrix, state: _State) -> tuple[Mark, float]:
    """The text, and how far it moves the cursor."""
    characters, widths = (state.face.characters, state.face.widths) if state.face else ({}, {})
    text, ems = "", 0.0
    for part in parts:
        if isinstance(part, int | float):
            ems -= part / 1000
            continue
        codes = part.original_bytes
        for glyph in (int.from_bytes(codes[at : at + 2], "big") for at in range(0, len(codes), 2)):
            text += characters.get(glyph, "\N{REPLACEMENT CHARACTER}")
            ems += widths.get(glyph, 0.5)
    box = _around(_corners(0, 0, ems * state.size, 0.65 * state.size), _product(cursor, state.matrix))
    shown = box.within(state.clip)
    is_hidden = state.mode in (3, 7) or state.alpha < 0.05 or shown.width <= 0 or shown.height < 1
    return Mark(box, text, state.alpha > 0.5, is_hidden, state.is_white), ems * state.size
