"""The names and figures that release 0.1.0 printed on page one, from its results.json."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reportgen.archive.verification import printed
from reportgen.archive.verification.page_one import Line
from reportgen.archive.verification.printed import VERDICTS, clip, listing, number, percent, short_names, spoken

Document = Mapping[str, Any]


def first_lines(stored: Document, date: datetime.date) -> Iterator[Line]:
    settings = stored["source"]["settings"]
    yield Line(clip(stored["summary"]["title"], 140))
    yield Line(clip(settings["site"] or "", 160))
    yield Line(
        printed.day(date) + (f" · Prepared by {clip(settings['prepared_by'])}" if settings["prepared_by"] else "")
    )
    yield Line("Findings")
    if "cascade" in stored:
        yield from _cascade(stored["cascade"], settings)
    elif "tree" in stored:
        yield from _tree(stored["tree"])
    else:
        yield from _network(stored["network"])


def _row(*cells: object, is_optional: bool = False) -> Line:
    return Line(" ".join(str(cell) for cell in cells if cell != ""), is_optional)


def _who(rows: Sequence[Document], names: Mapping[str, str]) -> str:
    return listing([names[row["id"]] for row in rows])


def _first(rows: Sequence[Document]) -> list[Document]:
    return [row for row in rows if row["rank"] == 1]


def _leading(rows: Sequence[Document], least: int = 5) -> Sequence[Document]:
    return rows[: min(max(least, sum(row["top"] for row in rows)), least + 3)]


def _how_often(rate: float) -> str:
    if rate >= 0.9995:
        return "once a year" if spoken(rate) == "1" else f"{spoken(rate)} times a year"
    return f"once in {printed.once_in(rate)}" if rate > 1e-300 else "never"


def _cascade(cascade: Document, settings: Document) -> Iterator[Line]:
    if not cascade["total_rate"]:
        yield Line("every figure is 0")
        return
    events, by_loss, exact = cascade["events"], cascade["measure"] == "loss", cascade.get("exact")
    names, currency = short_names({id_: own["name"] for id_, own in events.items()}), clip(settings["currency"], 12)
    yield from _cascade_findings(cascade, names, currency)
    if cascade["method"] == "estimated":
        yield Line("These figures are estimates")
    total = f"{printed.money(cascade['total_loss'], currency)} of expected loss" if by_loss else ""
    yield Line(f"out of {total or spoken(cascade['total_rate']) + ' incidents'} a year for the whole site")
    if spread := cascade.get("uncertainty"):
        yield Line(f"(5% to 95%: {spoken(spread['total'][0])} to {spoken(spread['total'][1])})")
    if worst := cascade.get("loss_curve", {}).get("once_in", {}).get("100", {}).get("loss"):
        yield Line(f"One year in 100 is estimated to cost more than {printed.money(worst, currency)}.", True)
    causes = cascade["root_cause_ranking"]
    for place, row in enumerate(_leading(causes)):
        true = number(exact["events"][row["id"]]["loss_caused" if by_loss else "incidents_caused"]) if exact else ""
        cells = row["rank"], names[row["id"]], percent(row["share"]), number(row["value"]), true
        yield _row(*cells, is_optional=place >= len(_leading(causes, 3)))
    yield Line("Largest risks")
    yield from _cascade_risks(cascade, names, settings["horizons"])


def _cascade_findings(cascade: Document, names: Mapping[str, str], currency: str) -> Iterator[Line]:
    """Which findings there was room for depended on the decisions, so most are optional."""
    events, by_loss = cascade["events"], cascade["measure"] == "loss"
    causes, risks = _first(cascade["root_cause_ranking"]), _first(cascade["risk_ranking"])
    yield Line(f"{_who(causes, names)} {'is' if len(causes) == 1 else 'tie as'} the top root cause.")
    amount = printed.money(causes[0]["value"], currency) if by_loss else spoken(causes[0]["value"])
    whole = "the expected loss" if by_loss else "all incidents"
    yield Line(f"accounts for {percent(causes[0]['share'])} of {whole}: {amount} a year.")
    is_brief = bool({"barriers", "criteria", "incident_log", "uncertainty"} & cascade.keys())
    if len(risks) == 1:
        id_ = risks[0]["id"]
        often, loss = _how_often(events[id_]["rate"]), printed.money(events[id_]["expected_loss"] or 0, currency)
        what = f"the largest risk: expected {often}, it costs {loss} a year"
        yield Line(f"{names[id_]} is {what if by_loss else f'the most frequent event, expected {often}'}", is_brief)
        cause, share = max(events[id_]["root_causes"].items(), key=lambda item: item[1], default=(id_, 0))
        if cause != id_:
            yield Line(f"{percent(share)} of its occurrences trace back to {names[cause]}", True)
    triggered = math.fsum(own["rate"] - own["rate_by_step"][0] for own in events.values() if own["rate_by_step"])
    if triggered > 0 and cascade["method"] != "estimated":
        yield Line(f"Cascades bring {percent(triggered / cascade['total_rate'])} of all incidents", True)
    if top := [row for row in cascade["root_cause_ranking"] if row["top"]]:
        yield Line(f"The top {len(top)} root causes together lie behind {percent(top[-1]['running_share'])} of", True)


def _cascade_risks(cascade: Document, names: Mapping[str, str], horizons: Sequence[float]) -> Iterator[Line]:
    figure = "expected_loss" if cascade["measure"] == "loss" else "rate"
    exact, horizon = cascade.get("exact"), 1.0 if 1.0 in horizons else horizons[-1]
    judged = (exact or cascade).get("criteria", cascade.get("criteria"))
    bounds = {id_: own["verdict_bounds"] for id_, own in judged["events"].items()} if judged else {}
    rows = (exact or cascade)["risk_ranking"] if judged else cascade["risk_ranking"]
    gravest = sorted(rows, key=lambda row: "intolerable" not in bounds.get(row["id"], ()))[:5]
    for row in sorted(gravest, key=lambda row: row["rank"]):
        event, (best, worst) = cascade["events"][row["id"]], bounds.get(row["id"], (None, None))
        yield _row(
            *(row["rank"], names[row["id"]], printed.once_in(event["rate"])),
            "" if judged else printed.open_chance(event["at_least_one"][f"{horizon:.4g}"]),
            "unknown" if event[figure] is None else number(event[figure]),
            number(exact["events"][row["id"]][figure]) if exact else "",
            VERDICTS[worst] if worst and best == worst else "",
        )


def _estimate(event: Document) -> str:
    return f"below {number(event['below'])}" if "below" in event else printed.probability(event["probability"])


def _tree(tree: Document) -> Iterator[Line]:
    events = tree["events"]
    names = short_names({id_: own["name"] for id_, own in events.items()})
    for id_ in list(tree["importance"])[:1]:
        chance = _estimate(events[id_]) if "below" in events[id_] else printed.odds(events[id_]["probability"])
        yield Line(f"The probability of {names[id_]} is {chance}")
        shares = (tree["importance"][id_].get(row["id"], {}).get("criticality") for row in tree["root_cause_ranking"])
        if (most := max((share or 0 for share in shares), default=0)) > 0:
            yield Line(f"that would fall by {percent(most)}.", True)
    if "simulation" in tree:
        yield Line(f"These figures are estimates, from {tree['simulation']['rounds']:,} simulated round")
    for row in _leading(tree["root_cause_ranking"]):
        yield _row(row["rank"], names[row["id"]], percent(row["share"]), _estimate(events[row["id"]]))
    yield Line("Largest risks")
    for row in tree["risk_ranking"][:5]:
        event = events[row["id"]]
        seen = (
            ()
            if "below" in event
            else (printed.bounds(event["probability_bounds"]), printed.odds(event["probability"]))
        )
        yield _row(row["rank"], names[row["id"]], _estimate(event), *seen)
        if event["risk"] is not None:
            yield Line(number(event["risk"]))


def _network(network: Document) -> Iterator[Line]:
    names, first = short_names(network["names"]), network["risk_ranking"][0]
    id_ = first["id"]
    main, priors = network["outcomes"][id_], network["priors"][id_]
    yield Line(
        f"{names[id_]} is most likely “{clip(main['likeliest'])}” ({printed.chance(priors[main['likeliest']])})."
    )
    if main["watched"] != [main["likeliest"]]:
        yield Line(f"is {printed.chance(first['value'])}.")
    for row in _leading(main["causes"] or ()):
        given = row["watched_given"]
        states = min(given, key=given.get), max(given, key=given.get)
        ends = (f"{printed.chance(given[state])} {clip(state, 24)}" for state in states)
        yield _row(row["rank"], names[row["id"]], *ends)
    yield Line("The main outcome")
    for state in list(priors)[:7]:
        yield Line(clip(state))
        cells = [printed.chance(priors[state])]
        for scenario in list(network["scenarios"].values())[:4]:
            if id_ in scenario["evidence"]:
                cells.append("observed" if scenario["evidence"][id_] == state else "–")
            else:
                cells.append(printed.chance(scenario["posteriors"][id_][state]))
        yield _row(*cells)
