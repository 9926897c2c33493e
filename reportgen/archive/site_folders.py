"""Where each workbook's reports live. No Report ID can lead outside the output folder, on any system."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

WORK_FOLDERS = ".reportgen"  # in the output folder; it holds a work folder for each site
_RESERVED = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³])( *\..*)?|index\.html", re.IGNORECASE)
_LONGEST_BYTES = 80


def folder_name(report_id: str) -> str:
    """The ID itself where that is safe; otherwise what is safe of it, and a mark that keeps it apart from others."""
    report_id = unicodedata.normalize("NFC", report_id)
    safe = re.sub(r"[^\w .,()+&'-]+", "-", report_id).encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(" .-")
    if safe == report_id and safe and not _RESERVED.fullmatch(safe):
        return safe
    mark = hashlib.sha256(report_id.casefold().encode(errors="replace")).hexdigest()[:6]
    return f"{safe.replace('.', '-') or 'report'}-{mark}"


@dataclass(frozen=True)
class SiteFolder:
    """The folder of one workbook's reports."""

    path: Path

    @property
    def work_folder(self) -> Path:
        """For its lock and its unfinished work, out of the way of the reports."""
        return self.path.parent / WORK_FOLDERS / self.path.name.casefold()


def site_folders(out: Path) -> list[SiteFolder]:
    folders = sorted(out.iterdir()) if out.is_dir() else []
    return [SiteFolder(path) for path in folders if path.is_dir() and not path.name.startswith(".")]


def site_folder_of(out: Path, report_id: str) -> SiteFolder:
    """IDs that differ only in case share a site folder, as they must on Windows."""
    name = folder_name(report_id)
    for site_folder in site_folders(out):
        if site_folder.path.name.casefold() == name.casefold():
            return site_folder
    return SiteFolder(out / name)
