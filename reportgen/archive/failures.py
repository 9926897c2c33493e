"""Remembers that a workbook's newest version failed, so that it is told once and shown until it is mended."""

import datetime
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from reportgen.archive import outbox
from reportgen.archive.files import locked
from reportgen.archive.homes import DESKS, Home
from reportgen.archive.inputs import Input
from reportgen.archive.problem_files import has_problem_files, remove_problem_files, write_problem_files
from reportgen.model.problems import InvalidInput

_RECORD = "failure.json"


@dataclass(frozen=True)
class Failure:
    home: str  # its folder's name
    file: str  # the workbook's name
    sha256: str
    date: str
    message: str

    def repeats(self, earlier: "Failure | None") -> bool:
        """A failure that lasts is told again each month, since that month's report is missing."""
        facts = [(f.file, f.sha256, f.message, f.date[:7]) for f in (self, earlier) if f]
        return facts[1:] == facts[:1]


def _read(record: Path) -> Failure | None:
    try:
        return Failure(**json.loads(record.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def all_failures(out: Path) -> list[Failure]:
    return list(filter(None, map(_read, sorted((out / DESKS).glob(f"*/{_RECORD}")))))


def record_failure(
    home: Home, given: Input, date: datetime.date, error: Exception, marked_copy: bytes | None, announce: bool
) -> bool:
    """Whether it is news."""
    source, record = given.source, home.desk / _RECORD
    failure = Failure(home.path.name, source.name, source.sha256, date.isoformat(), str(error))
    with locked(home.desk, home.path) as desk:
        if isinstance(error, InvalidInput):
            write_problem_files(desk, home, f"Mend {given.path.absolute()}\n\n{error}", marked_copy)
        if failure.repeats(_read(record)):
            return False
        message = outbox.Message(f"No report for {source.name}", failure.message)
        outbox.post(desk, record, message if announce else None)
        desk.replace_file(record, json.dumps(asdict(failure)).encode())
    return True


def clear_failures(out: Path, file: str, home: Home | None) -> None:
    """Those of the home that now has a good report, and those of this file under any Report ID that it once had."""
    mended = [Home(out / Path(failure.home).name) for failure in all_failures(out) if failure.file == file]
    if home and ((home.desk / _RECORD).exists() or has_problem_files(home)):
        mended.append(home)
    for stale in mended:
        with locked(stale.desk, stale.path) as desk:
            remove_problem_files(stale)
            outbox.post(desk, stale.desk / _RECORD, None)
            (stale.desk / _RECORD).unlink(missing_ok=True)
