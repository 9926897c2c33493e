"""Whether two reports' figures differ by no more than two samples of one site would."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.arrays import Span

_ROUNDING = 1e-9
_TOTALS = ("expected_loss", "expected_fatalities")


class Shift(NamedTuple):
    """One figure's bounds in the earlier report and in the later."""

    before: Span
    after: Span

    @property
    def direction(self) -> int:
        """1 if it rose and -1 if it fell, by more than rounding or its bounds explain; otherwise 0."""
        (was_low, was_high), (low, high) = self
        if low > was_high + _ROUNDING * abs(was_high):
            return 1
        return -1 if high < was_low - _ROUNDING * abs(was_low) else 0

    @property
    def is_estimate(self) -> bool:
        return any(low < high for low, high in self)


def span_of(row: Document, name: str) -> Span:
    """An exact figure has no bounds written, and is its own. An endless bound is written as null."""
    low, high = row.get(f"{name}_bounds") or [row.get(name) or 0.0] * 2
    return -math.inf if low is None else low, math.inf if high is None else high


def shift_of(earlier: Document, later: Document, name: str) -> Shift:
    return Shift(span_of(earlier, name), span_of(later, name))


def may_be_noise(shifts: Iterable[Shift]) -> bool:
    """Some are estimates, and none has left its bounds."""
    shifts = list(shifts)
    return any(shift.is_estimate for shift in shifts) and not any(shift.direction for shift in shifts)


def totals_within_bounds(earlier: Document, later: Document) -> tuple[str, ...]:
    """Of two reports' `site` parts: the names of the totals that are estimates whose bounds overlap."""
    return tuple(name for name in _TOTALS if may_be_noise([shift_of(earlier, later, name)]))


def has_estimates(document: Document) -> bool:
    methods = (document.get(model, {}).get("method") for model in ("cascade", "tree"))
    return any(method in ("estimated", "simulation") for method in methods)
