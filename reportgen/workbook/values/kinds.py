"""The one layer that turns cells into values. A column's kind says how, so every sheet reads alike."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from reportgen.model.names import NumericName, did_you_mean, key
from reportgen.model.problems import Refusal, quote
from reportgen.model.units import HOURS_PER_YEAR, horizon_key
from reportgen.workbook.formats.grid import ErrorValue, Percent, Uncalculated, Value
from reportgen.workbook.values import dates, money, numbers

_LARGEST = 1e18
_ERROR_TEXT = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|ERROR!)|Err:5[0-9]{2}")
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u2060\ud800-\udfff\ufeff\ufffe\uffff]")
_DASHES = ("-", "–", "—", "−")


@dataclass(frozen=True)
class Conventions:
    """What the rest of the workbook, and the column's header, say about how to read a cell."""

    mark: numbers.DecimalMark = None
    day_order: dates.DayOrder = None
    scale: Mapping[str, Value] = field(default_factory=dict)  # the site's words for numbers, by `key`
    unit: float = 1.0  # from the header: 0.01 for (%), 1000 for (k€), the years in an hour for (per hour)
    has_unit: bool = False
    currencies: list[str] = field(default_factory=list)  # the workbook's one currency, once it is known


@dataclass(frozen=True)
class Kind:
    description: str  # for the manual
    convert: Callable[[Value, Conventions], object]
    numeric: bool = False
    limits: tuple[float, float] | None = None  # for the template's range check
    unit: str = ""  # of its values, where a reader could not tell
    choices: tuple[str, ...] = ()  # for the template's drop-down list
    header_unit: Callable[[str, Conventions], float | None] = lambda text, conventions: None

    def read(self, value: Value, conventions: Conventions) -> object:
        """The cell's value, None if it says "nothing here", or a Refusal."""
        if isinstance(value, ErrorValue):
            raise _error_cell(value.text)
        if isinstance(value, Uncalculated):
            found = f"The formula has no stored value{value.reason}."
            raise Refusal("uncalculated-formula", found, "Open the workbook in Excel and save it, or type the value.")
        if isinstance(value, str):
            value = clean(value)
            if _ERROR_TEXT.fullmatch(value):
                raise _error_cell(value)
            if not value or (self.numeric and value in _DASHES):
                return None
            if self.numeric and key(value) in conventions.scale:
                return self._read_word(value, conventions)
        return self.convert(value, conventions)

    def _read_word(self, word: str, conventions: Conventions) -> object:
        try:
            return self.read(conventions.scale[key(word)], replace(conventions, scale={}, unit=1.0, has_unit=False))
        except Refusal as refusal:
            found = f"The Scale's value for {quote(word)} does not suit this column: {refusal.problem.found}"
            raise Refusal(refusal.problem.code, found, "Use another word, or mend the Scale sheet.") from None


def _error_cell(text: str) -> Refusal:
    return Refusal("error-cell", f"The cell shows the error {text}.", "Mend its formula, or type the value.")


def clean(text: str) -> str:
    """Without the characters that cannot be seen or stored, and with plain spaces, line breaks and accents."""
    text = re.sub("\r\n?|[\x0b\x0c\u2028\u2029]", "\n", text).replace("\xa0", " ")
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("", text)).strip()


def shown(value: Value) -> str:
    """A cell's value, as near as may be to how its writer saw it."""
    match value:
        case str():
            return clean(value)
        case bool():
            return "TRUE" if value else "FALSE"
        case Percent():
            return f"{value * 100:.15g}%"
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case datetime.timedelta():
            return str(value)
        case ErrorValue():
            return value.text
        case Uncalculated():
            return "a formula"
    return f"{value:.15g}"


def _text(value: Value, _: Conventions) -> str:
    return shown(value)


def _id(value: Value, _: Conventions) -> str:
    if isinstance(value, datetime.datetime | datetime.timedelta):
        found = f"The cell holds a date or time ({shown(value)}), not an ID. Excel turns entries like 1-2 into dates."
        raise Refusal("date-for-id", found, "Format the cell as Text and type the ID again.")
    return NumericName(shown(value)) if isinstance(value, float) else " ".join(shown(value).split())


def _quantity(
    value: Value, conventions: Conventions, parse: Callable[[str], float | None], unit: float, example: str
) -> float:
    """A number from 0 up. `unit` multiplies a stored number; `parse` reads tidy text."""
    if isinstance(value, datetime.datetime | datetime.timedelta):
        found = f"The cell holds a date or time ({shown(value)}). Excel turns entries like 1/2 or 1.5 into dates."
        raise Refusal("date-for-number", found, f"Format the cell as General and type a number, such as {example}.")
    if isinstance(value, str):
        number = parse(numbers.tidy(value))
    else:
        number = value * unit if isinstance(value, float) else None
    if number is None or math.isnan(number):
        hint = did_you_mean(shown(value), conventions.scale)
        words = " A word needs a row in the Scale sheet." * (isinstance(value, str) and not re.search("[0-9]", value))
        found = f"{quote(shown(value))} is not a number that can be read here."
        raise Refusal("not-a-number", found, f"{hint}Type a number, such as {example}.{words}")
    if number < 0:
        raise Refusal("out-of-range", f"{shown(value)} is below zero.", f"Type 0 or more, such as {example}.")
    if number > _LARGEST:
        raise Refusal("out-of-range", f"{shown(value)} is too large.", f"Check it: a usual entry is {example}.")
    return number + 0.0  # a plain float, and never -0.0


def _probability(value: Value, conventions: Conventions) -> float:
    def parse(text: str) -> float | None:
        if text == "1.000" and conventions.unit == 1:
            return 1.0
        number = numbers.number(text, conventions.mark)
        says_its_unit = re.search(r"[%‰/]|cent|\bin\b|\bof\b", text)
        return number if number is None or says_its_unit else number * conventions.unit

    number = _quantity(value, conventions, parse, 1 if isinstance(value, Percent) else conventions.unit, "0.25 or 25%")
    if number > 1 + 1e-12:
        meant = f"If you mean {number:g}%, type {number / 100:g} or {number:g}%. " if number <= 100 else ""
        found = f"{shown(value)} is not a probability."
        raise Refusal("out-of-range", found, f"{meant}A probability lies between 0 and 1 (100%).")
    return min(number, 1.0)


def _precision(value: Value, conventions: Conventions) -> float:
    if not 1e-4 <= (number := _probability(value, conventions)) <= 0.5:
        raise Refusal("out-of-range", f"{shown(value)} is not between 0.01% and 50%.", "Type a percentage, such as 1%.")
    return number


def _rate(value: Value, conventions: Conventions) -> float:
    def parse(text: str) -> float | None:
        return numbers.rate(text, conventions.mark, conventions.unit)

    return _quantity(value, conventions, parse, 1 / conventions.unit, "0.02 or “1 in 50 years”")


def _money(value: Value, conventions: Conventions) -> float:
    def parse(text: str) -> float | None:
        if (amount := money.amount(text, conventions.mark)) is None:
            return None
        number, factor, currency = amount
        _note_currency(currency, conventions)
        return number * (factor or conventions.unit)

    return _quantity(value, conventions, parse, conventions.unit, "250000")


def _note_currency(currency: str, conventions: Conventions) -> None:
    if not currency:
        return
    for known in conventions.currencies:
        if not money.same_currency(currency, known):
            found = f"This is in {currency.upper()}, but the rest of the workbook is in {known.upper()}."
            raise Refusal("mixed-currencies", found, "Convert it, so that all money is in one currency.")
    if currency not in conventions.currencies:
        conventions.currencies.append(currency)


def _money_unit(text: str, conventions: Conventions) -> float | None:
    if (unit := money.unit(text)) is None:
        return None
    _note_currency(unit[1], conventions)
    return unit[0]


def _rate_unit(text: str, conventions: Conventions) -> float | None:
    per_year = numbers.rate("1 " + re.sub(r"^(1|events?|times|occurrences)\b ?", "", text), ".", math.nan)
    return 1 / per_year if per_year and per_year > 0 else None


def _percent_unit(text: str, _: Conventions) -> float | None:
    return 0.01 if text.removeprefix("in ") in ("%", "percent", "per cent", "pct", "0-100", "0-100%") else None


def whole_number(least: int, most: int) -> Kind:
    def convert(value: Value, conventions: Conventions) -> int:
        number = _quantity(value, conventions, lambda text: numbers.number(text, conventions.mark), 1, str(least + 2))
        if number != round(number) or not least <= number <= most:
            found = f"{shown(value)} is not a whole number from {least} to {most:,}."
            raise Refusal("out-of-range", found, "Type one that is, or leave the cell blank.")
        return round(number)

    return Kind(f"a whole number from {least} to {most:,}", convert, numeric=True, limits=(least, most))


def choice(*choices: str, **other_words: str) -> Kind:
    by_key = {key(word): word for word in choices} | other_words

    def convert(value: Value, _: Conventions) -> str:
        if key(shown(value)) not in by_key:
            cure = f"{did_you_mean(shown(value), choices)}Type one of: {', '.join(choices)}."
            raise Refusal("unknown-choice", f"{quote(shown(value))} is not one of the choices.", cure)
        return by_key[key(shown(value))]

    return Kind(" or ".join(f"`{word}`" for word in choices), convert, choices=choices)


def _horizons(value: Value, conventions: Conventions) -> tuple[float, ...]:
    def parse(text: str) -> float | None:
        return numbers.duration(text, conventions.mark, 1.0)

    items = [item for item in re.split("[;\n]", value) if item.strip()] if isinstance(value, str) else [value]
    years = [_quantity(item, conventions, parse, 1, "“1 month; 1; 5”, with semicolons between") for item in items]
    horizons = {horizon_key(length): length for length in sorted(years)}
    if not 1 <= len(horizons) <= 8 or min(years) == 0:
        found = f"{quote(shown(value))} is not a list of one to eight periods, each above zero."
        raise Refusal("out-of-range", found, "Type a list such as “1 month; 1; 5”.")
    return tuple(horizons.values())


def _any_number(value: Value, conventions: Conventions) -> float:
    """For the Scale, whose words may stand in a column of any kind."""
    is_money = isinstance(value, str) and money.amount(numbers.tidy(value), conventions.mark)
    return (_money if is_money else _rate)(value, conventions)


def _date(value: Value, conventions: Conventions) -> datetime.date:
    if isinstance(value, datetime.datetime):
        return value.date()
    if not isinstance(value, str) or (day := dates.date(value, conventions.day_order)) is None:
        cure = "Type it with the year first, as in 2026-03-31; or, if it shows as a number, format the cell as Date."
        raise Refusal("not-a-date", f"{quote(shown(value))} is not a date.", cure)
    return day


def period(bare_unit: str) -> Kind:
    """In years."""
    unit = numbers.YEARS_PER_UNIT[bare_unit]

    def convert(value: Value, conventions: Conventions) -> float:
        if isinstance(value, datetime.timedelta):
            return value / datetime.timedelta(hours=HOURS_PER_YEAR)
        years = conventions.unit if conventions.has_unit else unit
        return _quantity(
            value, conventions, lambda text: numbers.duration(text, conventions.mark, years), years, "“8 hours”"
        )

    def header_unit(text: str, _: Conventions) -> float | None:
        return numbers.YEARS_PER_UNIT.get(text.removeprefix("in "))

    return Kind(
        f"a period, in {bare_unit} if bare",
        convert,
        numeric=True,
        limits=(0, _LARGEST),
        unit=" years",
        header_unit=header_unit,
    )


def between(least: float, most: float) -> Kind:
    def convert(value: Value, conventions: Conventions) -> float:
        number = _quantity(
            value, conventions, lambda text: numbers.number(text, conventions.mark), 1, f"{2 * least or 2:g}"
        )
        if not least <= number <= most:
            raise Refusal(
                "out-of-range", f"{shown(value)} is not from {least:g} to {most:,.10g}.", "Type a number that is."
            )
        return number

    return Kind(f"a number from {least:g} to {most:,.10g}", convert, numeric=True, limits=(least, most))


def _above_zero(value: Value, conventions: Conventions) -> float:
    number = _quantity(value, conventions, lambda text: numbers.number(text, conventions.mark), 1, "40")
    if not number:
        raise Refusal("out-of-range", f"{shown(value)} is not above zero.", "Type a number that is, or leave it blank.")
    return number


def list_of(separators: str) -> Kind:
    def convert(value: Value, conventions: Conventions) -> tuple[str, ...] | None:
        items = re.split(f"[{separators}\n]", value) if isinstance(value, str) else [value]
        return tuple(filter(None, (_id(item, conventions) for item in items))) or None

    return Kind("a list, with `;` between", convert)


TEXT = Kind("text", _text)
ID = Kind("an ID", _id)
PROBABILITY = Kind("a probability", _probability, numeric=True, limits=(0, 1), header_unit=_percent_unit)
PRECISION = Kind("from 0.01% to 50%", _precision, numeric=True, limits=(1e-4, 0.5))
RATE = Kind("a rate", _rate, numeric=True, limits=(0, _LARGEST), unit=" a year", header_unit=_rate_unit)
MONEY = Kind("money", _money, numeric=True, limits=(0, _LARGEST), header_unit=_money_unit)
ABOVE_ZERO = Kind("a number above 0", _above_zero, numeric=True, limits=(0, _LARGEST))
ANY_NUMBER = Kind("a number", _any_number, numeric=True)
DATE = Kind("a date", _date)
HOURS = period("hours")
LIST = list_of(";")
HORIZONS = Kind("a list of periods", _horizons, numeric=True)
AS_STORED = Kind("depends on the row", lambda value, _: value)
_YES_OR_NO = choice(
    "yes", "no", x="yes", y="yes", true="yes", on="yes", n="no", false="no", off="no", **{"1": "yes", "0": "no"}
)
YES_NO = replace(_YES_OR_NO, convert=lambda value, conventions: _YES_OR_NO.convert(value, conventions) == "yes")
