"""An outcome's ranked causes, with the bars of their tornado chart."""

from collections.abc import Mapping
from typing import NamedTuple

from markupsafe import Markup

from reportgen.analysis.network.results import Influence, Outcome, Situation
from reportgen.analysis.ranking import Ranked
from reportgen.report.network.findings import watched_in_words
from reportgen.report.words import Extract


class Rise(NamedTuple):
    """The state of a cause that the evidence raises most."""

    state: str
    before: float
    after: float


class Extreme(NamedTuple):
    state: str  # of the cause
    chance: float  # of the watched states, given it


class Swing(NamedTuple):
    """In per cent of the cell."""

    start: float
    length: float
    mark: float  # the chance as it stands


class InfluenceRow(NamedTuple):
    ranked: Ranked
    name: str
    information: float  # bits
    rise: Rise | None
    best: Extreme
    worst: Extreme
    swing: Swing


class OutcomeCauses(NamedTuple):
    name: str
    watched: Markup  # its states that the chart is for, in words
    watched_chance: float | None
    is_marked: bool  # it has adverse states
    is_observed: bool
    by_shift: bool  # ranked by how far the evidence moves them, and not by information
    most_information: float
    causes: Extract[InfluenceRow]


def outcome_causes(
    outcome: Outcome, causes: Extract[Ranked], situation: Situation, prior: Situation, names: Mapping[str, str]
) -> OutcomeCauses:
    assert outcome.influences
    influences = {cause.id: outcome.influences[cause.id] for cause in causes.rows}
    widest = max(influence.highest[1] for influence in influences.values()) or 1

    def rise(id_: str, influence: Influence) -> Rise | None:
        state = influence.risen_state
        return Rise(state, prior.beliefs[id_][state], situation.beliefs[id_][state]) if influence.shift else None

    def row(cause: Ranked) -> InfluenceRow:
        influence = influences[cause.id]
        best, worst = Extreme(*influence.lowest), Extreme(*influence.highest)
        swing = Swing(
            start=100 * best.chance / widest,
            length=100 * (worst.chance - best.chance) / widest,
            mark=99 * (outcome.watched_chance or 0) / widest,
        )
        return InfluenceRow(
            cause, names[cause.id], influence.information, rise(cause.id, influence), best, worst, swing
        )

    return OutcomeCauses(
        name=names[outcome.id],
        watched=watched_in_words(outcome),
        watched_chance=outcome.watched_chance,
        is_marked=outcome.adverse is not None,
        is_observed=outcome.id in situation.observed,
        by_shift=outcome.measure == "shift",
        most_information=max(influence.information for influence in influences.values()) or 1,
        causes=causes.each(row),
    )
