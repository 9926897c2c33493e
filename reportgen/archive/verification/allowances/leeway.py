"""What bounds allow."""

import math
from collections.abc import Sequence
from typing import Any

from reportgen.analysis.account.earlier import Document

Keys = Sequence[Any]  # from the document's root to a figure

_PAIRED = {"below": "probability", "bounds": "loss"}


def at(document: Any, keys: Keys) -> Any:
    """None where there is nothing."""
    for key in keys:
        try:
            document = document[key]
        except (LookupError, TypeError):
            return None
    return document


def leeway(value: float | None, bounds: Sequence[float] | None) -> float:
    """Both figures are estimates, so their bounds need only meet. Those from a few hits are lopsided."""
    width = bounds[1] - bounds[0] if bounds else 0.0
    return width * (3 if width > abs(value or 0) else 1.5)


def leeway_of(row: Document, name: str) -> float:
    return leeway(row.get(name), row.get(f"{name}_bounds"))


def is_estimate(row: Document | None, name: str) -> bool:
    return bool(row and leeway_of(row, name))


def relative_to(allowed: float, value: float | None) -> float:
    if value:
        return allowed / abs(value)
    return math.inf if allowed else 0.0


def relative_leeway(row: Document, name: str) -> float:
    return relative_to(leeway_of(row, name), row.get(name))


def times(relative: float, value: Any) -> float:
    return relative if math.isinf(relative) else relative * abs(value or 0)


def by_own_bounds(document: Document, keys: Keys) -> float:
    """For a figure that has its bounds beside it; and twice that for either of them."""
    *parents, name = keys[:-1] if isinstance(keys[-1], int) else keys
    row = at(document, parents)
    figure = _PAIRED.get(name, str(name).removesuffix("_bounds"))
    if not isinstance(row, dict) or not isinstance(row.get(figure), float | int | None):
        return 0.0
    bounds = row.get(f"{figure}_bounds") or (row.get("bounds") if figure == "loss" else None)
    return leeway(row.get(figure), bounds) * (1 if figure == name else 2)
