"""Knows the names of our sheets and columns, however they are spelled."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from reportgen.model.names import key, nearest
from reportgen.model.problems import Place, Problems, Refusal, quote
from reportgen.workbook.formats.grid import Grid, Value
from reportgen.workbook.schema import SYNONYMS, Column, Sheet
from reportgen.workbook.values import numbers
from reportgen.workbook.values.cell_text import shown
from reportgen.workbook.values.conventions import Conventions
from reportgen.workbook.values.kinds import TEXT, Kind

NEAR_MISS = 0.8
_MOST_WORDS = 8  # in a header with a bare unit
_QUALIFIED = re.compile(r"(.+?) ?(?:[(\[](.*)[)\]]|,? ?((?:\bper\b|\bin\b|/|%|‰).*)|, (.+))")
_SAYS_NOTHING = re.compile(r"(required|optional|0 ?(-|to|\.+) ?1|-|per (event|incident|occurrence))?")


@dataclass(frozen=True)
class Heading:
    """One of our columns, as a sheet has it."""

    column: Column
    place: Place
    text: str
    closeness: int  # 0 for our own header; more for a synonym, or with a unit added
    qualifier: str  # the unit or remark after the name, tidied

    @property
    def at(self) -> int:
        """The number of its column in the sheet."""
        return self.place.column


@dataclass(frozen=True)
class Header:
    row: int
    headings: tuple[Heading, ...]
    others: dict[int, Value]  # the header cells that are not ours, by column
    top: int = 0  # the upper row, if it has two

    @property
    def first_row(self) -> int:
        return self.top or self.row


@lru_cache(maxsize=1 << 12)
def plain(name: str) -> str:
    """A sheet's name or a header, without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", key(name))


def closeness(name: str, ours: str) -> int | None:
    """0 if `name` is `ours`, 1 if it is a synonym, otherwise None."""
    return _spellings(ours).get(plain(name))


@lru_cache(maxsize=1 << 10)
def _spellings(ours: str) -> dict[str, int]:
    return dict.fromkeys(map(plain, SYNONYMS.get(ours, ())), 1) | {plain(ours): 0}


def node_of_sheet(name: str) -> str | None:
    """The node whose table a sheet holds, if it is named `Table <node>`."""
    match = re.fullmatch(r"\s*table[\s:_-]+(\S.*?)\s*", name, re.IGNORECASE)
    return match[1] if match else None


def unit_factor(text: str, kind: Kind, conventions: Conventions | None = None) -> float | None:
    """What `text` comes to as the unit of such a column; None if it is none. Only `conventions` learn its currency."""
    tidy = numbers.tidy(text)
    bare = " ".join(re.sub(r"[()\[\]]", " ", tidy).split())
    if not re.search(r"[^\s,'-]", bare):
        return None
    # In "per year (x10^-3)", the brackets hold what is usually said first.
    turned = re.sub(r"(.+?) ?[(\[](.+)[)\]]", r"\2 \1", tidy)
    factors = (kind.header_unit(form, conventions or Conventions()) for form in dict.fromkeys((tidy, bare, turned)))
    try:
        return next((factor for factor in factors if factor is not None), None)
    except Refusal:
        if conventions:
            raise
        return None


def heading_of(text: str, place: Place, columns: Iterable[Column]) -> Heading | None:
    found = []
    for column in columns:
        if not may_head(text, column):
            continue
        for name, qualifier, penalty, is_bare in _readings(text):
            distance = closeness(name, column.header)
            if distance is None:
                continue
            if not is_bare or any(unit_factor(qualifier, kind) is not None for kind in column.figure_kinds):
                found.append(Heading(column, place, text, 2 * distance + penalty, qualifier))
    return min(found, key=lambda heading: heading.closeness, default=None)


def may_head(text: str, column: Column) -> bool:
    """Whether some reading of it has the column's name, whatever its unit."""
    return not _names(text).isdisjoint(_spellings(column.header))


@lru_cache(maxsize=1 << 12)
def _names(text: str) -> frozenset[str]:
    return frozenset(plain(reading[0]) for reading in _readings(text))


@lru_cache(maxsize=1 << 12)
def _readings(text: str) -> list[tuple[str, str, int, bool]]:
    """Each way to part a header into a name and a qualifier, with its penalty, and whether only a space parts them."""
    tidy = numbers.tidy(text).rstrip("x: ") if "*" in text else numbers.tidy(text)
    readings = [] if re.search("[%‰]", text) else [(text, "", 0, False)]
    if qualified := _QUALIFIED.fullmatch(tidy):
        qualifier = next(part for part in qualified.groups()[1:] if part is not None).strip()
        readings.append((qualified[1], "" if _SAYS_NOTHING.fullmatch(qualifier) else qualifier, 1, False))
    words = tidy.replace("_", " ").split()
    for cut in range(1, len(words) if len(words) <= _MOST_WORDS else 0):
        before, after = " ".join(words[:cut]), " ".join(words[cut:])
        readings.append((before, after, 1, True))
        if len(before) > 1:  # a unit may come first, as in kEUR loss
            readings.append((after, before, 1, True))
    # Names are compared without their signs, so a sign that stayed in the name would be lost.
    return [reading for reading in readings if not (reading[3] and re.search("[%‰€$£]", reading[0]))]


def header_cells(grid: Grid, row: int) -> list[tuple[int, Value]]:
    """In a header of two rows, a title that is merged down counts in the lower row too."""
    merged_down = (span for span in grid.merged if span.top < row == span.bottom)
    above = {span.left: grid.rows.get(span.top, {}).get(span.left, "") for span in merged_down}
    return sorted((at, value) for at, value in (above | grid.rows.get(row, {})).items() if value != "")[:5100]


def one_each(headings: list[Heading], sheet: Sheet, problems: Problems) -> tuple[Heading, ...]:
    chosen: dict[str, Heading] = {}
    for heading in sorted(headings, key=lambda heading: (heading.closeness, heading.place)):
        ours = heading.column.header
        if sheet.further_columns and heading.closeness and not heading.column.required:
            continue  # here an everyday word is more likely one of the user's own headers
        first = chosen.setdefault(ours, heading)
        if first is heading:
            if heading.closeness > 1:
                problems.interpret(heading.place, f"The column {quote(heading.text)} was read as {ours}.")
            continue
        found = f"{quote(heading.text)} and {quote(first.text)} in {first.place} could both be the column {ours}."
        decides_figures = heading.column.kind is not TEXT
        if first.closeness == heading.closeness and decides_figures and not sheet.further_columns:
            problems.refuse("repeated-column", heading.place, found, f"Head one of them {ours}, and rename the other.")
        elif decides_figures and not sheet.further_columns:
            problems.warn("repeated-column", heading.place, found, f"Only {first.place} was read.")
    return tuple(chosen.values())


def doubt_near_miss(grid: Grid, header: Header, column: Column, problems: Problems) -> None:
    near, place = nearest_header(grid, header, column, NEAR_MISS)
    if near:
        found = f"The column {quote(near)} was not read."
        problems.warn("near-miss-column", place, found, f"If it is meant to be {column.header}, rename it.")


def nearest_header(grid: Grid, header: Header, column: Column, likeness: float) -> tuple[str | None, Place]:
    others = {shown(value): at for at, value in header.others.items() if isinstance(value, str)}
    near = nearest(column.header, others, likeness)
    return near, Place(grid.name, header.row, others[near] if near else 0)
