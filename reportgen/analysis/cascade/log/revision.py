"""What the log makes of one entered figure, and of the doubt about it.

`seen` is the occurrences or the firings, and `exposure` the years or the tries. A spread is a variance over the square
of the mean.
"""

import sys

_LEAST_PRIOR = 0.5  # occurrences: the constrained non-informative prior of NUREG/CR-6823


def revised_figure(entered: float, weight: float, seen: float, exposure: float) -> float:
    """(wλ + n) / (w + T) for a rate, and (wp + k) / (w + m) for a link.

    A quiet log lowers a figure only as far as it had the chance to show it.
    """
    if not exposure:
        return entered
    if seen < entered * exposure:
        weight = max(weight, min(_LEAST_PRIOR / entered, sys.float_info.max))
    return (weight * entered + seen) / (weight + exposure)


def rate_spread(entered: float, spread: float, revised: float, seen: float, years: float) -> float:
    """From a gamma prior with the entered mean and spread, and a Poisson count."""
    shape = seen + (1 / spread if entered else 0)
    mean = shape / (years + (1 / spread / entered if entered else 0))
    return _about(revised, mean, mean * mean / shape)


def link_spread(entered: float, spread: float, revised: float, seen: float, tries: float) -> float:
    """From a beta prior with the entered mean and spread, as far as a beta can have them, and a binomial count."""
    size = max((1 - entered) / spread / entered - 1, 1) if entered else 1
    firings = size * entered + seen
    failures = max(size * (1 - entered), _LEAST_PRIOR) + tries - seen
    mean = firings / (firings + failures)
    return _about(revised, mean, mean * (1 - mean) / (firings + failures + 1))


def _about(revised: float, mean: float, variance: float) -> float:
    """The posterior's mean squared distance from the revised figure, so the span stays wide while the two disagree."""
    return variance / revised / revised + (mean / revised - 1) ** 2
