"""What a cascade brings to the site's account: every event is a risk, and every primary event a root cause."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from reportgen.analysis.account.contribution import Contribution
from reportgen.analysis.account.named_causes import causes_of_event
from reportgen.analysis.account.results import Measure, Risk, RootCause
from reportgen.analysis.cascade.results import EventFigures
from reportgen.analysis.figure import Figure

if TYPE_CHECKING:
    from reportgen.analysis.cascade.protected import ProtectedCascade


def cascade_contribution(protected: "ProtectedCascade | None") -> Contribution:
    if not protected:
        return Contribution()
    results = protected.results
    exact: dict[str, dict[Measure, float | None]] = {}
    if results.true:
        for id_, figures in results.true.events.items():
            exact[id_] = {"loss": figures.loss_caused, "incidents": figures.incidents_caused}
    return Contribution(
        risks=list(_risks(protected)),
        starts=[_root_cause(figures) for figures in results.events.values() if figures.primary_rate],
        deaths=protected.deaths,
        exact=exact,
    )


def _root_cause(figures: EventFigures) -> RootCause:
    return RootCause(
        id=figures.event.id,
        model="cascade",
        own_id=figures.event.id,
        name=figures.event.label,
        rate=figures.primary_rate,
        incidents=Figure(figures.incidents_caused, figures.incidents_caused_bounds),
        loss=Figure(figures.loss_caused or 0.0, figures.loss_caused_bounds),
        fatalities=figures.fatalities_caused,
        injuries=figures.injuries_caused,
        spreads=bool(figures.leads_to),
    )


def _risks(protected: "ProtectedCascade") -> Iterator[Risk]:
    results = protected.results
    events = protected.cascade.by_id
    for id_, figures in results.events.items():
        event = figures.event
        exact = results.exact.events[id_]
        rate = Figure(figures.rate, figures.rate_bounds)
        first = [cause for cause in causes_of_event(figures.root_causes, events, 1) if cause.rank == 1]
        yield Risk(
            id=id_,
            model="cascade",
            own_id=id_,
            name=event.label,
            harm=protected.cascade.harms[id_],
            rate=rate,
            rate_without_barriers=protected.without_barriers.get(id_, rate),
            chances={years: counts.at_least_one for years, counts in figures.counts.items()},
            causes={cause.id: cause.rate for cause in causes_of_event(exact.root_causes, events, 1)},
            starts={cause.id: cause.rate for cause in exact.root_causes},
            main_cause=(first[0].id, first[0].share) if len(first) == 1 else None,
            process=event.process,
            owner=event.owner,
            exact_rate=Figure(exact.rate, exact.rate_bounds) if results.true else None,
        )
