"""Reads Incidents, which are occurrences of a cascade's events."""

from reportgen.model.cascade import Cascade
from reportgen.model.incidents import Incident, check_log
from reportgen.model.settings import Settings
from reportgen.workbook.schema import INCIDENTS
from reportgen.workbook.sheets.event_names import EventNames
from reportgen.workbook.sheets.incident_numbers import read_numbers, rejoined
from reportgen.workbook.tables.book import Book


def read_incidents(book: Book, cascade: Cascade, settings: Settings) -> tuple[Incident, ...]:
    if not (records := book.records(INCIDENTS)):
        if settings.log_start and settings.log_end:
            found = "The log has a period but no Incidents, so no figure was compared with it or revised by it."
            book.problems.warn("empty-log", settings.place("log_start"), found, "List them, or clear the two dates.")
        return ()
    read_numbers(book, records)
    names = EventNames(cascade.events)
    incidents = []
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
