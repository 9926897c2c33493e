"""The rows of our sheets, from a register's risks."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reportgen.model.harm import OVERALL
from reportgen.model.names import key
from reportgen.model.problems import listed, quote
from reportgen.workbook.importing.legends import LegendLine, stated
from reportgen.workbook.importing.register_rows import RegisterRisk
from reportgen.workbook.importing.register_scores import Score, in_order, step_of
from reportgen.workbook.schema import MOST_CLASSES
from reportgen.workbook.values import money
from reportgen.workbook.writing.cells import Entry

OurRow = dict[str, Entry]

MOST_LISTED = 12  # in one line of the account of an import
_HINTS = {
    "rate": "How often does a risk of likelihood {} occur? Type a rate per year, or words such as: 1 in 10 years.",
    "loss": "What does one occurrence of severity {} cost? Type an amount, in one currency throughout.",
}


@dataclass
class Sheets:
    rows: dict[str, list[OurRow]] = field(default_factory=dict)
    asked: dict[tuple[str, int, str], str] = field(default_factory=dict)  # hints, by sheet, row and header
    remarks: list[str] = field(default_factory=list)


def fill_sheets(
    risks: Sequence[RegisterRisk], legend: Sequence[LegendLine], headers: Mapping[str, str], file: str
) -> Sheets:
    """`headers` are those of the scores' columns, by role: one may give a unit."""
    sheets = Sheets({"Settings": [], "Events": [], "Links": [], "Scale": []})
    roles = list(dict.fromkeys(role for risk in risks for role in risk.scores))
    scores = {role: _distinct(risks, role, legend) for role in roles}
    loss = "loss" if "loss" in roles else "severity"
    classed = _add_criteria(sheets, {role: scores[role] for role in roles if role not in ("likelihood", "loss")})
    columns = {"Rate per year": "likelihood", "Loss": loss} | classed
    for risk, id_, name in zip(risks, _ids(risks, sheets), _names(risks), strict=True):
        row: OurRow = {"ID": id_, "Process": risk.process, "Event": name, "Root cause": risk.cause, "Owner": risk.owner}
        row |= {header: risk.scores[role].entry for header, role in columns.items() if role in risk.scores}
        row |= {"Source": f"{file}, {risk.place}", "Notes": "\n".join(risk.notes)}
        sheets.rows["Events"].append(row)
        _add_actions(sheets, risk, id_, file)
    currencies: list[str] = []
    for kind, role, own in (("rate", "likelihood", "likelihood"), ("loss", "severity", loss)):
        # Small whole numbers are scores, even under a header that says “per year”.
        are_scores = all(re.fullmatch("[0-9]|10", score.word) for score in scores.get(own, []))
        header = "" if are_scores else headers.get(own, "")
        for score in scores.get(own, []):
            lines = _lines(legend, role, score)
            _add_score(sheets, kind, role, score, lines, header, currencies, file)
    if currencies:
        sheets.rows["Settings"].append({"Setting": "Currency", "Value": currencies[0].upper()})
    return sheets


def _lines(legend: Sequence[LegendLine], role: str, score: Score) -> list[LegendLine]:
    return [line for line in legend if line.role == role and key(line.score.word) == key(score.word)]


def _distinct(risks: Sequence[RegisterRisk], role: str, legend: Sequence[LegendLine]) -> list[Score]:
    """Each once, in order, and labelled if any cell or the legend labels it."""
    found: dict[str, Score] = {}
    scores = [risk.scores[role] for risk in risks if role in risk.scores]
    for score in scores:
        known = found.get(key(score.word), score)
        found[key(score.word)] = Score(known.word, known.label or score.label)
    for spelling, score in found.items():
        lines = _lines(legend, "likelihood" if role == "likelihood" else "severity", score)
        labels = {text for line in lines for text in line.texts if step_of(text) is not None}
        if not score.label and step_of(score.word) is None and len(labels) == 1:
            found[spelling] = Score(score.word, labels.pop())
    return in_order(list(found.values()))


def _add_criteria(sheets: Sheets, scores: Mapping[str, list[Score]]) -> dict[str, str]:
    """Gives the roles whose scores are classes, by their header in Events."""
    headers = {}
    for role, classes in scores.items():
        if len(classes) > MOST_CLASSES:
            sheets.remarks.append(f"There are over {MOST_CLASSES} scores for {role}, so they were not made classes.")
            continue
        headers["Severity" if role == "severity" else f"Severity ({role})"] = role
        dimension: OurRow = (
            {} if list(scores) == ["severity"] else {"Dimension": OVERALL if role == "severity" else role}
        )
        sheets.rows.setdefault("Criteria", []).extend(dimension | {"Severity": score.entry} for score in classes)
        if any(not score.is_number and step_of(score.label or score.word) is None for score in classes):
            sheets.remarks.append(f"Check that Criteria lists the classes for {role} with the mildest first.")
    return headers


def _ids(risks: Sequence[RegisterRisk], sheets: Sheets) -> list[str]:
    theirs = {key(risk.id) for risk in risks}
    given: dict[str, str] = {}
    for number, risk in enumerate(risks, 1):
        id_ = stem = risk.id or f"R{number}"
        copy = 1
        while key(id_) in given or (id_ != risk.id and key(id_) in theirs):
            copy += 1
            id_ = f"{stem}-{copy}"
        given[key(id_)] = id_
    ids = list(given.values())
    changed = [(risk.id, id_) for risk, id_ in zip(risks, ids, strict=True) if risk.id != id_]
    if made := [new for old, new in changed if not old]:
        sheets.remarks.append(f"IDs were made for the risks with none: {listed(made, MOST_LISTED)}.")
    if renamed := [new for old, new in changed if old]:
        sheets.remarks.append(f"IDs that were repeated became: {listed(renamed, MOST_LISTED)}.")
    return ids


def _names(risks: Sequence[RegisterRisk]) -> list[str]:
    """A HAZOP has one deviation on many rows, which the report could not tell apart without their causes."""
    counts = Counter(key(risk.name) for risk in risks)
    names = []
    for risk in risks:
        is_shared = risk.name and risk.cause and counts[key(risk.name)] > 1
        names.append(f"{risk.name} ({risk.cause})" if is_shared else risk.name)
    return names


def _add_actions(sheets: Sheets, risk: RegisterRisk, id_: str, file: str) -> None:
    for action in risk.actions:
        rows = sheets.rows.setdefault("Actions", [])
        done = "yes" if action.done is True else action.done or None
        row: OurRow = {"ID": f"A{len(rows) + 1}", "Action": action.text, "About": id_, "Owner": action.owner}
        rows.append(row | {"Due": action.due, "Done": done, "Source": f"{file}, {action.place}"})


def _add_score(
    sheets: Sheets,
    kind: str,
    role: str,
    score: Score,
    lines: Sequence[LegendLine],
    header: str,
    currencies: list[str],
    file: str,
) -> None:
    said = "; ".join(dict.fromkeys(filter(None, [score.label, *(text for line in lines for text in line.texts)])))
    row: OurRow = {"For": kind, "Word": score.entry, "Notes": said}
    figures = {figure for line in lines for figure in line.figures}
    figures |= stated(score.label, role) or stated(score.word, role, "" if score.label or lines else header)
    currencies += [figure.currency for figure in figures if figure.currency]
    sheets.rows["Scale"].append(row)
    is_in_one_currency = all(money.same_currency(own.currency, currencies[0]) for own in figures if own.currency)
    if len(figures) == 1 and is_in_one_currency:
        places = [line.place for line in lines if line.figures]
        row |= {"Value": figures.pop().value, "Source": f"{file}, {places[0]}" if places else file}
    else:
        hint = _HINTS[kind].format(quote(score.word)) + (f" Your register says: {said[:200]}" if said else "")
        sheets.asked["Scale", len(sheets.rows["Scale"]) + 1, "Value"] = hint
