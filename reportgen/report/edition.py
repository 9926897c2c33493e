"""One issue of a report: the results, and everything else that decides its bytes."""

import datetime
from dataclasses import dataclass, field

from reportgen.analysis.results import Results
from reportgen.report.theme import Theme


@dataclass(frozen=True)
class Edition:
    results: Results
    date: datetime.date
    theme: Theme = field(default_factory=Theme)
