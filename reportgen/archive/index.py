"""outputs/index.html: every workbook's latest report, and whether its newest version failed."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from reportgen.archive.failures import Failure, all_failures
from reportgen.archive.files import locked
from reportgen.archive.folders import FORMATS, StoredReport, stored_reports
from reportgen.archive.homes import DESKS, homes
from reportgen.report.templating import fill
from reportgen.report.theme import Theme


@dataclass(frozen=True)
class _Entry:
    name: str
    latest: StoredReport | None
    links: dict[str, str]  # the latest report's files, by format
    earlier: list[tuple[str, str]]
    failure: Failure | None


def write_index(out: Path, theme: Theme) -> None:
    def link(path: Path) -> str:
        return quote(path.relative_to(out).as_posix())

    with locked(out / DESKS, out) as desk:
        failures = {failure.home.casefold(): failure for failure in all_failures(out)}
        entries = []
        for home in homes(out):
            if reports := stored_reports(home.path):
                links = {format_: link(file) for format_ in FORMATS if (file := reports[-1].file(format_))}
                earlier = [(report.folder.name, link(report.main_file)) for report in reversed(reports[:-1])]
                entries.append(
                    _Entry(home.path.name, reports[-1], links, earlier, failures.pop(home.path.name.casefold(), None))
                )
        entries += [_Entry(failure.home, None, {}, [], failure) for failure in failures.values()]
        entries.sort(key=lambda entry: (entry.failure is None, entry.name.casefold()))
        page = fill(theme, "index.html", {"entries": entries, "parse_date": datetime.date.fromisoformat})
        desk.replace_file(out / "index.html", page.encode())
