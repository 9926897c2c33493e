"""Imports a register: finds its table, writes our template, and says what was taken for what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reportgen.model.names import did_you_mean, key
from reportgen.model.problems import WHOLE_FILE, InvalidInput, Place, Problem, Refusal, UsageError, listed, quote
from reportgen.model.site import Source, refuse_if_too_large
from reportgen.workbook.formats.formulas import read_calculated
from reportgen.workbook.importing.columns import DESTINATIONS, Columns, choose_columns, roles_named
from reportgen.workbook.importing.header_words import Stage
from reportgen.workbook.importing.legends import read_legends
from reportgen.workbook.importing.our_rows import MOST_LISTED, Sheets, fill_sheets
from reportgen.workbook.importing.register_rows import RegisterRisk, RiskReader
from reportgen.workbook.importing.register_tables import LEGEND, RegisterSheet, RegisterTable, find_tables
from reportgen.workbook.schema import EVENTS, SCALE
from reportgen.workbook.writing.template import template

_VAGUE_NAME = 5  # the rank of headers such as Description, which legends have too


@dataclass(frozen=True)
class Imported:
    content: bytes
    account: tuple[str, ...]  # what was taken and what was left, line by line


def import_register(source: Source, sheets: Sequence[str] = (), columns: Mapping[str, str] | None = None) -> Imported:
    """`sheets` and `columns` overrule what would be found."""
    try:
        return _import(source, sheets, roles_named(columns or {}))
    except Refusal as refusal:
        raise InvalidInput(source.name, [refusal.problem]) from refusal


def offer_import(source: Source, cure: str) -> tuple[Problem, Imported | None] | None:
    """For a file that could not be read as one of ours. None unless it is a register. `cure` says how to import it."""
    found = "This looks like a risk register in a layout of its own"
    try:
        imported = _import(source, (), {})
    except Refusal as refusal:
        doubt = refusal.problem
        if doubt.code != "two-candidates":
            return None
        return Problem("is-a-register", doubt.place, f"{found}, but was not imported. {doubt.found}", doubt.cure), None
    return Problem("is-a-register", WHOLE_FILE, f"{found}.", cure), imported


def _import(source: Source, sheet_names: Sequence[str], overruled: Mapping[str, str]) -> Imported:
    refuse_if_too_large(source)
    grids = read_calculated(source.content)
    pages = [RegisterSheet(grid) for grid in grids]
    candidates = [table for page in pages for table in find_tables(page, overruled)]
    tables = _choose_tables(pages, candidates, sheet_names, overruled)
    risks: list[RegisterRisk] = []
    account: list[str] = []
    headers: dict[str, str] = {}
    for table in tables:
        columns = choose_columns(table, overruled)
        reader = RiskReader(table, columns)
        risks += reader.read()
        account += _account(table, columns, reader)
        headers |= {role: heading.text for role, heading in columns.taken.items()}
    if not any("likelihood" in risk.scores for risk in risks):
        raise Refusal("no-register", "The table has no risk with a likelihood.", "Fill it in.", tables[0].place)
    of_risks = [table for table in candidates if _is_plain(table) or table in tables]
    sheets = fill_sheets(risks, read_legends(pages, of_risks), headers, source.name)
    for sheet in (EVENTS, SCALE):
        if len(sheets.rows[sheet.name]) > sheet.most_rows:
            found = f"{sheet.name} would have more than {sheet.most_rows:,} rows, which is its limit."
            raise Refusal("too-large", found, "Split the register.", tables[0].place)
    if others := [page.grid.name for page in pages if page.rows and all(table.page is not page for table in tables)]:
        account.append(f"No risks were taken from: {listed(map(quote, others), MOST_LISTED)}.")
    account += [f"Another table was left, at {table.place}." for table in of_risks if table not in tables]
    account += [warning.message for grid in grids for warning in getattr(grid, "warnings", ())]
    account += [*sheets.remarks, *_about_values(sheets)]
    content = template((), sheets.rows, sheets.asked, {f"Imported from {source.name}": account})
    return Imported(content, tuple(account))


def _is_plain(table: RegisterTable) -> bool:
    """Whether a column plainly names risks, as no legend's does."""
    return any(heading.meaning and heading.meaning.rank < _VAGUE_NAME for heading in table.having("event"))


def _is_more_than_a_legend(table: RegisterTable) -> bool:
    return len(table.rows) > 10 or bool(table.having("id") or table.having("owner"))


def _choose_tables(
    pages: Sequence[RegisterSheet],
    candidates: list[RegisterTable],
    sheet_names: Sequence[str],
    overruled: Mapping[str, str],
) -> list[RegisterTable]:
    if not sheet_names:
        return [_only(candidates, overruled, WHOLE_FILE)]
    by_name = {key(page.grid.name): page for page in pages}
    tables = []
    for spelling, name in {key(name): name for name in sheet_names}.items():
        if spelling not in by_name:
            names = [page.grid.name for page in pages]
            hint = did_you_mean(name, names)
            raise UsageError(
                f"There is no sheet {quote(name)}. {hint}The file has: {listed(map(quote, names), MOST_LISTED)}."
            )
        page = by_name[spelling]
        tables.append(_only([table for table in candidates if table.page is page], overruled, Place(page.grid.name)))
    return tables


def _only(tables: list[RegisterTable], overruled: Mapping[str, str], place: Place) -> RegisterTable:
    if not tables:
        given = "".join(f", with {quote(name)} as its {role}" for role, name in overruled.items() if name)
        found = f"No table of risks was found{given}. It needs a header, and scores for likelihood and for severity."
        cure = "Name the columns, by header or by letter: --column event=B --column likelihood=D --column severity=E."
        raise Refusal("no-register", found, cure, place)
    tables = [table for table in tables if table.having("event") or "event" in overruled] or tables
    tables = [table for table in tables if _is_plain(table) or not LEGEND.search(table.place.area)] or tables
    tables = [table for table in tables if _is_plain(table) or _is_more_than_a_legend(table)] or tables
    if tables[1:]:
        places = listed([table.place for table in tables], MOST_LISTED)
        found = f"There is more than one table of risks, headed at {places}."
        cure = "Move the one that you want to a file of its own."
        if len({table.place.area for table in tables}) > 1:
            cure = f'Choose with --sheet "{tables[0].place.area}", once for each sheet to take. Or else: {cure.lower()}'
        raise Refusal("two-candidates", found, cure)
    return tables[0]


def _account(table: RegisterTable, columns: Columns, reader: RiskReader) -> list[str]:
    destinations = DESTINATIONS | {"loss": "Loss", "parameter": "Event"}
    taken = [(heading, destinations[role]) for role, heading in columns.taken.items()]
    taken += [(heading, f"Severity ({dimension})") for dimension, heading in columns.dimensions.items()]
    taken += [(heading, "Notes") for heading in columns.noted]
    risks = "1 risk" if len(reader.risks) == 1 else f"{len(reader.risks):,} risks"
    lines = [f"Took {risks} from the sheet {quote(table.place.area)}, under row {table.header_row}:"]
    lines += [f"  {heading} for {to}" for heading, to in sorted(taken, key=lambda pair: pair[0].column)]
    used = {heading.column for heading, _ in taken}
    if left := [heading for heading in table.headings if heading.column not in used]:
        lines.append(f"Left: {listed(left, len(left))}.")
    if any(heading.stage >= Stage.CURRENT and heading.column in columns.earlier for heading, _ in taken):
        lines.append(
            "There are scores before and after controls, and those after were taken. "
            "If they count on controls that are only planned, today's risk is higher."
        )
    for said, rows in reader.told.items():
        noun = "rows" if len(set(rows)) > 1 else "row"
        lines.append(f"{said}: {noun} {listed(rows, MOST_LISTED)}.")
    return lines + columns.remarks


def _about_values(sheets: Sheets) -> list[str]:
    blank = len(sheets.asked)
    given = len(sheets.rows["Scale"]) - blank
    lines = []
    if given:
        lines.append(f"Values in Scale that your register states, for you to check: {given}.")
    if blank:
        lines.append(f"Values in Scale for you to fill in, in yellow: {blank}.")
    return lines
