"""Sums of money as people type them: `€1.2M`, `250 000 zł`, `USD 40k`."""

import re

from reportgen.workbook.values import numbers

_CODES = (
    "aed ars aud bgn brl cad chf clp cny czk dkk egp eur gbp hkd huf idr ils inr isk jpy krw mxn myr ngn nok nzd php "
    "pln qar ron rub sar sek sgd thb try twd uah usd vnd zar"
)
# What each sign may stand for. Two signs agree if they share a currency.
_CURRENCIES = {code: {code} for code in _CODES.split()} | {
    "€": {"eur"},
    "euro": {"eur"},
    "euros": {"eur"},
    "£": {"gbp", "egp"},
    "us$": {"usd"},
    "$": {"usd", "aud", "cad", "nzd", "sgd", "hkd", "mxn", "ars", "clp", "twd"},
    "zł": {"pln"},
    "kr": {"sek", "nok", "dkk", "isk"},
    "kč": {"czk"},
    "¥": {"jpy", "cny"},
    "₹": {"inr"},
    "₴": {"uah"},
    "₽": {"rub"},
}
_SIGN = "|".join(re.escape(sign) for sign in sorted(_CURRENCIES, key=len, reverse=True))
_TIMES = "|".join(sorted(numbers.MULTIPLIERS, key=len, reverse=True))
_WORD_TIMES = "|".join(word for word in _TIMES.split("|") if word.isalpha())
_SUM = re.compile(rf"({_SIGN})? ?(.*?[0-9]) ?({_WORD_TIMES})? ?({_SIGN})?")
_UNIT = re.compile(rf"(?:in )?({_SIGN})?[ ,']*({_TIMES})?(?: of)?[ ,]*({_SIGN})?")


def same_currency(one: str, other: str) -> bool:
    one, other = numbers.tidy(one), numbers.tidy(other)
    return bool(_CURRENCIES.get(one, {one}) & _CURRENCIES.get(other, {other}))


def is_currency(text: str) -> bool:
    return numbers.tidy(text) in _CURRENCIES


def unit(text: str) -> tuple[float, str] | None:
    """A header's `k€` or `USD millions`, as a factor and a currency (blank if it names none)."""
    match = _UNIT.fullmatch(text)
    return (numbers.MULTIPLIERS.get(match[2], 1.0), match[1] or match[3] or "") if match else None


def amount(text: str, mark: numbers.DecimalMark) -> tuple[float, float | None, str] | None:
    """A tidy text's number, its own factor if it has one, and its currency."""
    match = _SUM.fullmatch(text)
    value = numbers.number(match[2], mark) if match else None
    if match is None or value is None:
        return None
    return value, numbers.MULTIPLIERS.get(match[3]), match[1] or match[4] or ""
