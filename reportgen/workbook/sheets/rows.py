"""A model's rows, each with the sheet that describes it: for comparing two models, and for writing one out."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import fields
from typing import NamedTuple

from reportgen.model.actions_sheet import Task
from reportgen.model.harm import OVERALL, HarmfulRow
from reportgen.model.incidents import Incident
from reportgen.model.network import spelled
from reportgen.model.problems import Place
from reportgen.model.row import Row
from reportgen.model.site import Model
from reportgen.model.tree import Input
from reportgen.model.units import HOURS_PER_YEAR
from reportgen.workbook import schema
from reportgen.workbook.sheets.actions_sheet import Subjects
from reportgen.workbook.values import kinds
from reportgen.workbook.writing.cells import Entry


class SheetRow(NamedTuple):
    sheet: schema.Sheet
    row: Row
    key: Hashable  # what the row is about, wherever it stands
    subject: str
    dimensions: tuple[str, ...] = ()  # the named ones of Criteria, each of which has a column after Severity

    @property
    def place(self) -> Place:
        return next(iter(self.row.places.values()), Place(self.sheet.name))

    def cells(self) -> Iterator[tuple[schema.Column, Entry]]:
        """As they would be typed."""
        held = {field.name for field in fields(self.row)}
        for column in (column for column in self.sheet.own_columns if column.field in held):
            value = getattr(self.row, column.field)
            yield column, value * HOURS_PER_YEAR if value and column.kind is kinds.HOURS else typed(value)
            if column is schema.SEVERITY and isinstance(self.row, HarmfulRow):
                classes = dict(self.row.severities)
                yield from ((schema.severity_column(name), classes.get(name, "")) for name in self.dimensions)


def typed(value: object) -> Entry:
    match value:
        case bool():
            return "yes" if value else "no"
        case Input():
            return str(value)
        case tuple() if value and type(value[0]) is tuple:
            return spelled(value)
        case tuple():
            return "; ".join(f"{item:.12g}" if isinstance(item, float) else str(item) for item in value)
        case str() | int() | float() | None:
            return value
    return str(value)


def rows_of(model: Model) -> Iterator[SheetRow]:
    named = tuple(dict.fromkeys(row.dimension for row in model.criteria if row.dimension != OVERALL))
    if cascade := model.cascade:
        labels = {event.id: event.label for event in cascade.events}
        yield from (SheetRow(schema.EVENTS, event, event.id, event.label, named) for event in cascade.events)
        for link in cascade.links:
            ends = (link.cause, link.cause_strength), (link.effect, link.effect_strength)
            yield SheetRow(
                schema.LINKS, link, ends, " → ".join(labels[id_] + f" (strength {x})" * bool(x) for id_, x in ends)
            )
        for row in cascade.strengths:
            yield SheetRow(
                schema.STRENGTHS, row, (row.event, row.strength), f"{labels[row.event]}, strength {row.strength}"
            )
    if tree := model.tree:
        yield from (SheetRow(schema.TREE, event, event.id, event.label, named) for event in tree.events)
        for id_, ways in tree.ways.items():
            for way in ways:
                about = (id_, way.follows, way.condition) if ways[1:] else id_
                yield SheetRow(schema.CONSEQUENCES, way, about, tree.labels[id_], named)
    if network := model.network:
        yield from (SheetRow(schema.NODES, node, node.id, node.label) for node in network.nodes)
        for entry in network.entries:
            subject = (
                f"{network.labels[entry.node]}: {entry.state}{f', given {spelled(entry.given)}' if entry.given else ''}"
            )
            yield SheetRow(schema.TABLES, entry, (entry.node, frozenset(entry.given), entry.state), subject)
    for seen in model.evidence:
        yield SheetRow(schema.EVIDENCE, seen, (seen.scenario, seen.id), f"{seen.scenario}: {seen.id}")
    yield from _decision_rows(model)


def incident_rows(model: Model) -> Iterator[SheetRow]:
    events = model.cascade.by_id if model.cascade else {}
    repeats: dict[Incident, int] = {}  # two may be alike
    for incident in model.incidents:
        number = repeats[incident] = repeats.get(incident, 0) + 1
        subject = f"{events[incident.event].label} on {incident.date}"
        yield SheetRow(schema.INCIDENTS, incident, (incident, number), subject)


def _decision_rows(model: Model) -> Iterator[SheetRow]:
    yield from (SheetRow(schema.BARRIERS, row, (row.id, row.link_id), row.label) for row in model.barriers)
    for row in model.criteria:
        subject = row.severity if row.dimension == OVERALL else f"{row.severity} ({row.dimension})"
        yield SheetRow(schema.CRITERIA, row, (row.dimension, row.severity), subject)
    yield from incident_rows(model)
    repeats = Counter[Hashable]()  # two experts may be alike
    for estimate in model.estimates:
        repeats[whose := (estimate.id, estimate.expert)] += 1
        yield SheetRow(schema.ESTIMATES, estimate, (whose, repeats[whose]), f"An estimate of {estimate.id}")
    yield from (SheetRow(schema.ACTIONS, task, task.id, f"Action {task.id}") for task in model.tasks)


def sheet_contents(model: Model) -> dict[str, list[dict[str, Entry]]]:
    contents: dict[str, list[dict[str, Entry]]] = {}
    subjects = Subjects(model)
    for item in rows_of(model):
        said = [(column, value) for column, value in item.cells() if (column.kind, value) != (kinds.YES_NO, "no")]
        cells = {column.header: value for column, value in said if value not in (None, "") or not column.may_be_theirs}
        if isinstance(item.row, Task) and item.row.about:
            cells["About"] = subjects.as_typed(item.row)
        contents.setdefault(item.sheet.name, []).append(cells)
    return contents
