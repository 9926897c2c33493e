"""Chooses what the Basis prints of how far a model's figures move with its uncertain inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reportgen.analysis.draws import Uncertainty
from reportgen.analysis.ranking import Ranked
from reportgen.report.words import Extract, extract

_MOST_RIVALS, _MOST_SPANS = 3, 6


class Contender(NamedTuple):
    name: str
    share: float  # of the draws, in which it ranks first


class SpanRow(NamedTuple):
    name: str
    low: float  # the 5% figure
    figure: float
    high: float  # the 95% figure


@dataclass(frozen=True)
class SpreadView:
    low: float | None  # the total's 5% figure, if there is a total
    high: float | None
    leader: Contender | None  # the top root cause
    rivals: Sequence[Contender]
    spans: Extract[SpanRow]


def spread_view(
    uncertainty: Uncertainty, causes: Sequence[Ranked], risks: Mapping[str, float], names: Mapping[str, str]
) -> SpreadView:
    """`risks` has each one's figure by its ID, the gravest first."""
    first, varying = uncertainty.first_in_site, uncertainty.varying
    leader, rivals = None, []
    if first and causes:
        leader = Contender(names[causes[0].id], first.get(causes[0].id, 0))
        rivals = [id_ for id_ in first if id_ != causes[0].id][:_MOST_RIVALS]
    spans = (
        SpanRow(names[id_], uncertainty.spans[id_][0], figure, uncertainty.spans[id_][1])
        for id_, figure in risks.items()
        if id_ in varying
    )
    low, high = uncertainty.total or (None, None)
    contenders = [Contender(names[id_], first[id_]) for id_ in rivals]
    return SpreadView(low, high, leader, contenders, extract(spans, _MOST_SPANS))
