"""The risk matrix: decades of yearly rate against the site's classes of severity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import Verdicts
from reportgen.model.criteria import Criterion
from reportgen.report import figures
from reportgen.report.words import Extract, extract

_MOST_DECADES, _MOST_NAMES = 9, 3


@dataclass(frozen=True)
class Cell:
    band: str  # a verdict; "split" where a limit runs through it; blank where the class has no limits
    events: Extract[str]


@dataclass(frozen=True)
class Decade:
    label: str
    cells: Sequence[Cell]


def risk_matrix(verdicts: Verdicts, results: CascadeResults) -> list[Decade]:
    rates = {id_: results.events[id_].rate for id_ in verdicts.events if results.events[id_].rate}
    if not rates:
        return []
    limits = [limit for c in verdicts.classes for limit in (c.acceptable_rate, c.tolerable_rate) if limit]
    powers = [_power(rate) for rate in (*rates.values(), *limits)]
    lowest = min([*powers, *(_power(limit * 0.999) for limit in limits)])
    highest, last = max(powers), max(lowest, max(powers) - _MOST_DECADES + 1)
    commonest_first, decades = sorted(rates, key=lambda id_: -rates[id_]), []
    for power in range(highest, last - 1, -1):
        low, high = 0.0 if power == last else 10.0**power, 10.0 ** (power + 1)
        ids = [id_ for id_ in commonest_first if max(_power(rates[id_]), last) == power]
        cells = [
            Cell(_band(c, low, high), extract((id_ for id_ in ids if verdicts.events[id_].criterion == c), _MOST_NAMES))
            for c in verdicts.classes
        ]
        label = f"{_decade(power)} to {_decade(power + 1)}" if low else f"under {_decade(power + 1)}"
        decades.append(Decade(label, cells))
    return decades


def _decade(power: int) -> str:
    return figures.spoken(10.0**power).removeprefix("1.00×")


def _power(rate: float) -> int:
    return math.floor(math.log10(rate) + 1e-9)


def _band(criterion: Criterion, low: float, high: float) -> str:
    at_low, at_high = criterion.verdict(low * 1.000001), criterion.verdict(high * 0.999999)
    return (at_low or "") if at_low == at_high else "split"
