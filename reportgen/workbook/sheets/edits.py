"""The cells that differ between two versions of a workbook. Rows match by what they are about, not where they stand."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

from reportgen.model.edits import Edit
from reportgen.model.problems import Place
from reportgen.model.site import Model
from reportgen.model.tree import Input
from reportgen.workbook import schema
from reportgen.workbook.sheets.rows import rows_of, typed

_BLANK = ("", Place())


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
        # A dimension's column is in only one of the two versions if Criteria gained or lost that dimension.
        for header in entry.cells | old[key].cells:
            was, _ = old[key].cells.get(header, _BLANK)
            value, place = entry.cells.get(header, _BLANK)
            if was != value and _shown(was) != _shown(value):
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
    for item in rows_of(model):
        cells: dict[str, tuple[object, Place]] = {
            c.header: (value, item.row.place(c.field)) for c, value in item.cells() if c.field != "given"
        }
        yield (
            (item.sheet.name, item.key),
            entry(item.subject, item.place, cells),
        )
    for id_, rows in model.tree.exclusive.items() if model.tree else ():
        if all(
            isinstance(row.condition, Input) for row in rows
        ):  # the one place where sorting rows can change a figure
            place = rows[0].place("order")
            yield (
                ("order", id_),
                _Entry(
                    f"The branches of {id_}",
                    replace(place, column=0),
                    {"Order": (tuple(row.id for row in rows), place)},
                ),
            )


def _shown(value: object) -> str:
    value = typed(value)
    return "blank" if value in (None, "") else f"{value:,.12g}" if isinstance(value, float) else str(value)


def _summary(entry: _Entry) -> str:
    return ", ".join(
        f"{header} {_shown(value)}"
        for header, (value, _) in entry.cells.items()
        if isinstance(value, float) or header == "Status"
    )
