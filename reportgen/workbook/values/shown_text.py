"""The kind of cell whose text is printed just as its writer saw it."""

from reportgen.workbook.formats.grid import Value
from reportgen.workbook.values import worded
from reportgen.workbook.values.kinds import Conventions, Kind, clean, shown


def _as_seen(value: Value, _: Conventions) -> str:
    return clean(worded.as_seen(value)) if isinstance(value, worded.Worded) else str(shown(value))


SHOWN_TEXT = Kind("text, as it shows", _as_seen)
