"""A copy of a workbook, with the empty table rows that its nodes call for."""

import io
import warnings
from itertools import islice

import openpyxl
from openpyxl import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from reportgen.model.network import Given, spelled
from reportgen.model.problems import InvalidInput, Place, Problems, Refusal, quote
from reportgen.model.site import Source
from reportgen.workbook.formats.detect import read_grids
from reportgen.workbook.schema import NODES, TABLES
from reportgen.workbook.sheets.network import NetworkDraft, draft_network
from reportgen.workbook.tables.book import Book
from reportgen.workbook.tables.headers import closeness
from reportgen.workbook.tables.table import Table
from reportgen.workbook.writing.cells import new_workbook, put, put_header, to_bytes
from reportgen.workbook.writing.marked_copy import copy_cells, copy_merges


def with_table_rows(source: Source) -> tuple[bytes, int]:
    """The copy, and how many probabilities it now asks for."""
    problems = Problems()
    try:
        draft = draft_network(Book(source.content, problems))
        if mistakes := [error for error in problems.errors if not draft or error.code != "blank-cell"]:
            raise InvalidInput(source.name, mistakes)
        if draft is None:
            raise Refusal("no-model", "The workbook has no nodes.", "Fill in Nodes first.", Place(NODES.name))
        workbook = _open(source)
        added = _add_rows(workbook, draft)
    except Refusal as refusal:
        raise InvalidInput(source.name, [refusal.problem]) from None
    return to_bytes(workbook), added


def _open(source: Source) -> Workbook:
    """With its formulas and formatting where openpyxl keeps every cell; otherwise with its values alone."""
    grids = read_grids(source.content, lambda _: True)
    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(source.content))
        if workbook.sheetnames == [grid.name for grid in grids]:
            return workbook
    except Exception:  # openpyxl raises whatever another format, or an unusual file, leads it to
        pass
    workbook = new_workbook()
    for grid in grids:
        copy_merges(copy_cells(workbook, grid), grid)
    return workbook


def _add_rows(workbook: Workbook, draft: NetworkDraft) -> int:
    network = draft.network
    listed: list[dict[str, str]] = []
    added = 0
    for node in network.nodes:
        missing = list(islice(network.missing(node), TABLES.most_rows + 1))
        added += len(missing)
        if added > TABLES.most_rows:
            found = f"With {quote(node.label)}, the tables would pass {TABLES.most_rows:,} entries."
            raise Refusal(
                "too-large", found, "Give it fewer parents, or make it a noisy-or node.", node.place("parents")
            )
        if (table := draft.own_sheets.get(node.id)) and node.parents:
            combinations: dict[Given, None] = dict.fromkeys(given for given, _ in missing if given)
            rows = [{f"={id_}": state for id_, state in given} for given in combinations]
            _append(workbook[table.grid.name], table, rows)
        else:
            listed += [{"node": node.id, "given": spelled(given), "state": state} for given, state in missing]
    if listed:
        table = draft.book.table(TABLES)
        _append(workbook[table.grid.name] if table else _new_tables_sheet(workbook), table, listed)
    return added


def _new_tables_sheet(workbook: Workbook) -> Worksheet:
    empty = next((page for page in workbook.worksheets if closeness(page.title, TABLES.name) is not None), None)
    page: Worksheet = empty or workbook.create_sheet(TABLES.name)
    for at, column in enumerate(TABLES.own_columns, 1):
        put_header(page, at, column.header, column.width)
    return page


def _append(page: Worksheet, table: Table | None, rows: list[dict[str, str]]) -> None:
    columns = {column.field: at for at, column in enumerate(TABLES.own_columns, 1)}
    if table:
        columns = {heading.column.field: heading.at for heading in table.header.headings}
        if table.sheet is TABLES and "given" not in columns:
            columns["given"] = page.max_column + 1
            put(page, table.header.row, columns["given"], "Given")
    # Another table may stand below this one, and nothing is to be overwritten.
    filled = (cell.row for cells in page.iter_rows() for cell in cells if cell.value is not None)
    last = max(filled, default=1)
    for number, row in enumerate(rows, last + 1):
        for field, text in row.items():
            put(page, number, columns[field], text)
