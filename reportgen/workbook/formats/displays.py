"""Excel stores dates, times and percentages as plain numbers: only the cell's format tells them apart."""

import datetime
import math
import re
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from reportgen.workbook.formats.grid import Display, ErrorValue, Percent, Value, WordedNumber, WordedText
from reportgen.workbook.formats.wording import Wording, wording_of

_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].')


@lru_cache(maxsize=1024)
def display_of(number_format: str) -> Display:
    code = _LITERAL_TEXT.sub("", number_format[:255])
    if is_timedelta_format(code):
        return "duration"
    # Some writers leave a unit such as `0.00 USD` unquoted; its letters are not those of a date.
    if is_date_format(code) and not re.search(r"#|0\.0|General|Standard", code):
        return "date"
    return wording_of(number_format[:255]) or ("percent" if "%" in code else "number")


def worded_number(number: float, wording: Wording) -> float:
    section = wording.section_for(number)
    if not section.says_something or not 0 <= number < math.inf:
        return Percent(number) if section.is_percent else number
    worded = WordedNumber(number)
    worded.section = section
    return worded


def worded_text(text: str, display: Display | None) -> str:
    if not isinstance(display, Wording) or display.for_text is None:
        return text
    worded = WordedText(text)
    worded.section = display.for_text
    return worded


def as_displayed(number: float, display: Display, epoch: datetime.datetime) -> Value:
    if display == "number":
        return number
    if display == "percent":
        return Percent(number)
    if isinstance(display, Wording):
        return worded_number(number, display)
    try:
        if display == "duration" or 0 <= number < 1:
            return datetime.timedelta(days=number)
        moment = from_excel(number, epoch)
    except (OverflowError, ValueError):
        return ErrorValue("#####")  # as Excel shows a date beyond its calendar
    return moment if isinstance(moment, datetime.datetime) else ErrorValue("#####")
