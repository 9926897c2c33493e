"""The month in a paragraph, and its trend."""

from collections.abc import Iterator

from markupsafe import Markup

from reportgen.analysis.month.changes import Changes, Trend
from reportgen.analysis.month.happenings import Month
from reportgen.analysis.results import Results
from reportgen.report import charts, figures
from reportgen.report.words import clip, count, listing, sentence, strong
from reportgen.version import __version__

# For each ranking: its heading, what its rows are, and the names of its value and of its loss.
RANKINGS = {
    "risks": ("Risks", "Event", "Rate a year", "Expected loss a year"),
    "causes": ("Root causes", "Root cause", "Incidents a year", "Loss caused a year"),
    "tops": ("Top events and consequences", "Event", "Probability", "Risk"),
    "tree causes": ("The tree's root causes", "Root cause", "Share", ""),
    "outcomes": ("The network's outcomes", "Outcome", "Chance", ""),
    "network causes": ("The main outcome's causes", "Cause", "Information, bits", ""),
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
    pattern = "{many} logged {when}." if worst.is_grave else "{many} logged {when}{worst} {name}, on {day}."
    return sentence(
        pattern,
        many=f"{count(many, 'incident')} {'was' if many == 1 else 'were'}",
        when=when,
        worst=":" if many == 1 else "; the worst is",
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
        pattern = "That report was made by reportgen {version}"
        pattern += ", and some of its figures have since been corrected." if changes.corrections else "."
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
    move = next((m for m in changes.moves if m.before and m.after and m.direction and m.is_risk), None)
    if move is None:
        return Markup()
    _, _, value, loss = RANKINGS[move.ranking]
    headings = {"value": value, "deaths": "Deaths a year", "injuries": "Injuries a year", "loss": loss}
    for figure, what in headings.items():
        was, now = getattr(move.before, figure), getattr(move.after, figure)
        if was is not None and now is not None and figures.number(was) != figures.number(now):
            before, after = figures.apart(was, now)
            pattern = "{name} moved most: from {was} to {now} ({what})."
            return sentence(pattern, name=strong(clip(move.name)), was=before, now=after, what=what.lower())
    return Markup()


def _new_leader(changes: Changes, results: Results) -> Markup:
    risen = [
        m
        for m in changes.moves
        if not m.is_risk and m.after and m.after.rank == 1 and not (m.before and m.before.rank in (1, None))
    ]
    of = f" of {results.account.measure}" if results.account.people else ""
    pattern = "{name} now ranks first as a root cause{of}."
    return sentence(pattern, name=strong(clip(risen[0].name)), of=of) if risen else Markup()


def trend_chart(trend: Trend, currency: str) -> charts.Chart:
    what = RANKINGS[trend.ranking][3 if trend.by_loss else 2] + (
        f", {clip(currency, 12)}" if trend.by_loss and currency else ""
    )
    dates = [f"{date.day} {figures.day(date).split()[1][:3]} {date.year}" for date in trend.dates]
    values = [value for _, line in trend.lines for value in line if value]
    series = [(name, [(float(n), v) if v else None for n, v in enumerate(line)]) for name, line in trend.lines]
    y = charts.log_axis(f"{what} (logarithmic scale)", values)
    return charts.line_chart("The top risks, report by report", charts.category_axis(dates), y, series)
