"""The chance of each number of occurrences within a horizon."""

import math

from reportgen.analysis.cascade.results import MOST_OCCURRENCES, Counts


def poisson_counts(mean: float) -> Counts:
    """Equations 18 to 20 of Malinowski (2019), for a mean of rate × horizon."""
    terms = [math.exp(-mean)]
    for count in range(1, MOST_OCCURRENCES + 1):
        terms.append(terms[-1] * mean / count)
    return Counts(tuple(terms), _tail(terms, mean), -math.expm1(-mean))


def _tail(terms: list[float], mean: float) -> float:
    if mean > MOST_OCCURRENCES:
        return 1 - math.fsum(terms)
    # Summed term by term: for a rare event, 1 less the others would be rounding noise.
    tail = 0.0
    term = terms[-1]
    count = MOST_OCCURRENCES
    while term > tail * 1e-17:
        count += 1
        term *= mean / count
        tail += term
    return tail
