"""What the index page says of a stored report, whichever release made it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from reportgen.report.words import clip


class _Stored(Protocol):
    @property
    def document(self) -> Mapping[str, Any]:
        """Its results.json."""


class StoredSummary(NamedTuple):
    title: str
    warnings: int
    top_risks: Sequence[str]
    top_root_causes: Sequence[str]


def stored_summary(report: _Stored | None, name: str) -> StoredSummary:
    """`name` stands in for the title of a site with no report, or a spoilt one."""
    document = report.document if report else {}
    summary = document.get("summary", {})
    return StoredSummary(
        title=summary.get("title", name),
        warnings=len(document.get("warnings") or ()),
        top_risks=[clip(risk) for risk in summary.get("top_risks") or ()],
        top_root_causes=[clip(cause) for cause in summary.get("top_root_causes") or ()],
    )
