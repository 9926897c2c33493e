"""Renders the files that a report's folder holds. It writes none of them."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from reportgen.analysis.month.changes import Changes
from reportgen.archive import folders
from reportgen.archive.folders import FORMATS
from reportgen.model.progress import advance
from reportgen.report.contents import Attachment, Report, attachments_of, history_json
from reportgen.report.html import render_html, views_of
from reportgen.report.pdf import render_pdf, renderer
from reportgen.report.results_workbook import results_workbook
from reportgen.signing.keys import SigningKey


def render_files(
    report: Report, changes: Changes | None, stem: str, formats: Collection[str], key: SigningKey | None
) -> dict[str, bytes]:
    """Each file's content, by its name. `changes` are in full, and the report's abridged."""
    results, date, theme = report.results, report.date, report.theme
    advance("Writing the pages", 0.1)
    attachments: tuple[Attachment, ...] = ()
    with ThreadPoolExecutor(1) as aside:  # the views wait for Graphviz, and meanwhile WeasyPrint is loaded
        views = aside.submit(views_of, report) if {"pdf", "html"} & set(formats) else None
        files = {folders.RESULTS: results.to_json().encode()}
        if "pdf" in formats:
            history = history_json(date, theme, report.changes, renderer())
            attachments = attachments_of(results, files[folders.RESULTS], history)
    page = render_html(replace(report, attachments=attachments), views.result()) if views else ""
    if "pdf" in formats:
        advance("Printing the PDF", 0.3)
        pdf = render_pdf(page, attachments, date)
        files[stem + FORMATS["pdf"]] = key.sign(pdf) if key else pdf
        if key:
            files[folders.SIGNER_MARK] = key.fingerprint.encode()
    if "html" in formats:
        files[stem + FORMATS["html"]] = page.encode()
    if "xlsx" in formats:
        advance("Writing the results workbook", 0.8)
        files[stem + FORMATS["xlsx"]] = results_workbook(results, date, changes)
    if theme.fingerprint:
        files[folders.TEMPLATES_MARK] = theme.fingerprint.encode()
    source = results.model.source
    is_taken = source.name.casefold() in {name.casefold() for name in files}
    files[f"input-{source.name}" if is_taken else source.name] = source.content
    return files
