"""The versions that were released, and how their results.json differs from this one's."""

import re
from dataclasses import replace
from typing import Any

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.first_release import first_lines
from reportgen.archive.verification.later_releases.page import later_lines
from reportgen.archive.verification.later_releases.wording import WORDINGS
from reportgen.model.site import Model
from reportgen.version import __version__

PAGE_ONE = {"0.1.0": first_lines} | dict.fromkeys(WORDINGS, later_lines)  # of each earlier release
RELEASED = (*PAGE_ONE, __version__)

_PEOPLE = r"(fatalities|injuries)_avoided(_bounds)?|(net_)?cost_per_fatality_averted|justified(_cost)?"
_NOT_IN_FIRST = re.compile(
    rf"site|tree\.(methods|on_demand|time_order|sequences)|cascade\.incident_log\.comparisons\[\d+]\.credited"
    rf"|cascade\.(barriers\..+|barrier_causes\..+|halvings\[\d+])\.({_PEOPLE})"
)
_NOT_IN_SECOND = re.compile(
    r"site\.actions\[\d+]\.level_with|cascade\.loss_curve\.(any_loss|points)_bounds"
    r"|cascade\.(exact\.)?(total_(rate|loss)|processes\..+\.(rate|expected_loss)|events\..+\.expected_loss)_bounds"
)
_NOT_IN_FIRST_SIMULATION = re.compile(r"tree\.(cut_sets\..+|uncertainty)")


def as_read_by(version: str, model: Model) -> Model:
    """Release 0.1.0 did not read Root cause, so its summary names events."""
    if version != "0.1.0" or model.cascade is None:
        return model
    events = tuple(replace(event, root_cause="") for event in model.cascade.events)
    return replace(model, cascade=replace(model.cascade, events=events))


def simulated_in(document: Document) -> set[str]:
    """The tree's top events and consequences whose figures are estimates."""
    tree = document.get("tree", {})
    methods = tree.get("methods") or dict.fromkeys(tree.get("importance", ()), tree.get("method"))
    return {id_ for id_, method in methods.items() if method == "simulation"}


def writes(stored: Document, path: str, value: Any) -> bool:
    """Whether the version that made `stored` writes what this one gives, as `value`, under this path."""
    version = stored["source"]["version"]
    if version in ("0.1.0", "0.2.0") and _NOT_IN_SECOND.fullmatch(path):
        return False
    if version != "0.1.0":
        return True
    if path.startswith("tree.cut_sets.") and isinstance(value, dict) and value.get("count", 0) is None:
        return False
    if _NOT_IN_FIRST_SIMULATION.fullmatch(path) and stored["tree"].get("method") == "simulation":
        return False
    return not _NOT_IN_FIRST.fullmatch(path)
