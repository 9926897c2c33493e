"""A .csv in a folder is not reported on. If it is a risk register, it still gets its imported workbook."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from reportgen.archive.failures import all_failures, clear_failures, record_failure
from reportgen.archive.folders import stored_reports
from reportgen.archive.homes import Home, home_of
from reportgen.archive.inputs import Input, is_workbook, read_input
from reportgen.model.problems import ReportgenError
from reportgen.service import tasks
from reportgen.service.batch import Batch, Notice, Outcome


def offer_imports(files: Sequence[Path], batch: Batch) -> Iterator[Outcome]:
    """Nothing here fails a run: the files are skipped whatever they hold."""
    for file in () if batch.options.is_what_if else files:
        with contextlib.suppress(ReportgenError, OSError):
            if home := _offer(read_input(file), batch):
                yield Outcome(file, Notice(f"{file} looks like a risk register: see {home.path / 'problems.txt'}."))


def _offer(given: Input, batch: Batch) -> Home | None:
    out = batch.options.out
    explained = batch.workers.submit(tasks.as_register, given.source).result()
    if explained is None:
        if any(f.code == "is-a-register" and f.is_of(given, out) for f in all_failures(out)):
            clear_failures(out, given, None)
        return None
    home = _home(given, out)
    record_failure(home, given, "", batch.today, explained, None, announce=False, imported=explained.imported)
    return home


def _home(given: Input, out: Path) -> Home:
    """Named with its extension too, if the plain name is another file's."""
    home = home_of(out, given.source.stem)
    namesakes = (file for file in given.path.parent.iterdir() if file.stem.casefold() == given.path.stem.casefold())
    has_other_failure = any(f.home_in(out) == home and not f.is_of(given, out) for f in all_failures(out))
    is_taken = has_other_failure or stored_reports(home.path) or any(map(is_workbook, namesakes))
    return home_of(out, given.source.name) if is_taken else home
