"""What every kind of drawing is made of. Lengths are in points, from the top left."""

from collections.abc import Sequence
from typing import NamedTuple


class Spot(NamedTuple):
    x: float
    y: float


class Frame(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Text(NamedTuple):
    x: float
    y: float  # of its baseline
    words: str
    size: float


class TextBox(NamedTuple):
    frame: Frame
    lines: Sequence[Text]
    note: Text | None  # smaller, under the lines


def lines_of_text(x: float, y: float, lines: Sequence[str], size: float, spacing: float) -> list[Text]:
    """`y` is the baseline of the first."""
    return [Text(x, y + spacing * number, line, size) for number, line in enumerate(lines)]
