"""The cascade, sketched: whole if it fits a page, and otherwise as its processes and then its main chains."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.model.cascade import Cascade
from reportgen.model.tree import Input
from reportgen.report import figures
from reportgen.report.drawing import Arrow, Box, Sketch

_WHOLE_EVENTS, _WHOLE_LINKS = 30, 60
_LABELLED_LINKS = 16
_PROCESSES, _PROCESS_LINKS = 16, 28
_EVENTS_IN_CHAINS, _CHAIN_DIAGRAMS = 14, 2
_KEY = (
    "An arrow is a link from a cause to its effect, and is wider the likelier the link. Filled boxes are the top root "
    "causes, solid ones can start by themselves, and dashed ones occur only as effects."
)

_FORK_KEY = " A diamond is a fork: of the alternatives that leave it, at most one follows each time."
_CONDITION_KEY = " A dashed arrow can fire only on the condition that is written beside it."


class _Way(NamedTuple):
    """The rows of Links that one arrow stands for."""

    cause: str
    effect: str
    fork: str  # their Alternatives label, if another effect has it too
    condition: str  # in words


_Links = Mapping[_Way, float]


def cascade_sketches(
    cascade: Cascade,
    results: CascadeResults,
    names: Mapping[str, str],
    internal_impact: bool,
    tree_names: Mapping[str, str] | None = None,
) -> list[Sketch]:
    """`tree_names` are the labels of the tree's rows, for the Conditions. Without them their IDs are printed."""
    links = _links(cascade, internal_impact, tree_names or {})
    if not links:
        return []

    def sketch(ids: Collection[str], drawn: _Links, key: str, title: str = "") -> Sketch:
        if any(way.fork for way in drawn):
            key += _FORK_KEY
        if any(way.condition for way in drawn):
            key += _CONDITION_KEY
        forks, stems = _forks(drawn, links, cascade)
        arrows = _arrows(drawn, not cascade.has_strengths)
        return Sketch(key, _boxes(ids, results, names) + forks, stems + arrows, title)

    linked = {id_ for way in links for id_ in (way.cause, way.effect)}
    if len(linked) <= _WHOLE_EVENTS and len(links) <= _WHOLE_LINKS:
        shown = results.events if len(results.events) <= _WHOLE_EVENTS else linked
        grouped = " Grey areas are processes." if results.processes else ""
        return [sketch(shown, links, _KEY + grouped)]
    sketches = list(_process_sketch(results))
    for number, chosen in enumerate(_main_chains(results)):
        drawn = {way: chance for way, chance in links.items() if (way.cause, way.effect) in chosen}
        title = "The next chains" if number else f"The main chains, by the {results.measure} that they carry"
        key = "Drawn as above." if number else f"Only the main chains are drawn. {_KEY}"
        sketches.append(sketch({id_ for ends in chosen for id_ in ends}, drawn, key, title))
    return sketches


def _links(cascade: Cascade, internal_impact: bool, tree_names: Mapping[str, str]) -> _Links:
    """Each arrow, with the probability from the cause's most dangerous strength."""
    process = {event.id: event.process for event in cascade.events}
    rows = [
        link
        for link in cascade.links
        if link.probability
        and (internal_impact or not process[link.cause] or process[link.cause] != process[link.effect])
    ]
    labelled = {(link.cause, link.alternatives, link.effect) for link in rows}
    effects = Counter((cause, label) for cause, label, _ in labelled)
    by_strength: Counter[tuple[_Way, int]] = Counter()
    for link in rows:
        fork = link.alternatives if effects[link.cause, link.alternatives] > 1 else ""
        way = _Way(link.cause, link.effect, fork, _condition_in_words(link.condition, tree_names))
        for strength in [link.cause_strength] if link.cause_strength else range(1, cascade.highest_strength + 1):
            by_strength.update({(way, strength): link.probability})
    return {way: chance for (way, _), chance in reversed(by_strength.most_common())}


def _condition_in_words(condition: Input | None, tree_names: Mapping[str, str]) -> str:
    if condition is None:
        return ""
    name = tree_names.get(condition.id, condition.id)
    return f"unless {name}" if condition.negated else f"if {name}"


def _fork_id(cause: str, label: str) -> str:
    """No cell can hold a null character, so this is no event's ID."""
    return f"{cause}\0{label}"


def _forks(drawn: _Links, links: _Links, cascade: Cascade) -> tuple[list[Box], list[Arrow]]:
    """Each fork's diamond, the stem to it from its cause, and a stub that counts its alternatives not drawn."""
    boxes = []
    arrows = []
    for cause, label in sorted({(way.cause, way.fork) for way in drawn if way.fork}):
        diamond, process = _fork_id(cause, label), cascade.by_id[cause].process
        ways = [way for way in sorted(links) if (way.cause, way.fork) == (cause, label)]
        boxes.append(Box(diamond, "", style="fork", group=process))
        arrows.append(Arrow(cause, diamond, _width(sum(links[way] for way in ways)), style="stem", note=label))
        others = [links[way] for way in ways if way not in drawn]
        if others:
            stub = _fork_id(diamond, "others")
            boxes.append(Box(stub, "", f"{len(others)} more, not drawn", "aside", process))
            arrows.append(Arrow(diamond, stub, _width(sum(others))))
    return boxes, arrows


def _width(chance: float) -> float:
    return 0.4 + 2.4 * min(chance, 1)


def _boxes(ids: Collection[str], results: CascadeResults, names: Mapping[str, str]) -> list[Box]:
    top = {ranked.id for ranked in results.root_causes if ranked.top}
    boxes = []
    for id_, found in results.events.items():
        if id_ in ids:
            style = "solid" if found.event.rate else ""
            note = f"{figures.number(found.rate)} a year"
            boxes.append(Box(id_, names[id_], note, "top" if id_ in top else style, found.event.process))
    return boxes


def _arrows(links: _Links, may_label: bool) -> list[Arrow]:
    labelled = may_label and len(links) <= _LABELLED_LINKS
    return [
        Arrow(
            _fork_id(way.cause, way.fork) if way.fork else way.cause,
            way.effect,
            _width(chance),
            figures.spoken(chance) if labelled else "",
            "dashed" if way.condition else "",
            way.condition,
        )
        for way, chance in sorted(links.items())
    ]


def _process_sketch(results: CascadeResults) -> Iterator[Sketch]:
    flows = [(rate, own.name, other) for own in results.processes for other, rate in own.triggers.items() if rate]
    flows.sort(reverse=True)
    drawn: set[str] = set()
    arrows: list[Arrow] = []
    for rate, source, target in flows:
        if len(drawn | {source, target}) <= _PROCESSES and len(arrows) < _PROCESS_LINKS:
            drawn |= {source, target}
            arrows.append(Arrow(source, target, _width((rate / flows[0][0]) ** 0.5)))
    boxes = [
        Box(process.name, process.name, f"{figures.number(process.rate)} a year", "solid")
        for process in results.processes
        if process.name in drawn
    ]
    which = f"The {len(drawn)} of {len(results.processes)} processes that affect one another most"
    if len(drawn) == len(results.processes):
        which = f"The {len(drawn)} processes"
    description = (
        f"{which}, each with its incidents. An arrow is wider the more often one triggers an event in the other."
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
        for links in diagrams:
            events = {id_ for ends in links for id_ in ends}
            if len(events | set(chain)) <= _EVENTS_IN_CHAINS:
                links.update(pairwise(chain))
                break
    return [links for links in diagrams if links]
