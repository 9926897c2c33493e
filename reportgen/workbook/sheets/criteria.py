"""Reads Criteria: the classes of each dimension, and their limits."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import groupby

from reportgen.model.criteria import Criterion
from reportgen.model.harm import OVERALL
from reportgen.model.names import key
from reportgen.model.problems import Problems, quote
from reportgen.workbook.schema import APPLIES_TO, APPLIES_TO_WORDS, CRITERIA, DIMENSION, FATALITIES_FROM, MOST_CLASSES
from reportgen.workbook.sheets.harm_columns import headed_by_name, headed_severity_in, judge_classes, read_people
from reportgen.workbook.tables.book import Book
from reportgen.workbook.tables.namesakes import Cells, Fit, Namesakes, fit_among, is_plainly_ours, says_nothing
from reportgen.workbook.tables.records import Record
from reportgen.workbook.values.cell_text import shown

_MOST_WORDS = 4  # in a dimension's name


def read_criteria(book: Book, records: list[Record], risks: Sequence[Namesakes]) -> tuple[Criterion, ...]:
    """`records` are those of Criteria, and `risks` the sheets that may name its dimensions."""
    if sheet := Namesakes.of(book, CRITERIA, records):
        read_people(sheet, FATALITIES_FROM)
        sheet.read_if_ours(APPLIES_TO, _judge_applies_to, "each or total")
        judge = partial(_judge_dimensions, records, risks)
        sheet.read_if_ours(DIMENSION, judge, "names such as People, each with a column such as Severity (People)")
    records = [record for record in records if "severity" in record.values]
    spelling = {key(OVERALL): OVERALL}
    for record in records:
        name = record.values.pop("dimension", "")
        if not says_nothing(name):
            record.values["dimension"] = spelling.setdefault(key(name), str(name))
    _doubt_blank_dimensions(records, book.problems)
    criteria = tuple(Criterion(**record.values, places=record.places) for record in records)
    _refuse_too_many(criteria, book.problems)
    return criteria


def remark_on_criteria(book: Book, records: list[Record]) -> None:
    for record in records:
        if "severity" in record.values:
            dimension = record.values.get("dimension", OVERALL)
            suffix = "" if dimension == OVERALL else f" ({dimension})"
            book.remark(record, f"Severity {record.values['severity']}{suffix}")


def _judge_applies_to(cells: Cells) -> dict[int, Fit]:
    def fit(word: str) -> Fit:
        return Fit.OURS if key(word) in APPLIES_TO_WORDS else fit_among(word, APPLIES_TO.kind.choices)

    return {row: fit(shown(cell)) for row, cell in cells.items()}


def _judge_dimensions(records: list[Record], risks: Sequence[Namesakes], cells: Cells) -> dict[int, Fit]:
    """The column is judged whole: it is the user's own if it only describes the classes of a single list."""
    names = {row: shown(cell) for row, cell in cells.items() if not says_nothing(cell)}
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(key(names.get(record.row, "")), []).append(record)
    is_prose = any(len(name.split()) > _MOST_WORDS or not name[0].isalpha() for name in names.values())
    only_describes = is_prose or _is_one_list(records, list(groups.values()))
    is_theirs = only_describes and not _needs_dimensions(records, names, risks)
    return dict.fromkeys(names, Fit.THEIRS if is_theirs else Fit.OURS)


def _is_one_list(records: list[Record], groups: list[list[Record]]) -> bool:
    """Whether each class has a word of its own, or the steps of Loss from run on through the words."""
    priced = [group for group in groups if any("loss_from" in record.values for record in group)]
    steps = [record.values["loss_from"] for record in records if "loss_from" in record.values]
    runs_on = len(priced) > 1 and steps in (sorted(steps), sorted(steps, reverse=True))
    return runs_on or (len(groups) > 1 and all(len(group) == 1 for group in groups))


def _needs_dimensions(records: list[Record], names: dict[int, str], risks: Sequence[Namesakes]) -> bool:
    """Whether the rows cannot be one list, or something else in the workbook counts on their dimensions."""
    classes = {record.row: record.values.get("severity", "") for record in records}
    losses = [record.values["loss_from"] for record in records if "loss_from" in record.values]
    if len(set(map(key, classes.values()))) < len(records) or len(set(losses)) < len(losses):
        return True
    if len(records) > MOST_CLASSES or any("fatalities_from" in record.values for record in records):
        return True
    for dimension in set(names.values()):
        own = [classes[row] for row, name in names.items() if key(name) == key(dimension)]
        for sheet in risks:
            bare = (judge_classes(own, sheet.cells(heading)) for heading in headed_by_name(dimension, sheet))
            if headed_severity_in(dimension, sheet) or any(map(is_plainly_ours, bare)):
                return True
    return False


def _doubt_blank_dimensions(records: list[Record], problems: Problems) -> None:
    """A name that is typed once, at the top of its rows, was probably meant for them all."""
    runs = [(name, list(run)) for name, run in groupby(records, lambda record: record.values.get("dimension"))]
    for at, (name, run) in enumerate(runs[1:], 1):
        above, named_run = runs[at - 1]
        if name is not None or above in (None, OVERALL):
            continue
        goes_on = any(later == above for later, _ in runs[at + 1 :])
        if goes_on or len(named_run) == 1 or len(run) == 1:
            found = f"The Dimension is blank, so {quote(run[0].values['severity'])} is a class of {OVERALL}."
            cure = f"If it belongs to {quote(str(above))}, type that on each of its rows. If not, type {OVERALL}."
            problems.warn("blank-dimension", run[0].places["dimension"], found, cure)


def _refuse_too_many(criteria: Sequence[Criterion], problems: Problems) -> None:
    counts = Counter[str]()
    for criterion in criteria:
        counts[criterion.dimension] += 1
        if counts[criterion.dimension] == MOST_CLASSES + 1:
            whose = "The sheet" if criterion.dimension == OVERALL else quote(criterion.dimension)
            found = f"{whose} has more than {MOST_CLASSES} classes, which is the limit for one dimension."
            problems.refuse("too-large", criterion.place("severity"), found, "Merge some, or give them a Dimension.")
