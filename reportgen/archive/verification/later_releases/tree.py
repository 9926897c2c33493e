"""What the page says of a tree."""

from collections.abc import Iterator

from reportgen.analysis.account.earlier import Document
from reportgen.analysis.ranking import ranks
from reportgen.archive.verification import printed
from reportgen.archive.verification.all_releases import estimate, leading
from reportgen.archive.verification.later_releases.patterns import Gap, Part, either, line, table
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import listing, number

_LOSS = Gap(r"(?:–|[\d,.×⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+?)")  # which only the workbook has


def _names(tree: Document) -> dict[str, str]:
    return printed.short_names({id_: event["name"] for id_, event in tree["events"].items()})


def tree_findings(tree: Document, settings: Document) -> Iterator[TextLine]:
    names = _names(tree)
    for id_, importance in list(tree["importance"].items())[:1]:
        event = tree["events"][id_]
        chance = estimate(event) if "below" in event else printed.rough_odds(event["probability"])
        when = either(f"within {printed.period(settings['mission_time'])}", "on demand")
        bounds = "" if "below" in event else printed.bounds(event["probability_bounds"])
        yield line(f"The probability of {names[id_]} is {chance}", when, f"(an estimate: {bounds})." if bounds else ".")
        demand = tree.get("on_demand", {}).get(id_)
        if demand and demand["sil"]:
            yield line(f"the band of SIL {demand['sil']};")
        if tree["measure"] == "risk" and event["risk"] is None:
            return  # its root causes may be in no ranking, and nothing else tells them from gates
        ranked = (row["id"] for row in tree["root_cause_ranking"] if row["id"] in importance)
        shares = {cause: importance[cause].get("criticality") or 0 for cause in ranked}
        causes = sorted((cause for cause in shares if shares[cause] > 0), key=lambda cause: -shares[cause])
        tied = ranks([shares[cause] for cause in causes]).count(1)
        if first := sorted(causes[:tied]):
            who = listing([names[cause] for cause in first])
            yield line(
                f"Its top root causes are {who}:" if first[1:] else f"Its top root cause is {who}:",
                "without any one of them," if first[1:] else "without it,",
                f"{'the probability' if demand else 'that'} would fall by {printed.rough_share(shares[first[0]])}.",
            )


def tree_tables(tree: Document) -> Iterator[TextLine]:
    names = _names(tree)
    events = tree["events"]
    causes = tree["root_cause_ranking"]
    if "simulation" in tree:
        yield line(f"figures are estimates, from {printed.count(tree['simulation']['rounds'], 'simulated round')}.")
    if causes:
        rows = [
            line(str(row["rank"]), names[row["id"]], printed.percent(row["share"]), estimate(events[row["id"]]))
            for row in leading(causes)
        ]
        yield from table(line("Root cause Share Its probability"), rows)
    is_priced = tree["total_risk"] is not None
    rows = []
    for row in tree["risk_ranking"][:5]:
        event = events[row["id"]]
        cells: list[Part] = [str(row["rank"]), names[row["id"]], estimate(event)]
        if "below" not in event:
            cells += [printed.bounds(event["probability_bounds"]), printed.odds(event["probability"])]
        if is_priced:
            cells += [_LOSS, number(event["risk"])]
        rows.append(line(*cells))
    header = line("Largest risks Event Probability That is", Gap(r"(?:Loss.{0,13}?Risk(?:,\D{1,12})?)?", ""))
    yield from table(header, rows)
