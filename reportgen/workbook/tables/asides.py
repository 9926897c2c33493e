"""Rows that speak about the table: units and guidance under its header, and notes below it."""

import re
from collections.abc import Mapping
from enum import Enum, auto

from reportgen.model.problems import Refusal
from reportgen.workbook.formats.grid import Value
from reportgen.workbook.schema import ALL_SETTINGS, SETTINGS
from reportgen.workbook.tables.headers import Heading, plain, unit_factor
from reportgen.workbook.tables.table import Table
from reportgen.workbook.values import kinds
from reportgen.workbook.values.cell_text import shown
from reportgen.workbook.values.conventions import Conventions

SETTING_NAMES = {plain(setting.name) for setting in ALL_SETTINGS}
UNIT_LABELS = {"", "unit", "units", "uom", "text", "na"}
_GUIDANCE = re.compile(
    r"^[(\[<].*[)\]>]$|\?$|\be\.g\b|\b(?:how|what|which|who|enter|fill|choose|select|pick|describe|description|unique|"
    r"short(?![- ]circuit)|code|identifier|id|label|name|text|number|numeric|required|optional|mandatory|blank|must|"
    r"should|your|chance|0 ?(?:-|–|to|and) ?1)\b",
    re.IGNORECASE,
)
_EXAMPLE = re.compile(r"\W*(?:e\.g\.|example\b|for example)", re.IGNORECASE)
_NOTE = re.compile(
    r"[*†‡¹²³]+ ?\w+ \w|\(?[0-9a-z]\) \w+ \w|(?:notes?|n\.?b\.?|key|legend|sources?|comments?|remarks?|assumptions?)"
    r"(?: [0-9]+)? ?(?::|$| [-–])|(?:prepared|checked|reviewed|approved|signed|issued|compiled) (?:by|on)\b|"
    r"(?:signature|signed|date|revision|version|last updated) ?(?::|$)|end of \w+$",
    re.IGNORECASE,
)


class Aside(Enum):
    SURE = auto()
    LIKELY = auto()  # left out too, but with a warning


def is_example(text: str) -> bool:
    return bool(_EXAMPLE.match(text))


def starts_a_note(text: str) -> bool:
    return bool(_NOTE.match(text))


def judge_guidance(table: Table, cells: Mapping[int, Value]) -> Aside | None:
    """For a row between the header and the first row of data, which no other sheet names."""
    lead = shown(cells.get(table.lead, ""))
    if table.sheet is SETTINGS:
        return None
    if is_example(lead):
        return Aside.LIKELY
    if not all(isinstance(cell, str) for cell in cells.values()):
        return None
    texts = {at: shown(cell) for at, cell in cells.items()}
    headings = _over_figures(table, cells)
    units = [heading for heading in headings if _is_unit(heading, texts[heading.at])]
    figures = {at: texts[at] for at in table.figure_columns if texts.get(at, "").strip("-–—[]() ")}
    if plain(lead) in UNIT_LABELS and figures and len(units) == len(figures):
        return Aside.SURE
    if any(_is_figure(table, heading, texts[heading.at]) for heading in headings if heading not in units):
        return None
    with_units = {heading.at for heading in units}
    hits = sum(at in with_units or bool(_GUIDANCE.search(text)) for at, text in texts.items())
    if _GUIDANCE.search(lead) and hits > 1 and (figures or hits == len(texts)):
        is_all_guidance = hits == len(texts) and (figures or not table.figure_columns)
        return Aside.SURE if hits > 2 or is_all_guidance else Aside.LIKELY
    if plain(lead) in UNIT_LABELS and figures and (units or hits):
        return Aside.LIKELY
    is_prose = all(" " in text and not re.search("[0-9]", text) for text in (lead, *figures.values()))
    return Aside.LIKELY if figures and is_prose and hits else None


def judge_note(table: Table, cells: Mapping[int, Value], is_apart: bool, follows_note: bool) -> Aside | None:
    """For a row that no other sheet names. `is_apart`: a blank row stands between it and the last row of data."""
    if table.sheet is SETTINGS and (len(cells) > 1 or plain(shown(cells[min(cells)])) in SETTING_NAMES):
        return None
    headings = _over_figures(table, cells)
    if any(_is_figure(table, heading, cells[heading.at]) for heading in headings):
        return None
    if table.sheet.further_columns and any(isinstance(cell, float) for cell in cells.values()):
        return None
    first = cells[min(cells)]
    text = shown(first) if isinstance(first, str) else ""
    if starts_a_note(text) and (is_apart or (len(cells) == 1 and " " in text)):
        return Aside.SURE if len(cells) == 1 or not table.heading("id") or " " in text else Aside.LIKELY
    if is_apart and follows_note:
        return Aside.LIKELY
    if len(cells) > 1 or not text or (min(cells) in table.remark_columns and not is_apart):
        return None
    is_sentence = len(text.split()) > 2 and text.endswith((".", ":", "!"))
    if is_sentence or (is_apart and len(text.split()) > 3):
        could_be_data = min(cells) == table.lead and table.heading("id") is not None
        return Aside.SURE if is_apart and (is_sentence or not could_be_data) else Aside.LIKELY
    return None


def _over_figures(table: Table, cells: Mapping[int, Value]) -> list[Heading]:
    """The columns of figures in which the row has something."""
    return [heading for heading in table.header.headings if heading.column.has_figures and heading.at in cells]


def _is_unit(heading: Heading, text: str) -> bool:
    return any(unit_factor(text, kind) for kind in heading.column.figure_kinds)


def _is_figure(table: Table, heading: Heading, cell: Value) -> bool:
    """Or meant for one: an error, a number out of range, a word of the Scale."""
    if not isinstance(cell, str):
        return isinstance(cell, float) or not shown(cell)[:1].isdigit()  # but not the date of a signature
    for kind in heading.column.figure_kinds or (kinds.ANY_NUMBER,):
        try:
            return kind.read(cell, Conventions()) is not None
        except Refusal as refusal:
            if refusal.problem.code in ("error-cell", "ambiguous-number"):
                return True
    return table.is_named(cell)
