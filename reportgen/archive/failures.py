"""Remembers that a workbook's newest version failed, so that it is told once and shown until it is mended."""

import datetime
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from reportgen.archive import outbox
from reportgen.archive.files import locked, patiently
from reportgen.archive.folders import stored_reports
from reportgen.archive.inputs import InputFile
from reportgen.archive.long_paths import plain
from reportgen.archive.places import Whereabouts, full_path, is_there, name_apart, short_name, whereabouts_of
from reportgen.archive.problem_files import has_problem_files, path_to_mend, remove_problem_files, write_problem_files
from reportgen.archive.site_folders import WORK_FOLDERS, SiteFolder, folder_name
from reportgen.model.problems import InvalidInput

_RECORD = "failure.json"
_SITE_FOLDER = "home"  # the name under which every release has stored `Failure.site_folder`


@dataclass(frozen=True)
class Failure:
    site_folder: str  # its folder's name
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
        if earlier is None or earlier.date[:7] != self.date[:7]:
            return False
        return (earlier.file, earlier.sha256, earlier.message) == (self.file, self.sha256, self.message)

    def site_folder_in(self, out: Path) -> SiteFolder:
        return SiteFolder(out / Path(self.site_folder).name)

    def path(self, out: Path) -> Path | None:
        """The workbook's, if that is known."""
        if self.where:
            return self.where.path(out)
        written = path_to_mend(self.site_folder_in(out))
        return full_path(written) if written and is_there(written) else None

    def is_of(self, given: InputFile, out: Path) -> bool:
        """Whether it is this workbook's, under whatever Report ID, and though the file was renamed since."""
        path = self.path(out)
        if path and is_there(path):
            return path == full_path(given.path)
        if self.sha256 == given.source.sha256:
            return True
        if self.where:
            return False
        site_folder = self.site_folder_in(out)
        if written := path_to_mend(site_folder):  # by release 0.1.0, and the folders have moved since
            return short_name(written) == short_name(given.path)
        is_named_after_it = self.file == given.source.name and self.site_folder == folder_name(given.source.stem)
        return is_named_after_it and not stored_reports(site_folder.path)


def record_of(site_folder: SiteFolder) -> Path:
    return site_folder.work_folder / _RECORD


def _read(record: Path) -> Failure | None:
    try:
        held = json.loads(record.read_bytes())
        where = held.pop("where", None)
        site_folder = held.pop(_SITE_FOLDER)
        return Failure(site_folder, **held, where=Whereabouts(**where) if where else None)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def _as_json(failure: Failure) -> bytes:
    held = asdict(failure)
    site_folder = held.pop("site_folder")
    return json.dumps({_SITE_FOLDER: site_folder, **held}).encode()


def all_failures(out: Path) -> list[Failure]:
    return list(filter(None, map(_read, sorted((out / WORK_FOLDERS).glob(f"*/{_RECORD}")))))


def record_failure(
    site_folder: SiteFolder,
    given: InputFile,
    own_id: str,
    date: datetime.date,
    error: Exception,
    marked_copy: bytes | None,
    announce: bool,
    imported: bytes | None = None,
) -> bool:
    """Whether it is news."""
    out = site_folder.path.parent
    source = given.source
    record = record_of(site_folder)
    code = error.problems[0].code if isinstance(error, InvalidInput) else ""
    where = whereabouts_of(given.path, out)
    failure = Failure(
        site_folder.path.name, source.name, source.sha256, date.isoformat(), str(error), where, own_id, code
    )
    _make_room(site_folder, given)
    with locked(site_folder.work_folder, site_folder.path) as work:
        earlier = _read(record)
        if isinstance(error, InvalidInput):
            write_problem_files(work, site_folder, plain(given.path.absolute()), str(error), marked_copy, imported)
        is_news = not failure.repeats(earlier)
        if is_news:
            message = outbox.Message(f"No report for {short_name(given.path)}", failure.message)
            outbox.queue(work, record, message if announce else None)
        elif earlier:
            failure = replace(failure, date=earlier.date)
        work.replace_file(record, _as_json(failure))
    _clear_own(out, given, but=site_folder)
    return is_news


def clear_failures(out: Path, given: InputFile, site_folder: SiteFolder | None) -> None:
    """Those of the site that now has a good report, and those of this file under any Report ID that it once had."""
    _clear_own(out, given)
    if site_folder:
        _make_room(site_folder, given)
        clear_site_folder(site_folder)


def clear_site_folder(site_folder: SiteFolder) -> None:
    if record_of(site_folder).exists() or has_problem_files(site_folder):
        with locked(site_folder.work_folder, site_folder.path) as work:
            remove_problem_files(site_folder)
            outbox.queue(work, record_of(site_folder), None)
            patiently(lambda: record_of(site_folder).unlink(missing_ok=True))


def _clear_own(out: Path, given: InputFile, but: SiteFolder | None = None) -> None:
    for failure in all_failures(out):
        site_folder = failure.site_folder_in(out)
        is_spared = but is not None and site_folder.work_folder == but.work_folder
        if not is_spared and failure.is_of(given, out):
            clear_site_folder(site_folder)


def _make_room(site_folder: SiteFolder, given: InputFile) -> None:
    """Moves the failure of another file that has only its name in common to a folder of its own, unsent mail too."""
    out = site_folder.path.parent
    failure = _read(record_of(site_folder))
    path = failure.path(out) if failure else None
    if not failure or not path or not is_there(path) or path == full_path(given.path):
        return
    is_same_site = failure.file != given.source.name if failure.own_id is None else bool(failure.own_id)
    if is_same_site:
        return
    apart = SiteFolder(out / name_apart(path, out))
    moved = replace(failure, site_folder=apart.path.name, where=whereabouts_of(path, out))
    with locked(apart.work_folder, apart.path) as work:
        if path_to_mend(site_folder):
            write_problem_files(work, apart, path, failure.message, None)
        outbox.forward(record_of(site_folder), site_folder.work_folder, record_of(apart), work)
        work.replace_file(record_of(apart), _as_json(moved))
    clear_site_folder(site_folder)
