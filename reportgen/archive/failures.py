"""Remembers that a workbook's newest version failed, so that it is told once and shown until it is mended."""

import datetime
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from reportgen.archive import outbox
from reportgen.archive.files import locked
from reportgen.archive.homes import DESKS, Home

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


def record_failure(home: Home, file: str, sha256: str, date: datetime.date, error: Exception, announce: bool) -> bool:
    """Whether it is news."""
    failure, record = Failure(home.path.name, file, sha256, date.isoformat(), str(error)), home.desk / _RECORD
    with locked(home.desk, home.path) as desk:
        if failure.repeats(_read(record)):
            return False
        message = outbox.Message(f"No report for {file}", failure.message)
        outbox.post(desk, record, message if announce else None)
        desk.replace_file(record, json.dumps(asdict(failure)).encode())
    return True


def clear_failures(out: Path, file: str, home: Home | None) -> None:
    """Those of the home that now has a good report, and those of this file under any Report ID that it once had."""
    for failure in all_failures(out):
        stale = Home(out / Path(failure.home).name)
        if failure.file == file or (home and stale.desk == home.desk):
            with locked(stale.desk, stale.path) as desk:
                outbox.post(desk, stale.desk / _RECORD, None)
                (stale.desk / _RECORD).unlink(missing_ok=True)
