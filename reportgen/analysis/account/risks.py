"""Each model's rows as risks of the site, and their root causes, all in the same terms."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from reportgen.analysis.account.named_causes import causes_of_event
from reportgen.analysis.account.results import Risk, RootCause
from reportgen.analysis.figure import Figure, exactly, sum_of
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.harm import Harm
from reportgen.model.names import key
from reportgen.model.settings import Settings
from reportgen.model.site import Model
from reportgen.model.tree import Tree

if TYPE_CHECKING:
    from reportgen.analysis.cascade.protected import ProtectedCascade

MOST_PROBABLE = 0.1  # above this, a probability over a period is far from a frequency


def cascade_risks(protected: "ProtectedCascade") -> Iterator[Risk]:
    results, events = protected.results, protected.cascade.by_id
    for id_, figures in results.events.items():
        event, exact, rate = figures.event, results.exact.events[id_], Figure(figures.rate, figures.rate_bounds)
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


def cascade_causes(protected: "ProtectedCascade", by_loss: bool) -> Iterator[RootCause]:
    results = protected.results
    for id_, figures in results.events.items():
        if figures.primary_rate:
            exact = results.exact.events[id_]
            yield RootCause(
                id=id_,
                model="cascade",
                own_id=id_,
                name=figures.event.label,
                rate=figures.primary_rate,
                incidents=Figure(figures.incidents_caused, figures.incidents_caused_bounds),
                loss=Figure(figures.loss_caused or 0.0, figures.loss_caused_bounds),
                fatalities=figures.fatalities_caused,
                injuries=figures.injuries_caused,
                spreads=bool(figures.leads_to),
                exact=(exact.loss_caused if by_loss else exact.incidents_caused) if results.true else None,
            )


def site_ids(model: Model, tree: Tree) -> dict[str, str]:
    """For each of the tree's IDs, the one that it has in the account."""
    taken = {key(event.id) for event in model.cascade.events} if model.cascade else set()
    ids = {}
    for id_ in tree.labels:
        ids[id_] = id_
        while key(ids[id_]) in taken or (ids[id_] != id_ and ids[id_] in tree.labels):
            ids[id_] = f"tree:{ids[id_]}"
    return ids


def tree_risks(tree: Tree, results: TreeResults, ids: Mapping[str, str], settings: Settings) -> Iterator[Risk]:
    """A row's rate is its probability over the Mission time."""
    mission_years = settings.mission_time
    for id_, harm in tree.harms.items():
        chance = results.events[id_]
        rate = Figure(chance.probability, chance.bounds).times(1 / mission_years)
        charged = {ids[cause]: gone.value / mission_years for cause, gone in results.reductions.get(id_, {}).items()}
        doubt: Literal["", "likely", "unavailability"] = ""
        if id_ in tree.unavailabilities:
            doubt = "unavailability"
        elif chance.probability > MOST_PROBABLE:
            doubt = "likely"
        chances = {} if doubt else {years: -math.expm1(-rate.value * years) for years in settings.horizons}
        chances |= {years: chance.probability for years in settings.horizons if math.isclose(years, mission_years)}
        causes = dict(sorted(charged.items(), key=lambda pair: (-pair[1], pair[0])))
        yield Risk(
            id=ids[id_],
            model="tree",
            own_id=id_,
            name=tree.labels[id_],
            harm=harm,
            rate=rate,
            rate_without_barriers=rate,
            chances=chances,
            causes=causes,
            starts=causes,
            owner=tree.by_id[id_].owner if id_ in tree.by_id else "",
            no_frequency=doubt,
        )


def tree_causes(tree: Tree, results: TreeResults, ids: Mapping[str, str], mission_years: float) -> Iterator[RootCause]:
    charges: defaultdict[str, dict[str, Figure]] = defaultdict(dict)  # by cause, then by risk
    for id_, causes in results.reductions.items():
        for cause, gone in causes.items():
            charges[cause][id_] = gone.times(1 / mission_years)
    for cause, rates in charges.items():
        harms = [(rate, tree.harms[id_]) for id_, rate in rates.items()]
        yield RootCause(
            id=ids[cause],
            model="tree",
            own_id=cause,
            name=tree.labels[cause],
            rate=results.events[cause].probability / mission_years,
            incidents=sum_of(rates.values()),
            loss=expected(harms, "loss") or exactly(0.0),
            fatalities=expected(harms, "fatalities") or exactly(0.0),
            injuries=expected(harms, "injuries") or exactly(0.0),
            spreads=list(rates) != [cause],
        )


def with_words(risk: Risk, model: Model) -> Risk:
    """With the scores and words of the Scale that its figures were entered as."""
    cells = {name: risk.harm.place(name) for name in ("rate", "loss", "fatalities", "injuries")}
    words = {name: model.scale_words[place] for name, place in cells.items() if place in model.scale_words}
    return replace(risk, words=words) if words else risk


def expected(risks: list[tuple[Figure, Harm]], what: Literal["loss", "fatalities", "injuries"]) -> Figure | None:
    """The sum of each rate times that harm. None if no risk has it entered."""
    parts = [rate.times(getattr(harm, what)) for rate, harm in risks if getattr(harm, what) is not None]
    return sum_of(parts) if parts else None
