"""The checks in order. What a PDF says of itself decides how it is printed again, never whether it is checked."""

import datetime
import hashlib
import html
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from reportgen.analysis.corrections import corrections_since
from reportgen.analysis.month.changes import Changes
from reportgen.analysis.results import Results
from reportgen.analysis.site import analyse_site
from reportgen.archive.verification import pages, reprint
from reportgen.archive.verification.differences import FigureComparison
from reportgen.archive.verification.history_figures import history_faults
from reportgen.archive.verification.page_one_text import check_page_one, lines_of
from reportgen.archive.verification.pdf_reading import Pdf, UnreadablePdf, read_pdf
from reportgen.archive.verification.releases import PAGE_ONE, RELEASED, as_read_by, simulated_in
from reportgen.archive.verification.result import Verification
from reportgen.model.problems import InvalidInput, UsageError, quote
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.report.contents import HISTORY, RESULTS, Report, attachments_of
from reportgen.report.html import render_html
from reportgen.report.pdf import render_pdf, renderer
from reportgen.report.theme import Theme
from reportgen.signing.signatures import examine
from reportgen.version import __version__

_MOST_FIGURES = 10  # that are named
_ALWAYS_EXACT = 16  # root causes; no diagram of so few outgrows its budget
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError, ArithmeticError)


def verify(content: bytes, workbook: Source | None, theme: Theme, trust: Sequence[Path] = ()) -> Verification:
    signed = examine(content, trust)
    found = Verification(faults=list(signed.faults), unchecked=list(signed.unchecked), signers=list(signed.signers))
    try:
        _Checks(read_pdf(signed.report, signed.opened), theme, found).run(workbook)
    except UnreadablePdf:
        found.faults.append("It cannot be read as a PDF.")
    except _Fault as fault:
        found.faults.append(str(fault))
    if found.faults:  # a report that was altered gets no benefit of the doubt
        found.faults, found.doubts = list(dict.fromkeys(found.faults + found.doubts)), []
    return found


class _Fault(Exception):
    """One after which nothing more can be checked."""


def _malformed(name: str) -> _Fault:
    return _Fault(f"The attachment {name} is not as reportgen writes it.")


class _Checks:
    def __init__(self, pdf: Pdf, theme: Theme, found: Verification) -> None:
        self.pdf, self.theme, self.found = pdf, theme, found
        self.held = {name: data for name, data, _ in pdf.attachments}
        for name, data, description in pdf.attachments:
            if not description.endswith(hashlib.sha256(data).hexdigest()):
                found.faults.append(f"The attachment {quote(name)} was changed or added.")
        self.stored, self.history = self._parse(RESULTS), self._parse(HISTORY)

    def _parse(self, name: str) -> dict[str, Any]:
        if name not in self.held:
            raise _Fault(f"The attachment {name} is missing: it was removed, or this is not a reportgen report.")
        try:
            return dict(json.loads(self.held[name]))
        except _MALFORMED as error:
            raise _malformed(name) from error

    def run(self, supplied: Source | None) -> None:
        try:
            self.version = str(self.stored["source"]["version"])
            if self.version not in RELEASED:
                self.found.doubts.append(
                    f"It says that version {quote(self.version)} made it, which reportgen {__version__} does not know, "
                    "so it was not checked. If that is a newer release, verify it with that one."
                )
                return
            self.found.faults += pages.annotation_faults(self.pdf)
            results = self._recompute(self._workbook(supplied))
            if results:
                self._compare_figures(results)
        except _MALFORMED as error:
            raise _malformed(RESULTS) from error
        try:
            self._check_pages(results)
        except _MALFORMED as error:
            raise _Fault(f"The attachment {RESULTS} or {HISTORY} is not as reportgen writes it.") from error

    def _workbook(self, supplied: Source | None) -> Source:
        source = self.stored["source"]
        others = [data for name, data, _ in self.pdf.attachments if name not in (RESULTS, HISTORY)]
        name = f"input-{source['file']}" if source["file"] in (RESULTS, HISTORY) else source["file"]
        attached = self.held.get(name)
        if attached is None and source["settings"]["attach_workbook"]:
            raise _Fault(f"The attached workbook {quote(source['file'])} was removed.")
        most_others = 0 if attached is None else 1
        if len(others) > most_others or len(self.held) < len(self.pdf.attachments):
            self.found.faults.append("It has more attachments than the Basis lists.")
        versions = {"attached": attached, "supplied": supplied.content if supplied else None}
        for how, data in versions.items():
            if data is not None and hashlib.sha256(data).hexdigest() != source["sha256"]:
                raise _Fault(f"The {how} workbook is not the one that the report was made from: its SHA-256 differs.")
        data = attached or versions["supplied"]
        if data is None:
            raise UsageError(
                f"This report does not carry its workbook, {quote(source['file'])}. Give it with --workbook."
            )
        return Source(source["file"], data)

    def _recompute(self, workbook: Source) -> Results | None:
        source = self.stored["source"]
        try:
            model = read_model(workbook, source["overrides"], source["given"])
            model = as_read_by(self.version, model)
            simulated = simulated_in(self.stored) if self.version != __version__ else set()
            can_fall_back = model.tree is not None and len(model.tree.root_causes) > _ALWAYS_EXACT
            if not (simulated and can_fall_back):
                return analyse_site(model)
            if self.version != "0.1.0":  # which simulated all of a tree, or none
                results = analyse_site(model)
                if simulated <= simulated_in(results.to_dict()):
                    return results
            # What that version had to simulate may be exact now, and would then have no bounds to compare by.
            return analyse_site(replace(model, settings=replace(model.settings, tree_method="simulation")))
        except (InvalidInput, UsageError) as error:
            if self.version == __version__:
                raise _Fault(f"Its workbook cannot be analysed as {RESULTS} says that it was. {error}") from error
            self.found.doubts.append(
                f"Its figures were not checked: this version, unlike {self.version}, refuses its workbook. "
                f"Correct the workbook, and issue the report again. {error}"
            )
            return None

    def _compare_figures(self, results: Results) -> None:
        found = self.found
        comparison = FigureComparison(self.stored, results)
        corrections = corrections_since(self.version, results.model, self.stored)
        explained: list[str] = []
        unexplained: list[str] = []
        for own in comparison.differences:
            sentence = f"The figure {own.path} is {own.said} in {RESULTS}, but the workbook gives {own.true}."
            if any(row.may_change(own.path) for row in corrections):
                explained.append(sentence)
            else:
                unexplained.append(sentence)
        if explained:
            made = [row for row in corrections if any(row.may_change(own.path) for own in comparison.differences)]
            found.corrected += [
                f"Version {self.version} made it, and a later release corrected figures of this kind:",
                *(row.sentence for row in made),
                *explained[:3],
                "The report should be issued again.",
            ]
        if self.version == __version__:
            found.faults += unexplained[:_MOST_FIGURES]
        elif unexplained:
            found.doubts += [
                *unexplained[:_MOST_FIGURES],
                f"This version reads some workbooks differently from {self.version}, which can explain a difference. "
                "See what “reportgen check” says of the workbook, and issue the report again.",
            ]
        if not comparison.differences:
            within = ", its estimates within their bounds" if comparison.only_within_bounds else ""
            found.checked.append(f"The figures in {RESULTS} agree with the workbook{within}.")

    def _check_pages(self, results: Results | None) -> None:
        found = self.found
        templates = self.history["templates"]
        self.date = datetime.date.fromisoformat(self.history["date"])
        found.faults += list(history_faults(self.history, self.stored))[:_MOST_FIGURES]
        if results is None or self.version != __version__:
            self._check_without_printing(None)
            found.unchecked.append(
                f"The rest of the pages' text, and their graphics: only version {self.version} can print them again."
            )
            return
        changes = Changes.from_dict(self.history["changes"]) if self.history["changes"] else None
        attachments = attachments_of(results, self.held[RESULTS], self.held[HISTORY])
        report = Report(results, self.date, Theme(), changes, attachments)
        if templates not in ("", self.theme.fingerprint):
            self._check_without_printing(render_html(report))
            found.unchecked.append(
                "The rest of the pages' text, and their graphics: give its templates with --templates."
            )
            return
        page = render_html(replace(report, theme=self.theme) if templates else report)
        fresh = read_pdf(render_pdf(page, attachments, self.date))
        if sorted(self.pdf.attachments) != sorted(fresh.attachments):
            found.faults.append("Its attachments are not those that the Basis lists.")
        faults = reprint.drawing_faults(self.pdf, fresh)
        if not faults:  # which leaves nothing for the other checks to find
            found.checked.append(f"All {len(fresh.pages)} pages print what those figures render to.")
        elif self.history["renderer"] == renderer():
            found.faults += faults
        else:
            self._check_without_printing(render_html(report) if templates else page)
            self._compare_text(fresh, page)

    def _compare_text(self, fresh: Pdf, page: str) -> None:
        cells = re.findall(r"<(?:th|caption)\b[^>]*>(.*?)</(?:th|caption)>", page, re.DOTALL)
        headers = {html.unescape(re.sub("<[^>]*>", " ", cell)) for cell in cells}
        if difference := reprint.text_difference(self.pdf, fresh, headers):
            made_by = quote(str(self.history["renderer"]))
            self.found.doubts += [difference, f"Other libraries drew it ({made_by}), and may lay text out otherwise."]
        else:
            self.found.checked.append("The text of the other pages is what those figures render to.")
        self.found.unchecked.append("The pages' graphics, and where their text stands: other libraries drew them.")

    def _check_without_printing(self, page: str | None) -> None:
        """`page` is the report as our own templates have it, if this version made it."""
        found = self.found
        source = self.stored["source"]
        is_ours = not self.history["templates"]
        before = len(found.faults), len(found.unchecked)
        found.faults += pages.overlay_faults(self.pdf, is_ours)
        what_if = bool(source["overrides"] or source["given"])
        pages.check_footers(self.pdf, self.stored["summary"]["title"], what_if, self.date, is_ours, found)
        pages.check_basis(self.pdf, self.version, is_ours, found)
        lines = lines_of(page) if page else list(PAGE_ONE[self.version](self.stored, self.date))
        check_page_one(self.pdf.pages, lines, page is not None, is_ours, found)
        if before == (len(found.faults), len(found.unchecked)):
            found.checked.append(
                "Nothing is laid over a page, and each has the right title, date and count. "
                f"The {'' if page else 'main '}names and figures on page one, and the hashes in the Basis, are right."
            )
