"""How the figures have moved since an earlier report. Both sides are read from results.json, the one stable form."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from typing import Any

from reportgen.analysis.account.earlier import site_of, with_causes_of
from reportgen.analysis.month.substance import BarrierChange, VerdictChange
from reportgen.model.edits import Edit

Document = Mapping[str, Any]

_PRINTED_MOVES, _PRINTED_EDITS = 6, 40
_TOP_RISKS, _TREND_LINES = 5, 12
_HARMS = ("deaths", "injuries", "loss")
# The settings that change no figure and no verdict, or that are moved on every month.
_ROUTINE = (
    *("Title", "Report ID", "Site", "Prepared by", "Paper", "Top causes", "Horizons", "Cut sets", "Attach workbook"),
    *("Log end", "Document number", "Revision", "Team"),
)
_ROUNDING = 1e-9
# For the site's two rankings: their part of `site`, and the figures whose bounds are not in proportion to the value's.
_SITE_ROWS = {
    "risks": ("risks", ()),
    "causes": ("root_causes", ("incidents_caused", "loss_caused", "fatalities_caused", "injuries_caused")),
}


@dataclass(frozen=True)
class Standing:
    """Where something stands in one of a report's rankings."""

    id: str
    name: str
    rank: int | str | None  # None in a report that ranked otherwise; a dash for what is never ranked
    value: float  # a rate or a probability; for a root cause, the incidents caused
    low: float  # the value's bounds
    high: float
    loss: float | None
    deaths: float | None = None
    injuries: float | None = None
    verdict: str | None = None
    neutral: bool = False  # a state of a network that marks none as adverse: neither a risk nor a cause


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
        old, new = getattr(self.before, figure, None), getattr(self.after, figure, None)
        return new / old - 1 if old and new is not None else None

    @property
    def direction(self) -> set[int]:
        """Holds 1 if a figure rose and -1 if one fell, by more than rounding or an estimate's bounds explain."""
        old, new = self.before, self.after
        if old is None or new is None:
            return {1} if new and new.value else {-1} if old and old.value else set()
        spans = [(old.low, old.high, new.low, new.high)]
        for before, after in ((getattr(old, harm), getattr(new, harm)) for harm in _HARMS):
            if before is not None and after is not None and old.value and new.value:
                was, now = before / old.value, after / new.value
                spans.append((old.low * was, old.high * was, new.low * now, new.high * now))
        rose = any(low > was_high + _ROUNDING * abs(was_high) for _, was_high, low, _ in spans)
        fell = any(high < was_low - _ROUNDING * abs(was_low) for was_low, _, _, high in spans)
        return {sign for sign, happened in ((1, rose), (-1, fell)) if happened}


@dataclass(frozen=True)
class Trend:
    ranking: str
    by_loss: bool
    dates: tuple[datetime.date, ...]
    lines: tuple[tuple[str, tuple[float | None, ...]], ...]  # a name, and its figure at each date
    left_out: int = 0

    @property
    def varies(self) -> bool:
        rounded = ({None if figure is None else f"{figure:.9g}" for figure in figures} for _, figures in self.lines)
        return any(len(figures) > 1 for figures in rounded)


@dataclass(frozen=True)
class Changes:
    since: datetime.date
    unchanged_since: datetime.date | None  # if no input has changed: how far back that holds
    earlier_version: str
    earlier_loss: float | None
    moves: tuple[Move, ...]  # by ranking, the largest first
    edits: tuple[Edit, ...] | None  # None if the earlier workbook could not be read
    trend: Trend | None
    counts: Mapping[str, int]  # of all edits, and of each ranking's moves, whether held here or not
    verdicts: tuple[VerdictChange, ...] = ()
    barriers: tuple[BarrierChange, ...] = ()
    rules: tuple[Edit, ...] = ()  # the edits to limits, and to the settings that govern the figures
    incidents: tuple[int, ...] = ()  # the places in the log of those that are new
    earlier_deaths: float | None = None
    corrections: tuple[str, ...] = ()  # of what the earlier version got wrong in such a workbook

    def has(self, ranking: str, harm: str) -> bool:
        return any(getattr(side, harm, None) for move in self.of(ranking) for side in (move.before, move.after))

    def harms_shown(self, ranking: str) -> list[str]:
        """Deaths; and injuries, where they moved by more than the rate did, or nobody can die."""
        changes = [(move.change("injuries"), move.change("value") or 0) for move in self.of(ranking) if move.is_risk]
        edited = any(injuries is not None and abs(injuries - rate) > 1e-6 for injuries, rate in changes)
        deaths = self.has(ranking, "deaths")
        return ["deaths"] * deaths + ["injuries"] * (self.has(ranking, "injuries") and (edited or not deaths))

    def of(self, ranking: str) -> list[Move]:
        return [move for move in self.moves if move.ranking == ranking]

    @property
    def increase(self) -> bool:
        return any(1 in move.direction for move in self.moves if move.is_risk)

    def abridged(self) -> "Changes":
        """Only what the pages show."""
        rankings = dict.fromkeys(move.ranking for move in self.moves)
        moves = tuple(move for ranking in rankings for move in self.of(ranking)[:_PRINTED_MOVES])
        # A new incident has a table of its own.
        edits = (
            self.edits and tuple(e for e in self.edits if (e.sheet, e.what) != ("Incidents", "added"))[:_PRINTED_EDITS]
        )
        return replace(self, moves=moves, edits=edits)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_dict(held: Document) -> "Changes":
        day, trend = datetime.date.fromisoformat, held["trend"]
        sides = ("before", "after")
        typed: dict[str, Any] = {
            "since": day(held["since"]),
            "unchanged_since": held["unchanged_since"] and day(held["unchanged_since"]),
            "moves": tuple(Move(**m | {s: m[s] and Standing(**m[s]) for s in sides}) for m in held["moves"]),
            "edits": held["edits"] and tuple(Edit(**edit) for edit in held["edits"]),
            "verdicts": tuple(VerdictChange(**change) for change in held["verdicts"]),
            "barriers": tuple(BarrierChange(**change) for change in held["barriers"]),
            "rules": tuple(Edit(**edit) for edit in held["rules"]),
            "trend": trend and Trend(**trend | {"dates": tuple(map(day, trend["dates"]))}),
        }
        return Changes(**{**held, **typed})


def rules_among(edits: Sequence[Edit]) -> tuple[Edit, ...]:
    entered = [edit for edit in edits if edit.what not in ("Source", "Notes")]
    settings = [edit for edit in entered if edit.sheet == "Settings" and edit.subject not in _ROUTINE]
    return (*(edit for edit in entered if edit.sheet == "Criteria"), *settings)


def standings(document: Document) -> dict[str, dict[str, Standing]]:
    """Each ranking of a report, by ID, in order of rank. The first is the one that the trend follows.

    They are those of the site's account, and then those of whatever it does not count.
    """
    site = site_of(document)
    found = list(_site_standings(site))
    found += _tree_standings(document["tree"], site) if "tree" in document else ()
    found += _network_standings(document["network"]) if "network" in document else ()
    result: dict[str, dict[str, Standing]] = {}
    for ranking, standing in found:
        result.setdefault(ranking, {})[standing.id] = standing
    return result


def _site_standings(site: Document) -> Iterator[tuple[str, Standing]]:
    for id_, risk in site["risks"].items():
        low, high = risk.get("rate_bounds", [risk["rate"]] * 2)
        harm = risk["expected_loss"], risk.get("expected_fatalities"), risk.get("expected_injuries")
        yield "risks", Standing(id_, risk["name"], risk["rank"], risk["rate"], low, high, *harm, risk["verdict"])
    for id_, cause in site["root_causes"].items():
        low, high = cause.get("incidents_caused_bounds", [cause["incidents_caused"]] * 2)
        harm = cause["loss_caused"], cause.get("fatalities_caused"), cause.get("injuries_caused")
        yield "causes", Standing(id_, cause["name"], cause["rank"], cause["incidents_caused"], low, high, *harm)


def _tree_standings(tree: Document, site: Document) -> Iterator[tuple[str, Standing]]:
    counted = {id_.removeprefix("tree:") for id_, risk in site["risks"].items() if risk["model"] == "tree"}
    for row in (row for row in tree["risk_ranking"] if row["id"] not in counted):
        event = tree["events"][row["id"]]
        low, high = event["probability_bounds"]
        yield "tops", Standing(row["id"], event["name"], row["rank"], event["probability"] or 0.0, low, high, None)
    for row in () if counted else tree["root_cause_ranking"]:
        # A simulated share moves with the noise, so only a change of rank is told.
        low, high = (row["share"], row["share"]) if tree["method"] == "exact" else (-1.0, 1.0)
        name = tree["events"][row["id"]]["name"]
        yield "tree causes", Standing(row["id"], name, row["rank"], row["share"], low, high, None)


def _network_standings(network: Document) -> Iterator[tuple[str, Standing]]:
    main = network["outcomes"][network["risk_ranking"][0]["id"]]
    if main["adverse"] is None:
        yield from _neutral_standings(network)
        return
    for ranking, rows, figure in (
        ("outcomes", network["risk_ranking"], "value"),
        ("network causes", main["causes"] or (), "information"),
    ):
        for row in rows:
            yield (
                ranking,
                Standing(
                    row["id"], network["names"][row["id"]], row["rank"], row[figure], row[figure], row[figure], None
                ),
            )


def _neutral_standings(network: Document) -> Iterator[tuple[str, Standing]]:
    """Every state of every outcome, unranked."""
    for id_ in network["outcomes"]:
        for state, chance in network["priors"][id_].items():
            name = f"{network['names'][id_]}: {state}"
            yield "outcomes", Standing(f"{id_}={state}", name, "–", chance, chance, chance, None, neutral=True)


def moves_between(earlier: Document, later: Document) -> tuple[Move, ...]:
    old, new = standings(with_causes_of(later, earlier)), standings(later)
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
        (low, high), (new_low, new_high) = (row.get(f"{name}_bounds") or [row.get(name) or 0] * 2 for row in (old, new))
        if new_low > high * (1 + _ROUNDING) or low > new_high * (1 + _ROUNDING):
            return False
    return _is_entered_alike(move)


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
    moved = (abs((getattr(new, n, None) or 0.0) - (getattr(old, n, None) or 0.0)) for n in (*_HARMS, "value"))
    return old is None or new is None, *moved


def trend_of(reports: Sequence[tuple[datetime.date, Document]]) -> Trend | None:
    """Every risk that was intolerable or among the top in any of the reports, so that a spike stays visible."""
    history = [standings(document) for _, document in reports]
    ranking = next(iter(history[-1]), "")
    months = [{id_: own for id_, own in past.get(ranking, {}).items() if not own.neutral} for past in history]
    followed: dict[str, Standing] = {}
    for month in reversed(months):
        followed |= {id_: own for id_, own in month.items() if own.verdict == "intolerable" and id_ not in followed}
    leading = [[own for own in month.values() if own.value][:_TOP_RISKS] for month in reversed(months)]
    for place in zip_longest(*leading):
        followed |= {own.id: own for own in place if own and own.id not in followed}
    by_loss = all(own.loss and not own.deaths for own in followed.values())
    figure = "loss" if by_loss else "value"
    lines = [
        (own.name, tuple(getattr(month.get(id_), figure, None) for month in months)) for id_, own in followed.items()
    ]
    lines = [(name, figures) for name, figures in lines if any(figures)]
    dates = tuple(date for date, _ in reports)
    return Trend(ranking, by_loss, dates, tuple(lines[:_TREND_LINES]), len(lines[_TREND_LINES:])) if lines else None
