"""outputs/index.html: every workbook's latest report, and whether its newest version failed."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from reportgen.analysis.account.earlier import site_of
from reportgen.archive.failures import Failure, all_failures
from reportgen.archive.files import locked
from reportgen.archive.folders import FORMATS, StoredReport, stored_reports
from reportgen.archive.homes import DESKS, Home, homes
from reportgen.report.account.verdicts import verdict_in_words
from reportgen.report.templating import fill
from reportgen.report.theme import Theme

_TONES = ("intolerable", "reduce", "none", "acceptable")


@dataclass(frozen=True)
class _Verdict:
    tone: str
    words: str


@dataclass(frozen=True)
class _Entry:
    name: str
    latest: StoredReport | None
    links: dict[str, str]  # the latest report's files, by format
    earlier: list[tuple[str, str]]
    failure: Failure | None
    marked_copy: str
    verdict: _Verdict | None


def write_index(out: Path, theme: Theme) -> None:
    with locked(out / DESKS, out) as desk:
        failures = {Home(out / failure.home): failure for failure in all_failures(out)}
        entries = [_entry(home, failures.get(home)) for home in {*homes(out), *failures}]
        shown = sorted((e for e in entries if e.latest or e.failure), key=_worst_first)
        page = fill(theme, "index.html", {"entries": shown, "parse_date": datetime.date.fromisoformat})
        desk.replace_file(out / "index.html", page.encode())


def _worst_first(entry: _Entry) -> tuple[bool, bool, bool, int, str]:
    """A site whose newest workbook failed is unknown, which only an intolerable one is worse than."""
    tone = entry.verdict.tone if entry.verdict else "none"
    calm = not (entry.latest and entry.latest.attention)
    return tone != "intolerable", not entry.failure, calm, _TONES.index(tone), entry.name.casefold()


def _entry(home: Home, failure: Failure | None) -> _Entry:
    def link(path: Path) -> str:
        return quote(path.relative_to(home.path.parent).as_posix())

    reports = stored_reports(home.path)[::-1]
    latest = reports[0] if reports else None
    copy = max(home.path.glob("problems*.xlsx"), key=lambda file: file.stat().st_mtime, default=None)
    return _Entry(
        home.path.name,
        latest,
        {format_: link(file) for format_ in FORMATS if latest and (file := latest.file(format_))},
        [(report.folder.name, link(report.main_file)) for report in reports[1:]],
        failure,
        link(copy) if copy else "",
        _verdict(latest) if latest else None,
    )


def _verdict(report: StoredReport) -> _Verdict | None:
    """None if the site sets no limits, or its results.json is spoilt."""
    try:
        site = site_of(report.document)
        best, worst = site.get("verdict_bounds", [site["verdict"]] * 2)
        is_whole = site.get("judged_in_full", False)
        words = verdict_in_words(best, worst) + ", as far as it was judged" * (worst != "intolerable" and not is_whole)
    except (LookupError, TypeError, ValueError):
        return None
    return _Verdict(worst if is_whole or worst != "acceptable" else "none", words) if worst else None
