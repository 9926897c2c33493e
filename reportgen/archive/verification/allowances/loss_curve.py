"""Another sample's loss curve has its points at other amounts, so each is held to our curve at its own amount."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.allowances.leeway import leeway

_RAREST = 1e-5  # the chance at which a curve ends
_REACH = 8  # how many times further one sample's curve may run than another's, at either end


def stray_points(points: Sequence[Sequence[float]], curve: Document) -> Iterator[tuple[int, int, float]]:
    """The place of each point that is out, 0 for its amount or 1 for its chance, and ours. Amounts rise evenly."""
    amounts, chances = np.array(curve["points"]).T
    lows, highs = np.array(curve["points_bounds"]).T
    allowed = np.array([leeway(chance, span) for chance, span in zip(chances, curve["points_bounds"], strict=True)])
    # A curve starts where it has begun to fall, and ends where it is all but 0. Both are flat, so neither is sharp.
    at_the_top, at_the_foot = highs + allowed >= 0.98 * chances[0], lows - allowed <= chances[-1] + _RAREST
    first = np.clip(points[0][0], amounts[0] / _REACH, amounts[at_the_top][-1] * 2)
    last = np.clip(points[-1][0], amounts[at_the_foot][0] / 2, amounts[-1] * _REACH)
    evenly = np.geomspace(first, last, len(amounts))
    for place, ((amount, chance), due) in enumerate(zip(points, evenly.tolist(), strict=True)):
        # The curve may fall in steps, so between two of our points it is known only to lie between them.
        after = int(np.searchsorted(amounts, amount * (1 - 1e-9)))
        before = int(np.searchsorted(amounts, amount * (1 + 1e-9))) - 1
        most = highs[before] + allowed[before] if before >= 0 else curve["any_loss_bounds"][1] + allowed[0]
        least = lows[after] - allowed[after] if after < len(amounts) else 0.0
        if not math.isclose(amount, due, rel_tol=1e-6):
            yield place, 0, due
        elif not least - _RAREST <= chance <= most + _RAREST:
            yield place, 1, float(np.interp(amount, amounts, chances))


def may_cost_once_in(years: int, amount: float, curve: Document, reach: int) -> bool:
    """Another sample may cross that chance wherever our curve is about as likely, and at either end of such a step.

    `reach` is 1 for the figure, and 2 for one of its bounds.
    """
    points, bounds = curve["points"], curve["points_bounds"]
    level = [
        place
        for place, ((_, chance), span) in enumerate(zip(points, bounds, strict=True))
        if abs(chance - 1 / years) < reach * leeway(chance, span)
    ]
    if not level:
        return False
    first, last = level[0], level[-1]
    if any(math.isclose(points[one][1], points[other][1], rel_tol=1e-6) for one, other in pairwise(level)):
        first, last = max(first - 1, 0), min(last + 1, len(points) - 1)
    # A curve only falls, so it is as close to that chance all the way from these points to our own figure.
    ends = points[first][0], points[last][0], curve["once_in"][str(years)]["loss"]
    return bool(min(ends) <= amount <= max(ends))
