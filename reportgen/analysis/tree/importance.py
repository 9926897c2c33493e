"""The importance measures, equations 7 to 10."""

import math

from reportgen.analysis.tree.results import Importance


def importance(
    target: float, present: float, absent: float, without: float, given: float, birnbaum: float
) -> Importance:
    """`target` is P(B), `present` P(A) and `absent` its complement; `without` is P0 and `given` P1."""
    return importance_from(target, without, given, birnbaum, *differences(present, absent, without, given, birnbaum))


def differences(present: float, absent: float, without: float, given: float, birnbaum: float) -> tuple[float, float]:
    """The risk reduction P − P0 (8), and the risk achievement P1 − P (9).

    They are taken as multiples of Birnbaum's measure, which they equal at any one moment, since as differences they
    would lose the small causes of a likely event.
    """
    reduction = birnbaum * present if present else 0.0
    achievement = birnbaum * absent if absent else 0.0
    if not absent and math.isnan(without):
        reduction = math.nan
    if not present and math.isnan(given):
        achievement = math.nan
    return reduction, achievement


def importance_from(
    target: float, without: float, given: float, birnbaum: float, reduction: float, achievement: float
) -> Importance:
    """Adds the criticality 1 − P0/P (10), and the ratios P/P0 and P1/P."""
    criticality = min(ratio(reduction, target), 1.0) if without else ratio(target, target)
    return Importance(birnbaum, reduction, achievement, criticality, ratio(target, without), ratio(given, target))


def ratio(above: float, below: float) -> float:
    """Over 0, it is infinite or undefined."""
    if below:
        return above / below
    return math.inf if above > 0 else math.nan
