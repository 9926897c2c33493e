"""Reads Barriers and Incidents, which are about a cascade's events."""

from reportgen.model.barriers import Barrier, check_barriers
from reportgen.model.cascade import Cascade
from reportgen.model.incidents import Incident, check_log
from reportgen.model.names import key
from reportgen.model.problems import quote
from reportgen.model.settings import Settings
from reportgen.model.tree import Tree
from reportgen.workbook.schema import BARRIERS, INCIDENTS, LINKS, MATRIX, SCALE, TREE
from reportgen.workbook.sheets.cascade import event_names
from reportgen.workbook.sheets.incident_numbers import read_numbers, rejoined
from reportgen.workbook.sheets.tree import read_condition, tree_names
from reportgen.workbook.tables.book import Book
from reportgen.workbook.tables.headers import closeness
from reportgen.workbook.tables.records import Record

_OF_THE_DEVICE = ("name", "failure", "status", "annual_cost", "owner", "error_factor")


def read_barriers(book: Book, cascade: Cascade, tree: Tree | None) -> tuple[Barrier, ...]:
    faulty = {error.place.area for error in book.problems.errors}
    links_are_known = all(closeness(name, sheet.name) is None for name in faulty for sheet in (LINKS, MATRIX, SCALE))
    records, sound = book.records(BARRIERS), []
    if not records or TREE.name in book.unreadable:
        return ()
    events, gates = event_names(cascade.events), tree_names(tree.labels.items() if tree else ())
    for record in records:
        errors = len(book.problems.errors)
        if events.is_blank(record.values.get("cause", "")):
            del record.values["cause"]
        ends = {end: book.resolve(record, end, events) or "" for end in ("cause", "effect")}
        record.values |= ends | {"failure": read_condition(book, BARRIERS, record, "failure", gates)}
        if record.sound and len(book.problems.errors) == errors:
            sound.append(record)
    by_device: dict[str, list[Record]] = {}
    for record in sound:
        by_device.setdefault(key(record.values["id"]), []).append(record)
    for rows in by_device.values():
        _agree(book, rows)
    barriers = tuple(
        Barrier(**record.values, places={"cause": record.places["effect"]} | record.places) for record in sound
    )
    for record, barrier in zip(sound, barriers, strict=True):
        book.remark(record, barrier.label)
    if links_are_known:  # otherwise one of them may only seem to be missing
        check_barriers(barriers, cascade, book.problems)
    return barriers


def _agree(book: Book, rows: list[Record]) -> None:
    """What one row says of a device holds on all its rows."""
    for column in (column for column in BARRIERS.own_columns if column.field in _OF_THE_DEVICE):
        field, given = column.field, [row for row in rows if column.field in row.values]
        for row in rows if given else ():
            value, place = given[0].values[field], given[0].places[field]
            if field not in row.values and value in ("proposed", "impaired") and field == "status":
                book.problems.interpret(row.places[field], f"The blank Status was read as {value}, as in {place}.")
            if key(str(row.values.get(field, value))) != key(str(value)):
                found = f"The barrier {quote(row.values['id'])} has something else under {column.header} in {place}."
                cure = "Rows with one ID are one device: make them agree, or give this row an ID of its own."
                book.problems.refuse("contradiction", row.places[field], found, cure)
            row.values[field] = value
    for row in rows:
        row.values["id"] = rows[0].values["id"]


def read_incidents(book: Book, cascade: Cascade, settings: Settings) -> tuple[Incident, ...]:
    if not (records := book.records(INCIDENTS)):
        if settings.log_start and settings.log_end:
            found = "The log has a period but no Incidents, so no figure was compared with it or revised by it."
            book.problems.warn("empty-log", settings.place("log_start"), found, "List them, or clear the two dates.")
        return ()
    read_numbers(book, records)
    names, incidents = event_names(cascade.events), []
    for record in records:
        if names.is_blank(record.values.get("caused_by", "")):
            del record.values["caused_by"]
        event, cause = (book.resolve(record, field, names) for field in ("event", "caused_by"))
        if event and record.sound:
            number = str(record.values.get("number", ""))
            incidents.append(Incident(record.values["date"], event, cause or "", number, places=record.places))
            book.remark(record, f"{cascade.by_id[event].label} on {record.values['date']}")
    check_log(incidents, cascade, settings, book.problems)
    return tuple(rejoined(incidents, book.problems))
