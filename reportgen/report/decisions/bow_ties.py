"""Bow ties: an event between what leads to it and what it leads to, with the barriers on the way. In points."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.barriers import Barrier, LinkId
from reportgen.model.cascade import Cascade
from reportgen.model.loops import inputs_first
from reportgen.model.tree import Input, Tree
from reportgen.report import figures, fonts
from reportgen.report.words import clip, count

WIDTH, BOX, KNOT, ROW, TEXT_SIZE = 493.0, 104.0, 84.0, 36.0, 7.5
_MOST_ROWS, _MOST_TIES, _WITHOUT_BARRIERS = 6, 4, 2


@dataclass(frozen=True)
class Wing:
    lines: tuple[str, ...]
    note: str
    barriers: Sequence[Barrier] = ()


@dataclass(frozen=True)
class BowTie:
    name: str
    knot: Wing
    left: Sequence[Wing]
    right: Sequence[Wing]

    @property
    def height(self) -> float:
        return ROW * max(len(self.left), len(self.right), 1.4)

    @property
    def barriers(self) -> list[Barrier]:
        return list({row.id: row for wing in (*self.left, *self.right) for row in wing.barriers}.values())


def _wing(name: str, note: str, barriers: Sequence[Barrier] = (), width: float = BOX) -> Wing:
    return Wing(fonts.wrap(name, TEXT_SIZE, width - 10, 2 if width == BOX else 3), note, barriers)


def _side(wings: list[Wing]) -> list[Wing]:
    """Those with barriers are the last to be left out."""
    wings = sorted(wings, key=lambda wing: not wing.barriers)
    if len(wings) <= _MOST_ROWS:
        return wings
    return [*wings[: _MOST_ROWS - 1], _wing(count(len(wings) - _MOST_ROWS + 1, "other"), "")]


def cascade_bow_ties(
    cascade: Cascade,
    barriers: Sequence[Barrier],
    results: CascadeResults,
    names: Mapping[str, str],
    urged: Collection[LinkId],
) -> Iterator[BowTie]:
    """`urged` are the guarded links of the barriers that page one asks for."""
    standing: dict[LinkId, list[Barrier]] = {}
    for barrier in barriers:
        standing.setdefault(barrier.link_id, []).append(barrier)
    ranks = {risk.id: risk.rank for risk in results.risks}
    links = list(dict.fromkeys((link.cause, link.effect) for link in cascade.links if link.probability))

    def wing(id_: str, link_id: LinkId) -> Wing:
        return _wing(names[id_], figures.how_often(results.events[id_].rate), standing.get(link_id, ()))

    for top in _top_events(links, set(standing), urged, ranks):
        event = results.events[top]
        causes = sorted((a for a, b in links if b == top), key=lambda id_: -results.events[id_].rate)
        effects = sorted((b for a, b in links if a == top), key=ranks.__getitem__)
        left = [wing(cause, (cause, top)) for cause in causes]
        if event.event.rate:
            own = standing.get(("", top), ())
            left.append(_wing("By itself", figures.how_often(event.event.rate if own else event.primary_rate), own))
        knot = _wing(names[top], figures.how_often(event.rate), width=KNOT)
        yield BowTie(names[top], knot, _side(left), _side([wing(effect, (top, effect)) for effect in effects]))


def _top_events(
    links: list[LinkId], guarded: set[LinkId], urged: Collection[LinkId], ranks: Mapping[str, int]
) -> list[str]:
    """Those that between them show the barriers; with none, the largest risks that have both causes and effects."""
    two_sided = {a for a, _ in links} & {b for _, b in links}
    if not guarded:
        return sorted(two_sided, key=lambda id_: (ranks[id_], id_))[:_WITHOUT_BARRIERS]
    chosen: list[str] = []
    while guarded and len(chosen) < _MOST_TIES:
        ids = sorted(
            {id_ for link_id in guarded for id_ in link_id if id_},
            key=lambda id_: (id_ not in two_sided, ranks[id_], id_),
        )
        chosen.append(max(ids, key=lambda id_: sum(1 + (link_id in urged) for link_id in guarded if id_ in link_id)))
        guarded = {link_id for link_id in guarded if chosen[-1] not in link_id}
    return chosen


def tree_bow_ties(tree: Tree, results: TreeResults) -> Iterator[BowTie]:
    """For each top event that has consequences."""

    def wing(id_: str, negated: bool = False, width: float = BOX) -> Wing:
        note = f"probability {figures.estimate(results.events[id_])}" if id_ in results.events and not negated else ""
        return _wing("Not: " * negated + tree.labels[id_], note, width=width)

    order = [id_ for id_ in inputs_first(tree.depends_on) if id_ in tree.ways]
    for top in [top for top in tree.tops if top not in tree.mere_conditions][:_MOST_TIES]:
        follow = {top}
        for id_ in order:
            if any(
                row.follows in follow or (not row.follows and row.condition == Input(top)) for row in tree.ways[id_]
            ):
                follow.add(id_)
        if right := [wing(id_) for id_ in order if id_ in follow]:
            left = [wing(*given) for given in tree.by_id[top].inputs]
            yield BowTie(clip(tree.labels[top]), wing(top, width=KNOT), _side(left), _side(right))
