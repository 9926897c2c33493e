"""The format that shows a figure to three digits. The cell keeps them all."""

from dataclasses import dataclass
from typing import NamedTuple


class NumberFormat(NamedTuple):
    code: str
    width: int  # in characters; a narrower column would show ###


@dataclass(frozen=True)
class Formats:
    """A figure whose size is at least `starts[i]`, and under the next, takes `formats[i]`."""

    starts: tuple[float, ...]
    formats: tuple[NumberFormat, ...]


def _table(*rows: tuple[float, str, int]) -> Formats:
    return Formats(tuple(start for start, _, _ in rows), tuple(NumberFormat(code, width) for _, code, width in rows))


_SMALLEST = 5e-324
_LARGE = ((1e6, "#,##0", 12), (1e9, "#,##0", 16), (1e12, "0.00E+00", 10))

DATE = NumberFormat("yyyy\\-mm\\-dd", 10)
COUNTS = _table((0, "#,##0", 8), *_LARGE)
# Just under 1 there are more digits, so that a large chance does not read as a certainty.
FIGURES = _table(
    (0, "0", 1),
    (_SMALLEST, "0.00E+00", 10),
    (0.00009995, "0.000000", 9),
    (0.0009995, "0.00000", 8),
    (0.009995, "0.0000", 7),
    (0.09995, "0.000", 6),
    (0.9994, "0.000000", 9),
    (1 - 1e-6, "0.000000000000", 15),
    (1 - 1e-12, "0.00", 5),
    (9.995, "0.0", 5),
    (99.95, "#,##0", 9),
    *_LARGE,
)
PERCENTAGES = _table(
    (0, "0%", 2),
    (_SMALLEST, "0.00E+00", 10),
    (0.000009995, "0.00000%", 9),
    (0.00009995, "0.0000%", 8),
    (0.0009995, "0.000%", 7),
    (0.009995, "0.00%", 6),
    (0.09995, "0.0%", 6),
    (0.9994, "0.0000%", 9),
    (1 - 1e-6, "0.0000000000%", 15),
    (1 - 1e-12, "0%", 8),
    (1e3, "0.00E+00", 10),
)
