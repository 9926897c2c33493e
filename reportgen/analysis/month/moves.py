"""The rows that have moved between two reports, by more than rounding or an estimate's bounds explain."""

from dataclasses import dataclass
from itertools import chain

from reportgen.analysis.account.earlier import Document, with_causes_of
from reportgen.analysis.arrays import Span
from reportgen.analysis.month.noise import Shift, may_be_noise, shift_of, span_of
from reportgen.analysis.month.standings import Standing, standings

_HARMS = ("deaths", "injuries", "loss")
_CAUSED = ("incidents_caused", "loss_caused", "fatalities_caused", "injuries_caused")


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

    @property
    def subject(self) -> tuple[str, str]:
        """The same for a tree's row in the site's rankings as in the tree's own."""
        return self.id.removeprefix("tree:"), self.name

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
        return {shift.direction for shift in self.shifts.values()} - {0}

    @property
    def shifts(self) -> dict[str, Shift]:
        """Of the value, and of each harm, whose bounds are taken to be in proportion. A new or removed row has none."""
        old, new = self.before, self.after
        if old is None or new is None:
            return {}
        shifts = {"value": Shift((old.low, old.high), (new.low, new.high))}
        for harm in _HARMS:
            before, after = getattr(old, harm), getattr(new, harm)
            if before is not None and after is not None and old.value and new.value:
                was = before / old.value
                now = after / new.value
                shifts[harm] = Shift((old.low * was, old.high * was), (new.low * now, new.high * now))
        return shifts


def moves_between(earlier: Document, later: Document) -> tuple[Move, ...]:
    old = standings(with_causes_of(later, earlier))
    new = standings(later)
    moves = []
    for ranking in new | old:
        before, after = old.get(ranking, {}), new.get(ranking, {})
        candidates = (Move(ranking, id_, before.get(id_), after.get(id_)) for id_ in after | before)
        moved = sorted(filter(_has_moved, candidates), key=_weight, reverse=True)
        shifts = [_shifts(move, earlier, later) for move in moved]
        # Estimates that are level change places by chance, so ranks are told only where a figure has moved.
        if not (all(shifts) and may_be_noise(chain.from_iterable(shifts))):
            moves += moved
    return tuple(moves)


def _shifts(move: Move, earlier: Document, later: Document) -> list[Shift]:
    """Of all the figures that its rank rests on. None at all where the two rows cannot be compared."""
    if move.ranking == "tree causes":  # a simulation that never saw the top event ranks none of them
        return _in_tree(move.id, earlier.get("tree", {}), later.get("tree", {}))
    if not (move.before and move.after and _is_entered_alike(move)):
        return []
    if move.ranking == "causes":
        old, new = (document.get("site", {}).get("root_causes", {}).get(move.id) for document in (earlier, later))
        return [shift_of(old, new, name) for name in _CAUSED] if old and new else []
    return list(move.shifts.values())


def _in_tree(cause: str, earlier: Document, later: Document) -> list[Shift]:
    """Its criticality for each top event or consequence, and the probability and risk of that."""
    targets = _targets_of(cause, earlier)
    if targets != _targets_of(cause, later):
        return []
    shifts = []
    for id_ in targets:
        old, new = earlier["events"][id_], later["events"][id_]
        shifts.append(shift_of(earlier["importance"][id_][cause], later["importance"][id_][cause], "criticality"))
        shifts.append(shift_of(old, new, "probability"))
        if old["probability"] and new["probability"]:
            shifts.append(Shift(_span_of_risk(old), _span_of_risk(new)))
    return shifts


def _targets_of(cause: str, tree: Document) -> set[str]:
    return {id_ for id_, causes in tree.get("importance", {}).items() if cause in causes}


def _span_of_risk(event: Document) -> Span:
    low, high = span_of(event, "probability")
    loss = (event["risk"] or 0.0) / event["probability"]
    return low * loss, high * loss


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
