"""The cascade, sketched: whole if it fits a page, and otherwise as its processes and then its main chains."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.model.cascade import Cascade
from reportgen.report import figures
from reportgen.report.diagram import Arrow, Box, Sketch

_WHOLE_EVENTS, _WHOLE_LINKS = 30, 60
_LABELLED_LINKS = 16
_PROCESSES, _PROCESS_LINKS = 16, 28
_EVENTS_IN_CHAINS, _CHAIN_DIAGRAMS = 14, 2
_KEY = (
    "An arrow is a link from a cause to its effect, and is wider the likelier the link. Filled boxes are the top root "
    "causes, solid ones can start by themselves, and dashed ones occur only as effects."
)

_Links = Mapping[tuple[str, str], float]


def cascade_sketches(
    cascade: Cascade, results: CascadeResults, names: Mapping[str, str], internal_impact: bool
) -> list[Sketch]:
    links = _links(cascade, internal_impact)
    if not links:
        return []
    linked = {id_ for ends in links for id_ in ends}
    if len(linked) <= _WHOLE_EVENTS and len(links) <= _WHOLE_LINKS:
        shown = results.events if len(results.events) <= _WHOLE_EVENTS else linked
        grouped = " Grey areas are processes." * bool(results.processes)
        return [Sketch(_KEY + grouped, _boxes(shown, results, names), _arrows(links, not cascade.has_strengths))]
    sketches = list(_process_sketch(results))
    for number, chosen in enumerate(_main_chains(results)):
        boxes = _boxes({id_ for ends in chosen for id_ in ends}, results, names)
        arrows = _arrows({ends: links[ends] for ends in chosen}, not cascade.has_strengths)
        title = "The next chains" if number else f"The chains that carry most of the {results.measure}"
        sketches.append(
            Sketch("Drawn as above." if number else f"Only the main chains are drawn. {_KEY}", boxes, arrows, title)
        )
    return sketches


def _links(cascade: Cascade, internal_impact: bool) -> _Links:
    """Each pair of events once, with the probability from the cause's most dangerous strength."""
    process = {event.id: event.process for event in cascade.events}
    by_strength: Counter[tuple[str, str, int]] = Counter()
    for link in cascade.links:
        if link.probability and (
            internal_impact or not process[link.cause] or process[link.cause] != process[link.effect]
        ):
            for strength in [link.cause_strength] if link.cause_strength else range(1, cascade.highest_strength + 1):
                by_strength.update({(link.cause, link.effect, strength): link.probability})
    return {(cause, effect): chance for (cause, effect, _), chance in reversed(by_strength.most_common())}


def _boxes(ids: Collection[str], results: CascadeResults, names: Mapping[str, str]) -> list[Box]:
    top = {ranked.id for ranked in results.root_causes if ranked.top}
    return [
        Box(
            id_,
            names[id_],
            f"{figures.number(e.rate)} a year",
            "top" if id_ in top else "solid" * bool(e.event.rate),
            e.event.process,
        )
        for id_, e in results.events.items()
        if id_ in ids
    ]


def _arrows(links: _Links, may_label: bool) -> list[Arrow]:
    labelled = may_label and len(links) <= _LABELLED_LINKS
    return [
        Arrow(*ends, 0.4 + 2.4 * chance, figures.spoken(chance) * labelled) for ends, chance in sorted(links.items())
    ]


def _process_sketch(results: CascadeResults) -> Iterator[Sketch]:
    flows = [(rate, p.name, other) for p in results.processes for other, rate in p.triggers.items() if rate]
    drawn: set[str] = set()
    arrows: list[Arrow] = []
    for rate, source, target in (flows := sorted(flows, reverse=True)):
        if len(drawn | {source, target}) <= _PROCESSES and len(arrows) < _PROCESS_LINKS:
            drawn |= {source, target}
            arrows.append(Arrow(source, target, 0.4 + 2.4 * (rate / flows[0][0]) ** 0.5))
    boxes = [
        Box(p.name, p.name, f"{figures.number(p.rate)} a year", "solid") for p in results.processes if p.name in drawn
    ]
    description = (
        f"The {len(drawn)} of {len(results.processes)} processes that affect one another most, each with its "
        "incidents. An arrow is wider the more often one triggers an event in the other."
    )
    if arrows:
        yield Sketch(description, boxes, arrows, "How the processes affect one another")


def _main_chains(results: CascadeResults) -> list[set[tuple[str, str]]]:
    """The links of the likeliest chains, from the pairs of cause and event that weigh most, as far as they fit."""
    pairs = [
        (cause.rate * ((event.event.loss or 0) if results.measure == "loss" else 1), cause.chain.events)
        for event in results.events.values()
        for cause in event.root_causes
        if cause.chain and len(cause.chain.events) > 1
    ]
    diagrams: list[set[tuple[str, str]]] = [set() for _ in range(_CHAIN_DIAGRAMS)]
    for _, chain in sorted(pairs, reverse=True)[:40]:
        with_room = (d for d in diagrams if len({*chain, *(id_ for ends in d for id_ in ends)}) <= _EVENTS_IN_CHAINS)
        next(with_room, set()).update(pairwise(chain))
    return [links for links in diagrams if links]
