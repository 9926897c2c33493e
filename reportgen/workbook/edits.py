"""The cells that differ between two versions of a workbook. Rows match by what they are about, not where they stand."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, fields, replace

from reportgen.model.edits import Edit
from reportgen.model.problems import Place
from reportgen.model.row import Row
from reportgen.model.site import Model
from reportgen.workbook import schema


@dataclass(frozen=True)
class _Entry:
    """A row as a reader would compare it."""

    subject: str
    place: Place
    cells: dict[str, tuple[object, Place]]  # by header


def edits_between(earlier: Model, later: Model) -> tuple[Edit, ...]:
    old, new = dict(_entries(earlier)), dict(_entries(later))
    edits = []
    for key, entry in new.items():
        if key not in old:
            edits.append(Edit(str(entry.place), entry.subject, "added", "", _summary(entry)))
            continue
        for header, (value, place) in entry.cells.items():
            if (was := old[key].cells[header][0]) != value and _shown(was) != _shown(value):
                edits.append(Edit(str(place) or str(entry.place), entry.subject, header, _shown(was), _shown(value)))
    removed = (entry for key, entry in old.items() if key not in new)
    return (*edits, *(Edit(str(entry.place), entry.subject, "removed", _summary(entry), "") for entry in removed))


def _entries(model: Model) -> Iterator[tuple[Hashable, _Entry]]:
    remarks = {remark.place: remark for remark in model.remarks}

    def entry(subject: str, place: Place, cells: dict[str, tuple[object, Place]]) -> _Entry:
        row = replace(place, column=0)
        said = {header: (getattr(remarks.get(row), header.lower(), ""), row) for header in ("Source", "Notes")}
        return _Entry(subject, row, cells | said)

    for setting in schema.ALL_SETTINGS:
        place = model.settings.places.get(setting.field, Place(schema.SETTINGS.name))
        yield setting.name, entry(setting.name, place, {"Value": (getattr(model.settings, setting.field), place)})
    for sheet, row, key, subject in _rows(model):
        held = {field.name for field in fields(row)}
        cells = {c.header: (getattr(row, c.field), row.place(c.field)) for c in sheet.own_columns if c.field in held}
        yield (sheet.name, key), entry(subject, next(iter(row.places.values()), Place(sheet.name)), cells)


def _rows(model: Model) -> Iterator[tuple[schema.Sheet, Row, Hashable, str]]:
    """Every row, with the sheet that describes it, what identifies it, and its name."""
    labels = {event.id: event.label for event in model.cascade.events}
    for event in model.cascade.events:
        yield schema.EVENTS, event, event.id, event.label
    for link in model.cascade.links:
        ends = (link.cause, link.cause_strength), (link.effect, link.effect_strength)
        yield schema.LINKS, link, ends, " → ".join(labels[id_] + f" (strength {x})" * bool(x) for id_, x in ends)
    for row in model.cascade.strengths:
        yield schema.STRENGTHS, row, (row.event, row.strength), f"{labels[row.event]}, strength {row.strength}"


def _shown(value: object) -> str:
    match value:
        case None | "" | ():
            return "blank"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:,.12g}"
        case tuple():
            return "; ".join(map(_shown, value))
    return str(value)


def _summary(entry: _Entry) -> str:
    return ", ".join(
        f"{header} {_shown(value)}" for header, (value, _) in entry.cells.items() if isinstance(value, float)
    )
