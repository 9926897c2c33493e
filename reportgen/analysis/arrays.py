"""Names for the kinds of array that the analyses pass about, and sums by group."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

Span = tuple[float, float]  # the low and high bounds of a figure; equal where it is exact


def sums(groups: Ints, values: Floats, size: int = 0) -> Floats:
    return np.bincount(groups, values, size).astype(float, copy=False)


def row_sums(groups: Ints, rows: Floats, size: int) -> Floats:
    """(size, …) the sum of each group's rows."""
    order, totals = np.argsort(groups, kind="stable"), np.zeros((size, *rows.shape[1:]))
    present, starts = np.unique(groups[order], return_index=True)
    totals[present] = np.add.reduceat(rows[order], starts)
    return totals


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The numbers from each start up to its end, one range after another, and the length of each."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths), lengths
