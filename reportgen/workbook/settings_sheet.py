"""Reads the Settings sheet, and the settings given with `--set`."""

from collections.abc import Mapping
from typing import Any

from reportgen.model.names import did_you_mean, nearest
from reportgen.model.problems import Place, Refusal, UsageError, quote
from reportgen.model.settings import Settings
from reportgen.workbook import money, numbers
from reportgen.workbook.book import Book
from reportgen.workbook.headers import NEAR_MISS, plain
from reportgen.workbook.kinds import Conventions
from reportgen.workbook.schema import ALL_SETTINGS, SETTINGS, Setting

_BY_NAME = {plain(setting.name): setting for setting in ALL_SETTINGS}
_BY_NAME |= {plain(name): _BY_NAME["horizons"] for name in ("Horizon", "Horizons (years)")}
_NAMES = [setting.name for setting in ALL_SETTINGS]

Overrides = Mapping[Setting, tuple[str, Any]]


def read_overrides(overrides: Mapping[str, str]) -> Overrides:
    """Each overridden setting, with its value as typed and as read. A blank value asks for the default."""
    result = {}
    for name, text in overrides.items():
        if (setting := _BY_NAME.get(plain(name))) is None:
            raise UsageError(
                f"There is no setting {quote(name)}. {did_you_mean(name, _NAMES)}Settings: {', '.join(_NAMES)}."
            )
        try:
            result[setting] = text, setting.kind.read(text, Conventions(mark=numbers.decimal_mark([text])))
        except Refusal as refusal:
            raise UsageError(f"{setting.name}: {refusal.problem.message}") from None
    return result


def read_settings(book: Book, overrides: Overrides) -> Settings:
    values: dict[str, Any] = {}
    places: dict[str, Place] = {}
    for record in book.records(SETTINGS):
        setting = _recognise(record.values["setting"], record.places["setting"], book) if record.sound else None
        if setting is None:
            continue
        book.remark(record, setting.name)
        place = record.places["value"]
        if "value" not in record.values or setting in overrides:
            places.setdefault(setting.field, place)
        elif setting.field in values:
            found = f"{setting.name} is already set in {places[setting.field]}."
            book.problems.refuse("repeated-setting", place, found, "Delete one of the two rows.")
        else:
            values[setting.field], places[setting.field] = book.read(record.values["value"], setting.kind, place), place
    settings = overridden(overrides, values, places)
    if money.is_currency(settings.currency):
        book.conventions.currencies.append(numbers.tidy(settings.currency))
    return settings


def overridden(overrides: Overrides, values: Mapping[str, Any], places: Mapping[str, Place]) -> Settings:
    values = {**values, **{setting.field: value for setting, (_, value) in overrides.items()}}
    places = {**places, **{setting.field: Place("--set") for setting in overrides}}
    return Settings(**{field: value for field, value in values.items() if value is not None}, places=places)


def _recognise(name: str, place: Place, book: Book) -> Setting | None:
    if plain(name) in _BY_NAME:
        return _BY_NAME[plain(name)]
    found = f"There is no setting {quote(name)}."
    if near := nearest(name, _NAMES, NEAR_MISS):
        book.problems.refuse("unknown-setting", place, found, f"Did you mean {near}? Correct it, or delete the row.")
    else:
        book.problems.warn("unknown-setting", place, found, "The row was not read.")
    return None
