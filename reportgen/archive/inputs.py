"""Finding and reading input files. They are never changed, moved or deleted."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from reportgen.model.problems import WHOLE_FILE, InvalidInput, MachineError, Problem
from reportgen.model.site import MOST_BYTES, Source

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".xlsb")  # the last only so as to say that it cannot be read


def is_workbook(path: Path) -> bool:
    """Not one of the lock and temporary files that Excel, LibreOffice and sync programs leave beside a workbook."""
    return path.suffix.lower() in _WORKBOOKS and not path.name.startswith(("~$", ".", "~")) and path.is_file()


def find_workbooks(paths: Iterable[Path]) -> list[Path]:
    """Files as given, and the workbooks directly in each folder; each once."""
    found: dict[Path, Path] = {}
    for path in paths:
        try:
            files = sorted(filter(is_workbook, path.iterdir())) if path.is_dir() else [path]
        except OSError as error:
            raise MachineError(f"Cannot read the folder {path}: {error.strerror}.") from error
        for file in files:
            found.setdefault(Path(os.path.realpath(file)), file)
    return list(found.values())


def printable_name(path: Path) -> str:
    """A file's name need not be valid text, but everything that we write must be."""
    return "".join(character if character.isprintable() or character == "\xa0" else "_" for character in path.name)


@dataclass(frozen=True)
class Input:
    path: Path
    source: Source
    modified: float


def read_input(path: Path) -> Input:
    source = read_source(path)
    try:
        return Input(path, source, path.stat().st_mtime)
    except OSError as error:
        raise MachineError(f"Cannot read {path}: {error.strerror}.") from error


def read_source(path: Path) -> Source:
    name = printable_name(path)
    if not path.is_file():
        found = f"{path} is a folder." if path.is_dir() else f"There is no file {path}."
        raise InvalidInput(name, [Problem("no-file", WHOLE_FILE, found, "Give the path of a workbook.")])
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)  # enough for the reader to refuse it
    except OSError as error:
        raise MachineError(f"Cannot read {path}: {error.strerror}.") from error
    return Source(name, content)
