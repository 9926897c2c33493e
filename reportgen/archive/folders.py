"""Report folders: which exist, what is in them, and the name of the next."""

import datetime
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from reportgen.archive.outline import outline_of

FORMATS = {"pdf": ".pdf", "html": ".html", "xlsx": "-results.xlsx"}  # each with the end of its file's name
RESULTS = "results.json"
TEMPLATES_MARK = ".templates"  # holds the fingerprint of `--templates`, where that was used
SIGNER_MARK = ".signer"  # holds the SHA-256 of the certificate of `--sign`, where that was used
ATTENTION = ".attention"  # holds what page one says needs attention, a line each, for the index
WHAT_IF = "what-if"
_NAME = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:-([0-9]+))?")


@dataclass(frozen=True, order=True)
class StoredReport:
    date: datetime.date
    number: int  # from 1, among those of its date
    folder: Path

    @cached_property
    def document(self) -> dict[str, Any]:
        """The outline of its results.json; empty if someone has removed or spoilt it."""
        try:
            document = outline_of((self.folder / RESULTS).read_bytes())
            return document if {"file", "sha256"} <= document["source"].keys() and document["summary"] else {}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return {}

    def whole_document(self) -> dict[str, Any]:
        """With the figures of every event, which may take gigabytes. The outline, if those are spoilt."""
        try:
            return dict(json.loads((self.folder / RESULTS).read_bytes()))
        except (OSError, ValueError):
            return self.document

    @property
    def source(self) -> dict[str, Any]:
        return dict(self.document.get("source", {}))

    def file(self, format_: str) -> Path | None:
        ending = f"-{self.folder.name}{FORMATS[format_]}"
        files = (path for path in sorted(self.folder.iterdir()) if path.name != self.source.get("file"))
        return next((path for path in files if path.name.endswith(ending)), None)

    @property
    def formats(self) -> set[str]:
        return {format_ for format_ in FORMATS if self.file(format_)}

    @property
    def main_file(self) -> Path:
        return next(filter(None, map(self.file, FORMATS)), self.folder / RESULTS)

    @property
    def attention(self) -> list[str]:
        file = self.folder / ATTENTION
        return file.read_text(encoding="utf-8", errors="replace").splitlines() if file.is_file() else []

    @property
    def templates(self) -> str:
        return self._mark(TEMPLATES_MARK)

    def is_signed_as(self, signer: str) -> bool:
        """`signer` is a certificate's fingerprint. A run that has none is content with any report."""
        return not signer or self._mark(SIGNER_MARK) == signer

    def _mark(self, name: str) -> str:
        mark = self.folder / name
        return mark.read_text(encoding="ascii", errors="replace") if mark.is_file() else ""


def stored_reports(site_folder: Path) -> list[StoredReport]:
    """Oldest first."""
    reports = []
    for folder in site_folder.iterdir() if site_folder.is_dir() else ():
        if (match := _NAME.fullmatch(folder.name)) and folder.is_dir():
            try:
                reports.append(StoredReport(datetime.date.fromisoformat(match[1]), int(match[2] or 1), folder))
            except ValueError:
                continue
    return sorted(reports)


def same_report(
    site_folder: Path,
    date: datetime.date,
    source: dict[str, Any],
    formats: Collection[str],
    templates: str,
    signer: str = "",
) -> StoredReport | None:
    """The report that this run would only repeat.

    A workbook that was changed and then changed back does get a new report, or its latest would be the wrong one.
    """
    candidates = [report for report in reversed(stored_reports(site_folder)) if report.date == date]
    if not (source["overrides"] or source["given"]):
        candidates = list(takewhile(lambda report: report.source.get("sha256") == source["sha256"], candidates))
    for report in candidates:
        if any(report.source.get(name) != source[name] for name in ("sha256", "overrides", "given", "version")):
            continue
        if report.formats == set(formats) and report.templates == templates and report.is_signed_as(signer):
            return report
    return None


def next_report(site_folder: Path, date: datetime.date) -> StoredReport:
    number = 1 + max((report.number for report in stored_reports(site_folder) if report.date == date), default=0)
    while (site_folder / _numbered(date.isoformat(), number)).exists():
        number += 1
    return StoredReport(date, number, site_folder / _numbered(date.isoformat(), number))


def free_path(folder: Path, stem: str, suffix: str) -> Path:
    """The first of STEM, STEM-2, STEM-3, … that is not there."""
    paths = (folder / f"{_numbered(stem, number)}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())


def _numbered(name: str, number: int) -> str:
    return name if number == 1 else f"{name}-{number}"
