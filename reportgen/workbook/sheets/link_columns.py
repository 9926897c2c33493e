"""Reads Alternatives and Condition into the records of Links."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

from reportgen.model.names import Names, key
from reportgen.model.problems import quote
from reportgen.workbook.formats.grid import Value
from reportgen.workbook.schema import ALTERNATIVES, LINK_CONDITION
from reportgen.workbook.sheets.tree import read_input, tree_names, without_negation
from reportgen.workbook.tables.namesakes import Cells, Fit, Namesakes, fit_among, says_nothing
from reportgen.workbook.tables.records import Record
from reportgen.workbook.values.cell_text import shown

_MOST_WORDS = 5  # in a label
# A sentence, an answer, or advice on what could be done instead.
_NO_LABEL = re.compile(
    r".*\w \w.*[.!]|yes|no|true|false|tb[cd]|unknown|\?+|(use|consider|replace|install|fit|add|see|none|no) .*",
    re.IGNORECASE | re.DOTALL,
)


def read_alternatives(sheet: Namesakes) -> None:
    """The records' causes are resolved already."""
    holds = "short labels, each shared by links of one cause"
    sheet.read_if_ours(ALTERNATIVES, partial(_judge_labels, sheet.records), holds)
    spelling: dict[tuple[str, str], str] = {}
    for record in sheet.records:
        label = record.values.pop("alternatives", "")
        if not _is_blank(label):
            record.values["alternatives"] = spelling.setdefault((record.values["cause"], key(label)), label)


def _is_blank(cell: Value) -> bool:
    return says_nothing(cell) and shown(cell) not in ("*", "+", "✓", "•")


def _judge_labels(records: list[Record], cells: Cells) -> dict[int, Fit]:
    causes = {record.row: record.values["cause"] for record in records}
    labels = {row: shown(cell) for row, cell in cells.items() if not _is_blank(cell)}
    sharing = Counter((causes[row], key(label)) for row, label in labels.items())

    def fit(row: int, label: str) -> Fit:
        if len(label.split()) > _MOST_WORDS or _NO_LABEL.fullmatch(label):
            return Fit.THEIRS
        if sharing[causes[row], key(label)] > 1:
            return Fit.OURS
        # A lone word changes no figure, and has a warning of its own. Lone phrases are remarks.
        return Fit.THEIRS if " " in label else Fit.NOTHING

    return {row: fit(row, label) for row, label in labels.items()}


def read_conditions(sheet: Namesakes, tree: Sequence[tuple[str, str]]) -> None:
    """`tree` has each row's ID and name. Also settles a blank Probability, which is 1 beside a Condition."""
    problems = sheet.book.problems
    names = tree_names(tree)
    blank = {record.row for record in sheet.records if "probability" not in (*record.values, *record.refused)}
    sheet.read_if_ours(LINK_CONDITION, partial(_judge_conditions, tree, blank), "IDs from Tree or Consequences")
    for record in sheet.records:
        word = record.values.pop("condition", None)
        if word is not None and not _is_no_condition(word, names):
            record.values["condition"] = read_input(word, record.places["condition"], names, sheet.book)
            record.sound &= record.values["condition"] is not None
            record.values.setdefault("probability", 1.0 if record.row in blank else 0.0)
        elif record.row in blank:
            record.sound = False
            cure = "Fill it in, or delete the row."
            problems.refuse("blank-cell", record.places["probability"], "Probability is blank.", cure)
        if word and "condition" not in record.values:
            problems.interpret(record.places["condition"], f"{quote(word)} was read as no Condition.")


def _is_no_condition(word: str, names: Names) -> bool:
    return (says_nothing(word) or key(word) == "always") and not names.matches(word)


def _judge_conditions(tree: Sequence[tuple[str, str]], blank: set[int], cells: Cells) -> dict[int, Fit]:
    """`blank` holds the rows with no Probability, which only a Condition of ours makes sense of."""
    names = tree_names(tree)
    words = {row: shown(cell) for row, cell in cells.items()}
    words = {row: word for row, word in words.items() if not _is_no_condition(word, names)}
    if blank & words.keys():
        return dict.fromkeys(words, Fit.OURS)
    fits = {
        row: Fit.OURS if names.matches(without_negation(word, names)) else Fit.THEIRS for row, word in words.items()
    }
    if list(fits.values()) == [Fit.THEIRS]:  # only a cell that stands alone needs the slow search for a likeness
        ((row, word),) = words.items()
        fits[row] = fit_among(without_negation(word, names), [name for pair in tree for name in pair if name])
    return fits
