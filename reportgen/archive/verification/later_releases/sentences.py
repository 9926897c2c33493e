"""The site's verdict, and the findings about its account."""

from collections.abc import Iterator, Sequence

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification import printed
from reportgen.archive.verification.later_releases.account import Cause, StoredAccount, bounds_of
from reportgen.archive.verification.later_releases.patterns import WORDS, Gap, Part, either, joined, line
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import how_often, listing, rough_money, rough_share, roughly

_LEVEL = 0.95  # of the leader's figure
_TOSS_UP = 0.5  # of the leader's chance of ranking first


def verdict_lines(account: StoredAccount) -> Iterator[TextLine]:
    site, names = account.site, account.names
    over = [id_ for id_, risk in account.risks.items() if risk["verdict_bounds"][1] == "intolerable"]
    certain = [id_ for id_ in over if account.risks[id_]["verdict_bounds"][0] == "intolerable"]
    if certain:
        who = listing([names[id_] for id_ in certain], 6)
        verb = "are" if certain[1:] else "is"
        yield line(f"{who} {verb} intolerable by the site's criteria.")
        yield line(_breach(account, account.risks[certain[0]], "The first" if certain[1:] else "It"))
    if possible := [names[id_] for id_ in over if id_ not in certain]:
        yield line(f"{listing(possible)} may be intolerable:")
    societal = site.get("societal")
    may_pass = bool(societal) and bounds_of(societal, "rate")[1] > societal["limit"] * (1 + 1e-9)
    if may_pass:
        yield _over_societal_limit(societal)
    elif not over and site["verdict_bounds"][1]:
        yield line(f"No risk {'' if site['judged_in_full'] else 'that was judged '}is intolerable")
    if reduce := sum(risk["verdict_bounds"][1] == "reduce" for risk in account.risks.values()):
        risks = printed.count(reduce, "other risk" if over else "risk")
        yield line(Gap(r"(?<![\d,])", ""), f"{risks} must be reduced as far as reasonably practicable.")


def _breach(account: StoredAccount, risk: Document, subject: str) -> Gap:
    """results.json does not say which class decided: the risk's own rate, a part of it, or a class's total."""
    figure = "exact_rate" if "exact_rate" in risk else "rate"
    reduction = risk["required_reduction"]
    choices = [joined(f"{subject} is expected", _against(risk, figure, reduction))]
    # A fraction of a death is the chance of one more, which may put an occurrence in another class.
    fraction = float(f"{(risk['expected_fatalities'] or 0) / (risk['rate'] or 1):.12g}") % 1
    for part in (fraction, 1 - fraction) if fraction else ():
        reaches = f"{subject} is expected to reach the class"
        choices.append(joined(reaches, a_class(account), _against(risk, figure, reduction, part)))
    for name, total in _classes(account):
        together = f"risks of the class {name} are together expected"
        choices.append(joined("The", Gap(r"[\d,]+"), together, _against(total, "rate", reduction)))
    return either(*choices)


def _against(row: Document, name: str, reduction: float | None, part: float = 1.0) -> Gap:
    rate = row[name] * part
    if f"{name}_bounds" in row:  # the reduction may then be that of another class, which is not surely passed
        return joined(either(how_often(rate), how_often(rate, closely=True)), ", against a limit of", WORDS, ".")
    often, limit = printed.against(rate, float(f"{rate / reduction:.12g}") if reduction else 0.0)
    return joined(f"{often}, against a limit of {limit}.")


def a_class(account: StoredAccount) -> Gap:
    return either(*(name for name, _ in _classes(account)))


def _classes(account: StoredAccount) -> Iterator[tuple[str, Document]]:
    """Each in words, with its total."""
    for dimension, totals in account.site["classes"].items():
        for severity, total in totals.items():
            after = "" if dimension == "Overall" else f" ({printed.clip(dimension, 30)})"
            yield printed.clip(severity, 30) + after, total


def deaths_or_more(deaths: int) -> str:
    return "one death or more" if deaths == 1 else f"{deaths:,} or more deaths"


def _over_societal_limit(societal: Document) -> TextLine:
    low, high = bounds_of(societal, "rate")
    often, limit = printed.against(societal["rate"] or high, societal["limit"])
    return line(
        f"The risk to people as a group {'is' if low > societal['limit'] * (1 + 1e-9) else 'may be'} intolerable:",
        f"accidents with {deaths_or_more(societal['deaths'])} are expected",
        f"{'' if societal['rate'] else 'at most '}{often}, against a Societal limit of {limit}.",
    )


def finding_lines(account: StoredAccount) -> Iterator[TextLine]:
    if account.risks and not account.can_occur:
        yield line(either("so every rate is 0.", "every figure is 0."))
    elif account.risks:
        yield from _harm_to_people(account.site)
        yield from _top_causes(account)
        if not (account.site["classes"] or account.has_people):
            yield _largest_risk(account)
    if log := account.cascade.get("incident_log"):
        yield _log(log, account)


def _harm_to_people(site: Document) -> Iterator[TextLine]:
    if deaths := site["expected_fatalities"]:
        ending = f", or one death in {roughly(1 / deaths)} years." if deaths < 0.5 else "."
        yield line(f"The potential loss of life is {roughly(deaths)} a year{ending}")
    if site["individual_risk"]:
        yield line(f"the individual risk is {printed.rough_odds(site['individual_risk'])} a year.")
    if site["expected_injuries"]:
        yield line(f"An injury is expected {how_often(site['expected_injuries'])}.")


def _top_causes(account: StoredAccount) -> Iterator[TextLine]:
    of_deaths = _level(account.ranking("deaths"), {})
    if of_deaths[1:]:
        yield line(f"{_who(of_deaths)} are level as the top root causes of deaths, with {_shares(of_deaths)} of them")
    elif of_deaths:
        yield line(f"{_who(of_deaths)} is the top root cause of deaths, with {_shares(of_deaths)} of them.")
    measure = account.site["measure"]
    ranking = account.ranking(measure)
    if (of_deaths and not account.by_loss) or not (ranking and ranking[0].value):
        return
    of = f" of {measure}" if of_deaths else ""
    whole = "the expected loss" if account.by_loss else "all incidents"
    first = {} if account.has_tree_risks else account.cascade.get("uncertainty", {}).get("first", {})
    # The chances of ranking first are stored by event, so they cannot say which Root causes in words were level.
    is_open = bool(first) and any("events" in cause for cause in account.causes.values())
    level = _level(ranking, {} if is_open else first)
    choices: list[Part] = []
    if level[1:]:
        choices.append(f"{_who(level)} are level as the top root causes{of}, with {_shares(level)} of {whole} each.")
    else:
        amount = rough_money(level[0].value, account.currency) if account.by_loss else roughly(level[0].value)
        it = either("It", "With what it sets off, it", joined("Through", WORDS, ", it"))
        accounts = f"accounts for {_shares(level)} of {whole}: {amount} a year."
        choices.append(joined(f"{_who(level)} is the top root cause{of}.", it, accounts))
    if is_open:
        most = rough_share(level[0].share).removeprefix("about ")
        rivals = joined(level[0].name, Gap(".{1,400}?"), f"are level as the top root causes{of}, with")
        choices.append(joined(rivals, Gap(".{0,30}?"), f"{most} of {whole} each."))
    yield line(either(*choices))


def _level(ranking: Sequence[Cause], first: Document) -> list[Cause]:
    rows = [row for row in ranking if row.value > 0]
    return [
        row
        for row in rows
        if row.value >= _LEVEL * rows[0].value
        or row.bounds[1] >= rows[0].bounds[0]
        or (row.id in first and first[row.id] >= _TOSS_UP * first.get(rows[0].id, 0.0))
    ]


def _who(level: Sequence[Cause]) -> str:
    return listing([row.name for row in level])


def _shares(level: Sequence[Cause]) -> str:
    low, high = rough_share(level[-1].share), rough_share(level[0].share)
    least, most = low.removeprefix("about "), high.removeprefix("about ")
    return max(low, high, key=len) if least == most else f"{least} to {most}"


def _largest_risk(account: StoredAccount) -> TextLine:
    first = next(iter(account.risks.values()))
    figure = "expected_loss" if account.by_loss else "rate"
    level = [id_ for id_, risk in account.risks.items() if (risk[figure] or 0) >= _LEVEL * (first[figure] or 0)]
    who = listing([account.names[id_] for id_ in level])
    often = how_often(first["rate"])
    loss = rough_money(first["expected_loss"] or 0, account.currency)
    if level[1:] and account.by_loss:
        return line(f"{who} are level as the largest risks. The first has an expected loss of {loss} a year.")
    if level[1:]:
        return line(f"{who} are level as the most frequent events. The first is expected {often}.")
    if account.by_loss:
        return line(f"{who} is the largest risk: expected {often}, it costs {loss} a year on average.")
    return line(f"{who} is the most frequent event, expected {often}.")


def _log(log: Document, account: StoredAccount) -> TextLine:
    flagged = [row for row in log["comparisons"] if row["finding"]]
    if not flagged:
        return line("The incident log, over", WORDS, ", contradicts no entered figure.")
    row = min(flagged, key=lambda own: (-own["finding"], -own["observed"]))
    names = account.names
    return line(
        "The incident log contradicts",
        f"{len(flagged):,} entered figures. For one," if flagged[1:] else "one entered figure:",
        f"{names[row['cause']]} → {names[row['effect']]}" if row["cause"] else f"{names[row['effect']]}, by itself,",
        "occurred once in" if row["observed"] == 1 else f"occurred {row['observed']:,} times in",
        WORDS,
        f", against {roughly(row['expected'])} expected.",
    )
