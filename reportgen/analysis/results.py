"""Everything that was computed from one model, and the document that holds it."""

import json
from dataclasses import dataclass, fields
from typing import Any

from reportgen.analysis.cascade.document import cascade_document
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.model.problems import Problem
from reportgen.model.site import Model
from reportgen.version import __version__

FORMAT = 1


@dataclass(frozen=True)
class Results:
    """What `analyse` returns. `to_dict`, `to_json` and `warnings` are public; the rest is internal."""

    model: Model
    cascade: CascadeResults
    warnings: tuple[Problem, ...]  # the model's, then the analysis's

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return {
            "format": FORMAT,
            "source": self.source(),
            "summary": self.summary(),
            "warnings": [warning.to_dict() for warning in self.warnings],
            "cascade": cascade_document(self.cascade),
        }

    def source(self) -> dict[str, Any]:
        model = self.model
        settings = {field.name: getattr(model.settings, field.name) for field in fields(model.settings)}
        del settings["places"]
        return {
            "file": model.source.name,
            "sha256": model.source.sha256,
            "version": __version__,
            "settings": settings | {"horizons": list(model.settings.horizons)},
            "overrides": dict(model.overrides),
        }

    def summary(self) -> dict[str, Any]:
        """The names that head the rankings; several where they tie."""
        events = self.cascade.events
        causes, risks = (
            [events[row.id].event.label for row in ranking if row.rank == 1 and row.top]
            for ranking in (self.cascade.root_causes, self.cascade.risks)
        )
        return {"title": self.model.title, "top_root_causes": causes, "top_risks": risks}

    def to_json(self) -> str:
        """The text of results.json."""
        return _layout(self.to_dict(), 0) + "\n"


def _layout(value: Any, depth: int) -> str:
    """Strict JSON, a line to each figure of an event or row. Deeper levels stay on their line."""
    if depth > 3 or not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False)
    indent = "\n" + "  " * depth
    items = (f"{indent}  {json.dumps(name)}: {_layout(item, depth + 1)}" for name, item in value.items())
    return "{" + ",".join(items) + indent + "}"
