"""Holds page one to the sentences and rows that its figures call for, without laying it out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html.parser import HTMLParser

from reportgen.archive.verification.pdf_reading import Page, squashed
from reportgen.archive.verification.verdict import Verdict
from reportgen.model.problems import quote

_FIGURE = re.compile(r"[<>−]?\d(?:[\d,.]*\d)?(?:×10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)?")
_BLOCKS = ("p", "li", "tr", "h1", "h2", "caption")
_LEFT_OUT_TO_FIT = {"spare", "last-spare"}  # classes of report.css
_SHORTEST_PATTERN = 8  # letters, with which a line is known though its figures differ


@dataclass(frozen=True)
class Line:
    """A sentence, a part of one, or a table's row."""

    text: str
    is_optional: bool = False


def check_page_one(
    pages: Sequence[Page], lines: Sequence[Line], is_whole: bool, is_ours: bool, verdict: Verdict
) -> None:
    """`is_whole` says that the lines are all that the page prints. A user's templates may leave any of them out."""
    # Page one could run over in release 0.1.0, and may behind a user's cover page.
    text = "".join(squashed(page.body) for page in pages[: 1 if is_whole and is_ours else 2]).replace("•", "")
    rest, position, missing = "", 0, []
    for line in lines:
        due = squashed(line.text)
        start = text.find(due, position) if is_ours else text.find(due)
        if start >= 0 and is_ours:
            rest += text[position:start]
            position = start + len(due)
        elif start < 0:
            missing.append(line)
    faults = []
    for line in missing:
        if said := _with_other_figures(line, text):
            faults.append(f"Page 1 says {quote(said)} where it should say {quote(line.text)}.")
        elif is_ours and not line.is_optional:
            faults.append(f"Page 1 should say {quote(line.text)}, and does not.")
    if is_whole and is_ours and not faults and (extra := rest + text[position:]):
        faults.append(f"Page 1 says {quote(extra)}, which it should not.")
    verdict.faults += faults
    if not is_ours and not all(line.is_optional for line in missing):
        verdict.unchecked.append("Some of page one: its templates do not print it as ours do.")


def _with_other_figures(line: Line, text: str) -> str | None:
    words = [squashed(part) for part in _FIGURE.split(line.text)]
    if sum(character.isalpha() for character in "".join(words)) < _SHORTEST_PATTERN:
        return None
    # Figures in neighbouring cells run together, so a run of them is one gap in the pattern.
    parts = [words[0], *filter(None, words[1:-1]), *words[1:][-1:]]
    found = re.search(r"[\d<>−,.×⁻⁰¹²³⁴⁵⁶⁷⁸⁹]{1,60}".join(map(re.escape, parts)), text)
    return found[0] if found else None


def lines_of(html: str) -> list[Line]:
    """Page one of this version's report."""
    parser = _Summary()
    parser.feed(html[html.index('<section id="summary"') : html.index('<div id="summary-end"')])
    return list(parser.lines())


class _Summary(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self._open: list[set[str]] = []  # the classes of each element that is open
        self._blocks: list[tuple[list[str], bool]] = [([], False)]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag not in ("img", "br"):
            self._open.append(set((dict(attrs).get("class") or "").split()))
        if tag in _BLOCKS:
            self._blocks.append(([], any(classes & _LEFT_OUT_TO_FIT for classes in self._open)))
        elif tag in ("td", "th", "small"):
            self._blocks[-1][0].append(" ")

    def handle_endtag(self, tag: str) -> None:
        self._open.pop()

    def handle_data(self, data: str) -> None:
        if not any("on-screen" in classes for classes in self._open):
            self._blocks[-1][0].append(data)

    def lines(self) -> Iterator[Line]:
        for parts, is_optional in self._blocks:
            if text := " ".join("".join(parts).split()):
                yield Line(text, is_optional)
