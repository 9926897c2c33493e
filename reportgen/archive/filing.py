"""Files a report: whole or not at all, and never over another."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from reportgen.analysis.results import Results
from reportgen.archive import folders, outbox
from reportgen.archive.files import locked
from reportgen.archive.folders import StoredReport
from reportgen.archive.history import changes_since
from reportgen.archive.rendering import render_files
from reportgen.archive.site_folders import site_folder_of
from reportgen.report.contents import Report
from reportgen.report.page_one import PageOne, page_one
from reportgen.report.theme import Theme
from reportgen.signing.keys import SigningKey


@dataclass(frozen=True)
class Filed:
    report: StoredReport
    is_new: bool
    increase: bool  # a risk has risen since the report that this one is compared with
    overdue: bool  # an action, or the review
    verdict: str  # as page one gives it


def file_report(
    results: Results,
    out: Path,
    date: datetime.date,
    formats: Collection[str],
    theme: Theme,
    announce: bool = False,
    key: SigningKey | None = None,
) -> Filed:
    """`announce` also leaves a message in the outbox, for delivery. `key` signs the PDF."""
    model = results.model
    site_folder = site_folder_of(out, model.report_id)
    parent = site_folder.path / folders.WHAT_IF if model.is_what_if else site_folder.path
    with locked(site_folder.work_folder, parent) as work:
        moved = work.move_finished(site_folder.path)
        signer = key.fingerprint if key else ""
        same = folders.same_report(parent, date, results.source(), formats, theme.fingerprint, signer)
        report = same or folders.next_report(parent, date)
        changes = None
        if not model.is_what_if:
            earlier = [past for past in folders.stored_reports(site_folder.path) if past != same]
            changes = changes_since(earlier, results, date)
        contents = Report(results, date, theme, changes.abridged() if changes else None)
        first_page = page_one(results, contents.month, contents.changes)
        if not same:
            name = f"{site_folder.path.name}-what-if" if model.is_what_if else site_folder.path.name
            files = render_files(contents, changes, f"{name}-{report.folder.name}", formats, key)
            if first_page.attention:
                files[folders.ATTENTION] = "".join(f"{text.striptags()}\n" for text in first_page.attention).encode()
            # Before the folder, so that no kill can leave a report unannounced. Without its folder it is never sent.
            outbox.queue(work, report.folder, _announcement(results, report, first_page) if announce else None)
            work.write_folder(report.folder, files)
    increase = bool(changes and changes.increase)
    is_new = not same or same.folder == moved
    return Filed(report, is_new, increase, contents.month.is_anything_overdue, first_page.verdict.striptags())


def _announcement(results: Results, report: StoredReport, first_page: PageOne) -> outbox.Message:
    lines = [sentence.striptags() for sentence in first_page.sentences]
    lines += [f"Warning: {warning}" for warning in results.warnings[:10]]
    title = f"{results.model.title}, {report.date.isoformat()}"
    if results.model.is_what_if:
        title = f"What if: {title}"
    return outbox.Message(title, "\n\n".join(lines))
