"""Compares the pages with those that this version prints from the same figures."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator

from reportgen.archive.verification.pdf_reading import Pdf, PdfPage, squashed
from reportgen.model.problems import quote

_LEADER = re.compile(r"(?:\. ?){4,}\d*")  # in the contents: a row of dots, and the page that it leads to


def drawing_faults(given: Pdf, fresh: Pdf) -> list[str]:
    """Empty if the two draw the very same."""
    faults = []
    if len(given.pages) != len(fresh.pages):
        faults.append(f"It has {len(given.pages)} pages, and should have {len(fresh.pages)}.")
    for number, (page, true) in enumerate(zip(given.pages, fresh.pages, strict=False), 1):
        if page.drawing != true.drawing:
            faults.append(
                f"Page {number} {_reworded(page, true) or 'has the right text, but what it draws was changed'}."
            )
        elif page.trimmings != true.trimmings:
            faults.append(f"Page {number} has an annotation, a link or a size that was added or changed.")
    if not faults and given.resources != fresh.resources:
        faults.append("A font or a picture of its pages was changed.")
    return faults


def _reworded(given: PdfPage, fresh: PdfPage) -> str | None:
    if squashed(given.body + given.footer) == squashed(fresh.body + fresh.footer):
        return None
    words = (f"{page.body} {page.footer}".split() for page in (given, fresh))
    return _in_words(*next(_steps(*words)))


def text_difference(given: Pdf, fresh: Pdf, headers: set[str]) -> str | None:
    """Other libraries may break lines and pages elsewhere. That repeats other `headers`, and renumbers the contents."""
    said, true = _running_text(given), _running_text(fresh)
    in_headers = {word for header in headers for word in header.split()}
    surplus: Counter[str] = Counter()
    for one, other in _steps(said, true) if said != true else ():
        if "".join(one) == "".join(other):
            continue
        if one and other:
            return f"It {_in_words(one, other)}."
        # A page draws its charts after its text, so they move among the words when a break does.
        surplus.update(one)
        surplus.subtract(other)
    added, lost = ([word for word in words if word not in in_headers] for words in (+surplus, -surplus))
    return f"It {_in_words(added, lost)}." if added or lost else None


def _running_text(pdf: Pdf) -> list[str]:
    """The words after page one. Bullets are left out, since each page draws its own last."""
    text = " ".join(page.body for page in pdf.pages[1:])
    return _LEADER.sub(" ", text).replace("•", " ").split()


def _steps(said: list[str], true: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    for kind, start, end, true_start, true_end in difflib.SequenceMatcher(None, said, true, False).get_opcodes():
        if kind != "equal":
            yield said[start:end], true[true_start:true_end]


def _in_words(said: list[str], true: list[str]) -> str:
    one, other = (quote(" ".join(words)) if words else "nothing" for words in (said, true))
    return f"says {one} where it should say {other}"
