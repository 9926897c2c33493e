"""Builds lines from words, and from gaps for what results.json does not settle."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.pdf_reading import squashed

SPARE, LAST_SPARE = "spare", "last-spare"  # what a full page left out first, and last


@dataclass(frozen=True)
class Gap:
    pattern: str  # of text without spaces
    text: str = "…"  # for a message


Part = str | Gap

WORDS = Gap(".{1,200}?")
_NO_MORE_DIGITS = r"(?![\d,×]|\.\d)"


def joined(*parts: Part) -> Gap:
    gaps = [part if isinstance(part, Gap) else Gap(re.escape(squashed(part)), part) for part in parts]
    return Gap("".join(gap.pattern for gap in gaps), " ".join(gap.text for gap in gaps if gap.text))


def either(*choices: Part) -> Gap:
    gaps = [joined(choice) for choice in choices]
    return Gap(f"(?:{'|'.join(gap.pattern for gap in gaps)})", gaps[0].text)


def line(*parts: Part, group: str = "") -> TextLine:
    whole = joined(*parts)
    return TextLine(whole.text, is_optional=bool(group), pattern=whole.pattern, group=group)


def table(header: TextLine, rows: Sequence[TextLine]) -> Iterator[TextLine]:
    """Each row begins where the last ends, so that no digit or word can be added between them."""
    yield header
    yield from (replace(row, follows=True) for row in rows[:-1])
    yield from (replace(row, follows=True, pattern=row.pattern + _NO_MORE_DIGITS) for row in rows[-1:])


def per_year(label: str, currency: str) -> str:
    return f"{label}{', ' if currency else ''}{currency} a year"
