"""From a workbook's bytes to its models."""

from dataclasses import replace

from reportgen.model.evidence import Observation
from reportgen.model.problems import Place, Problems, Refusal
from reportgen.model.site import Model, Source
from reportgen.workbook.book import Book
from reportgen.workbook.cascade_sheets import read_cascade
from reportgen.workbook.decision_sheets import read_barriers, read_criteria, read_incidents
from reportgen.workbook.estimates_sheet import read_estimates
from reportgen.workbook.network_sheets import read_network
from reportgen.workbook.schema import EVENTS, EVIDENCE, NODES, SETTINGS, TREE
from reportgen.workbook.settings_sheet import Overrides, read_settings
from reportgen.workbook.tree_sheets import read_tree


def read_workbook(source: Source, overrides: Overrides, problems: Problems) -> Model:
    """The evidence is as it was typed, and the model is valid only if `problems` gains no error."""
    book = Book(source.content, problems)
    settings = read_settings(book, overrides)
    events, tree_rows = book.records(EVENTS), book.records(TREE)
    estimates = read_estimates(book, events, tree_rows)
    cascade, tree, network = read_cascade(book, events), read_tree(book, tree_rows), read_network(book)
    model = Model(source, settings, cascade, tree, network, estimates=estimates)
    if cascade:
        barriers, (criteria, cascade) = read_barriers(book, cascade, tree), read_criteria(book, cascade)
        incidents = read_incidents(book, cascade, settings)
        model = replace(model, cascade=cascade, barriers=barriers, criteria=criteria, incidents=incidents)
    evidence = []
    for record in (record for record in book.records(EVIDENCE) if record.sound):
        evidence.append(Observation(**record.values, places=record.places))
        book.remark(record, f"{evidence[-1].scenario}: {evidence[-1].id}")
    if not (cascade or tree or network or problems.errors):
        cure = "Fill in Events, Tree or Nodes. “reportgen new” writes a template."
        problems.refuse("no-model", Place("Events"), "The workbook has nothing to analyse.", cure)
    if any(error.code == "no-model" for error in problems.errors):  # then a misspelt sheet is the likely reason
        problems.errors += [warning for warning in problems.warnings if warning.code == "near-miss-sheet"]
    if problems.errors and (book.unreadable or (book.table(NODES) and not network)):
        evidence = []  # it would name things that only seem not to exist
    sheets = {grid.name: number for number, grid in enumerate(book.grids)}
    for found in (problems.errors, problems.warnings, problems.interpretations):
        found.sort(key=lambda item: (sheets.get(item.place.area, -1), item.place))
    return replace(model, evidence=tuple(evidence), remarks=tuple(book.remarks))


def read_report_id(source: Source) -> str | None:
    """The Report ID, however wrong the rest may be. Blank if there is none; None if the file cannot be opened."""
    try:
        return read_settings(Book(source.content, Problems(), [SETTINGS]), {}).report_id
    except Refusal:
        return None
