"""Everything that was computed from one model, and the document that holds it."""

import datetime
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from reportgen.analysis.cascade.document import cascade_document
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.document import decisions_document
from reportgen.analysis.decisions.results import Decisions
from reportgen.analysis.network.document import network_document
from reportgen.analysis.network.results import NetworkResults
from reportgen.analysis.ranking import Ranked
from reportgen.analysis.tree.document import tree_document
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.problems import Problem
from reportgen.model.site import Model
from reportgen.version import __version__

FORMAT = 1
_encode = json.JSONEncoder(allow_nan=False, default=datetime.date.isoformat).encode


@dataclass(frozen=True)
class Results:
    """What `analyse` returns. `to_dict`, `to_json` and `warnings` are public; the rest is internal."""

    model: Model
    cascade: CascadeResults | None = None
    tree: TreeResults | None = None
    network: NetworkResults | None = None
    decisions: Decisions = field(default_factory=Decisions)  # about the cascade
    warnings: tuple[Problem, ...] = ()  # the model's, then the analysis's

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return dict(json.loads(self.to_json()))

    def to_json(self) -> str:
        """The text of results.json."""
        return self._json

    @cached_property
    def _json(self) -> str:
        document = {
            "format": FORMAT,
            "source": self.source(),
            "summary": self.summary(),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }
        if self.cascade:
            document["cascade"] = cascade_document(self.cascade) | decisions_document(self.decisions)
        if self.tree and self.model.tree:
            document["tree"] = tree_document(self.tree, self.model.tree.labels)
        if self.network and self.model.network:
            document["network"] = network_document(self.network, self.model.network.labels)
        return _layout(document, 0) + "\n"

    def source(self) -> dict[str, Any]:
        model = self.model
        settings = {own.name: getattr(model.settings, own.name) for own in fields(model.settings)}
        del settings["places"]
        return {
            "file": model.source.name,
            "sha256": model.source.sha256,
            "version": __version__,
            "settings": settings | {"horizons": list(model.settings.horizons)},
            "overrides": dict(model.overrides),
            "given": dict(model.given),
        }

    def summary(self) -> dict[str, Any]:
        """The names that head the first model's rankings; several where they tie."""
        rankings: tuple[Sequence[Ranked], Sequence[Ranked]] = ((), ())
        labels: Mapping[str, str] = {}
        if self.cascade:
            rankings = self.cascade.root_causes, self.cascade.risks
            labels = {id_: figures.event.label for id_, figures in self.cascade.events.items()}
        elif self.tree and self.model.tree:
            rankings, labels = (self.tree.root_causes, self.tree.risks), self.model.tree.labels
        elif self.network and self.model.network:
            rankings, labels = (self.network.main.causes, self.network.risks), self.model.network.labels
        causes, risks = ([labels[row.id] for row in rows if row.rank == 1 and row.value > 0] for rows in rankings)
        return {"title": self.model.title, "top_root_causes": causes, "top_risks": risks}


def _layout(value: Any, depth: int) -> str:
    """Strict JSON, a line to each figure of an event or row. Deeper levels stay on their line."""
    if depth > 3 or not isinstance(value, dict) or not value:
        try:
            return _encode(value)
        except ValueError:  # an undefined or infinite figure becomes null
            return _encode(json.loads(json.dumps(value), parse_constant=lambda _: None))
    indent = "\n" + "  " * depth
    items = (f"{indent}  {_encode(name)}: {_layout(item, depth + 1)}" for name, item in value.items())
    return "{" + ",".join(items) + indent + "}"
