"""Checks that a PDF is consistent: its figures follow from its workbook, and its pages from its figures."""

import datetime
import difflib
import hashlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from reportgen.analysis.month.changes import Changes
from reportgen.analysis.results import Results
from reportgen.analysis.site import analyse_site
from reportgen.archive.pdf_reading import Page, Pdf, read_pdf
from reportgen.model.problems import InvalidInput, UsageError, quote
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.report.edition import HISTORY, RESULTS, Edition, attachments_of
from reportgen.report.html import render_html
from reportgen.report.pdf import render_pdf, renderer
from reportgen.report.theme import Theme
from reportgen.version import __version__

_MOST_FAULTS = 20
_MAGNIFIED = re.compile(r"^\.cascade\.(loss_curve|barriers|barrier_causes|halvings|actions)\b")
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


@dataclass
class Verdict:
    faults: list[str] = field(default_factory=list)
    checked: str = ""  # what agrees, and what was not looked at


def verify(content: bytes, workbook: Source | None, theme: Theme) -> Verdict:
    verdict = Verdict()
    try:
        _verify(content, workbook, theme, verdict)
    except _Fault as fault:
        verdict.faults.append(str(fault))
    return verdict


class _Fault(Exception):
    """One after which nothing more can be checked."""


def _verify(content: bytes, workbook: Source | None, theme: Theme, verdict: Verdict) -> None:
    try:
        pdf = read_pdf(content)
    except MemoryError:
        raise
    except Exception as error:  # pypdf raises whatever a damaged file leads it to
        raise _Fault("It cannot be read as a PDF.") from error
    held = {name: data for name, data, _ in pdf.attachments}
    for name, data, description in pdf.attachments:
        if not description.endswith(hashlib.sha256(data).hexdigest()):
            verdict.faults.append(f"The attachment {quote(name)} was changed or added.")
    stored, history = _parse(held, RESULTS), _parse(held, HISTORY)
    try:
        results = _recompute(stored["source"], held, workbook)
        same_version = stored["source"]["version"] == __version__
    except _MALFORMED as error:
        raise _Fault(f"The attachment {RESULTS} is not as reportgen writes it.") from error
    verdict.faults += islice(_changed_figures(stored, results.to_dict(), same_version), _MOST_FAULTS)
    verdict.checked = "The figures in results.json agree with the workbook."
    if not same_version:
        made_by = quote(str(stored["source"]["version"]))
        verdict.checked += f" That is all: the pages were made by version {made_by}, and were not checked."
    elif history.get("templates") not in ("", theme.fingerprint):
        verdict.checked += " That is all: the pages were not checked. Give their templates with --templates."
    else:
        _check_pages(pdf, _print_again(results, held, history, theme), history.get("renderer") == renderer(), verdict)


def _parse(held: dict[str, bytes], name: str) -> dict[str, Any]:
    if name not in held:
        raise _Fault(f"The attachment {name} is missing: it was removed, or this is not a reportgen report.")
    try:
        return dict(json.loads(held[name]))
    except _MALFORMED as error:
        raise _Fault(f"The attachment {name} is not as reportgen writes it.") from error


def _recompute(source: dict[str, Any], held: dict[str, bytes], supplied: Source | None) -> Results:
    attached = next(
        (data for name, data in held.items() if name not in (RESULTS, HISTORY) and name.endswith(source["file"])), None
    )
    if attached is None and source["settings"]["attach_workbook"]:
        raise _Fault(f"The attached workbook {quote(source['file'])} was removed.")
    versions = {"attached": attached, "supplied": supplied.content if supplied else None}
    for how, data in versions.items():
        if data is not None and hashlib.sha256(data).hexdigest() != source["sha256"]:
            raise _Fault(f"The {how} workbook is not the one that the report was made from: its SHA-256 differs.")
    if (data := attached or versions["supplied"]) is None:
        raise UsageError(f"This report does not carry its workbook, {quote(source['file'])}. Give it with --workbook.")
    try:
        return analyse_site(read_model(Source(source["file"], data), source["overrides"], source["given"]))
    except (InvalidInput, UsageError) as error:
        raise _Fault(f"Its workbook cannot be analysed as {RESULTS} says that it was. {error}") from error


def _changed_figures(stored: dict[str, Any], fresh: dict[str, Any], same_version: bool) -> Iterator[str]:
    if not same_version:  # wording and settings may differ between versions, and later ones add names
        stored = {name: part for name, part in stored.items() if name not in ("source", "warnings", "summary")}
    for path, said, true in _differences(stored, fresh, "", same_version):
        yield f"The figure {path} is {said} in {RESULTS}, but the workbook gives {true}."


def _differences(said: Any, true: Any, path: str, strict: bool) -> Iterator[tuple[str, str, str]]:
    if isinstance(said, dict) and isinstance(true, dict):
        for key in said | true if strict else said:
            yield from _differences(said.get(key, "absent"), true.get(key, "absent"), f"{path}.{key}", strict)
    elif isinstance(said, list) and isinstance(true, list) and len(said) == len(true):
        for number, pair in enumerate(zip(said, true, strict=True)):
            yield from _differences(pair[0], pair[1], f"{path}[{number}]", strict)
    elif isinstance(said, float) and isinstance(true, float):
        # Machines differ in the last digits, and a Fourier transform or a difference magnifies that.
        if not math.isclose(said, true, rel_tol=1e-5 if _MAGNIFIED.search(path) else 1e-9):
            yield path[1:], repr(said), repr(true)
    elif said != true:
        yield path[1:], quote(str(said)), quote(str(true))


def _print_again(results: Results, held: dict[str, bytes], history: dict[str, Any], theme: Theme) -> Pdf:
    attachments = attachments_of(results, held[RESULTS], held[HISTORY])
    try:
        date = datetime.date.fromisoformat(history["date"])
        changes = history["changes"] and Changes.from_dict(history["changes"])
        page = render_html(Edition(results, date, theme if history["templates"] else Theme(), changes, attachments))
    except _MALFORMED as error:
        raise _Fault(f"The attachment {HISTORY} is not as reportgen writes it.") from error
    return read_pdf(render_pdf(page, attachments, date))


def _check_pages(given: Pdf, fresh: Pdf, same_renderer: bool, verdict: Verdict) -> None:
    faults = []
    if len(given.pages) != len(fresh.pages):
        faults.append(f"It has {len(given.pages)} pages, and should have {len(fresh.pages)}.")
    for number, pair in enumerate(zip(given.pages, fresh.pages, strict=False), 1):
        if fault := _page_fault(*pair, same_renderer):
            faults.append(f"Page {number} {fault}.")
    if sorted(given.attachments) != sorted(fresh.attachments):
        faults.append("Its attachments are not those that the Basis lists.")
    if added := sorted(given.features - fresh.features):
        faults.append(f"Something was added that can change what a viewer shows: {quote(' '.join(added))}.")
    if same_renderer and not faults and given.resources != fresh.resources:
        faults.append("A font or a picture of its pages was changed.")
    verdict.faults += faults[:_MOST_FAULTS]
    if same_renderer:
        verdict.checked += f" All {len(given.pages)} pages print what those figures render to."
    else:
        verdict.checked += (
            " The pages' text agrees too. Other libraries drew them, so their graphics were not compared."
        )
        verdict.faults += ["It was drawn by other libraries than these, which can move a page break."] * bool(faults)


def _page_fault(given: Page, fresh: Page, same_renderer: bool) -> str | None:
    if given.drawing != fresh.drawing and "".join(given.words) != "".join(fresh.words):
        steps = difflib.SequenceMatcher(None, given.words, fresh.words, autojunk=False).get_opcodes()
        _, start, end, true_start, true_end = next(step for step in steps if step[0] != "equal")
        said, true = " ".join(given.words[start:end]), " ".join(fresh.words[true_start:true_end])
        return f"says {quote(said) if said else 'nothing'} where it should say {quote(true) if true else 'nothing'}"
    if same_renderer and given.drawing != fresh.drawing:
        return "has the right text, but what it draws was changed"
    if same_renderer and given.trimmings != fresh.trimmings:
        return "has an annotation, a link or a size that was added or changed"
    return None
