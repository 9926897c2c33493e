"""outputs/index.html: every workbook's latest report, and whether its newest version failed."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from reportgen.analysis.account.earlier import Document, site_of
from reportgen.archive.departures import departure_of
from reportgen.archive.failures import Failure, all_failures
from reportgen.archive.files import locked
from reportgen.archive.folders import FORMATS, StoredReport, stored_reports
from reportgen.archive.imported_copies import imported_copy
from reportgen.archive.origins import Origin, all_origins
from reportgen.archive.places import is_there, short_name
from reportgen.archive.site_folders import DESKS, SiteFolder, site_folders
from reportgen.model.criteria import Verdict, worst_of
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
    imported_copy: str
    verdict: _Verdict | None
    failed_file: str  # with its folder, if that is known
    is_failed_file_gone: bool
    departure: str  # what became of the latest report's workbook, if it has left


def write_index(out: Path, theme: Theme) -> None:
    with locked(out / DESKS, out) as desk:
        failures, origins = {failure.site_folder_in(out): failure for failure in all_failures(out)}, all_origins(out)
        entries = [
            _entry(site_folder, failures.get(site_folder), origins) for site_folder in {*site_folders(out), *failures}
        ]
        shown = sorted((e for e in entries if e.latest or e.failure), key=_worst_first)
        page = fill(theme, "index.html", {"entries": shown, "parse_date": datetime.date.fromisoformat})
        desk.replace_file(out / "index.html", page.encode())


def _worst_first(entry: _Entry) -> tuple[bool, bool, bool, int, str]:
    """A site whose newest workbook failed is unknown, which only an intolerable one is worse than."""
    tone = entry.verdict.tone if entry.verdict else "none"
    calm = not (entry.departure or (entry.latest and entry.latest.attention))
    return tone != "intolerable", not entry.failure, calm, _TONES.index(tone), entry.name.casefold()


def _entry(site_folder: SiteFolder, failure: Failure | None, origins: dict[SiteFolder, Origin]) -> _Entry:
    def link(path: Path) -> str:
        return quote(path.relative_to(site_folder.path.parent).as_posix())

    reports = stored_reports(site_folder.path)[::-1]
    latest = reports[0] if reports else None
    copy = max(site_folder.path.glob("problems*.xlsx"), key=lambda file: file.stat().st_mtime, default=None)
    imported = imported_copy(site_folder) if failure and failure.code == "is-a-register" else None
    failed = failure.path(site_folder.path.parent) if failure else None
    is_gone = bool(failed and not is_there(failed))
    is_dismissed = is_gone and not site_folder.path.exists()  # the workbook and its folder were both deleted
    is_from_origin = latest and site_folder in origins and latest.source.get("sha256") == origins[site_folder].sha256
    return _Entry(
        site_folder.path.name,
        latest,
        {format_: link(file) for format_ in FORMATS if latest and (file := latest.file(format_))},
        [(report.folder.name, link(report.main_file)) for report in reports[1:]],
        None if is_dismissed else failure,
        link(copy) if copy else "",
        link(imported) if imported else "",
        _verdict(latest) if latest else None,
        short_name(failed) if failed else "",
        is_gone,
        departure_of(site_folder, origins) if is_from_origin else "",
    )


def may_be_intolerable(report: StoredReport) -> bool:
    verdict = _verdict(report)
    return bool(verdict and verdict.tone == "intolerable")


def _bounds_by_risks(site: Document) -> tuple[Verdict | None, Verdict | None]:
    """Release 0.1.0 gave bounds only to each risk's verdict."""
    bounds = [risk.get("verdict_bounds", [risk["verdict"]] * 2) for risk in site["risks"].values()]
    return worst_of(best for best, _ in bounds), worst_of(worst for _, worst in bounds)


def _verdict(report: StoredReport) -> _Verdict | None:
    """None if the site sets no limits, or its results.json is spoilt."""
    try:
        site = site_of(report.document)
        best, worst = site.get("verdict_bounds") or _bounds_by_risks(site)
        is_whole = site.get("judged_in_full", False)
        words = verdict_in_words(best, worst) + ", as far as it was judged" * (worst != "intolerable" and not is_whole)
    except (LookupError, TypeError, ValueError):
        return None
    return _Verdict(worst if is_whole or worst != "acceptable" else "none", words) if worst else None
