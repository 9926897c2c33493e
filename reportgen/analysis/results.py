"""Everything that was computed from one model."""

from dataclasses import dataclass

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.model.problems import Problem
from reportgen.model.site import Model


@dataclass(frozen=True)
class Results:
    model: Model
    cascade: CascadeResults
    warnings: tuple[Problem, ...]  # the model's, then the analysis's
