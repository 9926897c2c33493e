"""The figures of a cascade analysis. Rates and losses are per year; equations are those of Malinowski (2019)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from reportgen.model.cascade import Event

MOST_OCCURRENCES = 10


@dataclass(frozen=True)
class Chain:
    """The likeliest sequence of links from a root cause to an event."""

    events: tuple[str, ...]  # IDs, from the cause to the effect; one alone for "by itself"
    probability: float  # that all its links fire


@dataclass(frozen=True)
class RootCause:
    """A primary event a, as a cause of the event b that lists it. Its ID is b's own for "by itself"."""

    id: str
    share: float  # of b's rate (27, 28)
    rate: float  # λ(a)·P(a,b)
    chain: Chain | None  # None if the published recursion finds a route where no chain exists within Max steps
    top: bool  # among the Top causes of b; ties count alike


@dataclass(frozen=True)
class Effect:
    """An event b, as an effect of the primary event a that lists it."""

    id: str
    chance: float  # P(a,b); the published method can put it above 1
    rate: float  # λ(a)·P(a,b)
    loss: float | None  # that rate times b's Loss


@dataclass(frozen=True)
class Counts:
    """How often something occurs within one horizon (18 to 20)."""

    exactly: tuple[float, ...]  # the chance of 0, 1, … MOST_OCCURRENCES
    more: float  # the chance of more than MOST_OCCURRENCES
    at_least_one: float


@dataclass(frozen=True)
class Step:
    """An event's occurrences at one step of a cascade. Step 0 is "by itself"."""

    number: int
    rate: float  # (9)
    counts: Mapping[float, Counts]  # by horizon in years
    shares: Mapping[str, float]  # by root cause, given this step (25)
    joint_shares: Mapping[str, float]  # by root cause, jointly with this step (26)


@dataclass(frozen=True)
class EventFigures:
    event: Event
    rate: float  # Λ (13)
    rate_bounds: tuple[float, float]  # equal where exact
    primary_rate: float
    rate_by_step: tuple[float, ...]  # from step 0, without trailing zeros
    steps: tuple[Step, ...]  # those with a rate above 0; in a large model, the main ones
    counts: Mapping[float, Counts]  # by horizon in years
    root_causes: tuple[RootCause, ...]  # largest share first
    leads_to: tuple[Effect, ...]  # likeliest first, without itself; empty unless it is a primary event
    incidents_caused: float  # λ(a)·Σ P(a,b), itself included
    expected_loss: float | None  # None if its Loss is unknown
    loss_caused: float | None  # None if no event has a Loss


@dataclass(frozen=True)
class Ranked:
    """An event's place in a site-wide ranking."""

    id: str
    rank: int  # from 1; ties share a rank
    value: float
    share: float  # of the ranking's total
    top: bool  # rank is within Top causes


@dataclass(frozen=True)
class CascadeResults:
    method: Literal["exact", "estimated", "published"]
    events: Mapping[str, EventFigures]  # in the workbook's order
    measure: Literal["loss", "incidents"]  # what the rankings go by: loss, if any is expected
    root_causes: tuple[Ranked, ...]  # every primary event, by loss_caused or incidents_caused
    risks: tuple[Ranked, ...]  # every event, by expected_loss or rate; those of unknown Loss come last, by rate
    total_rate: float  # incidents a year
    primary_rate: float  # those of them that start by themselves
    triggered_rate: float  # those of them that another event triggers
    total_loss: float | None
    exact: "CascadeResults | None" = None  # the true figures, if these are published ones and more than 1% off
