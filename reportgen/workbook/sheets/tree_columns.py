"""Reads First test, Common cause and Beta into the records of Tree, unless they are the user's own columns."""

import re
from collections import Counter
from functools import partial

from reportgen.model.names import key
from reportgen.workbook.formats.grid import Value
from reportgen.workbook.schema import BETA, COMMON_CAUSE, FIRST_TEST
from reportgen.workbook.tables.namesakes import Cells, Fit, Namesakes, is_ours, judge_figures, says_nothing
from reportgen.workbook.values.cell_text import shown

_MOST_WORDS = 5  # in a label that stands alone
_ANSWER = re.compile(r"yes|no|y|n|true|false|tb[cd]|unknown|\?+", re.IGNORECASE)


def read_tree_columns(sheet: Namesakes) -> None:
    sheet.read_if_ours(
        FIRST_TEST, partial(_judge_first_tests, sheet), "periods such as 6 months, beside Test intervals"
    )
    _read_common_causes(sheet)
    spelling: dict[str, str] = {}
    for record in sheet.records:
        label = record.values.pop("common_cause", "")
        if not _is_no_label(label):
            record.values["common_cause"] = spelling.setdefault(key(label), label)


def _read_common_causes(sheet: Namesakes) -> None:
    """Neither column means anything without the other: a Beta alone may be a Weibull shape."""
    columns = (
        (COMMON_CAUSE, _judge_labels, "short labels, each shared by root causes that are alike"),
        (BETA, partial(judge_figures, BETA, sheet.book.conventions), "shares from 0 to 1"),
    )
    ours = {
        column.header: [heading for heading in sheet.headed(column) if is_ours(judge(sheet.cells(heading)).values())]
        for column, judge, _ in columns
    }
    lacking = next((header for header, headings in ours.items() if not headings), "")
    for column, judge, holds in columns:
        if lacking and ours[column.header]:
            for heading in filter(sheet.cells, ours[column.header]):
                cure = "To have it read, fill in both Common cause and Beta. If it is your own, rename it."
                sheet.leave(heading, f"no column {lacking} was read beside it", cure)
        else:
            sheet.read_if_ours(column, judge, holds)


def _is_no_label(cell: Value) -> bool:
    return says_nothing(cell) and not any(letter.isalnum() and not letter.isascii() for letter in shown(cell))


def _judge_labels(cells: Cells) -> dict[int, Fit]:
    labels = {row: shown(cell) for row, cell in cells.items() if not _is_no_label(cell)}
    sharing = Counter(map(key, labels.values()))

    def fit(label: str) -> Fit:
        if _ANSWER.fullmatch(label):
            return Fit.THEIRS
        if sharing[key(label)] > 1:
            return Fit.OURS
        return Fit.THEIRS if len(label.split()) > _MOST_WORDS else Fit.NOTHING

    return {row: fit(label) for row, label in labels.items()}


def _judge_first_tests(sheet: Namesakes, cells: Cells) -> dict[int, Fit]:
    """A date is the user's own record. A period with no Test interval beside it is at best a slip."""
    tested = {record.row for record in sheet.records if "test_interval" in record.values}
    fits = judge_figures(FIRST_TEST, sheet.book.conventions, cells)
    return {row: Fit.SLIP if fit is Fit.OURS and row not in tested else fit for row, fit in fits.items()}
