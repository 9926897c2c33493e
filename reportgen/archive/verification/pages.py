"""What must hold of the pages whatever drew them: nothing laid over them, their footers, and the Basis's hashes."""

import datetime
import hashlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from reportgen.archive.verification.marks import Mark
from reportgen.archive.verification.pdf_reading import Pdf, PdfPage, squashed
from reportgen.archive.verification.printed import clip, day
from reportgen.archive.verification.result import Verification
from reportgen.model.problems import quote
from reportgen.signing.fields import is_sign_off_field

_HARMLESS = {
    *("/Type", "/Pages", "/Outlines", "/Lang", "/Names", "/StructTreeRoot", "/ViewerPreferences", "/MarkInfo"),
    *("/OutputIntents", "/AF", "/Metadata", "/Dests", "/EmbeddedFiles", "/AcroForm", "/PageMode", "/PageLayout"),
    *("/Version", "/Extensions"),
}
_COUNT = re.compile(r"Page(\d+)of(\d+)")
_DATED = re.compile(r".+·\d{1,2}[A-Z][a-z]+\d{4}")


def annotation_faults(pdf: Pdf) -> Iterator[str]:
    if added := sorted(pdf.features - _HARMLESS):
        yield f"Something was added that can change what a viewer shows: {quote(' '.join(added))}."
    for number, page in enumerate(pdf.pages, 1):
        if not all(_is_link(own) or is_sign_off_field(own) for own in page.annotations):
            yield f"Page {number} has an annotation that was added, such as a text box or a stamp."
        if list(page.page.cropbox) != list(page.page.mediabox):
            yield f"Page {number} was cropped."


def _is_link(annotation: Any) -> bool:
    """One that draws nothing."""
    has_border = "/BS" not in annotation or annotation["/BS"].get("/W") != 0
    return annotation.get("/Subtype") == "/Link" and not has_border and "/AP" not in annotation


def overlay_faults(pdf: Pdf, is_ours: bool) -> Iterator[str]:
    """`is_ours` is false for a user's templates, which may lay a faint watermark over the text."""
    for number, page in enumerate(pdf.pages, 1):
        if fault := _overlay(page, is_ours):
            yield f"Page {number} {fault}."


def _overlay(page: PdfPage, is_ours: bool) -> str | None:
    marks = [mark for mark in page.marks if mark.text is None or mark.text.strip()]
    bottoms = np.array([mark.box.bottom for mark in marks])  # [marks], in points
    tops = np.array([mark.box.top for mark in marks])
    for place, mark in enumerate(marks):
        if mark.text is None:
            continue
        is_apart = (bottoms >= mark.box.top) | (tops <= mark.box.bottom)  # as nearly all are
        level = np.flatnonzero(~is_apart).tolist()
        earlier = (marks[other] for other in level if other < place)
        later = (marks[other] for other in level if other > place)
        backings = (own for own in earlier if own.text is None and not own.is_white)
        if mark.is_hidden or (mark.is_white and not any(_covers(own, mark) for own in backings)):
            return f"has text that cannot be seen: {quote(mark.text)}"
        if mark.is_opaque and any(own.is_opaque and _covers(own, mark) for own in later):
            return f"has something laid over {quote(mark.text.strip())}"
    # Our templates draw the footer last.
    if is_ours and any(map(_count_of, marks)) and not any(map(_count_of, marks[-1:])):
        return "has something that was drawn on it afterwards"
    return None


def _covers(upper: Mark, text: Mark) -> bool:
    """Of two marks that are level with each other."""
    shared = upper.box.within(text.box)
    size = min(text.box.height, text.box.width)
    return shared.height > 0.6 * size and shared.width > 0.5 * size


def _count_of(mark: Mark) -> re.Match[str] | None:
    return _COUNT.fullmatch(squashed(mark.text or ""))


def check_footers(pdf: Pdf, title: str, what_if: bool, date: datetime.date, is_ours: bool, found: Verification) -> None:
    """Every release so far has the same footer. One that changes it must keep this for the earlier ones."""
    due = f"{clip(title, 48)} · {day(date)}"
    if what_if:
        due = f"What if · {due}"
    lacking = False
    for number, page in enumerate(pdf.pages, 1):
        counts = [count for count in map(_count_of, page.marks) if count]
        if counts and tuple(map(int, counts[-1].groups())) != (number, len(pdf.pages)):
            said = f"page {counts[-1][1]} of {counts[-1][2]}"
            found.faults.append(f"Page {number} of {len(pdf.pages)} says that it is {said}.")
        footer = page.footer
        if squashed(due) in squashed(footer) and counts:
            continue
        if is_ours or (counts and _DATED.match(squashed(footer)) and squashed(due) not in squashed(footer)):
            found.faults.append(f"Page {number} has {quote(footer)} at its foot, and should have {quote(due)}.")
        lacking = True
    if lacking and not is_ours:
        found.unchecked.append("The title, date and count of each page: its templates do not print them as ours do.")


def check_basis(pdf: Pdf, version: str, is_ours: bool, found: Verification) -> None:
    """The Basis ties the pages to the attachments, and so to all that these say of the report."""
    text = "".join(squashed(page.body) for page in pdf.pages)
    is_listed = is_ours or re.search("SHA-256[0-9a-f]{64}(?:.{0,200}SHA-256[0-9a-f]{64})", text)
    if is_listed:
        for name, content, _ in pdf.attachments:
            if hashlib.sha256(content).hexdigest() not in text:
                found.faults.append(f"The attachment {quote(name)} is not the one whose SHA-256 the Basis prints.")
    else:
        found.unchecked.append("That the pages belong with the attachments: they do not print their hashes.")
    made = re.search(r"Madebyreportgen([\w.]+),", text)
    if made and made[1] != version:
        found.faults.append(f"The Basis says that version {quote(made[1])} made it, not {quote(version)}.")
