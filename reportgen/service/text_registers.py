"""A .csv in a folder is not reported on. If it is a risk register, it still gets its imported workbook."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from reportgen.archive.failures import all_failures, clear_failures, record_failure
from reportgen.archive.folders import stored_reports
from reportgen.archive.inputs import InputFile, is_workbook, read_input
from reportgen.archive.site_folders import SiteFolder, site_folder_of
from reportgen.model.problems import ReportgenError
from reportgen.service import tasks
from reportgen.service.batch import Batch, FileOutcome, Notice


def offer_imports(files: Sequence[Path], batch: Batch) -> Iterator[FileOutcome]:
    """Nothing here fails a run: the files are skipped whatever they hold."""
    if batch.options.is_what_if:
        return
    for file in files:
        with contextlib.suppress(ReportgenError, OSError):
            if site_folder := _offer(read_input(file), batch):
                text = f"{file} looks like a risk register: see {site_folder.path / 'problems.txt'}."
                yield FileOutcome(file, Notice(text))


def _offer(given: InputFile, batch: Batch) -> SiteFolder | None:
    out = batch.options.out
    explained = batch.workers.submit(tasks.as_register, given.source).result()
    if explained is None:
        if any(failure.code == "is-a-register" and failure.is_of(given, out) for failure in all_failures(out)):
            clear_failures(out, given, None)
        return None
    site_folder = _site_folder(given, out)
    record_failure(site_folder, given, "", batch.today, explained, None, announce=False, imported=explained.imported)
    return site_folder


def _site_folder(given: InputFile, out: Path) -> SiteFolder:
    """Named with its extension too, if the plain name is another file's."""
    site_folder = site_folder_of(out, given.source.stem)
    namesakes = (file for file in given.path.parent.iterdir() if file.stem.casefold() == given.path.stem.casefold())
    failures = [failure for failure in all_failures(out) if failure.site_folder_in(out) == site_folder]
    has_other_failure = any(not failure.is_of(given, out) for failure in failures)
    is_taken = has_other_failure or stored_reports(site_folder.path) or any(map(is_workbook, namesakes))
    return site_folder_of(out, given.source.name) if is_taken else site_folder
