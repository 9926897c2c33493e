"""The rows that have moved between two reports, by more than rounding or an estimate's bounds explain."""

from dataclasses import dataclass

from reportgen.analysis.account.earlier import Document, with_causes_of
from reportgen.analysis.month.standings import Standing, standings

_HARMS = ("deaths", "injuries", "loss")
_ROUNDING = 1e-9
# For the site's two rankings: their part of `site`, and the figures whose bounds are not in proportion to the value's.
_SITE_ROWS = {
    "risks": ("risks", ()),
    "causes": ("root_causes", ("incidents_caused", "loss_caused", "fatalities_caused", "injuries_caused")),
}


@dataclass(frozen=True)
class Move:
    ranking: str
    id: str
    before: Standing | None  # None if it is new
    after: Standing | None  # None if it was removed

    @property
    def name(self) -> str:
        standing = self.after or self.before
        return standing.name if standing else self.id

    @property
    def is_risk(self) -> bool:
        is_neutral = any(side and side.neutral for side in (self.before, self.after))
        return not (is_neutral or self.ranking.endswith("causes"))

    def change(self, figure: str) -> float | None:
        """After over before, less 1; None where that says nothing."""
        old = getattr(self.before, figure, None)
        new = getattr(self.after, figure, None)
        return new / old - 1 if old and new is not None else None

    @property
    def direction(self) -> set[int]:
        """Holds 1 if a figure rose and -1 if one fell, by more than rounding or an estimate's bounds explain."""
        old, new = self.before, self.after
        if old is None:
            return {1} if new and new.value else set()
        if new is None:
            return {-1} if old.value else set()
        spans = [(old.low, old.high, new.low, new.high)]
        for harm in _HARMS:
            before, after = getattr(old, harm), getattr(new, harm)
            if before is not None and after is not None and old.value and new.value:
                was = before / old.value
                now = after / new.value
                spans.append((old.low * was, old.high * was, new.low * now, new.high * now))
        rose = any(low > was_high + _ROUNDING * abs(was_high) for _, was_high, low, _ in spans)
        fell = any(high < was_low - _ROUNDING * abs(was_low) for was_low, _, _, high in spans)
        return {sign for sign, happened in ((1, rose), (-1, fell)) if happened}


def moves_between(earlier: Document, later: Document) -> tuple[Move, ...]:
    old = standings(with_causes_of(later, earlier))
    new = standings(later)
    moves = []
    for ranking in new | old:
        before, after = old.get(ranking, {}), new.get(ranking, {})
        candidates = (Move(ranking, id_, before.get(id_), after.get(id_)) for id_ in after | before)
        moved = sorted(filter(_has_moved, candidates), key=_weight, reverse=True)
        if ranking not in _SITE_ROWS or not all(_is_only_noise(move, earlier, later) for move in moved):
            moves += moved
    return tuple(moves)


def _is_only_noise(move: Move, earlier: Document, later: Document) -> bool:
    """Every figure of the row lies within the bounds that it had, though its rank may differ."""
    part, figures = _SITE_ROWS[move.ranking]
    old, new = (document.get("site", {}).get(part, {}).get(move.id) for document in (earlier, later))
    if not (old and new) or all(own.get("cascade", {}).get("method") != "estimated" for own in (earlier, later)):
        return False
    if not figures:
        return not move.direction and _is_entered_alike(move)
    for name in figures:
        low, high = _bounds(old, name)
        new_low, new_high = _bounds(new, name)
        if new_low > high * (1 + _ROUNDING) or low > new_high * (1 + _ROUNDING):
            return False
    return _is_entered_alike(move)


def _bounds(row: Document, name: str) -> list[float]:
    """An exact figure has none written, and is its own."""
    value = row.get(name) or 0
    return row.get(f"{name}_bounds") or [value, value]


def _is_entered_alike(move: Move) -> bool:
    return all((getattr(move.before, harm) is None) == (getattr(move.after, harm) is None) for harm in _HARMS)


def _has_moved(move: Move) -> bool:
    old, new = move.before, move.after
    if not (old and new):
        return True
    return bool(move.direction) or old.rank not in (None, new.rank) or not _is_entered_alike(move)


def _weight(move: Move) -> tuple[float, ...]:
    """New and removed rows come first, then the largest differences."""
    old, new = move.before, move.after
    differences = []
    for figure in (*_HARMS, "value"):
        before = getattr(old, figure, None) or 0.0
        after = getattr(new, figure, None) or 0.0
        differences.append(abs(after - before))
    return old is None or new is None, *differences
