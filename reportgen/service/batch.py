"""Decides which workbooks to report on, hands them to the workers, and records how each ended."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from pathlib import Path

from reportgen.archive.failures import clear_failures, record_failure
from reportgen.archive.folders import StoredReport, stored_reports
from reportgen.archive.homes import Home, folder_name, home_of, homes
from reportgen.archive.inputs import Input, read_input
from reportgen.model.problems import WHOLE_FILE, InvalidInput, MachineError, Problem, ReportgenError
from reportgen.service import tasks
from reportgen.service.tasks import Options, Reported


@dataclass(frozen=True)
class Workbook:
    input: Input
    own_id: str

    @property
    def report_id(self) -> str:
        return self.own_id or self.input.source.stem

    @property
    def home_key(self) -> str:
        return folder_name(self.report_id).casefold()


@dataclass(frozen=True)
class Superseded:
    by: Path


@dataclass(frozen=True)
class NotDue:
    report: StoredReport


@dataclass(frozen=True)
class Failed:
    error: ReportgenError
    is_news: bool | None = None  # None if no record of it could be kept


@dataclass(frozen=True)
class Outcome:
    path: Path
    result: Reported | Superseded | NotDue | Failed


class Batch:
    """`start` gives the outcomes that need no work, and `finished` the others as they come."""

    def __init__(self, options: Options, workers: Executor) -> None:
        self.options, self._workers = options, workers
        self.running: dict[Future[Reported], Workbook] = {}
        self._ids: dict[str, str | None] = {}  # by SHA-256

    def run(self, paths: Sequence[Path]) -> Iterator[Outcome]:
        inputs = []
        for path in paths:
            try:
                inputs.append(read_input(path))
            except ReportgenError as error:
                yield Outcome(path, Failed(error))
        for rivals in self.by_home(inputs).values():
            yield from self.start(rivals)
        while self.running:
            yield from (self.conclude(*done) for done in self.finished(1.0))

    def by_home(self, inputs: Sequence[Input]) -> dict[str, list[Workbook]]:
        """The workbooks that would share each folder."""
        sources = {given.source.sha256: given.source for given in inputs}
        asked = {sha: self._workers.submit(tasks.report_id_of, s) for sha, s in sources.items() if sha not in self._ids}
        self._ids |= {sha: None if future.exception() else future.result() for sha, future in asked.items()}
        groups = defaultdict(list)
        for given in inputs:
            own_id = self._ids[given.source.sha256]
            workbook = Workbook(given, self._id_it_last_had(given) if own_id is None else own_id)
            groups[workbook.home_key].append(workbook)
        return groups

    def _id_it_last_had(self, given: Input) -> str:
        """So that a damaged file is shown as the failure of its own site, and an older file does not take its place."""
        for home in homes(self.options.out):
            for report in stored_reports(home.path)[-1:]:
                if report.source.get("file") == given.source.name:
                    return str(report.source["settings"]["report_id"])
        return ""

    def start(self, rivals: list[Workbook]) -> Iterator[Outcome]:
        claims = rivals if len(rivals) == 1 else [workbook for workbook in rivals if workbook.own_id]
        chosen = max(claims, key=lambda workbook: (workbook.input.modified, workbook.input.path), default=None)
        for workbook in (workbook for workbook in rivals if workbook is not chosen):
            if chosen and workbook.own_id:
                yield self._succeed(workbook, Superseded(chosen.input.path))
            elif chosen or workbook is not rivals[0]:  # their folder has room for one story
                yield Outcome(workbook.input.path, Failed(_shared_name(workbook, rivals)))
            else:
                yield self._fail(workbook, _shared_name(workbook, rivals))
        if chosen and self.options.monthly and (report := self._this_months(chosen)):
            yield self._succeed(chosen, NotDue(report))
        elif chosen:
            self.running[self._workers.submit(tasks.report_on, chosen.input.source, self.options, self.today)] = chosen

    def finished(self, seconds: float) -> list[tuple[Workbook, Reported | ReportgenError]]:
        """Waits that long at most. Pass each to `conclude`."""
        results: list[tuple[Workbook, Reported | ReportgenError]] = []
        for future in wait(self.running, seconds, FIRST_COMPLETED).done:
            workbook = self.running.pop(future)
            try:
                results.append((workbook, future.result()))
            except ReportgenError as error:
                results.append((workbook, error))
        return results

    def conclude(self, workbook: Workbook, result: Reported | ReportgenError) -> Outcome:
        return self._succeed(workbook, result) if isinstance(result, Reported) else self._fail(workbook, result)

    @property
    def today(self) -> datetime.date:
        return self.options.date or datetime.date.today()

    def _home(self, workbook: Workbook) -> Home:
        return home_of(self.options.out, workbook.report_id)

    def _this_months(self, workbook: Workbook) -> StoredReport | None:
        month = self.today.replace(day=1)
        reports = [
            report for report in stored_reports(self._home(workbook).path) if report.date.replace(day=1) == month
        ]
        return reports[-1] if reports and reports[-1].source.get("sha256") == workbook.input.source.sha256 else None

    def _succeed(self, workbook: Workbook, result: Reported | Superseded | NotDue) -> Outcome:
        try:
            if not self.options.is_what_if:
                home = None if isinstance(result, Superseded) else self._home(workbook)
                clear_failures(self.options.out, workbook.input.source.name, home)
        except MachineError as error:
            return Outcome(workbook.input.path, Failed(error))
        return Outcome(workbook.input.path, result)

    def _fail(self, workbook: Workbook, error: ReportgenError) -> Outcome:
        is_news, copy = None, error.marked_copy if isinstance(error, tasks.Explained) else None
        try:
            if not self.options.is_what_if:
                is_news = record_failure(
                    self._home(workbook), workbook.input, self.today, error, copy, self.options.announce
                )
        except MachineError:
            pass  # the disk that cannot hold the record must not hide the failure itself
        return Outcome(workbook.input.path, Failed(error, is_news))


def _shared_name(workbook: Workbook, rivals: list[Workbook]) -> InvalidInput:
    other = next(rival for rival in rivals if rival is not workbook)
    found = f"It would share its reports and history with {other.input.path}."
    cure = "Give it a Report ID in Settings: the same as the other's if they are one site's, or else a different one."
    return InvalidInput(workbook.input.source.name, [Problem("shared-name", WHOLE_FILE, found, cure)])
