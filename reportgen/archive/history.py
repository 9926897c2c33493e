"""Reads a workbook's earlier reports, to say what has changed."""

import datetime
from collections import Counter
from itertools import islice, takewhile
from pathlib import Path

from reportgen.analysis.account.earlier import site_of
from reportgen.analysis.changes import Changes, moves_between, standings, trend_of
from reportgen.analysis.results import Results
from reportgen.archive.folders import StoredReport
from reportgen.model.edits import Edit
from reportgen.model.problems import InvalidInput
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.workbook.sheets.edits import edits_between

_TREND_REPORTS = 12


def changes_since(earlier: list[StoredReport], results: Results, date: datetime.date) -> Changes | None:
    """Against the last report of an earlier month or, failing that, the previous one. `earlier` is oldest first."""
    newest_first = [report for report in reversed(earlier) if report.date <= date]
    milestones = _month_ends(newest_first, date) or list(islice(filter(_is_readable, newest_first), 1))
    if not milestones:
        return None
    baseline, document = milestones[0], results.to_dict()
    moves, edits = moves_between(baseline.document, document), _edits(baseline, results)
    points = [(report.date, report.document) for report in reversed(milestones)]
    return Changes(
        since=baseline.date,
        unchanged_since=_unchanged_since(newest_first, baseline, results) if edits == () else None,
        earlier_version=baseline.source["version"],
        earlier_loss=site_of(baseline.document)["expected_loss"],
        moves=moves,
        edits=edits,
        trend=trend_of([*points, (date, document)]),
        counts=dict(Counter(move.ranking for move in moves), edits=len(edits or ())),
    )


def _is_readable(report: StoredReport) -> bool:
    try:
        return bool(standings(report.document))
    except (LookupError, TypeError, ValueError):
        return False


def _month_ends(newest_first: list[StoredReport], date: datetime.date) -> list[StoredReport]:
    ends: dict[datetime.date, StoredReport] = {}
    for report in newest_first:
        month = report.date.replace(day=1)
        if month < date.replace(day=1) and month not in ends and len(ends) < _TREND_REPORTS and _is_readable(report):
            ends[month] = report
    return list(ends.values())


def _edits(baseline: StoredReport, results: Results) -> tuple[Edit, ...] | None:
    if baseline.source["sha256"] == results.model.source.sha256:
        return ()
    name = Path(baseline.source["file"]).name
    for path in (baseline.folder / f"input-{name}", baseline.folder / name):
        if path.is_file() and (source := Source(name, path.read_bytes())).sha256 == baseline.source["sha256"]:
            try:
                return edits_between(read_model(source, {}), results.model)
            except InvalidInput:
                return None
    return None


def _unchanged_since(
    newest_first: list[StoredReport], baseline: StoredReport, results: Results
) -> datetime.date | None:
    """None if the inputs were changed after the baseline and then changed back."""
    same = {baseline.source["sha256"], results.model.source.sha256}
    run = list(takewhile(lambda report: report.source.get("sha256") in same, newest_first))
    return run[-1].date if baseline in run else None
