"""The figures of a tree analysis. Equations are those of Virtanen, Hagmark and Penttinen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from reportgen.analysis.arrays import Span
from reportgen.analysis.deaths import DeathCurve
from reportgen.analysis.draws import Uncertainty
from reportgen.analysis.figure import Figure
from reportgen.analysis.ranking import Ranked


@dataclass(frozen=True)
class Chance:
    probability: float
    bounds: Span
    risk: float | None = None  # (11); None without a Loss

    @property
    def unseen(self) -> bool:
        """A simulation never saw it, so only its upper bound is known."""
        return self.probability == 0 < self.bounds[1]


@dataclass(frozen=True)
class Importance:
    """Of an event A for a top event or consequence B. NaN or infinite where it is undefined."""

    birnbaum: float  # P1 − P0 (7)
    risk_reduction: float  # P − P0 (8)
    risk_achievement: float  # P1 − P (9)
    criticality: float  # 1 − P0/P (10)
    reduction_ratio: float  # P/P0
    achievement_ratio: float  # P1/P
    birnbaum_bounds: Span | None = None  # if simulated
    criticality_bounds: Span | None = None


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class Demand:
    """A top event over tested causes, read as the failure of a safety function in low demand."""

    failure_probability: float  # on demand, on average over time; the upper bound if a simulation never saw it
    risk_reduction: float  # its inverse
    sil: int  # the band, from 1 to 4, or 0 for none. For an estimate, that of its upper bound.
    sil_at_best: int  # that of its lower bound


@dataclass(frozen=True)
class Target:
    """A top event, a consequence, a sequence, or a gate that has a harm or is marked under Report."""

    id: str
    importance: Mapping[str, Importance]  # of the causes and gates beneath it
    causes: tuple[Ranked, ...]  # by criticality
    single_points: tuple[str, ...]  # the causes that bring it about alone
    cut_set_count: int | None = None  # None if they were not found, or could not all be counted
    cut_sets: tuple[CutSet, ...] = ()  # the most probable
    method: Literal["exact", "simulation"] = "exact"
    demand: Demand | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    evidence: Chance
    log_probability: float  # natural, since the probability itself can underflow
    events: Mapping[str, Chance]  # given the evidence (5)
    others: Mapping[str, Chance]  # the evidence of each other scenario, given this one's (6)


@dataclass(frozen=True)
class ConsequenceChain:
    events: tuple[str, ...]  # each follows the one before
    chance: Chance  # of all of them; the risk is that of the last


@dataclass(frozen=True)
class Simulation:
    rounds: int
    rounds_needed: int | None  # for the Precision; None if a top event was never seen
    rounds_compared: int  # the first so many were compared with one another
    combinations: int  # of root causes, among those
    unseen_bound: float  # on the probability of any one combination that was not


@dataclass(frozen=True)
class TreeResults:
    method: Literal["exact", "simulation"]  # the latter if any figure is simulated
    events: Mapping[str, Chance]
    targets: Mapping[str, Target]  # the main one first
    measure: Literal["risk", "criticality"]  # what `root_causes` goes by
    root_causes: tuple[Ranked, ...]  # by the risk that would go with each, or by criticality for the main target
    risks: tuple[Ranked, ...]  # the targets, by risk; those with no Loss come last, by probability
    total_risk: float | None
    chains: tuple[ConsequenceChain, ...]  # by risk
    scenarios: Mapping[str, Scenario]
    reductions: Mapping[str, Mapping[str, Figure]]  # for each row with a harm, P − P0 by root cause
    deaths: DeathCurve  # probabilities
    simulation: Simulation | None = None
    uncertainty: Uncertainty | None = None
    sequences: tuple[tuple[str, str, str], ...] = ()  # as in the model
    time_order: int | None = None  # where more tested causes must fail together, an average over time is approximate
