"""Likelihood as the header of Events' rate. It heads scores and chances too, so only a Scale For rate makes it one."""

from dataclasses import replace

from reportgen.model.names import key
from reportgen.model.problems import Problems, quote
from reportgen.workbook.formats.grid import Grid
from reportgen.workbook.schema import EVENTS, FOR
from reportgen.workbook.tables.header_search import find_header, headings_in
from reportgen.workbook.tables.headers import Header
from reportgen.workbook.tables.table import Table
from reportgen.workbook.values.cell_text import shown
from reportgen.workbook.values.kinds import RATE

_RATE = next(column for column in EVENTS.columns if column.field == "rate")
_LIKELIHOOD = replace(_RATE, header="Likelihood")
_SCORED_COLUMNS = tuple(_LIKELIHOOD if column is _RATE else column for column in EVENTS.own_columns)
_SCORED_EVENTS = replace(EVENTS, own_columns=_SCORED_COLUMNS)


def kinds_by_row(scale: Table) -> dict[int, str]:
    """What each row of Scale is For, before the sheet is read. Such a row is data, even while it has no Value."""
    headings = headings_in(scale.grid, scale.header.row, scale.header.others, [FOR])
    below = ((row, cells) for row, cells in scale.grid.rows.items() if row > scale.header.row)
    words = ((row, key(shown(cells.get(heading.at, "")))) for row, cells in below for heading in headings)
    return {row: word for row, word in words if word in FOR.kind.choices}


def has_rows_for_rate(scale: Table | None) -> bool:
    return scale is not None and RATE.scale_for in kinds_by_row(scale).values()


def header_with_likelihood(grid: Grid, problems: Problems) -> Header | None:
    """None if another column heads the rate, or none is headed Likelihood."""
    if find_header(grid, EVENTS, Problems()) or not find_header(grid, _SCORED_EVENTS, Problems()):
        return None
    header = find_header(grid, _SCORED_EVENTS, problems)
    assert header
    found = next(heading for heading in header.headings if heading.column is _LIKELIHOOD)
    problems.interpret(found.place, f"The column {quote(found.text)} was read as {_RATE.header}.")
    return replace(
        header,
        headings=tuple(replace(heading, column=_RATE) if heading is found else heading for heading in header.headings),
    )
