"""Turns a risk workbook into an audit-ready report.

    results = reportgen.analyse(reportgen.load("inputs/port.xlsx"))
    folder = reportgen.write_report(results, "outputs")

The names in `__all__` are the whole public interface. Every module is internal.
"""

from typing import TYPE_CHECKING

from reportgen.model.problems import InvalidInput, MachineError, Problem, ReportgenError, UsageError
from reportgen.pipeline import analyse, load, write_report
from reportgen.version import __version__ as __version__

if TYPE_CHECKING:
    from reportgen.analysis.results import Results
    from reportgen.model.site import Model

__all__ = [
    "InvalidInput",
    "MachineError",
    "Model",
    "Problem",
    "ReportgenError",
    "Results",
    "UsageError",
    "analyse",
    "load",
    "write_report",
]


def __getattr__(name: str) -> object:
    """The two types come late, so that `--help` does not wait for them."""
    if name == "Model":
        from reportgen.model.site import Model

        return Model
    if name == "Results":
        from reportgen.analysis.results import Results

        return Results
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
