"""What each barrier, each cause of their failure and each halving is worth."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.account.results import Judgement
from reportgen.analysis.arrays import Floats
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.disproportion import justification
from reportgen.analysis.decisions.protection import Protection
from reportgen.analysis.decisions.response import Savings, as_entered
from reportgen.analysis.decisions.results import BarrierCause, Benefit, Device, Halving
from reportgen.analysis.decisions.what_if import WhatIf
from reportgen.analysis.figure import Figure
from reportgen.model.barriers import Barrier, devices
from reportgen.model.settings import Settings

_MOST_CAUSES = 300


@dataclass(frozen=True)
class Appraiser:
    graph: Graph  # with every barrier among its guards, and none in its figures
    protection: Protection
    what_if: WhatIf
    results: CascadeResults
    breaches: Sequence[Judgement]
    settings: Settings

    @cached_property
    def worth(self) -> Floats:
        """(events, measures): its loss, 1, its fatalities and injuries, and its part in each intolerable rate."""
        events = [self.results.events[id_].event for id_ in self.graph.ids]
        harms = np.array([[e.loss or 0, 1, e.fatalities or 0, e.injuries or 0] for e in events], float)
        return np.column_stack([harms, *([breach.risks.get(e.id, 0.0) for e in events] for breach in self.breaches)])

    def devices(self, barriers: Sequence[Barrier]) -> tuple[Device, ...]:
        rows = devices(barriers)
        exists = np.array([own[0].exists for own in rows.values()], float)
        saved = self._with_each_set([self.protection.switches[id_] for id_ in rows], exists)
        benefits = self._benefits(saved._replace(value=saved.value * (1 - 2 * exists[:, None])))
        found = []
        for (id_, own), benefit in zip(rows.items(), benefits, strict=True):
            posts, test = tuple(row.post for row in own), justification(benefit, own[0].annual_cost, self.settings)
            found.append(Device(own[0], posts, self.protection.failures[id_], benefit, test))
        return tuple(sorted(found, key=lambda device: (-device.benefit.main.value, device.row.id)))

    def barrier_causes(self) -> tuple[BarrierCause, ...]:
        if (compiled := self.protection.compiled) is None or not self.protection.causes:
            return ()
        causes = sorted(self.protection.causes.items(), key=lambda pair: -len(pair[1]))[:_MOST_CAUSES]
        saved = self._with_each_set([compiled.circuit.ids[id_] for id_, _ in causes], np.zeros(len(causes)))
        benefits = self._benefits(saved, may_harm=True)  # under a NOT, a cause keeps a barrier working
        found = (BarrierCause(id_, tuple(ids), b) for (id_, ids), b in zip(causes, benefits, strict=True))
        return tuple(sorted(found, key=lambda cause: (-cause.benefit.main.value, cause.id)))

    def halvings(self) -> tuple[Halving, ...]:
        graph = self.graph
        benefits = self._benefits(self.what_if.for_cases(len(self.graph.cause)).halvings(self.worth))
        posts = ((graph.ids[cause], graph.ids[effect]) for cause, effect in zip(graph.cause, graph.effect, strict=True))
        found = [*self._of_primary_events(), *map(Halving, posts, benefits)]
        useful = (h for h in found if _is_useful(h.benefit))
        return tuple(sorted(useful, key=lambda halving: (-float(f"{halving.benefit.main.value:.9e}"), halving.post)))

    def _of_primary_events(self) -> Iterator[Halving]:
        events = self.results.events
        started = {breach: Counter[str]() for breach in self.breaches}  # each intolerable rate, by root cause
        for breach, causes in started.items():
            for id_ in (id_ for id_ in breach.risks if id_ in events):
                causes.update({cause.id: cause.rate * breach.risks[id_] for cause in events[id_].root_causes})
        for id_, event in ((cause.id, events[cause.id]) for cause in self.results.root_causes):
            loss = Figure(event.loss_caused or 0, event.loss_caused_bounds) if self.results.total_loss else None
            rates = {breach: float(causes[id_]) for breach, causes in started.items()}
            incidents = Figure(event.incidents_caused, event.incidents_caused_bounds)
            whole = Benefit(loss, incidents, event.fatalities_caused, event.injuries_caused, rates)
            yield Halving(("", id_), whole.halved())

    def _with_each_set(self, coins: list[int], states: Floats) -> Savings:
        """A case for each coin, in which it alone is set to its state."""
        varied = {}
        for case, node in enumerate(coins):
            varied[node] = np.tile(self.protection.coin(node)[:, None], len(coins))
            varied[node][:, case] = 1 - states[case], states[case]
        inputs = as_entered(self.graph, len(coins))._replace(guards=self.protection.chances(varied, len(coins)))
        return self.what_if.savings(inputs, self.worth)

    def _benefits(self, savings: Savings, may_harm: bool = False) -> Iterator[Benefit]:
        """With one strength a barrier can do no harm, so an estimate below 0 is noise."""
        least = 0.0 if self.graph.strengths == 1 and not may_harm else -np.inf
        for values, margins in zip(savings.value.tolist(), savings.margin.tolist(), strict=True):
            loss, incidents, fatalities, injuries, *rates = (
                Figure(max(least, value), (max(least, value - margin), max(least, value + margin)))
                for value, margin in zip(values, margins, strict=True)
            )
            by_breach = {breach: rate.value for breach, rate in zip(self.breaches, rates, strict=True)}
            yield Benefit(loss if self.results.total_loss else None, incidents, fatalities, injuries, by_breach)


def _is_useful(benefit: Benefit) -> bool:
    return max(benefit.main.value, benefit.fatalities.value, benefit.injuries.value) > 0 or any(benefit.rates.values())
