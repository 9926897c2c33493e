"""One event's rates, counts and root causes, from its arrivals. Equations are those of Malinowski (2019)."""

import math
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.arrays import Floats, Span
from reportgen.analysis.cascade.arrivals import Arrivals
from reportgen.analysis.cascade.barriers.conditions import possible_chains
from reportgen.analysis.cascade.chains import likeliest_chains, with_common_causes
from reportgen.analysis.cascade.counts import poisson_counts
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.results import Chain, Counts, EventCause, Occurrences, Step
from reportgen.analysis.ranking import ranks
from reportgen.model.settings import Settings

# Above this many events, the small shares and minor steps are left out, or results would run to gigabytes.
LARGE_MODEL = 50
_LEAST_SHARE = 1e-6
_MAIN_SHARE = 0.01
_MOST_PAIRS = 1_000_000
_MAIN_CAUSES = 8


def most_root_causes(events: int) -> int:
    """That are listed for one event, on a site of so many."""
    return _MOST_PAIRS // events


def span(value: float, bounds: Floats | list[float] | None) -> Span:
    """Bounds that hold their figure, whatever the rounding; the figure twice where it is exact."""
    if bounds is None or bounds[0] == bounds[1]:
        return value, value
    return min(float(bounds[0]), value), max(float(bounds[1]), value)


@dataclass(frozen=True)
class Summariser:
    graph: Graph
    settings: Settings

    def occurrences(self, arrivals: Arrivals, chains_to: int | None = None) -> Occurrences:
        """`chains_to` is the event, if the likeliest chains are wanted."""
        by_step = arrivals.rates.sum(axis=0)  # Λ(b,h) = Σ λ(a)·p(a,b,h), equation 9
        rate = math.fsum(by_step)  # Λ(b) = Σ λ(a)·P(a,b), equation 13
        steps = np.flatnonzero(by_step > self._if_large(_MAIN_SHARE * rate)).tolist()
        return Occurrences(
            rate=rate,
            rate_bounds=span(rate, arrivals.bounds.rate if arrivals.bounds else None),
            rate_by_step=tuple(by_step[: 1 + np.flatnonzero(by_step).max(initial=0)].tolist()),
            steps=tuple(self._step(number, arrivals, rate) for number in steps),
            counts=self._counts(rate),
            root_causes=self._root_causes(arrivals, rate, chains_to),
        )

    def _if_large(self, least: float) -> float:
        return least if self.graph.size > LARGE_MODEL else 0.0

    def _counts(self, rate: float) -> dict[float, Counts]:
        return {years: poisson_counts(rate * years) for years in self.settings.horizons}

    def _step(self, number: int, arrivals: Arrivals, total: float) -> Step:
        """A cause's share given the step is λ(a)·p(a,b,h) / Λ(b,h), and jointly with it λ(a)·p(a,b,h) / Λ(b)."""
        rates = arrivals.rates[:, number]
        bounds = arrivals.bounds
        rate = float(rates.sum())
        rows = _largest_first(rates, self._if_large(_MAIN_SHARE * rate))
        by_cause = {self.graph.ids[arrivals.causes[row]]: float(rates[row]) for row in rows}
        return Step(
            number,
            rate,
            span(rate, bounds.by_step[:, number] if bounds else None),
            float(bounds.share_margins[number]) if bounds else 0.0,
            self._counts(rate),
            shares={id_: min(part / rate, 1.0) for id_, part in by_cause.items()},  # (25)
            joint_shares={id_: min(part / total, 1.0) for id_, part in by_cause.items()},  # (26)
        )

    def _root_causes(self, arrivals: Arrivals, total: float, chains_to: int | None) -> tuple[EventCause, ...]:
        """The share of each, λ(a)·P(a,b) / Λ(b): equations 27 and 28. `total` is Λ(b)."""
        graph = self.graph
        top = self.settings.top_causes
        bounds = arrivals.bounds
        by_cause = arrivals.rates.sum(axis=1)
        least = self._if_large((_MAIN_SHARE if chains_to is None else _LEAST_SHARE) * total)
        rows = _largest_first(by_cause, least)[: most_root_causes(graph.size)]
        causes = arrivals.causes[rows].tolist()
        rates = by_cause[rows].tolist()
        main = causes[: max(_MAIN_CAUSES, top)] if graph.size > LARGE_MODEL else causes
        chains = {} if chains_to is None else self._chains(chains_to, set(main))
        spans = bounds.shares[:, rows].T.tolist() if bounds else [None] * len(rows)
        found = []
        for rank, cause, rate, own in sorted(zip(ranks(rates), causes, rates, spans, strict=True)):
            share = min(rate / total, 1.0)
            share_bounds = span(share, own)
            found.append(EventCause(graph.ids[cause], rank, share, share_bounds, rate, chains.get(cause), rank <= top))
        return tuple(found)

    def _chains(self, target: int, causes: set[int]) -> dict[int, Chain]:
        if self.graph.barriers.conditioned:
            return possible_chains(self.graph, target, causes)
        return with_common_causes(self.graph, likeliest_chains(self.graph.apart, target, causes))


def _largest_first(rates: Floats, least: float) -> list[int]:
    order = np.argsort(-rates, kind="stable")
    rows: list[int] = order[rates[order] > least].tolist()
    return rows
