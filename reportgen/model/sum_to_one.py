"""The rule for figures that must sum to 1."""

import math
from collections.abc import Sequence

from reportgen.model.problems import Place, Problems


def check_sum(subject: str, parts: Sequence[tuple[float, Place]], problems: Problems) -> None:
    """Within 1% is taken for rounding, and is rescaled by whoever uses the figures."""
    total = math.fsum(part for part, _ in parts)
    first = parts[0][1]
    last = parts[-1][1]
    cells = str(first) if first == last else f"{first} to {last}"
    found = f"{subject} ({cells}) sum to {total:.8g}, not 1."
    if abs(total - 1) > 0.01 + 1e-9:
        problems.refuse("wrong-sum", first, found, "Correct them, so that they sum to 1 (100%).")
    elif abs(total - 1) > 1e-6:
        problems.warn("rescaled", first, found, "They were rescaled.")
