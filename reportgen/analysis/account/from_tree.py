"""What a tree brings to the site's account: each row with a harm is a risk, if there is a Mission time."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Literal

from reportgen.analysis.account.contribution import Contribution, expected
from reportgen.analysis.account.results import Risk, RootCause, Uncounted
from reportgen.analysis.figure import Figure, exactly, sum_of
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.names import key
from reportgen.model.settings import Settings
from reportgen.model.site import Model
from reportgen.model.tree import Tree

MOST_PROBABLE = 0.1  # above this, a probability over a period is far from a frequency


def tree_contribution(model: Model, results: TreeResults | None) -> Contribution:
    tree = model.tree
    if not (tree and results):
        return Contribution()
    mission_years = model.settings.mission_time
    if not mission_years:
        return Contribution(uncounted=_uncounted(model, tree, counted=()))
    ids = _site_ids(model, tree)
    risks = list(_risks(tree, results, ids, model.settings))
    return Contribution(
        risks=risks,
        starts=list(_root_causes(tree, results, ids, mission_years)),
        deaths=results.deaths.times(1 / mission_years),
        uncounted=_uncounted(model, tree, counted=tree.harms),
        untraced=[risk.id for risk in risks if risk.rate.value and max(risk.causes.values(), default=0) <= 0],
    )


def _uncounted(model: Model, tree: Tree, counted: Collection[str]) -> list[Uncounted]:
    """The ends of the tree that lead to no risk, and explain no barrier or Condition."""
    needed = {id_ for needs in tree.depends_on.values() for id_ in needs} | model.tree_rows_in_use
    ends = [id_ for id_ in (*tree.tops, *tree.ways) if id_ not in needed]
    rows = dict.fromkeys([*ends, *tree.harms])
    return [Uncounted("tree", id_, tree.labels[id_]) for id_ in rows if id_ not in counted]


def _site_ids(model: Model, tree: Tree) -> dict[str, str]:
    """For each of the tree's IDs, the one that it has in the account."""
    taken = {key(event.id) for event in model.cascade.events} if model.cascade else set()
    ids = {}
    for id_ in tree.labels:
        ids[id_] = id_
        while key(ids[id_]) in taken or (ids[id_] != id_ and ids[id_] in tree.labels):
            ids[id_] = f"tree:{ids[id_]}"
    return ids


def _risks(tree: Tree, results: TreeResults, ids: Mapping[str, str], settings: Settings) -> Iterator[Risk]:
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


def _root_causes(tree: Tree, results: TreeResults, ids: Mapping[str, str], mission_years: float) -> Iterator[RootCause]:
    """Each is charged with P − P0 (equation 8) of every risk, over the Mission time."""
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
