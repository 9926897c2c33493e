"""The names and figures that release 0.1.0 printed on page one, from its results.json."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification import printed
from reportgen.archive.verification.all_releases import (
    best_and_worst_cells,
    estimate,
    leading,
    most_likely,
    shown_horizon,
    state_cells,
)
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import VERDICTS, clip, listing, number, percent, short_names, spoken


def first_lines(stored: Document, date: datetime.date) -> Iterator[TextLine]:
    settings = stored["source"]["settings"]
    yield TextLine(clip(stored["summary"]["title"], 140))
    yield TextLine(clip(settings["site"] or "", 160))
    by = f" · Prepared by {clip(settings['prepared_by'])}" if settings["prepared_by"] else ""
    yield TextLine(printed.day(date) + by)
    yield TextLine("Findings")
    if "cascade" in stored:
        yield from _cascade(stored["cascade"], settings)
    elif "tree" in stored:
        yield from _tree(stored["tree"])
    else:
        yield from _network(stored["network"])


def _row(*cells: object, is_optional: bool = False) -> TextLine:
    return TextLine(" ".join(str(cell) for cell in cells if cell != ""), is_optional)


def _who(rows: Sequence[Document], names: Mapping[str, str]) -> str:
    return listing([names[row["id"]] for row in rows])


def _first(rows: Sequence[Document]) -> list[Document]:
    return [row for row in rows if row["rank"] == 1]


def _how_often(rate: float) -> str:
    if rate >= 0.9995:
        return "once a year" if spoken(rate) == "1" else f"{spoken(rate)} times a year"
    return f"once in {printed.once_in(rate)}" if rate > 1e-300 else "never"


def _cascade(cascade: Document, settings: Document) -> Iterator[TextLine]:
    if not cascade["total_rate"]:
        yield TextLine("every figure is 0")
        return
    by_loss = cascade["measure"] == "loss"
    exact = cascade.get("exact")
    names = short_names({id_: event["name"] for id_, event in cascade["events"].items()})
    currency = clip(settings["currency"], 12)
    yield from _cascade_findings(cascade, names, currency)
    if cascade["method"] == "estimated":
        yield TextLine("These figures are estimates")
    if by_loss:
        total = f"{printed.money(cascade['total_loss'], currency)} of expected loss"
    else:
        total = f"{spoken(cascade['total_rate'])} incidents"
    yield TextLine(f"out of {total} a year for the whole site")
    if spread := cascade.get("uncertainty"):
        yield TextLine(f"(5% to 95%: {spoken(spread['total'][0])} to {spoken(spread['total'][1])})")
    if worst := cascade.get("loss_curve", {}).get("once_in", {}).get("100", {}).get("loss"):
        yield TextLine(f"One year in 100 is estimated to cost more than {printed.money(worst, currency)}.", True)
    causes = cascade["root_cause_ranking"]
    for place, row in enumerate(leading(causes)):
        true = number(exact["events"][row["id"]]["loss_caused" if by_loss else "incidents_caused"]) if exact else ""
        cells = row["rank"], names[row["id"]], percent(row["share"]), number(row["value"]), true
        yield _row(*cells, is_optional=place >= len(leading(causes, 3)))
    yield TextLine("Largest risks")
    yield from _cascade_risks(cascade, names, settings["horizons"])


def _cascade_findings(cascade: Document, names: Mapping[str, str], currency: str) -> Iterator[TextLine]:
    """Which findings there was room for depended on the decisions, so most are optional."""
    events = cascade["events"]
    by_loss = cascade["measure"] == "loss"
    causes, risks = _first(cascade["root_cause_ranking"]), _first(cascade["risk_ranking"])
    yield TextLine(f"{_who(causes, names)} {'is' if len(causes) == 1 else 'tie as'} the top root cause.")
    amount = printed.money(causes[0]["value"], currency) if by_loss else spoken(causes[0]["value"])
    whole = "the expected loss" if by_loss else "all incidents"
    yield TextLine(f"accounts for {percent(causes[0]['share'])} of {whole}: {amount} a year.")
    is_brief = bool({"barriers", "criteria", "incident_log", "uncertainty"} & cascade.keys())
    if len(risks) == 1:
        id_ = risks[0]["id"]
        often = _how_often(events[id_]["rate"])
        if by_loss:
            loss = printed.money(events[id_]["expected_loss"] or 0, currency)
            yield TextLine(f"{names[id_]} is the largest risk: expected {often}, it costs {loss} a year", is_brief)
        else:
            yield TextLine(f"{names[id_]} is the most frequent event, expected {often}", is_brief)
        cause, share = max(events[id_]["root_causes"].items(), key=lambda item: item[1], default=(id_, 0))
        if cause != id_:
            yield TextLine(f"{percent(share)} of its occurrences trace back to {names[cause]}", True)
    triggered = math.fsum(own["rate"] - own["rate_by_step"][0] for own in events.values() if own["rate_by_step"])
    if triggered > 0 and cascade["method"] != "estimated":
        yield TextLine(f"Cascades bring {percent(triggered / cascade['total_rate'])} of all incidents", True)
    if top := [row for row in cascade["root_cause_ranking"] if row["top"]]:
        yield TextLine(
            f"The top {len(top)} root causes together lie behind {percent(top[-1]['running_share'])} of", True
        )


def _cascade_risks(cascade: Document, names: Mapping[str, str], horizons: Sequence[float]) -> Iterator[TextLine]:
    figure = "expected_loss" if cascade["measure"] == "loss" else "rate"
    exact = cascade.get("exact")
    horizon = shown_horizon(horizons)
    judged = (exact or cascade).get("criteria", cascade.get("criteria"))
    bounds = {id_: own["verdict_bounds"] for id_, own in judged["events"].items()} if judged else {}
    rows = (exact or cascade)["risk_ranking"] if judged else cascade["risk_ranking"]
    gravest = sorted(rows, key=lambda row: "intolerable" not in bounds.get(row["id"], ()))[:5]
    for row in sorted(gravest, key=lambda row: row["rank"]):
        event = cascade["events"][row["id"]]
        best, worst = bounds.get(row["id"], (None, None))
        yield _row(
            *(row["rank"], names[row["id"]], printed.once_in(event["rate"])),
            "" if judged else printed.open_chance(event["at_least_one"][f"{horizon:.4g}"]),
            "unknown" if event[figure] is None else number(event[figure]),
            number(exact["events"][row["id"]][figure]) if exact else "",
            VERDICTS[worst] if worst and best == worst else "",
        )


def _tree(tree: Document) -> Iterator[TextLine]:
    events = tree["events"]
    names = short_names({id_: own["name"] for id_, own in events.items()})
    for id_ in list(tree["importance"])[:1]:
        chance = estimate(events[id_]) if "below" in events[id_] else printed.odds(events[id_]["probability"])
        yield TextLine(f"The probability of {names[id_]} is {chance}")
        shares = (tree["importance"][id_].get(row["id"], {}).get("criticality") for row in tree["root_cause_ranking"])
        most = max((share or 0 for share in shares), default=0)
        if most > 0:
            yield TextLine(f"that would fall by {percent(most)}.", True)
    if "simulation" in tree:
        yield TextLine(f"These figures are estimates, from {tree['simulation']['rounds']:,} simulated round")
    for row in leading(tree["root_cause_ranking"]):
        yield _row(row["rank"], names[row["id"]], percent(row["share"]), estimate(events[row["id"]]))
    yield TextLine("Largest risks")
    for row in tree["risk_ranking"][:5]:
        event = events[row["id"]]
        cells = [row["rank"], names[row["id"]], estimate(event)]
        if "below" not in event:
            cells += [printed.bounds(event["probability_bounds"]), printed.odds(event["probability"])]
        yield _row(*cells)
        if event["risk"] is not None:
            yield TextLine(number(event["risk"]))


def _network(network: Document) -> Iterator[TextLine]:
    names = short_names(network["names"])
    first = network["risk_ranking"][0]
    id_ = first["id"]
    main = network["outcomes"][id_]
    yield TextLine(most_likely(network, id_, names[id_]))
    if main["watched"] != [main["likeliest"]]:
        yield TextLine(f"is {printed.chance(first['value'])}.")
    for row in leading(main["causes"] or ()):
        yield _row(row["rank"], names[row["id"]], *best_and_worst_cells(row))
    yield TextLine("The main outcome")
    scenarios = list(network["scenarios"].values())[:4]
    for state in list(network["priors"][id_])[:7]:
        yield TextLine(clip(state))
        yield _row(*state_cells(network, id_, state, scenarios))
