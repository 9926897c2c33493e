"""A compiled circuit over time: its tested basic events at each moment."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.tree.evaluation import Evaluation
from reportgen.analysis.tree.modules import Compiled
from reportgen.analysis.tree.timeline import Tested, Timeline, timeline_of

_VALUES_AT_ONCE = 5e6
_MOST_WORK = 1e9
_MOST_VALUES = 2e7
_MOST_FIGURES = 100


@dataclass(frozen=True)
class Cases:
    """Several sets of inputs, by the node of each basic event that is changed."""

    basic_events: Mapping[int, Floats] = field(default_factory=dict)  # (2, cases) its chances, at every moment
    rates: Mapping[int, Floats] = field(default_factory=dict)  # (cases,) the failure rate of a tested one

    def __bool__(self) -> bool:
        return bool(self.basic_events or self.rates)

    def with_chances(self, basic_events: Mapping[int, Floats]) -> "Cases":
        return Cases({**self.basic_events, **basic_events}, self.rates)

    def only(self, some: slice) -> "Cases":
        basic_events = {node: chances[:, some] for node, chances in self.basic_events.items()}
        return Cases(basic_events, {node: rates[some] for node, rates in self.rates.items()})


@dataclass(frozen=True)
class Ageing:
    """With no tested basic event there is one moment, and every figure is as it is without time."""

    compiled: Compiled
    tested: Mapping[int, Tested]  # by node
    roots: Collection[int]

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(list(self.tested.values()), self._of_roots)

    def _of_roots(self, timeline: Timeline) -> Floats:
        """(roots, moments) the chances of as many as can be afforded."""
        roots = list(dict.fromkeys(self.roots))[: min(_MOST_FIGURES, int(_MOST_VALUES / len(timeline)))]
        if not roots or len(timeline) * self.compiled.size > _MOST_WORK:
            return np.zeros((0, len(timeline)))
        parts = []
        block = max(int(_VALUES_AT_ONCE / self.compiled.size), 1)
        for start in range(0, len(timeline), block):
            some = timeline.only(slice(start, start + block))
            found = Evaluation(self.compiled, {node: some.chances(cause) for node, cause in self.tested.items()})
            parts.append([found.chances[root][1] for root in roots])
        return np.concatenate(parts, axis=1)

    def chances_of(self, node: int) -> Floats:
        """(2, moments) a basic event's chances of being false and true."""
        if node in self.tested:
            return self.timeline.chances(self.tested[node])
        return np.outer(self.compiled.circuit.basic_event(node).chances, np.ones(len(self.timeline)))

    def moments(self, fixed: Mapping[int, Floats] | None = None) -> Iterator[tuple[float, Evaluation]]:
        """The weight of each, and the circuit then. A `fixed` basic event has the same chances (2,) in all."""
        chances = {node: self.timeline.chances(cause) for node, cause in self.tested.items()}
        for moment, weight in enumerate(self.timeline.weights.tolist()):
            basic_events = {node: pair[:, moment] for node, pair in chances.items()}
            yield weight, Evaluation(self.compiled, {**basic_events, **(fixed or {})})

    def moments_in(self, cases: Cases, count: int) -> Iterator[tuple[float, Evaluation]]:
        """Likewise, for so many cases at once."""
        for moment, weight in enumerate(self.timeline.weights.tolist()):
            basic_events = {}
            for node, cause in self.tested.items():
                ages = np.full(count, self.timeline.ages[cause.schedule][moment])
                basic_events[node] = cause.chances(ages, cases.rates.get(node))
            yield weight, Evaluation(self.compiled, {**basic_events, **cases.basic_events})

    def together(self, basic_events: Collection[int]) -> float:
        """The average chance that all these tested basic events are true."""
        chances = [self.timeline.chances(self.tested[node])[1] for node in basic_events]
        return float(self.timeline.weights @ np.prod(chances, axis=0))
