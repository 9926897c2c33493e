"""Reads the Root cause of each event, unless the column of that name holds something else."""

import datetime

from reportgen.model.names import is_not_applicable, key
from reportgen.model.problems import Refusal, quote
from reportgen.workbook.formats.grid import Value
from reportgen.workbook.schema import ROOT_CAUSE
from reportgen.workbook.tables.namesakes import Cells, Fit, Namesakes
from reportgen.workbook.values.cell_text import shown
from reportgen.workbook.values.conventions import Conventions

_ANSWERS = {"yes", "no", "y", "n", "x", "true", "false"}  # to “is it a root cause?”
_NO_CAUSE = {"none", "nil", "unknown", "notknown", "tbd", "tbc", "?"}  # two events do not share these


def read_root_causes(sheet: Namesakes) -> None:
    """Leaves each in its record as it is first spelled."""
    sheet.read_if_ours(ROOT_CAUSE, _judge, "causes in words, such as Corrosion")
    spellings: dict[str, str] = {}
    for record in sheet.records:
        if "root_cause" not in record.values:
            continue
        words = " ".join(record.values.pop("root_cause").split())
        if is_not_applicable(words) or key(words) in _NO_CAUSE:
            text = f"{quote(words)} is no root cause, and was read as a blank."
            sheet.book.problems.interpret(record.places["root_cause"], text)
        elif words:
            record.values["root_cause"] = spellings.setdefault(key(words), words)


def _judge(cells: Cells) -> dict[int, Fit]:
    """No figure rests on the column, so a cell that cannot be read leaves it unread, and refuses no workbook."""
    if broken := [row for row, cell in cells.items() if not _is_readable(cell)]:
        return dict.fromkeys(broken, Fit.THEIRS)
    return {
        row: Fit.THEIRS if isinstance(cell, datetime.datetime) or key(shown(cell)) in _ANSWERS else Fit.OURS
        for row, cell in cells.items()
    }


def _is_readable(cell: Value) -> bool:
    try:
        ROOT_CAUSE.kind.read(cell, Conventions())
    except Refusal:
        return False
    return True
