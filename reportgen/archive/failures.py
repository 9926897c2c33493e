"""Remembers that a workbook's newest version failed, so that it is told once and shown until it is mended."""

import datetime
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from reportgen.archive import outbox
from reportgen.archive.files import locked, patiently
from reportgen.archive.folders import stored_reports
from reportgen.archive.homes import DESKS, Home, folder_name
from reportgen.archive.inputs import Input
from reportgen.archive.long_paths import plain
from reportgen.archive.places import Whereabouts, full_path, is_there, name_apart, short_name, whereabouts_of
from reportgen.archive.problem_files import has_problem_files, path_to_mend, remove_problem_files, write_problem_files
from reportgen.model.problems import InvalidInput

_RECORD = "failure.json"


@dataclass(frozen=True)
class Failure:
    home: str  # its folder's name
    file: str  # the workbook's name
    sha256: str
    date: str
    message: str
    # Release 0.1.0 kept none of these.
    where: Whereabouts | None = None
    own_id: str | None = None  # its Report ID; blank if it has none, or none is known
    code: str = ""  # of its first problem; blank for a failure of the machine

    def repeats(self, earlier: "Failure | None") -> bool:
        """A failure that lasts is told again each month, since that month's report is missing."""
        facts = [(f.file, f.sha256, f.message, f.date[:7]) for f in (self, earlier) if f]
        return facts[1:] == facts[:1]

    def home_in(self, out: Path) -> Home:
        return Home(out / Path(self.home).name)

    def path(self, out: Path) -> Path | None:
        """The workbook's, if that is known."""
        if self.where:
            return self.where.path(out)
        written = path_to_mend(self.home_in(out))
        return full_path(written) if written and is_there(written) else None

    def is_of(self, given: Input, out: Path) -> bool:
        """Whether it is this workbook's, under whatever Report ID, and though the file was renamed since."""
        path = self.path(out)
        if path and is_there(path):
            return path == full_path(given.path)
        if self.sha256 == given.source.sha256:
            return True
        if self.where:
            return False
        home = self.home_in(out)
        if written := path_to_mend(home):  # by release 0.1.0, and the folders have moved since
            return short_name(written) == short_name(given.path)
        is_named_after_it = self.file == given.source.name and self.home == folder_name(given.source.stem)
        return is_named_after_it and not stored_reports(home.path)


def record_of(home: Home) -> Path:
    return home.desk / _RECORD


def _read(record: Path) -> Failure | None:
    try:
        held = json.loads(record.read_bytes())
        where = held.pop("where", None)
        return Failure(**held, where=Whereabouts(**where) if where else None)
    except (OSError, ValueError, TypeError, AttributeError):
        return None


def all_failures(out: Path) -> list[Failure]:
    return list(filter(None, map(_read, sorted((out / DESKS).glob(f"*/{_RECORD}")))))


def record_failure(
    home: Home,
    given: Input,
    own_id: str,
    date: datetime.date,
    error: Exception,
    marked_copy: bytes | None,
    announce: bool,
    imported: bytes | None = None,
) -> bool:
    """Whether it is news."""
    out, source, record = home.path.parent, given.source, record_of(home)
    code = error.problems[0].code if isinstance(error, InvalidInput) else ""
    where = whereabouts_of(given.path, out)
    failure = Failure(home.path.name, source.name, source.sha256, date.isoformat(), str(error), where, own_id, code)
    _make_room(home, given)
    with locked(home.desk, home.path) as desk:
        earlier = _read(record)
        if isinstance(error, InvalidInput):
            write_problem_files(desk, home, plain(given.path.absolute()), str(error), marked_copy, imported)
        is_news = not failure.repeats(earlier)
        if is_news:
            message = outbox.Message(f"No report for {short_name(given.path)}", failure.message)
            outbox.post(desk, record, message if announce else None)
        elif earlier:
            failure = replace(failure, date=earlier.date)
        desk.replace_file(record, json.dumps(asdict(failure)).encode())
    _clear_own(out, given, but=home)
    return is_news


def clear_failures(out: Path, given: Input, home: Home | None) -> None:
    """Those of the home that now has a good report, and those of this file under any Report ID that it once had."""
    _clear_own(out, given)
    if home:
        _make_room(home, given)
        clear_home(home)


def clear_home(home: Home) -> None:
    if record_of(home).exists() or has_problem_files(home):
        with locked(home.desk, home.path) as desk:
            remove_problem_files(home)
            outbox.post(desk, record_of(home), None)
            patiently(lambda: record_of(home).unlink(missing_ok=True))


def _clear_own(out: Path, given: Input, but: Home | None = None) -> None:
    for failure in all_failures(out):
        home = failure.home_in(out)
        if not (but and home.desk == but.desk) and failure.is_of(given, out):
            clear_home(home)


def _make_room(home: Home, given: Input) -> None:
    """Moves the failure of another file that has only its name in common to a folder of its own, unsent mail too."""
    out, failure = home.path.parent, _read(record_of(home))
    path = failure.path(out) if failure else None
    if not failure or not path or not is_there(path) or path == full_path(given.path):
        return
    is_same_site = failure.file != given.source.name if failure.own_id is None else bool(failure.own_id)
    if is_same_site:
        return
    apart = Home(out / name_apart(path, out))
    moved = replace(failure, home=apart.path.name, where=whereabouts_of(path, out))
    with locked(apart.desk, apart.path) as desk:
        if path_to_mend(home):
            write_problem_files(desk, apart, path, failure.message, None)
        outbox.forward(record_of(home), home.desk, record_of(apart), desk)
        desk.replace_file(record_of(apart), json.dumps(asdict(moved)).encode())
    clear_home(home)
