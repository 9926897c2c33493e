"""The work that is done on one workbook, in a worker's process."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from reportgen import pipeline
from reportgen.archive.folders import StoredReport
from reportgen.model.problems import Problem
from reportgen.model.site import Source


@dataclass(frozen=True)
class Options:
    out: Path
    formats: tuple[str, ...]
    overrides: Mapping[str, str]
    templates: Path | None = None
    date: datetime.date | None = None  # None: today


@dataclass(frozen=True)
class Reported:
    report: StoredReport
    is_new: bool
    top_root_causes: tuple[str, ...]
    warnings: tuple[Problem, ...]


def report_id_of(source: Source) -> str:
    from reportgen.workbook.reader import read_report_id

    return read_report_id(source)


def report_on(source: Source, options: Options, date: datetime.date) -> Reported:
    from reportgen.archive.filing import file_report
    from reportgen.report.theme import Theme

    results = pipeline.analyse(pipeline.read_model(source, options.overrides))
    filed = file_report(results, options.out, date, options.formats, Theme(options.templates))
    return Reported(filed.report, filed.is_new, tuple(results.summary()["top_root_causes"]), results.warnings)
