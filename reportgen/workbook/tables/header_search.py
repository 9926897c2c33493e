"""Finds a table's header: under a title or a document-control block, and in one row or two."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from reportgen.model.problems import Place, Problems, quote
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import LINKS, Column, Sheet
from reportgen.workbook.tables.headers import (
    Header,
    Heading,
    doubt_near_miss,
    header_cells,
    heading_of,
    nearest_header,
    one_each,
    plain,
    unit_factor,
)
from reportgen.workbook.values import kinds
from reportgen.workbook.values.cell_text import shown

ROWS_SEARCHED = 60

Titles = Mapping[int, Value]  # a header's cells, by column


def find_header(grid: Grid, sheet: Sheet, problems: Problems) -> Header | None:
    """The first row with all the required headers. Failing that, says which are missing from the likeliest row."""
    row = _likeliest_row(grid, sheet)
    titles: Titles = dict(header_cells(grid, row))
    top = 0
    for upper in (row, row - 1):
        if joined := _two_rows(grid, sheet, upper, titles, is_upper_ours=upper == row):
            titles = joined
            top = upper
            row = upper + 1
            break
    headings = headings_in(grid, row, titles, sheet.sure_columns)
    if sheet.further_columns and not any(heading.column.required for heading in headings):
        headings += _corner(grid, row, sheet)
    chosen = one_each([_at_its_cell(grid, heading, top) for heading in headings], sheet, problems)
    taken = {heading.at for heading in chosen}
    header = Header(row, chosen, {at: value for at, value in sorted(titles.items()) if at not in taken}, top)
    return header if _account_for_absent(grid, header, sheet, problems) else None


def headings_in(grid: Grid, row: int, titles: Titles, columns: Iterable[Column]) -> list[Heading]:
    columns = tuple(columns)
    texts = ((at, shown(text)) for at, text in titles.items() if isinstance(text, str))
    found = (heading_of(text, Place(grid.name, row, at), columns) for at, text in texts)
    return [heading for heading in found if heading]


def _at_its_cell(grid: Grid, heading: Heading, top: int) -> Heading:
    is_above = top and heading.at not in grid.rows[heading.place.row]
    return replace(heading, place=replace(heading.place, row=top)) if is_above else heading


def _score(headings: list[Heading]) -> tuple[int, int]:
    found = {heading.column.header: heading.column.required for heading in headings}
    return sum(found.values()), len(found)


def _likeliest_row(grid: Grid, sheet: Sheet) -> int:
    required = sum(column.required for column in sheet.columns)
    best_row = min(grid.rows)
    best = list[Heading]()
    for row in sorted(grid.rows)[:ROWS_SEARCHED]:
        headings = headings_in(grid, row, dict(header_cells(grid, row)), sheet.sure_columns)
        is_complete = _score(best)[0] == required
        if is_complete and not _is_control_block(grid, best, row):
            break
        is_tie = is_complete and _score(headings) == _score(best) and _are_adjacent(headings)
        if _score(headings) > _score(best) or is_tie:
            best_row, best = row, headings
    return best_row


def _are_adjacent(headings: list[Heading]) -> bool:
    columns = {heading.at for heading in headings}
    return any(at + 1 in columns for at in columns)


def _is_control_block(grid: Grid, headings: list[Heading], until: int) -> bool:
    """Whether the row may be labels and their answers, as in Reference | RA-7 | Frequency | Yearly."""
    if _are_adjacent(headings) or (len(headings) > 1 and all(heading.closeness < 2 for heading in headings)):
        return False
    figures = [heading.at for heading in headings if heading.column.has_figures]
    between = (grid.rows.get(row, {}) for row in range(headings[0].place.row + 1, min(until, 1000)))
    return not any(shown(cells.get(at, ""))[:1].isdigit() for cells in between for at in figures)


def _two_rows(grid: Grid, sheet: Sheet, top: int, single: Titles, is_upper_ours: bool) -> Titles | None:
    """The titles of rows `top` and the next, taken together, if those are one header that says more than `single`."""
    upper = dict(grid.rows.get(top, {}))
    lower = grid.rows.get(top + 1, {})
    if not (upper and lower) or sheet.further_columns or not all(isinstance(cell, str) for cell in lower.values()):
        return None
    groups = [span for span in grid.merged if span.top == span.bottom == top and span.left in upper]
    for span in groups:
        upper |= {at: upper[span.left] for at in lower if span.left <= at <= span.right}
    titles = {
        at: _title(shown(upper.get(at, "")), shown(lower.get(at, "")), sheet, is_upper_ours)
        for at in sorted(upper.keys() | lower.keys())[:500]
    }
    before, after = (headings_in(grid, top, cells, sheet.columns) for cells in (single, titles))
    lead = next((heading for heading in before if heading.column.required and not heading.column.has_figures), None)
    if is_upper_ours and lead and (below := shown(lower.get(lead.at, ""))):
        own = (heading_of(text, lead.place, sheet.columns) for text in (below, f"{lead.text} {below}"))
        if not any(heading and not heading.qualifier for heading in own):
            return None  # the lower row is data, or guidance
    is_grouped = is_upper_ours and any(span.left in lower and span.right in lower for span in groups)
    ours = {heading.at for heading in before}
    is_merged_down = any(span.top == top and span.bottom == top + 1 and span.left in ours for span in grid.merged)
    is_beside_ours = ours.isdisjoint(lower) and lower.keys() <= upper.keys()  # so it can be no row of data
    is_two_rows = is_grouped or (is_upper_ours and (is_merged_down or is_beside_ours))
    if _score(after) > _score(before) or (is_two_rows and _score(after) == _score(before)):
        return titles
    return None


def _title(upper: str, lower: str, sheet: Sheet, is_upper_ours: bool) -> str:
    if not (upper and lower):
        return upper or lower
    texts = (f"{upper} {lower}", lower, upper)
    joined, own, above = (heading_of(text, Place(), sheet.columns) for text in texts)
    if own and not (joined and not joined.qualifier):
        return lower
    if joined and (is_upper_ours or not joined.qualifier or above):
        return joined.text
    if above and is_upper_ours:
        has_say = above.column.has_figures or above.column.may_be_theirs
        return f"{upper} ({lower})" if has_say and lower.strip("-–") else upper
    return lower


def _corner(grid: Grid, row: int, sheet: Sheet) -> list[Heading]:
    """The Matrix's corner may say only what its figures are: "%", or "Probability (%)"."""
    at = min(grid.rows[row])
    text = shown(grid.rows[row][at])
    place = Place(grid.name, row, at)
    named = heading_of(text, place, [column for column in LINKS.columns if column.kind is kinds.PROBABILITY])
    is_corner = named or unit_factor(text, kinds.PROBABILITY) is not None
    return [Heading(sheet.columns[0], place, text, 1, named.qualifier if named else text)] if is_corner else []


def _account_for_absent(grid: Grid, header: Header, sheet: Sheet, problems: Problems) -> bool:
    """Reports our columns that are missing or nearly there. True if the rows can be read."""
    present = {heading.column.header for heading in header.headings}
    readable = True
    absent = [column for column in sheet.sure_columns if column.header not in present]
    for column in absent:
        if column.required:
            near, place = nearest_header(grid, header, column, 0.6)
            cure = f"If {quote(near)} is that column, rename it." if near else "Add that header above its column."
            if column.field == "rate" and any(plain(shown(title)) == "likelihood" for title in header.others.values()):
                cure += " To have Likelihood read as the rate, give each of its scores a row in Scale, For rate."
            problems.refuse("missing-column", place, f"The sheet has no column headed {column.header}.", cure)
            readable = False
        elif not sheet.further_columns:
            doubt_near_miss(grid, header, column, problems)
    return readable
