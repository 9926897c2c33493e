"""Names and figures as earlier releases printed them.

Stored PDFs never change, so neither may this. That is why it repeats some of `report`, and imports none of it.
"""

import datetime
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LARGE_WORDS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_PERIODS = (("year", 1.0), ("month", 1 / 12), ("day", 24 / 8760), ("hour", 1 / 8760))
_MONTHS = "January February March April May June July August September October November December"
VERDICTS = {"acceptable": "acceptable", "reduce": "to be reduced", "intolerable": "intolerable", None: "not judged"}


def clip(text: str, most: int = 70) -> str:
    line = " ".join(text.split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"


def short_names(labels: Mapping[str, str]) -> dict[str, str]:
    clipped = {id_: clip(label) for id_, label in labels.items()}
    uses = Counter(clipped.values())
    return {id_: name if uses[name] == 1 else f"{name} ({clip(id_, 24)})" for id_, name in clipped.items()}


def listing(items: Sequence[str], most: int = 4) -> str:
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if shown[1:] else "".join(shown)


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def day(date: datetime.date) -> str:
    return f"{date.day} {_MONTHS.split()[date.month - 1]} {date.year}"


def number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "–"
    if value == math.inf:
        return "∞"
    if value <= 0:
        return f"−{number(-value)}" if value else "0"
    rounded = f"{value:.2e}"
    mantissa, _, exponent = rounded.partition("e")
    if -4 <= int(exponent) < 10:
        return f"{Decimal(rounded):,f}"
    return f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPT)}"


def spoken(value: float) -> str:
    rounded = float(f"{value:.2e}")
    for size, word in _LARGE_WORDS:
        if size <= abs(rounded) < 1000 * size:
            return f"{spoken(rounded / size)}\xa0{word}"
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text and "×" not in text else text


def money(amount: float, currency: str) -> str:
    return f"{currency}\xa0{spoken(amount)}".strip()


def percent(share: float) -> str:
    if 0.9995 <= share < 1 - 1e-14:
        return ">99.9%"
    if 0 < abs(share) < 1e-4:
        return "<0.01%" if share > 0 else ">−0.01%"
    return f"{number(share * 100)}%"


def chance(value: float) -> str:
    return f"1 in {spoken(1 / value)}" if 1e-300 < value < 1e-4 else percent(value)


def open_chance(value: float) -> str:
    return chance(min(value, 0.9999))


def odds(value: float) -> str:
    return f"1 in {spoken(1 / value)}" if 1e-300 < value < 0.01 else percent(value)


def probability(value: float) -> str:
    return ">0.999" if 0.9995 <= value < 1 - 1e-14 else number(value)


def bounds(span: Sequence[float]) -> str:
    low, high = span
    if low == high:
        return ""
    return "estimated" if number(low) == number(high) else f"{number(low)} to {number(high)}"


def period(years: float) -> str:
    unit, size = next(((unit, size) for unit, size in _PERIODS if years >= size * 0.9995), _PERIODS[-1])
    amount = spoken(years / size)
    return f"{amount} {unit}{'' if amount == '1' else 's'}"


def once_in(rate: float) -> str:
    return period(1 / rate) if rate > 1e-300 else "never"


# The rest came with 0.2.0, whose sentences claim only two digits.


def _two_digits(value: float) -> float:
    return float(f"{value:.1e}")


def _about(value: float) -> str:
    return "" if math.isclose(value, _two_digits(value), rel_tol=1e-6) else "about "


def roughly(value: float) -> str:
    return _about(value) + spoken(_two_digits(value))


def rough_share(share: float) -> str:
    if 0.995 <= share < 1 - 1e-14:
        return "over 99%"
    return percent(share) if share < 1e-4 else f"{roughly(100 * share)}%"


def rough_odds(value: float) -> str:
    return f"{_about(1 / value)}1 in {spoken(_two_digits(1 / value))}" if 1e-300 < value < 0.01 else rough_share(value)


def rough_money(amount: float, currency: str) -> str:
    return _about(amount) + money(_two_digits(amount), currency)


def how_often(rate: float, closely: bool = False) -> str:
    if rate <= 1e-300:
        return "never"
    in_months = 1.05 < rate < 2
    amount = 12 / rate if in_months else max(rate, 1 / rate)
    about, digits = ("", spoken(amount)) if closely else (_about(amount), spoken(_two_digits(amount)))
    if digits == "1":
        return f"{about}once a year"
    if rate >= 1 and not in_months:
        return f"{about}{digits} times a year"
    return f"{about}once in {digits} {'months' if in_months else 'years'}"


def against(rate: float, limit: float) -> tuple[str, str]:
    alike = how_often(rate).removeprefix("about ") == how_often(limit).removeprefix("about ")
    return how_often(rate, closely=alike), how_often(limit, closely=True)


def fold(factor: float) -> str:
    if factor < 1.5:
        return f"by {math.ceil(100 * (1 - 1 / factor) - 1e-9)}%"
    return f"{spoken(_rounded_up(factor))}-fold"


def share_of_demands(factor: float) -> str:
    if factor < 10:
        return f"{math.floor(100 / factor + 1e-9)}% of the time"
    return f"once in {spoken(_rounded_up(factor))} demands"


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit - 1e-9) * unit
