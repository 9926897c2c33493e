"""Reports on whatever is dropped into a folder, and on every workbook once a month."""

import hashlib
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from reportgen.archive.homes import DESKS
from reportgen.archive.inputs import find_skipped
from reportgen.model.problems import InvalidInput, MachineError, ReportgenError
from reportgen.service.batch import Batch, Failed, NotDue, Outcome, Workbook
from reportgen.service.drop_folder import DropFolder
from reportgen.service.workers import OverCap

_PATIENCE = 30  # in intervals: how long a file that looks cut short may be a copy that has stalled, and between retries
_MAY_BE_UNFINISHED = {"damaged-file", "empty-file", "not-a-workbook"}


class Watch:
    def __init__(self, folder: Path, batch: Batch, interval: float) -> None:
        self._folder, self._batch, self._interval = folder, batch, interval
        self._drops = DropFolder(folder, settle_seconds=interval)
        self._handled: dict[str, tuple[object, float]] = {}  # by home: what was last started, and when to try it again
        self._told: dict[Path, str] = {}
        self._skipped: set[Path] = set()
        self.eventful = True  # whether the last pass may have changed the output folder, with news or without

    def newly_skipped(self) -> list[Path]:
        """The folder's .csv files, each the first time that it is seen."""
        files = [file for file in find_skipped([self._folder]) if file not in self._skipped]
        self._skipped.update(files)
        return files

    def one_pass(self) -> Iterator[Outcome]:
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
            if not known and not isinstance(result, NotDue):
                yield outcome

    def _outcomes(self) -> Iterator[Outcome]:
        try:
            yield from self._start()
            self._told.pop(self._folder, None)
        except (OSError, ReportgenError) as error:  # a share that has gone away may come back
            yield Outcome(self._folder, Failed(MachineError(getattr(error, "strerror", None) or str(error))))
        if not self._batch.running:
            time.sleep(self._interval)
        for workbook, result in self._batch.finished(self._interval):
            unfinished = isinstance(result, InvalidInput) and result.problems[0].code in _MAY_BE_UNFINISHED
            if unfinished and self._drops.still_for(workbook.input, time.monotonic()) < _PATIENCE * self._interval:
                self._retry_later(workbook)
                continue
            if isinstance(result, MachineError) and not isinstance(result, OverCap):
                self._retry_later(workbook)
            yield self._batch.conclude(workbook, result)

    def _start(self) -> Iterator[Outcome]:
        now = time.monotonic()
        inputs, unreadable = self._drops.look(now)
        yield from (Outcome(path, Failed(MachineError(reason))) for path, reason in unreadable)
        busy = {workbook.home_key for workbook in self._batch.running.values()}
        for home, rivals in self._batch.by_home(inputs).items():
            state = (
                self._batch.today.replace(day=1),
                [(w.input.path, w.input.modified, w.input.source.sha256) for w in rivals],
            )
            last, again = self._handled.get(home, (None, 0.0))
            if home not in busy and (state != last or now >= again):
                self._handled[home] = state, math.inf
                yield from self._batch.start(rivals)

    def _retry_later(self, workbook: Workbook) -> None:
        state, _ = self._handled[workbook.home_key]
        self._handled[workbook.home_key] = state, time.monotonic() + _PATIENCE * self._interval


@contextmanager
def sole_watcher(folder: Path, out: Path) -> Iterator[bool]:
    """False if another process already watches this folder, so that a scheduler may start us as often as it likes."""
    (out / DESKS).mkdir(parents=True, exist_ok=True)
    lock = FileLock(out / DESKS / f".watch-{hashlib.sha256(bytes(folder.resolve())).hexdigest()[:16]}")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()
