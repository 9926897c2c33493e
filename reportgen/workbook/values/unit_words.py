"""Units as people write them over a column: `‰`, `10^-3/yr`, `per 1000 years`, `thousands of euros`, `hours`.

Each function takes tidy text, and gives None for what is no unit of its kind.
"""

import math
import re

from reportgen.model.problems import Refusal
from reportgen.workbook.values import numbers

_PARTS = {
    spelling: factor
    for spellings, factor in {
        "%, percent, per cent, percentage, pct, 0-100, 0-100%, 0-100 %": 1e-2,
        "‰, per mille, permille, per mil, promille": 1e-3,
        "‱": 1e-4,
        "ppm": 1e-6,
    }.items()
    for spelling in spellings.split(", ")
}
_PART = "|".join(re.escape(part) for part in sorted(_PARTS, key=len, reverse=True))
_POWER = r"(?:x ?)?(?:(?:1 ?x ?)?10 ?(?:\^|xx|(?=-))|1?e) ?\(?([+-]?[0-9]{1,2})(?![0-9])\)?"
_LEADING_FACTOR = re.compile(rf"(?:({_PART})(?![a-z])|{_POWER})[ ,]*(.*)")
_TRAILING_FACTOR = re.compile(rf"(.*?)(?:, ?| |(?=x ?1))(?:({_PART})|(?=x)(?:{_POWER}))")
_COUNTED = re.compile(r"^(?:1(?= ?(?:/|per\b))|(?:events?|times|occurrences?|failures?|incidents?|no\.?|n)\b) ?")
_PER_DEMAND = re.compile(r" ?(?:/|\bper |\bon )(?:demand|event|occurrence|incident)$")
_RATE_NAMES = {"fit": "per 1e9 hours", "fpmh": "per 1e6 hours", "annual": "per year", "hourly": "per hour"} | {
    word: f"per {period}" for word, period in numbers.PERIODS.items()
}


class RateUnit(float):
    """The years in which a figure of 1 means one occurrence: 1,000 for `10^-3/yr`."""

    factor: float  # what of it is not the period: 0.001


def bare(text: str) -> str:
    """Without the brackets and the `in` around a unit."""
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1]
    return text.strip().removeprefix("in ")


def _factor_and_rest(text: str) -> tuple[float, str]:
    if match := _LEADING_FACTOR.fullmatch(text):
        part, power, rest = match.groups()
    elif match := _TRAILING_FACTOR.fullmatch(text):
        rest, part, power = match.groups()
    else:
        return 1.0, text
    return _PARTS[part] if part else float(f"1e{power}"), rest


def of_probability(text: str) -> float | None:
    """What a figure of 1 is. Never above 1, since `x 10^3` may say that the figures have been multiplied already."""
    text = bare(text)
    unit = _PER_DEMAND.sub("", text)
    if text and unit in ("", "fraction", "decimal", "0-1"):
        return 1.0
    factor, rest = _factor_and_rest(unit)
    if rest.startswith(("per ", "/", "1/")) and factor == 1:
        factor = _one_in(re.sub("^(per|1?/) ?", "", rest))
        rest = ""
    return factor if factor < 1 and not rest else None


def _one_in(text: str) -> float:
    try:
        return numbers.number(f"1 in {text}", ".") or math.nan
    except Refusal:
        return math.nan


def of_rate(text: str) -> RateUnit | None:
    """`years` alone is none: it may head return periods."""
    factor, rest = _factor_and_rest(bare(text))
    period = _COUNTED.sub("", _RATE_NAMES.get(rest, rest))
    if factor > 1 or re.match("[0-9.,]", period):
        return None
    if not period and factor == 1:
        return None
    per_year = numbers.rate(f"1 {period}", ".", math.nan) if period else 1.0
    if per_year is None or not 0 < per_year < math.inf:
        return None
    unit = RateUnit(1 / (per_year * factor))
    unit.factor = factor
    return unit


def of_period(text: str) -> float | None:
    """In years."""
    return numbers.YEARS_PER_UNIT.get(bare(text).removesuffix(".").removesuffix("(s)"))
