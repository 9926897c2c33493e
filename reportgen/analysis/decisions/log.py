"""Holds the entered rates and links against the incident log and, if asked, revises them by it."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

from reportgen.analysis.cascade.guards import Guards
from reportgen.analysis.decisions.results import Comparison, Log
from reportgen.model.barriers import Post
from reportgen.model.cascade import Cascade, Link
from reportgen.model.incidents import logged, years_logged
from reportgen.model.site import Model

_UNLIKELY = 0.005  # on either side


def compare_with_log(model: Model, cascade: Cascade, guards: Guards) -> Log:
    settings, incidents = model.settings, logged(model.incidents, model.settings)
    years, updating = years_logged(settings), settings.incident_log == "update"
    seen, occurred = Counter((row.caused_by, row.event) for row in incidents), Counter(row.event for row in incidents)
    failure = guards.failure_by_post
    shared, rows = guards.only(guards.shared()).posts, []
    for event in cascade.events:
        post, count = ("", event.id), seen["", event.id]
        expected = event.rate * failure.get(post, 1) * years
        revised = (settings.rate_weight * event.rate + count) / (settings.rate_weight + years)
        finding = _finding(count, _poisson(expected), _poisson(expected))
        rows.append(Comparison(post, event.rate, count, None, expected, finding, revised if updating else None))
    for post, links in _by_post(cascade).items():
        count, chances = seen[post], _chances(links, cascade.highest_strength)
        tries, passes, entered = max(occurred[post[0]], count), failure.get(post, 1), max(chances)
        # The log knows no strengths, and a common cause may have failed a shared barrier already: allow for both.
        finding = _finding(
            count, _binomial(tries, min(chances) * passes), _binomial(tries, entered * (post in shared or passes))
        )
        revised = (settings.link_weight * entered + count) / (settings.link_weight + tries) if tries else entered
        can_revise = updating and not any(link.cause_strength or link.alternatives or link.condition for link in links)
        rows.append(
            Comparison(post, entered, count, tries, entered * passes * tries, finding, revised if can_revise else None)
        )
    return Log(years, occurred, tuple(replace(row, revised=None) if row.post in failure else row for row in rows))


def revised_by(log: Log, cascade: Cascade) -> Cascade:
    changed = {row.post: (row.entered, row.revised) for row in log.comparisons if row.revised is not None}
    rows = _by_post(cascade)

    def revised(link: Link) -> Link:
        old, new = changed.get(post := (link.cause, link.effect), (1, 1))
        return replace(link, probability=new * (link.probability / old if old else 1 / len(rows[post])))

    events = (replace(event, rate=changed.get(("", event.id), (0, event.rate))[1]) for event in cascade.events)
    return replace(cascade, events=tuple(events), links=tuple(map(revised, cascade.links)))


def _by_post(cascade: Cascade) -> Mapping[Post, list[Link]]:
    rows = defaultdict(list)
    for link in cascade.links:
        rows[link.cause, link.effect].append(link)
    return rows


def _chances(links: list[Link], strengths: int) -> list[float]:
    """Of firing at all, from each strength of the cause."""
    by_strength = ([k.probability for k in links if k.cause_strength in (None, z + 1)] for z in range(strengths))
    return [min(math.fsum(chances), 1.0) for chances in by_strength]


def _finding(count: int, least: Callable[[int], float], most: Callable[[int], float]) -> int:
    """1 if so many are unlikely even under `most`, −1 if so few are even under `least`. Each gives P(a count)."""
    if math.fsum(map(most, range(count))) > 1 - _UNLIKELY:
        return 1
    return -1 if math.fsum(map(least, range(count + 1))) < _UNLIKELY else 0


def _poisson(mean: float) -> Callable[[int], float]:
    return lambda count: math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) if mean else float(not count)


def _binomial(tries: int, chance: float) -> Callable[[int], float]:
    def exactly(count: int) -> float:
        if chance in (0, 1):
            return float(count == tries * chance)
        ways = math.lgamma(tries + 1) - math.lgamma(count + 1) - math.lgamma(tries - count + 1)
        return math.exp(ways + count * math.log(chance) + (tries - count) * math.log1p(-chance))

    return exactly
