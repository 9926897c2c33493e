"""The workbook that is imported from a register, beside its problems.txt. Once edited, it is somebody's work."""

import contextlib
import hashlib
from pathlib import Path

from reportgen.archive.files import WorkFolder
from reportgen.archive.folders import free_path
from reportgen.archive.site_folders import SiteFolder

_WRITTEN = "imported.sha256"  # a line for each copy: its checksum as we wrote it, and its name


def _written(site_folder: SiteFolder) -> dict[Path, str]:
    """The copies that are still there, the oldest first, each with the checksum that it had."""
    record = site_folder.work_folder / _WRITTEN
    lines = record.read_text(encoding="utf-8", errors="replace").splitlines() if record.is_file() else []
    copies: dict[Path, str] = {}
    for checksum, _, name in (line.partition(" ") for line in lines):
        copy = site_folder.path / Path(name).name
        copies.pop(copy, None)
        copies[copy] = checksum
    return {copy: checksum for copy, checksum in copies.items() if copy.is_file()}


def imported_copy(site_folder: SiteFolder) -> Path | None:
    return next(reversed(_written(site_folder)), None)


def write_imported(work: WorkFolder, site_folder: SiteFolder, content: bytes) -> Path:
    """Writes nothing if this very import is there already, edited or not."""
    checksum = hashlib.sha256(content).hexdigest()
    remove_imported(site_folder, keep=checksum)
    if same := [copy for copy, written in _written(site_folder).items() if written == checksum]:
        return same[0]
    copy = free_path(site_folder.path, f"{site_folder.path.name}-imported", ".xlsx")
    with (site_folder.work_folder / _WRITTEN).open("a", encoding="utf-8") as record:
        record.write(f"\n{checksum} {copy.name}")
    work.replace_file(copy, content)
    return copy


def remove_imported(site_folder: SiteFolder, keep: str = "") -> None:
    """Only the copies that are as we wrote them."""
    for copy, checksum in _written(site_folder).items():
        with contextlib.suppress(OSError):  # Windows refuses while it is open in Excel; the next run tries again
            if checksum != keep and hashlib.sha256(copy.read_bytes()).hexdigest() == checksum:
                copy.unlink()


def what_to_do(copy: Path, register: Path) -> str:
    return (
        f"This file is a risk register, so its risks were copied into {copy.name}, in this folder.\n"
        "Open that, check on Start here which column was taken for what, and fill in any yellow cells on Scale.\n"
        f"Then save it in {register.parent}, and take {register.name} out of there, to get your report."
    )
