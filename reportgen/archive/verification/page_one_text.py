"""Holds page one to the sentences and rows that its figures call for, without laying it out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html.parser import HTMLParser

from reportgen.archive.verification.pdf_reading import PdfPage, squashed
from reportgen.archive.verification.result import Verification
from reportgen.model.problems import quote

_FIGURE = re.compile(r"[<>−]?\d(?:[\d,.]*\d)?(?:×10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)?")
_BLOCKS = ("p", "li", "tr", "h1", "h2", "caption")
_LEFT_OUT_TO_FIT = {"spare", "last-spare"}  # classes of report.css
_SHORTEST_PATTERN = 8  # letters, with which a line is known though its figures differ


@dataclass(frozen=True)
class TextLine:
    """A sentence, a part of one, or a table's row."""

    text: str
    is_optional: bool = False
    pattern: str = ""  # of the text without its spaces, where more than one wording may be right
    follows: bool = False  # nothing stands between the line before and this one
    group: str = ""  # optional lines that are printed together or not at all

    def find(self, text: str, start: int = 0, at_once: bool = False) -> tuple[int, int] | None:
        pattern = re.compile(self.pattern or re.escape(squashed(self.text)))
        match = pattern.match(text, start) if at_once else pattern.search(text, start)
        return match.span() if match else None


def check_page_one(
    pages: Sequence[PdfPage], lines: Sequence[TextLine], is_whole: bool, is_ours: bool, found: Verification
) -> None:
    """`is_whole` says that the lines are all that the page prints. A user's templates may leave any of them out."""
    # Page one could run over in release 0.1.0, and may behind a user's cover page.
    text = "".join(squashed(page.body) for page in pages[: 1 if is_whole and is_ours else 2]).replace("•", "")
    missing, rest = _in_order(lines, text) if is_ours else _anywhere(lines, text)
    absent = {id(line) for line, _ in missing}
    printed = {line.group for line in lines if line.group and id(line) not in absent}
    faults = []
    for line, instead in missing:
        if said := _with_other_figures(line, instead):
            faults.append(f"Page 1 says {quote(said)} where it should say {quote(line.text)}.")
        elif is_ours and (not line.is_optional or line.group in printed):
            faults.append(f"Page 1 should say {quote(line.text)}, and does not.")
    if is_whole and is_ours and not faults and rest:
        faults.append(f"Page 1 says {quote(rest)}, which it should not.")
    found.faults += faults
    if not is_ours and not all(line.is_optional for line, _ in missing):
        found.unchecked.append("Some of page one: its templates do not print it as ours do.")


def _in_order(lines: Sequence[TextLine], text: str) -> tuple[list[tuple[TextLine, str]], str]:
    """Each line that is missing, with the text that stands in its place; and all the text that is in no line."""
    missing: list[tuple[TextLine, str]] = []
    waiting: list[TextLine] = []
    rest = ""
    position = 0
    for line in lines:
        is_placed = all(own.is_optional and own.group != line.group for own in waiting)
        if span := line.find(text, position, at_once=line.follows and is_placed):
            between = text[position : span[0]]
            missing += [(own, between) for own in waiting]
            rest += between
            position = span[1]
            waiting = []
        else:
            waiting.append(line)
    return missing + [(own, text[position:]) for own in waiting], rest + text[position:]


def _anywhere(lines: Sequence[TextLine], text: str) -> tuple[list[tuple[TextLine, str]], str]:
    """As `_in_order`. A row that is right is not taken for another's, whose name differs only in a number."""
    spans = [line.find(text) for line in lines]
    letters = list(text)
    for line, span in zip(lines, spans, strict=True):
        if span and _has_words(line):
            letters[span[0] : span[1]] = " " * (span[1] - span[0])
    rest = "".join(letters)
    return [(line, rest) for line, span in zip(lines, spans, strict=True) if not span], rest


def _has_words(line: TextLine) -> bool:
    return sum(character.isalpha() for character in line.text) >= _SHORTEST_PATTERN


def _with_other_figures(line: TextLine, text: str) -> str | None:
    if not _has_words(line):
        return None
    words = [squashed(part) for part in _FIGURE.split(line.text)]
    # Figures in neighbouring cells run together, so a run of them is one gap in the pattern.
    parts = [words[0], *filter(None, words[1:-1]), *words[1:][-1:]]
    found = re.search(r"[\d<>−,.×⁻⁰¹²³⁴⁵⁶⁷⁸⁹]{1,60}".join(map(re.escape, parts)), text)
    return found[0] if found and found[0] != squashed(line.text) else None


def lines_of(html: str) -> list[TextLine]:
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

    def lines(self) -> Iterator[TextLine]:
        for parts, is_optional in self._blocks:
            if text := " ".join("".join(parts).split()):
                yield TextLine(text, is_optional)
