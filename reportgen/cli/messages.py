"""What a user is told, and the exit status that goes with it. Results go to standard output; all else to error."""

from __future__ import annotations

import os
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from reportgen.model.problems import MOST_PROBLEMS_SHOWN, InvalidInput, Problem, ReportgenError, UsageError

if TYPE_CHECKING:
    from reportgen.service.batch import Outcome

DONE, INVALID, USAGE, MACHINE, FAIL_ON = range(5)
INTERRUPTED = 130
_GRAVEST_FIRST = (USAGE, MACHINE, INVALID, FAIL_ON)


def say(text: str) -> None:
    click.echo(text, err=True)


def gravest(statuses: Iterable[int]) -> int:
    found = set(statuses)
    return next((status for status in _GRAVEST_FIRST if status in found), DONE)


def status_of(error: Exception) -> int:
    return INVALID if isinstance(error, InvalidInput) else USAGE if isinstance(error, UsageError) else MACHINE


def tell_error(error: Exception, about: Path | None = None) -> int:
    if not isinstance(error, ReportgenError):
        from reportgen.service.workers import as_defect

        error = as_defect(error)
    context = click.get_current_context(silent=True)
    if context and context.meta.get("debug"):
        say(getattr(error, "details", None) or "".join(traceback.format_exception(error)))
    say(f"{about}: {error}" if about and not isinstance(error, InvalidInput) else str(error))
    return status_of(error)


def tell_warnings(file: str, warnings: tuple[Problem, ...]) -> None:
    for warning in warnings[:MOST_PROBLEMS_SHOWN]:
        say(f"{file}: warning: {warning}")
    if len(warnings) > MOST_PROBLEMS_SHOWN:
        say(f"{file}: … and {len(warnings) - MOST_PROBLEMS_SHOWN} more warnings.")


def tell_outcome(outcome: Outcome) -> int:
    from reportgen.service.batch import Superseded

    result = outcome.result
    if isinstance(result, ReportgenError):
        return tell_error(result, outcome.path)
    if isinstance(result, Superseded):
        say(f"{outcome.path} is superseded by {result.by}, which is newer and has the same Report ID.")
        return DONE
    if not result.is_new:
        say(f"{outcome.path} is unchanged and already has this report, so nothing was written.")
    tell_warnings(outcome.path.name, result.warnings)
    causes = " ".join(", ".join(result.top_root_causes[:5]).split()) or "none"
    click.echo(f"{os.fspath(result.report.main_file)}  (top root cause: {causes})")
    return DONE
