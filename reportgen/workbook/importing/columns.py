"""Chooses which of a table's columns is taken for what. Between two that are equally likely, it does not choose."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TypeGuard

from reportgen.model.names import did_you_mean, key
from reportgen.model.problems import Place, Refusal, UsageError, quote
from reportgen.workbook.importing.header_words import MONEY_DIMENSIONS, Stage
from reportgen.workbook.importing.register_scores import score_in
from reportgen.workbook.importing.register_tables import SCORED, RegisterHeading, RegisterTable, named

# Each role, with where it goes.
DESTINATIONS = {
    "id": "ID",
    "event": "Event",
    "process": "Process",
    "cause": "Root cause",
    "owner": "Owner",
    "likelihood": "Rate per year",
    "severity": "Loss and Severity",
    "controls": "Notes",
    "action": "Actions, or Notes if it has no date",
    "due": "Due, in Actions",
    "action owner": "Owner, in Actions",
    "done": "Done, in Actions",
    "status": "whether it is closed or done",
}
_OTHER_NAMES = {
    **dict.fromkeys(("name", "risk", "hazard"), "event"),
    **dict.fromkeys(("rate", "rateperyear", "probability"), "likelihood"),
    **dict.fromkeys(("loss", "impact"), "severity"),
    **{"rootcause": "cause", "notes": "controls", "actions": "action"},
}


@dataclass
class Columns:
    taken: dict[str, RegisterHeading] = field(default_factory=dict)  # by role
    dimensions: dict[str, RegisterHeading] = field(default_factory=dict)  # the severities that name a kind of harm
    earlier: dict[int, RegisterHeading] = field(default_factory=dict)  # by column: the same score, before controls
    noted: list[RegisterHeading] = field(default_factory=list)  # those that go to Notes
    remarks: list[str] = field(default_factory=list)


def roles_named(overruled: Mapping[str, str]) -> dict[str, str]:
    """`--column`'s pairs, by role."""
    roles = {key(role): role for role in DESTINATIONS} | _OTHER_NAMES
    found: dict[str, str] = {}
    for ours, theirs in overruled.items():
        if key(ours) not in roles:
            raise UsageError(f"--column knows no {quote(ours)}. Choose among: {', '.join(DESTINATIONS)}.")
        if found.setdefault(roles[key(ours)], theirs) != theirs:
            raise UsageError(f"--column gives two columns for {roles[key(ours)]}. Give one.")
    return found


def choose_columns(table: RegisterTable, overruled: Mapping[str, str]) -> Columns:
    columns = Columns({role: _given(table, role, name) for role, name in overruled.items() if name})
    given = list(columns.taken.values())
    table = replace(table, headings=_staged([heading for heading in table.headings if heading not in given]))
    open_roles = [role for role in DESTINATIONS if role not in overruled]
    for role in open_roles:
        if role in SCORED:
            _choose_score(table, role, columns)
        elif role != "controls":
            _choose_text(table, role, columns)
    if "event" not in columns.taken:
        cure = "Head the column that names each risk “Hazard”, or give it with --column event=HEADER."
        raise Refusal("no-register", "The table has scores, but no column seems to name the risks.", cure, table.place)
    if key(columns.taken["event"].text) == "guideword" and table.having("parameter"):
        columns.taken["parameter"] = table.having("parameter")[0]
    noted = ["event", "effect", "action", "notes"]
    if "controls" not in overruled:
        noted.append("controls")
    columns.noted = [
        heading for role in noted for heading in table.having(role) if heading not in columns.taken.values()
    ]
    if "controls" in columns.taken:
        columns.noted.append(columns.taken.pop("controls"))
    columns.noted.sort(key=lambda heading: heading.column)
    return columns


def _given(table: RegisterTable, role: str, name: str) -> RegisterHeading:
    found = named(table.headings, name)
    if not found:
        hint = did_you_mean(name, [heading.title for heading in table.headings])
        raise UsageError(f"The table has no column {quote(name)}. {hint}Give its header or its letter.")
    if found[1:]:
        raise _two_candidates(table, role, found)
    return found[0]


def _two_candidates(table: RegisterTable, role: str, rivals: list[RegisterHeading]) -> Refusal:
    found = f"The {role} could be in column {' or '.join(map(str, rivals))}."
    cure = f"Choose one, as in --column {role}={rivals[0].letter}, or delete the others from a copy of the file."
    return Refusal("two-candidates", found, cure, Place(table.place.area, table.header_row, rivals[0].column))


def _staged(headings: list[RegisterHeading]) -> list[RegisterHeading]:
    """Where the same header stands on both sides of the controls, the second is the score after them."""
    scores = [
        heading
        for heading in headings
        if heading.meaning and heading.meaning.role in SCORED and heading.stage is Stage.UNSAID
    ]
    controls = [
        heading.column for heading in headings if heading.meaning and heading.meaning.role in ("controls", "action")
    ]
    after = []
    for heading in scores:
        first, *others = (other for other in scores if key(other.text) == key(heading.text))
        if others == [heading] and any(first.column < column < heading.column for column in controls):
            after.append(heading)
    return [replace(heading, stage=Stage.AFTER) if heading in after else heading for heading in headings]


def _choose_text(table: RegisterTable, role: str, columns: Columns) -> None:
    ranks = {heading: heading.meaning.rank for heading in table.having(role) if heading.meaning}
    best = [heading for heading, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) == 1:
        columns.taken[role] = best[0]
    elif best and role == "event":
        raise _two_candidates(table, role, best)
    elif best:
        columns.remarks.append(
            f"The {role} could be in column {' or '.join(map(str, best))}, so none was taken for it. "
            f'Choose with --column "{role}={best[0].letter}".'
        )


def _choose_score(table: RegisterTable, role: str, columns: Columns) -> None:
    by_dimension: dict[str, list[RegisterHeading]] = {}
    for heading in table.having(role):
        by_dimension.setdefault(heading.meaning.dimension if heading.meaning else "", []).append(heading)
    chosen = {dimension: _latest(table, role, rivals, columns) for dimension, rivals in by_dimension.items()}
    if not chosen:
        raise Refusal("no-register", f"No column is left for the {role}.", f"Give --column {role}=HEADER.", table.place)
    if len(chosen) == 1:
        columns.taken[role] = next(iter(chosen.values()))
        return
    columns.dimensions = {dimension: heading for dimension, heading in chosen.items() if dimension}
    of_money = [
        heading for dimension, heading in chosen.items() if re.fullmatch(MONEY_DIMENSIONS, dimension.casefold())
    ]
    if "" in chosen:
        columns.taken[role] = chosen[""]
    elif len(of_money) == 1:
        columns.taken["loss"] = of_money[0]
    else:
        columns.remarks.append(
            "Each kind of harm has its own classes, and no one of them is plainly money, so Loss was left blank. "
            f"Type the amounts on Events, or take one alone, as in --column severity={chosen[min(chosen)].letter}."
        )


def _latest(table: RegisterTable, role: str, rivals: list[RegisterHeading], columns: Columns) -> RegisterHeading:
    stages = sorted({heading.stage for heading in rivals}, reverse=True)
    latest, *others = (_distinct(table, [heading for heading in rivals if heading.stage is stage]) for stage in stages)
    if latest[1:]:
        raise _two_candidates(table, role, latest)
    if others and others[0][0].stage is not Stage.TARGET and len(others[0]) == 1:
        columns.earlier[latest[0].column] = others[0][0]
    return latest[0]


def _is_product(table: RegisterTable, heading: RegisterHeading, rivals: list[RegisterHeading]) -> bool:
    """Some registers call the likelihood times the impact Severity."""
    for other, likelihood in product(rivals, table.having("likelihood")):
        if other is heading or likelihood in rivals:
            continue
        rows = [[table.page.value(row, own.column) for own in (heading, other, likelihood)] for row in table.rows]
        figures = [row for row in rows if _are_numbers(row)]
        if len(figures) > 1 and all(whole == one * two for whole, one, two in figures):
            return True
    return False


def _are_numbers(cells: Sequence[object]) -> TypeGuard[Sequence[float]]:
    return all(isinstance(cell, float) for cell in cells)


def _distinct(table: RegisterTable, rivals: list[RegisterHeading]) -> list[RegisterHeading]:
    """A score, and its word in another column, are one candidate."""
    rivals = [heading for heading in rivals if not _is_product(table, heading, rivals)] or rivals
    numeric = [heading for heading in rivals if all(score.is_number for score in table.scores(heading))]
    if len(rivals) != 2 or len(numeric) != 1:
        return rivals
    pairs = {tuple(score_in(table.page.value(row, heading.column)) for heading in rivals) for row in table.rows}
    are_one_to_one = len(pairs) == len({first for first, _ in pairs}) == len({second for _, second in pairs})
    return numeric if are_one_to_one else rivals
