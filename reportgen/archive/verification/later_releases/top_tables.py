"""The account's two tables: the top root causes, and the largest risks."""

import math
from collections.abc import Iterator

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification import printed
from reportgen.archive.verification.all_releases import shown_horizon
from reportgen.archive.verification.later_releases.account import Cause, StoredAccount, bounds_of
from reportgen.archive.verification.later_releases.patterns import LAST_SPARE, SPARE, line, per_year, table
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import VERDICTS, number, once_in, rough_money, roughly


def table_lines(account: StoredAccount) -> Iterator[TextLine]:
    simulation = account.stored.get("tree", {}).get("simulation")
    if "exact" in account.cascade:
        yield line("These figures use the published method, and are not exact.")
    if account.cascade.get("method") == "estimated":
        yield line("These figures are estimates:")
    elif simulation and account.has_tree_risks:
        yield line(f"The tree's figures are estimates, from {printed.count(simulation['rounds'], 'simulated round')}.")
    yield from _causes(account)
    if account.can_occur:
        yield from _risks(account)


def _causes(account: StoredAccount) -> Iterator[TextLine]:
    shown = [of for of in ("deaths", "injuries") if account.ranking(of)][:1]
    if account.ranking(account.site["measure"]) and (account.by_loss or not shown):
        shown.append(account.site["measure"])
    if not shown:
        return
    yield line("Top root causes")
    yield _whole(account, shown[-1])
    for of in shown:
        has_exact = "exact" in account.cascade and of == shown[-1]
        ranking = account.ranking(of)
        amount = per_year("Loss", account.currency) if of == "loss" else f"{of.title()} a year"
        least = 3 if account.asks_for_decisions else 5
        rows = []
        for place, row in enumerate(ranking[: min(max(least, sum(row.top for row in ranking)), least + 3)]):
            cells = str(row.rank), row.name, printed.percent(row.share), number(row.value)
            rows.append(
                line(*cells, number(_exact(row, account)) if has_exact else "", group=SPARE if place > 2 else "")
            )
        yield from table(
            line(f"Of {of}" if shown[1:] else "Root cause", "Share", amount, "Exact" if has_exact else ""), rows
        )


def _whole(account: StoredAccount, of: str) -> TextLine:
    total, cascade = account.total(of), account.cascade
    amount = f"{rough_money(total, account.currency)} of expected loss" if of == "loss" else f"{roughly(total)} {of}"
    words = f"Each with everything that it sets off, out of {amount} a year for the whole site"
    if account.has_tree_risks:
        return line(f"{words}.", group=SPARE)
    if spread := cascade.get("uncertainty"):
        low, high = (roughly(end).removeprefix("about ") for end in spread["total"])
        words += f" (5% to 95%: {low} to {high})"
    worst = cascade.get("loss_curve", {}).get("once_in", {}).get("100", {}).get("loss")
    if worst and account.asks_for_decisions:
        cost = account.wording.bad_year.format(amount=rough_money(worst, account.currency))
        words += f". One year in 100 is estimated to cost {cost}"
    return line(f"{words}.", group=SPARE)


def _exact(row: Cause, account: StoredAccount) -> float:
    cause, events = account.causes[row.id], account.cascade["exact"]["events"]
    if cause["model"] == "tree":
        return row.value
    return math.fsum(events[id_][f"{account.site['measure']}_caused"] for id_ in cause.get("events", [row.id]))


def _risks(account: StoredAccount) -> Iterator[TextLine]:
    is_judged = bool(account.site["classes"])
    has_exact = "exact" in account.cascade
    horizon = shown_horizon(account.settings["horizons"])
    has_deaths = any(risk["expected_fatalities"] for risk in account.risks.values())
    has_chance = not (is_judged or has_deaths)
    figure = "expected_loss" if account.by_loss else "rate"
    rows = []
    for place, (id_, risk) in enumerate(list(account.risks.items())[:5]):
        high = bounds_of(risk, "rate")[1]
        unseen = high > 0 and not risk["rate"]
        if account.by_loss:
            size = "unknown" if unseen or risk[figure] is None else number(risk[figure])
        else:
            size = f"below {number(high)}" if unseen else number(risk[figure])
        exact = account.cascade["exact"]["events"][id_] if has_exact and risk["model"] == "cascade" else risk
        deaths = None if unseen else risk["expected_fatalities"]
        best, worst = risk["verdict_bounds"]
        chance = ""
        if has_chance:
            chance = "–" if unseen else _chance(id_, risk, horizon, account)
        cells = (
            f"over {once_in(high)}" if unseen else once_in(risk["rate"]),
            chance,
            number(deaths) if has_deaths else "",
            size,
            number(exact[figure]) if has_exact else "",
            " or ".join(dict.fromkeys(VERDICTS[own] for own in (best or worst, worst))) if is_judged else "",
        )
        rows.append(line(str(risk["rank"]), account.names[id_], *cells, group=SPARE if place > 2 else LAST_SPARE))
    header = (
        f"Chance in {printed.period(horizon)}" if has_chance else "",
        "Deaths a year" if has_deaths else "",
        per_year("Loss", account.currency) if account.by_loss else "Rate a year",
        "Exact" if has_exact else "",
        "Verdict" if is_judged else "",
    )
    yield from table(line("Largest risks Risk Once in", *header, group=LAST_SPARE), rows)


def _chance(id_: str, risk: Document, horizon: float, account: StoredAccount) -> str:
    if risk["model"] == "cascade":
        return printed.open_chance(account.cascade["events"][id_]["at_least_one"][f"{horizon:.4g}"])
    if math.isclose(horizon, account.settings["mission_time"]):
        events = account.stored["tree"]["events"]
        while id_ not in events and id_.startswith("tree:"):
            id_ = id_.removeprefix("tree:")
        return printed.open_chance(events[id_]["probability"])
    return printed.open_chance(-math.expm1(-risk["rate"] * horizon)) if risk["is_frequency"] else "–"
