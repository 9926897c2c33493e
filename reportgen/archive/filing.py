"""Renders a report and files it: whole or not at all, and never over another."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from reportgen.analysis.results import Results
from reportgen.archive import folders
from reportgen.archive.files import locked
from reportgen.archive.folders import FORMATS, StoredReport
from reportgen.archive.homes import home_of
from reportgen.report.edition import Edition
from reportgen.report.html import render_html
from reportgen.report.pdf import load_weasyprint, render_pdf
from reportgen.report.results_workbook import results_workbook
from reportgen.report.theme import Theme


@dataclass(frozen=True)
class Filed:
    report: StoredReport
    is_new: bool


def file_report(results: Results, out: Path, date: datetime.date, formats: Collection[str], theme: Theme) -> Filed:
    if "pdf" in formats:
        load_weasyprint()  # so that a machine without Pango is told before any folder is made
    model = results.model
    home = home_of(out, model.report_id)
    shelf = home.path / folders.WHAT_IF if model.overrides else home.path
    with locked(home.desk, shelf) as desk:
        if same := folders.same_report(shelf, date, results.source(), formats, theme.fingerprint):
            return Filed(same, is_new=False)
        report = folders.next_report(shelf, date)
        stem = f"{home.path.name}{'-what-if' * bool(model.overrides)}-{report.folder.name}"
        desk.write_folder(report.folder, _contents(Edition(results, date, theme), stem, formats))
    return Filed(report, is_new=True)


def _contents(edition: Edition, stem: str, formats: Collection[str]) -> dict[str, bytes]:
    files = {folders.RESULTS: edition.results.to_json().encode()}
    page = render_html(edition) if {"pdf", "html"} & set(formats) else ""
    if "pdf" in formats:
        files[stem + FORMATS["pdf"]] = render_pdf(page)
    if "html" in formats:
        files[stem + FORMATS["html"]] = page.encode()
    if "xlsx" in formats:
        files[stem + FORMATS["xlsx"]] = results_workbook(edition.results, edition.date)
    if edition.theme.fingerprint:
        files[folders.TEMPLATES_MARK] = edition.theme.fingerprint.encode()
    source = edition.results.model.source
    taken = source.name.casefold() in {name.casefold() for name in files}
    return files | {f"input-{source.name}" if taken else source.name: source.content}
