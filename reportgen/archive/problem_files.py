"""problems.txt and problems.xlsx, which stand in a workbook's folder only while it is invalid."""

import contextlib
import hashlib
from pathlib import Path

from reportgen.archive.files import WorkFolder
from reportgen.archive.folders import free_path
from reportgen.archive.imported_copies import remove_imported, what_to_do, write_imported
from reportgen.archive.site_folders import SiteFolder

_TEXT = "problems.txt"
_MEND = "Mend "
_WRITTEN = "copies.sha256"  # of the copies as we wrote them: any other content is somebody's work, and is kept


def _untouched_copies(site_folder: SiteFolder) -> list[Path]:
    record = site_folder.work_folder / _WRITTEN
    ours = record.read_text(encoding="ascii", errors="replace").split() if record.is_file() else []
    return [
        copy
        for copy in site_folder.path.glob("problems*.xlsx")
        if hashlib.sha256(copy.read_bytes()).hexdigest() in ours
    ]


def has_problem_files(site_folder: SiteFolder) -> bool:
    return (site_folder.path / _TEXT).exists() or bool(_untouched_copies(site_folder))


def path_to_mend(site_folder: SiteFolder) -> Path | None:
    """The workbook that problems.txt names."""
    try:
        first_line = (site_folder.path / _TEXT).read_text(encoding="utf-8").partition("\n")[0]
    except (OSError, ValueError):
        return None
    return Path(first_line.removeprefix(_MEND)) if first_line.startswith(_MEND) else None


def write_problem_files(
    work: WorkFolder,
    site_folder: SiteFolder,
    workbook: Path,
    problems: str,
    copy: bytes | None,
    imported: bytes | None = None,
) -> None:
    if imported:
        problems = f"{what_to_do(write_imported(work, site_folder, imported), workbook)}\n\n{problems}"
    else:
        remove_imported(site_folder)
    work.replace_file(site_folder.path / _TEXT, f"{_MEND}{workbook}\n\n{problems}\n".encode(errors="replace"))
    _remove_copies(site_folder, keep=copy)
    if copy is None or any(file.read_bytes() == copy for file in _untouched_copies(site_folder)):
        return
    with (site_folder.work_folder / _WRITTEN).open("a", encoding="ascii") as record:
        record.write(f"\n{hashlib.sha256(copy).hexdigest()}")
    work.replace_file(free_path(site_folder.path, "problems", ".xlsx"), copy)


def remove_problem_files(site_folder: SiteFolder) -> None:
    """Call with the site's work folder locked."""
    _remove_copies(site_folder, keep=None)
    remove_imported(site_folder)
    with contextlib.suppress(OSError):
        (site_folder.path / _TEXT).unlink(missing_ok=True)
        site_folder.path.rmdir()  # only if nothing else is in it


def _remove_copies(site_folder: SiteFolder, keep: bytes | None) -> None:
    for copy in _untouched_copies(site_folder):
        with contextlib.suppress(OSError):  # Windows refuses while it is open in Excel; the next run tries again
            if copy.read_bytes() != keep:
                copy.unlink()
