"""The geometry of line charts, in points. A template draws them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reportgen.report import figures, fonts

WIDTH, HEIGHT = 493.0, 170.0
_LEFT, _TOP, _BOTTOM = 52.0, 16.0, 142.0
_LABEL_ROOM, _LABEL_HEIGHT = 135.0, 10.0

Point = tuple[float, float]
Tick = tuple[float, str]


@dataclass(frozen=True)
class Axis:
    title: str
    place: Callable[[float], float]  # from a value to 0…1
    ticks: Sequence[Tick]


@dataclass(frozen=True)
class Line:
    label: str
    pieces: Sequence[Sequence[Point]]  # a gap lies between each two
    label_y: float


@dataclass(frozen=True)
class Chart:
    description: str
    x_title: str
    y_title: str
    x_ticks: Sequence[Tick]
    y_ticks: Sequence[Tick]
    lines: Sequence[Line]
    right: float
    left: float = _LEFT
    top: float = _TOP
    bottom: float = _BOTTOM
    width: float = WIDTH
    height: float = HEIGHT


def log_axis(title: str, values: Sequence[float], label: Callable[[float], str] = figures.spoken) -> Axis:
    """From round number to round number. `values` are above 0."""
    least, most = math.log10(min(values)), math.log10(max(values))
    powers = range(math.floor(least) - 1, math.ceil(most) + 2)
    marks = [power + math.log10(digit) for power in powers for digit in ((1, 2, 5) if most - least < 2 else (1,))]
    low = max(mark for mark in marks if mark <= least + 1e-9)
    high = min(mark for mark in marks if mark >= most - 1e-9 and mark > low)
    marks = [mark for mark in marks if low <= mark <= high]
    ticks = [(10**mark, label(10**mark)) for mark in marks[:: math.ceil(len(marks) / 8)]]
    return Axis(title, lambda value: (math.log10(value) - low) / (high - low), ticks)


def category_axis(labels: Sequence[str]) -> Axis:
    """For the values 0, 1, 2, …; where there are many, every other is named, ending with the last."""
    last = len(labels) - 1
    ticks = [(float(number), label) for number, label in enumerate(labels) if last < 7 or (last - number) % 2 == 0]
    return Axis("", lambda value: 0.06 + 0.92 * value / last, ticks)


def line_chart(description: str, x: Axis, y: Axis, series: Sequence[tuple[str, Sequence[Point | None]]]) -> Chart:
    """Each line is named at its right end, so that no colour has to be matched with a key."""
    right = WIDTH - (_LABEL_ROOM if any(name for name, _ in series) else 28)

    def across(value: float) -> float:
        return round(_LEFT + x.place(value) * (right - _LEFT), 1)

    def up(value: float) -> float:
        return round(_BOTTOM - y.place(value) * (_BOTTOM - _TOP), 1)

    all_pieces = []
    for _, points in series:
        pieces: list[list[Point]] = [[]]
        for point in points:
            if point:
                pieces[-1].append((across(point[0]), up(point[1])))
            else:
                pieces.append([])
        all_pieces.append([piece for piece in pieces if piece])
    heights = _apart([pieces[-1][-1][1] for pieces in all_pieces])
    lines = [
        Line("".join(fonts.wrap(name, 7.5, _LABEL_ROOM - 14, 1)), pieces, height)
        for (name, _), pieces, height in zip(series, all_pieces, heights, strict=True)
    ]
    x_ticks, y_ticks = [(across(v), text) for v, text in x.ticks], [(up(v), text) for v, text in y.ticks]
    return Chart(description, x.title, y.title, x_ticks, y_ticks, lines, right)


def _apart(heights: list[float]) -> list[float]:
    """Moves labels as little as keeps them from overlapping, and within the chart."""
    order = sorted(range(len(heights)), key=heights.__getitem__)
    placed, floor = list(heights), _TOP
    for count, line in enumerate(order):
        placed[line] = min(max(heights[line], floor), _BOTTOM - (len(order) - 1 - count) * _LABEL_HEIGHT)
        floor = placed[line] + _LABEL_HEIGHT
    return placed
