"""One pass over a set of workbooks. A bad one does not stop the rest."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from pathlib import Path

from reportgen.archive.homes import folder_name
from reportgen.archive.inputs import read_source
from reportgen.model.problems import WHOLE_FILE, InvalidInput, Problem, ReportgenError
from reportgen.model.site import Source
from reportgen.service import tasks
from reportgen.service.tasks import Options, Reported


@dataclass(frozen=True)
class Workbook:
    path: Path
    source: Source
    modified: float
    own_id: str

    @property
    def report_id(self) -> str:
        return self.own_id or self.source.stem


@dataclass(frozen=True)
class Superseded:
    by: Path


@dataclass(frozen=True)
class Outcome:
    path: Path
    result: Reported | Superseded | ReportgenError


def run_batch(paths: Sequence[Path], options: Options, workers: Executor) -> Iterator[Outcome]:
    """Yields each outcome as soon as it is known."""
    sources: dict[Path, Source] = {}
    for path in paths:
        try:
            sources[path] = read_source(path)
        except ReportgenError as error:
            yield Outcome(path, error)
    ids = {path: workers.submit(tasks.report_id_of, source) for path, source in sources.items()}
    by_folder: defaultdict[str, list[Workbook]] = defaultdict(list)
    for path, future in ids.items():
        workbook = Workbook(path, sources[path], path.stat().st_mtime, "" if future.exception() else future.result())
        by_folder[folder_name(workbook.report_id).casefold()].append(workbook)
    date = options.date or datetime.date.today()
    running = {}
    for rivals in by_folder.values():
        chosen = _newest(rivals)
        yield from (_passed_over(workbook, chosen, rivals) for workbook in rivals if workbook is not chosen)
        if chosen:
            running[workers.submit(tasks.report_on, chosen.source, options, date)] = chosen.path
    for done in as_completed(running):
        try:
            yield Outcome(running[done], done.result())
        except ReportgenError as error:
            yield Outcome(running[done], error)


def _newest(rivals: list[Workbook]) -> Workbook | None:
    """Of the workbooks that would share a folder, the one to report on. Sharing a file's stem alone proves nothing."""
    claims = rivals if len(rivals) == 1 else [workbook for workbook in rivals if workbook.own_id]
    return max(claims, key=lambda workbook: (workbook.modified, workbook.path), default=None)


def _passed_over(workbook: Workbook, chosen: Workbook | None, rivals: list[Workbook]) -> Outcome:
    if chosen and workbook.own_id:
        return Outcome(workbook.path, Superseded(chosen.path))
    other = next(rival for rival in rivals if rival is not workbook)
    found = f"It would share its reports and history with {other.path}."
    cure = "Give it a Report ID in Settings: the same as the other's if they are one site's, or else a different one."
    problem = Problem("shared-name", WHOLE_FILE, found, cure)
    return Outcome(workbook.path, InvalidInput(workbook.source.name, [problem]))
