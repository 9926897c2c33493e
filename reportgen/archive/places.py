"""Where a workbook is, kept so that it is still found when the output folder moves, with it or without."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from reportgen.archive.inputs import printable_name
from reportgen.archive.long_paths import real, unlimited
from reportgen.archive.site_folders import folder_name


def full_path(path: Path) -> Path:
    """One spelling for every way to the same folder. A link to a file is a workbook of its own name."""
    return real(path.parent) / path.name


def is_there(path: str | Path) -> bool:
    return os.path.isfile(unlimited(Path(path)))  # noqa: PTH113 - Path.is_file raises where we may not enter


@dataclass(frozen=True)
class Whereabouts:
    relative: str  # from the output folder
    absolute: str

    def path(self, out: Path) -> Path:
        """Where the file is; or, if it is gone, where it would be."""
        beside = full_path(Path(os.path.normpath(real(out) / self.relative)))
        return Path(self.absolute) if is_there(self.absolute) and not is_there(beside) else beside


def whereabouts_of(path: Path, out: Path) -> Whereabouts:
    full = full_path(path)
    try:
        relative = Path(os.path.relpath(full, real(out))).as_posix()
    except ValueError:  # on Windows, it is on another drive
        relative = str(full)
    return Whereabouts(relative, str(full))


def name_apart(path: Path, out: Path) -> str:
    """A folder for the failure of a file whose name is another workbook's."""
    mark = hashlib.sha256(os.fsencode(whereabouts_of(path, out).relative)).hexdigest()[:6]
    return folder_name(f"{Path(printable_name(path)).stem}-{mark}")


def short_name(path: Path) -> str:
    """With its folder, which is what tells north/risk.xlsx from south/risk.xlsx."""
    full = full_path(path)
    return f"{printable_name(full.parent)}/{printable_name(full)}"
