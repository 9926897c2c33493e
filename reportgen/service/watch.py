"""Reports on whatever is dropped into a folder, and on every workbook once a month."""

import hashlib
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from reportgen.archive.inputs import find_skipped
from reportgen.archive.long_paths import real
from reportgen.archive.site_folders import WORK_FOLDERS
from reportgen.model.problems import InvalidInput, MachineError, ReportgenError, as_machine_error
from reportgen.service.batch import Batch, Failed, FileOutcome, NotDue, Notice
from reportgen.service.drop_folder import DropFolder
from reportgen.service.folder_owners import Workbook
from reportgen.service.tasks import Reported
from reportgen.service.text_registers import offer_imports
from reportgen.service.workers import OverCap

_PATIENCE = 30  # in intervals: how long a file that looks cut short may be a copy that has stalled, and between retries
_MAY_BE_UNFINISHED = {"damaged-file", "empty-file", "not-a-workbook"}


class WatchLock:
    """Keeps a second watcher out. Its file is in the output folder, and is lost if that is deleted."""

    def __init__(self, folder: Path, out: Path) -> None:
        self._file = out / WORK_FOLDERS / f".watch-{hashlib.sha256(bytes(real(folder))).hexdigest()[:16]}"
        self._lock = FileLock(self._file)
        self._inode = 0

    def hold(self) -> bool:
        """Takes it, or takes it again if it was lost. False while another watcher has it."""
        if self._lock.is_locked and self._file.exists() and self._file.stat().st_ino == self._inode:
            return True
        self.release()
        self._file.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            return False
        self._inode = self._file.stat().st_ino
        return True

    def release(self) -> None:
        self._lock.release()


class Watch:
    def __init__(self, folder: Path, batch: Batch, interval: float, lock: WatchLock | None = None) -> None:
        self._lock = lock
        self._folder, self._batch, self._interval = folder, batch, interval
        self._drops = DropFolder(folder, settle_seconds=interval)
        # By `Workbook.folder_key`: what was last started, and when to try it again.
        self._handled: dict[str, tuple[object, float]] = {}
        self._written: dict[str, Path] = {}  # likewise: the folder of its report, or of its failure's record
        self._present: set[Path] = set()
        self._told: dict[Path, str] = {}
        self._had_index = False
        self._skipped: set[Path] = set()
        self._text_stamps: dict[Path, tuple[int, int]] = {}  # each .csv's size and time, at the last look
        self._offered: dict[Path, tuple[int, int]] = {}  # and when it was last tried as a register
        self.eventful = True  # whether the last pass may have changed the output folder, with news or without

    def newly_skipped(self) -> list[Path]:
        """The folder's .csv files, each the first time that it is seen."""
        files = [file for file in find_skipped([self._folder]) if file not in self._skipped]
        self._skipped.update(files)
        return files

    def one_pass(self) -> Iterator[FileOutcome]:
        """Takes one interval, or less if a report is finished sooner. Yields only what is news."""
        self.eventful = False
        for outcome in self._outcomes():
            self.eventful = True
            result = outcome.result
            story = str(result.error) if isinstance(result, Failed) else repr(result)
            known = self._told.get(outcome.path) == story
            if isinstance(result, Failed) and result.is_news is not None:
                known = not result.is_news
            self._told[outcome.path] = story
            if isinstance(result, Notice) or not (known or isinstance(result, NotDue)):
                yield outcome

    def _outcomes(self) -> Iterator[FileOutcome]:
        try:
            yield from self._start()
            self._told.pop(self._folder, None)
        except (OSError, ReportgenError) as error:  # a share that has gone away may come back
            yield FileOutcome(self._folder, Failed(MachineError(getattr(error, "strerror", None) or str(error))))
        if not self._batch.running:
            time.sleep(self._interval)
        for workbook, result in self._batch.finished(self._interval):
            unfinished = isinstance(result, InvalidInput) and result.problems[0].code in _MAY_BE_UNFINISHED
            if unfinished and self._drops.still_for(workbook.input, time.monotonic()) < _PATIENCE * self._interval:
                self._retry_later(workbook)
                continue
            yield from self._followed(workbook, self._conclude(workbook, result))

    def _conclude(self, workbook: Workbook, result: Reported | ReportgenError) -> Iterator[FileOutcome]:
        """A generator, as `Batch.start` is, so that `_followed` catches what it raises."""
        if isinstance(result, Reported):  # so that it is missed, though it be deleted before it is recorded
            self._written[workbook.folder_key] = result.report.folder
        yield self._batch.conclude(workbook, result)

    def _start(self) -> Iterator[FileOutcome]:
        if self._lock and not self._lock.hold():
            return
        yield from self._notice_deletions()
        now = time.monotonic()
        inputs, unreadable = self._drops.look(now)
        yield from (FileOutcome(path, Failed(MachineError(reason))) for path, reason in unreadable)
        if not self._batch.running:  # or the look at a .csv would wait for a worker
            yield from offer_imports(self._settled_texts(), self._batch)
        busy = {workbook.folder_key for workbook in self._batch.running.values()}
        present = {given.path for given in inputs}
        self.eventful |= present != self._present  # the index marks the workbooks that are gone
        self._present = present
        groups = self._batch.by_folder(inputs)
        for key in self._handled.keys() - groups.keys() - busy:  # so that a file that comes back is looked at again
            del self._handled[key]
            self._written.pop(key, None)
        for key, rivals in groups.items():
            month = self._batch.today.replace(day=1)
            state = month, [(rival.input.path, rival.input.modified, rival.input.source.sha256) for rival in rivals]
            last_state, retry_at = self._handled.get(key, (None, 0.0))
            if key not in busy and (state != last_state or now >= retry_at):
                self._handled[key] = state, math.inf
                self._written.pop(key, None)
                yield from self._followed(rivals[0], self._batch.start(rivals))

    def _settled_texts(self) -> list[Path]:
        """The .csv files that are as they were at the last look, each once for as long as it stays so."""
        stamps = {}
        for file in find_skipped([self._folder]):
            with suppress(OSError):
                status = file.stat()
                stamps[file] = status.st_size, status.st_mtime_ns
        settled = {file: stamp for file, stamp in stamps.items() if self._text_stamps.get(file) == stamp}
        fresh = [file for file, stamp in settled.items() if self._offered.get(file) != stamp]
        self._text_stamps, self._offered = stamps, settled
        return fresh

    def _followed(self, workbook: Workbook, outcomes: Iterator[FileOutcome]) -> Iterator[FileOutcome]:
        """Notes where each outcome was written. Whatever the machine fails at is tried again."""
        try:
            for outcome in outcomes:
                self._note(workbook, outcome)
                yield outcome
        except OSError as error:
            self._retry_later(workbook)
            yield FileOutcome(workbook.input.path, Failed(as_machine_error(error)))

    def _note(self, workbook: Workbook, outcome: FileOutcome) -> None:
        result = outcome.result
        if isinstance(result, NotDue):
            self._written[workbook.folder_key] = result.report.folder
        elif isinstance(result, Failed):
            if result.is_news is not None:
                self._written[workbook.folder_key] = self._batch.site_folder(workbook).work_folder
            if isinstance(result.error, MachineError) and not isinstance(result.error, OverCap):
                self._retry_later(workbook)

    def _notice_deletions(self) -> Iterator[FileOutcome]:
        out = self._batch.options.out
        self.eventful |= self._had_index and not (out / "index.html").exists()
        self._had_index = (out / "index.html").exists()
        lost = [key for key, path in self._written.items() if not path.exists()]
        for key in lost:
            del self._written[key]
            self._handled.pop(key, None)
        if lost:
            self._told.clear()
            text = f"Folders in {out} were deleted. This month's reports are made again; earlier ones cannot be."
            yield FileOutcome(out, Notice(text))

    def _retry_later(self, workbook: Workbook) -> None:
        if workbook.folder_key in self._handled:  # or else the next pass starts it anyway
            state, _ = self._handled[workbook.folder_key]
            self._handled[workbook.folder_key] = state, time.monotonic() + _PATIENCE * self._interval


@contextmanager
def sole_watcher(folder: Path, out: Path) -> Iterator[WatchLock | None]:
    """None if another process already watches this folder, so that a scheduler may start us as often as it likes."""
    lock = WatchLock(folder, out)
    try:
        yield lock if lock.hold() else None
    finally:
        lock.release()
