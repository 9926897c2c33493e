"""What the pages and the results workbook say about the changes since an earlier report."""

from collections.abc import Iterator

from markupsafe import Markup

from reportgen.analysis.changes import Changes, Move, Trend
from reportgen.analysis.results import Results
from reportgen.report import charts, figures
from reportgen.report.sheets import ResultSheet
from reportgen.report.words import clip, count, listing, sentence, strong
from reportgen.version import __version__

# For each ranking: its heading, what its rows are, and the names of its value and of its loss.
RANKINGS = {
    "risks": ("Risks", "Event", "Rate a year", "Expected loss a year"),
    "causes": ("Root causes", "Root cause", "Incidents a year", "Loss caused a year"),
    "tops": ("Top events and consequences", "Event", "Probability", "Risk"),
    "tree causes": ("The tree's root causes", "Root cause", "Share", ""),
    "outcomes": ("The network's outcomes", "Outcome", "Chance of the states watched", ""),
    "network causes": ("The main outcome's causes", "Cause", "Information, bits", ""),
}


def changes_in_words(changes: Changes, results: Results) -> Markup:
    parts = [_inputs(changes), _loss(changes, results), _largest(changes), _new_leader(changes)]
    for side, word in (("before", "New"), ("after", "Removed")):
        moves = [move for move in changes.moves if getattr(move, side) is None and move.is_risk]
        if moves:
            parts.append(sentence("{word}: {names}.", word=word, names=listing([clip(move.name) for move in moves])))
    if not changes.moves and changes.edits != ():
        parts.append(sentence("No rate, probability or loss has moved."))
    if changes.moves and changes.earlier_version != __version__:
        parts.append(sentence("That report was made by reportgen {version}.", version=changes.earlier_version))
    return Markup(" ").join(filter(None, parts))


def _inputs(changes: Changes) -> Markup:
    since = figures.day(changes.unchanged_since or changes.since)
    if changes.unchanged_since:
        return sentence("Inputs unchanged since {since}.", since=since)
    if changes.edits is None:
        return sentence("The workbook differs from that of {since}, which can no longer be read.", since=since)
    if not changes.edits:
        return sentence("The inputs are the same as on {since}.", since=since)
    return sentence("{edits} since the report of {since}.", edits=count(changes.counts["edits"], "edit"), since=since)


def _loss(changes: Changes, results: Results) -> Markup:
    was = changes.earlier_loss
    now = results.account.loss.value if results.account.loss else None
    currency = clip(results.model.settings.currency, 12)
    if was is None or now is None or figures.number(was) == figures.number(now):
        return Markup()
    way = "rose" if now > was else "fell"
    return sentence(
        "The expected loss {way} from {was} to {now} a year.",
        way=way,
        was=figures.money(was, currency),
        now=figures.money(now, currency),
    )


def _largest(changes: Changes) -> Markup:
    move = next((m for m in changes.moves if m.before and m.after and m.direction and m.is_risk), None)
    if move is None or move.before is None or move.after is None:
        return Markup()
    figure = "value" if figures.number(move.before.value) != figures.number(move.after.value) else "loss"
    was, now = (figures.number(getattr(side, figure)) for side in (move.before, move.after))
    if was == now:
        return Markup()
    what = RANKINGS[move.ranking][2 if figure == "value" else 3].lower()
    pattern = "{name} moved most: from {was} to {now} ({what})."
    return sentence(pattern, name=strong(clip(move.name)), was=was, now=now, what=what)


def _new_leader(changes: Changes) -> Markup:
    risen = [
        m
        for m in changes.moves
        if not m.is_risk and m.after and m.after.rank == 1 and not (m.before and m.before.rank in (1, None))
    ]
    return sentence("{name} now ranks first as a root cause.", name=strong(clip(risen[0].name))) if risen else Markup()


def trend_chart(trend: Trend, currency: str) -> charts.Chart:
    what = RANKINGS[trend.ranking][3 if trend.by_loss else 2] + (
        f", {clip(currency, 12)}" if trend.by_loss and currency else ""
    )
    dates = [f"{date.day} {figures.day(date).split()[1][:3]} {date.year}" for date in trend.dates]
    values = [value for _, line in trend.lines for value in line if value]
    series = [(name, [(float(n), v) if v else None for n, v in enumerate(line)]) for name, line in trend.lines]
    y = charts.log_axis(f"{what} (logarithmic scale)", values)
    return charts.line_chart("The top risks, report by report", charts.category_axis(dates), y, series)


def changes_sheets(changes: Changes) -> Iterator[ResultSheet]:
    def row(move: Move) -> list[object]:
        both = (
            getattr(side, figure, None) for figure in ("rank", "value", "loss") for side in (move.before, move.after)
        )
        title, _, value, _ = RANKINGS[move.ranking]
        return [title, move.name, move.id, value, *both]

    since = figures.day(changes.since)
    headers = ["Ranking", "Name", "ID", "Figure", "Rank before", "Rank now", "Before", "Now", "Loss before", "Loss now"]
    yield ResultSheet("Changes", f"The figures that have moved since {since}.", headers, map(row, changes.moves))
    rows = ([edit.place, edit.subject, edit.what, edit.old, edit.new] for edit in changes.edits or ())
    yield ResultSheet("Edits", f"The cells edited since {since}.", ["Cell", "About", "What", "Before", "Now"], rows)
