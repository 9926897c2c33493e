"""Cells that stand for another: merged cells and ditto marks."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection

from reportgen.model.problems import Place, Problems, quote
from reportgen.workbook.formats.grid import Range
from reportgen.workbook.tables.table import Table
from reportgen.workbook.values.cell_text import shown

_DITTO = re.compile(
    r"""\s*(?:[-–—]* ?(?:["“”„〃″]{1,2}|''|’’|,,) ?[-–—]*|-do-|do\.|ditto\.?|idem|(?:same )?as above\.?)\s*""",
    re.IGNORECASE,
)


def within(ascending: list[int], low: int, high: int) -> list[int]:
    return ascending[bisect_left(ascending, low) : bisect_right(ascending, high)]


def spread_merged(table: Table, problems: Problems) -> None:
    """Fills a merged label down. A merged number could be each row's or their total, so it is refused."""
    columns = table.columns
    labels = {heading.at for heading in table.header.headings if not heading.column.kind.numeric}
    for span in table.grid.merged:
        value = table.grid.rows.get(span.top, {}).get(span.left)
        down = within(table.rows, span.top, span.bottom)
        across = within(columns, span.left, span.right)
        if value is None or span.top <= table.header.row or not (down and across):
            continue
        place = table.place(span.top, span.left)
        if len(down) * len(across) > 1 and (len(across) > 1 or across[0] not in labels):
            cure = "Unmerge the cells, and give each its own value."
            problems.refuse("merged-cells", place, f"The cells {_describe(span)} are merged.", cure)
        elif len(down) > 1:
            problems.interpret(place, f"The merged cells {_describe(span)} were each read as {quote(shown(value))}.")
        for row in down:
            table.grid.rows[row][across[0]] = value


def _describe(span: Range) -> str:
    return f"{Place('', span.top, span.left)}:{Place('', span.bottom, span.right)}".replace("!", "")


def repeat_dittos(table: Table, struck: Collection[int], problems: Problems) -> None:
    """In every column, since one that is not ours yet may turn out to be."""
    rows = table.grid.rows
    ours = set(table.columns)
    texts = {cell for row in table.rows for cell in rows[row].values() if isinstance(cell, str)}
    marks = {text for text in texts if len(text) < 20 and _DITTO.fullmatch(text)}
    if not marks:
        return
    remarks = set(table.remark_columns)
    left_out = set(struck)
    previous = 0
    for row in table.rows:
        for at in [at for at, cell in rows[row].items() if isinstance(cell, str) and cell in marks]:
            place = table.place(row, at)
            mark = shown(rows[row][at])
            above = None if row - 1 in left_out else rows.get(previous, {}).get(at)
            if above is not None and above not in marks:
                rows[row][at] = above
                if at in ours:
                    problems.interpret(place, f"The ditto mark was read as {quote(shown(above))}.")
            elif at in ours - remarks:
                found = f"The ditto mark {mark} has nothing above it to repeat."
                problems.refuse("blank-cell", place, found, "Type the value, or clear the cell.")
        previous = row
