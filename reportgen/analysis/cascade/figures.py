"""From each event's arrivals to every figure of the report. Equations are those of Malinowski (2019)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.cascade.chains import likeliest_chains
from reportgen.analysis.cascade.counts import poisson_counts
from reportgen.analysis.cascade.graph import Arrivals, Graph
from reportgen.analysis.cascade.results import (
    CascadeResults,
    Counts,
    Effect,
    EventFigures,
    Method,
    RootCause,
    Step,
)
from reportgen.analysis.ranking import Ranked, ranking, ranks
from reportgen.model.cascade import Cascade, Event
from reportgen.model.settings import Settings

# Above this many events, the small shares and minor steps are left out, or results would run to gigabytes.
LARGE_MODEL = 50
_LEAST_SHARE = 1e-6
_MAIN_SHARE = 0.01
_MOST_PAIRS = 1_000_000
_MAIN_CAUSES = 8


def cascade_results(
    cascade: Cascade, settings: Settings, graph: Graph, arrivals: Iterable[Arrivals], method: Method, steps: int
) -> CascadeResults:
    """`arrivals` come in the graph's order, one at a time, so that all of them need not be held."""
    events = {event.id: event for event in cascade.events}
    incidents, losses = np.zeros(graph.size), np.zeros(graph.size)
    figures: dict[str, EventFigures] = {}
    for target, arrival in enumerate(arrivals):
        event, by_cause = events[graph.ids[target]], arrival.rates.sum(axis=1)
        incidents[arrival.causes] += by_cause
        losses[arrival.causes] += by_cause * (event.loss or 0)
        figures[event.id] = _event_figures(event, target, arrival, graph, settings, steps)
    priced = any(event.loss is not None for event in cascade.events)
    effects = _effects(figures)
    for id_, caused, loss in zip(graph.ids, incidents.tolist(), losses.tolist(), strict=True):
        figures[id_] = replace(
            figures[id_], leads_to=effects[id_], incidents_caused=caused, loss_caused=loss if priced else None
        )
    return _site_results({id_: figures[id_] for id_ in events}, method, priced, settings.top_causes)


def _event_figures(
    event: Event, target: int, arrival: Arrivals, graph: Graph, settings: Settings, steps: int
) -> EventFigures:
    """Without what the event goes on to cause, which is known only when all events are done."""
    by_step = arrival.rates.sum(axis=0)  # (9)
    rate = math.fsum(by_step)  # (13)
    least = _MAIN_SHARE * rate if graph.size > LARGE_MODEL else 0.0
    return EventFigures(
        event=event,
        rate=rate,
        rate_bounds=(rate, rate),
        primary_rate=float(graph.rate[target]),
        rate_by_step=tuple(np.trim_zeros(by_step, "b").tolist()) or (0.0,),
        steps=tuple(_step(int(h), arrival, rate, graph, settings) for h in np.flatnonzero(by_step > least)),
        counts=_counts(rate, settings),
        root_causes=_root_causes(target, arrival, rate, graph, settings, steps),
        expected_loss=None if event.loss is None else rate * event.loss,
    )


def _counts(rate: float, settings: Settings) -> dict[float, Counts]:
    return {years: poisson_counts(rate * years) for years in settings.horizons}


def _largest_first(rates: Floats, least: float) -> list[int]:
    order = np.argsort(-rates, kind="stable")
    return [int(row) for row in order[rates[order] > least]]


def _step(number: int, arrival: Arrivals, total: float, graph: Graph, settings: Settings) -> Step:
    rates = arrival.rates[:, number]
    rate = float(rates.sum())
    rows = _largest_first(rates, _MAIN_SHARE * rate if graph.size > LARGE_MODEL else 0.0)
    by_cause = {graph.ids[arrival.causes[row]]: float(rates[row]) for row in rows}
    return Step(
        number,
        rate,
        _counts(rate, settings),
        shares={id_: part / rate for id_, part in by_cause.items()},  # (25)
        joint_shares={id_: part / total for id_, part in by_cause.items()},  # (26)
    )


def _root_causes(
    target: int, arrival: Arrivals, total: float, graph: Graph, settings: Settings, steps: int
) -> tuple[RootCause, ...]:
    """Equations 27 and 28."""
    large = graph.size > LARGE_MODEL
    by_cause = arrival.rates.sum(axis=1)
    rows = _largest_first(by_cause, _LEAST_SHARE * total if large else 0.0)[: _MOST_PAIRS // graph.size]
    causes, rates = arrival.causes[rows].tolist(), by_cause[rows].tolist()
    main = causes[: max(_MAIN_CAUSES, settings.top_causes)] if large else causes
    chains = likeliest_chains(graph, target, set(main), steps)
    return tuple(
        RootCause(graph.ids[cause], rank, min(rate / total, 1.0), rate, chains.get(cause), rank <= settings.top_causes)
        for rank, cause, rate in sorted(zip(ranks(rates), causes, rates, strict=True))
    )


def _effects(figures: Mapping[str, EventFigures]) -> dict[str, tuple[Effect, ...]]:
    """The root causes of each event, turned round: the effects of each primary event."""
    effects: dict[str, list[Effect]] = {id_: [] for id_ in figures}
    for id_, effect in figures.items():
        for cause in effect.root_causes:
            if cause.id != id_:
                loss = None if effect.event.loss is None else cause.rate * effect.event.loss
                effects[cause.id].append(Effect(id_, cause.rate / figures[cause.id].primary_rate, cause.rate, loss))
    return {id_: tuple(sorted(found, key=lambda effect: -effect.chance)) for id_, found in effects.items()}


def _site_results(figures: dict[str, EventFigures], method: Method, priced: bool, top: int) -> CascadeResults:
    events = figures.values()
    total_rate = math.fsum(event.rate for event in events)
    total_loss = math.fsum(event.expected_loss or 0 for event in events)
    caused = {
        id_: (event.loss_caused or 0.0) if total_loss else event.incidents_caused
        for id_, event in figures.items()
        if event.primary_rate
    }
    return CascadeResults(
        method=method,
        events=figures,
        measure="loss" if total_loss else "incidents",
        root_causes=ranking(caused, top),
        risks=_risks(figures, top, by_loss=total_loss > 0),
        total_rate=total_rate,
        triggered_share=math.fsum(event.rate_from_step(1) for event in events) / (total_rate or 1),
        total_loss=total_loss if priced else None,
        triggered_loss_share=math.fsum(e.rate_from_step(1) * (e.event.loss or 0) for e in events) / (total_loss or 1),
    )


def _risks(figures: Mapping[str, EventFigures], top: int, by_loss: bool) -> tuple[Ranked, ...]:
    losses = {id_: e.expected_loss for id_, e in figures.items() if by_loss and e.expected_loss is not None}
    rates = {id_: event.rate for id_, event in figures.items() if id_ not in losses}
    return ranking(losses, top) + ranking(rates, 0 if by_loss else top, after=len(losses))
