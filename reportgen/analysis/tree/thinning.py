"""Thins a weighted set of points, and keeps the averages of some functions.

By Carathéodory's theorem, n points are enough for n functions. They are dropped in groups, half of them in each round.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from reportgen.analysis.arrays import Floats, Ints

_SPARE_POWERS = 10
_MOST_FACTORS = 12


def lowest_powers(counts: Sequence[int], most: int) -> tuple[Ints, float]:
    """(products, curves) the power of each curve, and up to which degree none is left out.

    A curve has so many causes. Powers beyond that only follow its bend, matter less, and so count double.
    """
    highest = min(sum(counts), _MOST_FACTORS) + _SPARE_POWERS
    queue = [(0, (0,) * len(counts), 0)]
    found: list[tuple[int, ...]] = []
    while queue and len(found) < most:
        cost, powers, last = heapq.heappop(queue)
        found.append(powers)
        for curve in range(last, len(counts)):
            dearer = cost + (2 if powers[curve] >= counts[curve] else 1)
            if dearer <= highest:
                heapq.heappush(queue, (dearer, (*powers[:curve], powers[curve] + 1, *powers[curve + 1 :]), curve))
    return np.array(found, np.intp), queue[0][0] - 1 if queue else math.inf


def thinned(weights: Floats, curves: Floats, powers: Ints, figures: Floats) -> tuple[Ints, Floats]:
    """The points that are kept, and their weights. `curves`, from 0 to 1, and `figures` are (functions, points)."""
    figures = figures / np.maximum(figures @ weights, 1e-300)[:, None]
    functions = len(powers) + len(figures)
    kept = np.arange(len(weights))
    while len(kept) > functions:
        groups = np.array_split(np.arange(len(kept)), min(2 * functions, len(kept)))
        masses = np.array([weights[group].sum() for group in groups])
        means = []
        for group, mass in zip(groups, masses, strict=True):
            values = np.vstack([_products(curves[:, kept[group]], powers), figures[:, kept[group]]])
            means.append(values @ weights[group] / mass)
        weights = weights * np.repeat(_fewest(masses, np.array(means)) / masses, [len(group) for group in groups])
        kept = kept[weights > 0]
        weights = weights[weights > 0]
    return kept, weights / weights.sum()


def _products(curves: Floats, powers: Ints) -> Floats:
    """(products, points) of Chebyshev's polynomials, which span the same functions as plain powers and cancel less."""
    values = np.ones((len(powers), curves.shape[1]))
    for curve, own in zip(curves, powers.T, strict=True):
        polynomials = np.cos(np.outer(range(own.max() + 1), np.arccos(np.clip(2 * curve - 1, -1, 1))))
        values[own > 0] *= polynomials[own[own > 0]]
    return values


def _moves(values: Floats) -> Floats:
    """(moves, points) changes of mass that change no sum. By elimination, since LAPACK's threads crawl under load."""
    rows = values.T.copy()
    pivots = {}
    for number, row in enumerate(rows):
        point = int(np.argmax(np.abs(row)))
        if abs(row[point]) > 1e-11:  # otherwise this function follows from those before it
            pivots[number] = point
            scaled = row / row[point]
            rows -= np.outer(rows[:, point], scaled)
            rows[number] = scaled
    free = np.setdiff1d(range(len(values)), list(pivots.values()))
    moves = np.eye(len(values))[free]
    moves[:, list(pivots.values())] = -rows[list(pivots)][:, free].T
    return moves


def _fewest(masses: Floats, values: Floats) -> Floats:
    """Other masses with the same sums of `values` (points, functions), and at most one above 0 for each function."""
    masses = masses.copy()
    moves = _moves(values)
    for done, move in enumerate(moves, 1):
        steps = np.divide(masses, move, out=np.full(len(move), np.inf), where=move > 1e-13 * np.abs(move).max())
        point = int(np.argmin(steps))
        masses = np.maximum(masses - steps[point] * move, 0)
        moves[done:] -= np.outer(moves[done:, point] / move[point], move)
        masses[point] = moves[done:, point] = 0
    return masses
