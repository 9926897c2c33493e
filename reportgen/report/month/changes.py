"""The month in a paragraph, and its trend."""

from collections.abc import Iterator
from typing import NamedTuple

from markupsafe import Markup

from reportgen.analysis.month.changes import Changes
from reportgen.analysis.month.happenings import Month
from reportgen.analysis.month.moves import Move
from reportgen.analysis.month.trend import Trend
from reportgen.analysis.results import Results
from reportgen.report import charts, figures
from reportgen.report.words import clip, count, listing, sentence, strong
from reportgen.version import __version__


class RankingWords(NamedTuple):
    title: str
    row: str  # what its rows are
    value: str  # the name of what it ranks by
    loss: str  # and of its loss


RANKINGS = {
    "risks": RankingWords("Risks", "Event", "Rate a year", "Expected loss a year"),
    "causes": RankingWords("Root causes", "Root cause", "Incidents a year", "Loss caused a year"),
    "tops": RankingWords("Top events and consequences", "Event", "Probability", "Risk"),
    "tree causes": RankingWords("The tree's root causes", "Root cause", "Share", ""),
    "outcomes": RankingWords("The network's outcomes", "Outcome", "Chance", ""),
    "network causes": RankingWords("The main outcome's causes", "Cause", "Information, bits", ""),
}
# Only the first of these is the whole site's ranking.
_FIRST_AS = {
    "causes": "a root cause",
    "tree causes": "a root cause in the tree",
    "network causes": "a cause of the network's main outcome",
}


def month_in_words(month: Month, changes: Changes | None, results: Results) -> Markup:
    """Page one's paragraph. What needs attention has been said above it."""
    parts = [_incidents(month, changes, results), *(_changes(changes, results) if changes else ())]
    return Markup(" ").join(filter(None, parts))


def _incidents(month: Month, changes: Changes | None, results: Results) -> Markup:
    when = "since the last report" if changes else "for the last 31 days"
    if not month.incidents:
        is_kept = results.model.incidents and changes and not month.stale_log
        return sentence("No incident was logged {when}.", when=when) if is_kept else Markup()
    worst, many = month.incidents[0], len(month.incidents)
    if worst.is_grave:  # it has been named above
        pattern = "{many} logged {when}."
    elif many == 1:
        pattern = "{many} logged {when}: {name}, on {day}."
    else:
        pattern = "{many} logged {when}; the worst is {name}, on {day}."
    return sentence(
        pattern,
        many="1 incident was" if many == 1 else f"{many:,} incidents were",
        when=when,
        name=strong(clip(worst.risk.name)),
        day=figures.day(worst.row.date),
    )


def _changes(changes: Changes, results: Results) -> Iterator[Markup]:
    yield from (_inputs(changes), _deaths(changes, results), _loss(changes, results))
    yield from (_largest(changes), _new_leader(changes, results))
    for side, word in (("before", "New"), ("after", "Removed")):
        moves = [move for move in changes.moves if getattr(move, side) is None and move.is_risk]
        if moves:
            yield sentence("{word}: {names}.", word=word, names=listing([clip(move.name) for move in moves]))
    if not changes.moves and changes.edits != () and not (changes.incidents or changes.verdicts or changes.rules):
        yield sentence("No rate, probability or loss has moved.")
    if changes.moves and changes.earlier_version != __version__:
        pattern = "That report was made by reportgen {version}."
        if changes.corrections:
            pattern = "That report was made by reportgen {version}, and some of its figures have since been corrected."
        yield sentence(pattern, version=changes.earlier_version)


def _deaths(changes: Changes, results: Results) -> Markup:
    people, was = results.account.people, changes.earlier_deaths
    now = people.fatalities.value if people and people.fatalities else None
    if was is None or now is None or figures.number(was) == figures.number(now):
        return Markup()
    before, after = figures.apart(was, now)
    pattern = "The potential loss of life {way} from {was} to {now} a year."
    return sentence(pattern, way="rose" if now > was else "fell", was=before, now=after)


def _inputs(changes: Changes) -> Markup:
    since = figures.day(changes.unchanged_since or changes.since)
    if changes.unchanged_since:
        return sentence("Inputs unchanged since {since}.", since=since)
    if changes.edits is None:
        return sentence("The workbook differs from that of {since}, which can no longer be read.", since=since)
    if not changes.counts["edits"]:
        return sentence("The inputs are the same as on {since}.", since=since)
    return sentence("{edits} since the report of {since}.", edits=count(changes.counts["edits"], "edit"), since=since)


def _loss(changes: Changes, results: Results) -> Markup:
    was = changes.earlier_loss
    now = results.account.loss.value if results.account.loss else None
    currency = clip(results.model.settings.currency, 12)
    if was is None or now is None or figures.number(was) == figures.number(now):
        return Markup()
    before, after = (f"{currency}\xa0{amount}".strip() for amount in figures.apart(was, now))
    pattern = "The expected loss {way} from {was} to {now} a year."
    return sentence(pattern, way="rose" if now > was else "fell", was=before, now=after)


def _largest(changes: Changes) -> Markup:
    moved = (move for move in changes.moves if move.before and move.after and move.direction and move.is_risk)
    move = next(moved, None)
    if move is None:
        return Markup()
    words = RANKINGS[move.ranking]
    headings = {"value": words.value, "deaths": "Deaths a year", "injuries": "Injuries a year", "loss": words.loss}
    for figure, what in headings.items():
        was, now = getattr(move.before, figure), getattr(move.after, figure)
        if was is not None and now is not None and figures.number(was) != figures.number(now):
            before, after = figures.apart(was, now)
            pattern = "{name} moved most: from {was} to {now} ({what})."
            return sentence(pattern, name=strong(clip(move.name)), was=before, now=after, what=what.lower())
    return Markup()


def _has_become_first(move: Move) -> bool:
    may_have_been_first = move.before is not None and move.before.rank in (1, None)
    return move.after is not None and move.after.rank == 1 and not may_have_been_first


def _new_leader(changes: Changes, results: Results) -> Markup:
    risen = [move for move in changes.moves if move.ranking in _FIRST_AS and _has_become_first(move)]
    if not risen:
        return Markup()
    leader = risen[0]
    what = _FIRST_AS[leader.ranking]
    if leader.ranking == "causes" and results.account.people:
        what += f" of {results.account.measure}"
    return sentence("{name} now ranks first as {what}.", name=strong(clip(leader.name)), what=what)


def trend_chart(trend: Trend, currency: str) -> charts.Chart:
    words = RANKINGS[trend.ranking]
    what = words.loss if trend.by_loss else words.value
    if trend.by_loss and currency:
        what += f", {clip(currency, 12)}"
    dates = [f"{date.day} {figures.day(date).split()[1][:3]} {date.year}" for date in trend.dates]
    values = [value for _, line in trend.lines for value in line if value]
    series = [
        (name, [(float(month), value) if value else None for month, value in enumerate(line)])
        for name, line in trend.lines
    ]
    y = charts.log_axis(f"{what} (logarithmic scale)", values)
    return charts.line_chart("The top risks, report by report", charts.category_axis(dates), y, series)
