"""What the page says of a tree."""

from collections.abc import Iterator

from reportgen.analysis.ranking import ranks
from reportgen.archive.verification import printed
from reportgen.archive.verification.page_one import Line
from reportgen.archive.verification.printed import listing, number
from reportgen.archive.verification.second_release.account import Document
from reportgen.archive.verification.second_release.lines import Gap, Part, either, line, table

_LOSS = Gap(r"(?:–|[\d,.×⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+?)")  # which only the workbook has


def _names(tree: Document) -> dict[str, str]:
    return printed.short_names({id_: event["name"] for id_, event in tree["events"].items()})


def _estimate(event: Document) -> str:
    return f"below {number(event['below'])}" if "below" in event else printed.probability(event["probability"])


def tree_findings(tree: Document, settings: Document) -> Iterator[Line]:
    names = _names(tree)
    for id_, importance in list(tree["importance"].items())[:1]:
        event = tree["events"][id_]
        chance = _estimate(event) if "below" in event else printed.rough_odds(event["probability"])
        when = either(f"within {printed.period(settings['mission_time'])}", "on demand")
        bounds = "" if "below" in event else printed.bounds(event["probability_bounds"])
        yield line(f"The probability of {names[id_]} is {chance}", when, f"(an estimate: {bounds})." if bounds else ".")
        demand = tree.get("on_demand", {}).get(id_)
        if demand and demand["sil"]:
            yield line(f"the band of SIL {demand['sil']};")
        if tree["measure"] == "risk" and event["risk"] is None:
            return  # its root causes may be in no ranking, and nothing else tells them from gates
        ranked = (row["id"] for row in tree["root_cause_ranking"] if row["id"] in importance)
        shares = {cause: share for cause in ranked if (share := importance[cause].get("criticality") or 0) > 0}
        causes = sorted(shares, key=lambda cause: -shares[cause])
        if first := sorted(causes[: ranks([shares[cause] for cause in causes]).count(1)]):
            who = listing([names[cause] for cause in first])
            yield line(
                f"Its top root causes are {who}:" if first[1:] else f"Its top root cause is {who}:",
                "without any one of them," if first[1:] else "without it,",
                f"{'the probability' if demand else 'that'} would fall by {printed.rough_share(shares[first[0]])}.",
            )


def tree_tables(tree: Document) -> Iterator[Line]:
    names, events, causes = _names(tree), tree["events"], tree["root_cause_ranking"]
    if "simulation" in tree:
        yield line(f"figures are estimates, from {printed.count(tree['simulation']['rounds'], 'simulated round')}.")
    if causes:
        rows = [
            line(str(row["rank"]), names[row["id"]], printed.percent(row["share"]), _estimate(events[row["id"]]))
            for row in causes[: min(max(5, sum(row["top"] for row in causes)), 8)]
        ]
        yield from table(line("Root cause Share Its probability"), rows)
    is_priced, rows = tree["total_risk"] is not None, []
    for row in tree["risk_ranking"][:5]:
        event = events[row["id"]]
        cells: list[Part] = [str(row["rank"]), names[row["id"]], _estimate(event)]
        if "below" not in event:
            cells += [printed.bounds(event["probability_bounds"]), printed.odds(event["probability"])]
        if is_priced:
            cells += [_LOSS, number(event["risk"])]
        rows.append(line(*cells))
    header = line("Largest risks Event Probability That is", Gap(r"(?:Loss.{0,13}?Risk(?:,\D{1,12})?)?", ""))
    yield from table(header, rows)
