"""Excel stores dates, times and percentages as plain numbers: only the cell's format tells them apart."""

import datetime
import re
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from reportgen.workbook.formats.grid import Display, ErrorValue, Percent, Value

_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].')


@lru_cache(maxsize=1024)
def display_of(number_format: str) -> Display:
    code = _LITERAL_TEXT.sub("", number_format[:255])
    if is_timedelta_format(code):
        return "duration"
    # Some writers leave a unit such as `0.00 USD` unquoted; its letters are not those of a date.
    if is_date_format(code) and not re.search(r"#|0\.0|General|Standard", code):
        return "date"
    return "percent" if "%" in code else "number"


def as_displayed(number: float, display: Display, epoch: datetime.datetime) -> Value:
    if display == "number":
        return number
    if display == "percent":
        return Percent(number)
    try:
        if display == "duration" or 0 <= number < 1:
            return datetime.timedelta(days=number)
        moment = from_excel(number, epoch)
    except (OverflowError, ValueError):
        return ErrorValue("#####")  # as Excel shows a date beyond its calendar
    return moment if isinstance(moment, datetime.datetime) else ErrorValue("#####")
