"""Page one's sentences about people, root causes and the largest risks. Each is derived from the account."""

from collections.abc import Sequence

from markupsafe import Markup

from reportgen.analysis.account.results import Account, People
from reportgen.analysis.ranking import Ranked
from reportgen.report import figures
from reportgen.report.account.verdicts import Names, named
from reportgen.report.words import listing, sentence, strong


def harm_to_people(people: People, exposed: float | None) -> Markup:
    deaths, injuries, parts = people.fatalities, people.injuries, []
    if deaths and deaths.value:
        pattern = "The potential loss of life is <b>{deaths}</b> a year"
        pattern += ", or one death in {years}." if deaths.value < 1 else "."
        pattern += (
            "" if people.is_frequency else " It rests on a probability that is no frequency, and may be far higher."
        )
        parts.append(sentence(pattern, deaths=figures.spoken(deaths.value), years=figures.once_in(deaths.value)))
    if people.individual_risk and exposed:
        pattern = (
            "Averaged over the {exposed} people exposed, the individual risk is {risk} a year; "
            "the most exposed bear more."
        )
        parts.append(sentence(pattern, exposed=figures.spoken(exposed), risk=figures.odds(people.individual_risk)))
    if injuries and injuries.value:
        parts.append(sentence("An injury is expected {often}.", often=figures.how_often(injuries.value)))
    return Markup(" ").join(parts)


def top_cause_of_deaths(people: People, names: Names) -> Markup:
    first = _first(people.by_fatalities)
    if not first:
        return Markup()
    pattern = "{who} is the top root cause of deaths, with {share} of them."
    if first[1:]:
        pattern = "{who} tie as the top root cause of deaths, with {share} of them each."
    return sentence(pattern, who=_who(first, names), share=figures.percent(first[0].share))


def top_cause(account: Account, names: Names, currency: str) -> Markup:
    """Of the loss or, with none, of the incidents."""
    first = _first(account.by_measure)
    if not first:
        return Markup()
    if account.measure == "loss":
        whole, amount = "the expected loss", figures.money(first[0].value, currency)
    else:
        whole, amount = "all incidents", figures.spoken(first[0].value)
    cause = account.root_causes[first[0].id]
    it = "With what it sets off, it" if cause.spreads and cause.model == "cascade" else "It"
    pattern = (
        "{who} is the top root cause{of}. {it} accounts for {share} of {whole}: {amount}\xa0a\xa0year."
        if len(first) == 1
        else "{who} tie as the top root cause{of}. Each accounts for {share} of {whole}: {amount} a year."
    )
    of = f" of {account.measure}" if account.leading_causes is not account.by_measure else ""
    share = figures.percent(first[0].share)
    return sentence(pattern, who=_who(first, names), of=of, it=it, share=share, whole=whole, amount=amount)


def largest_risk(account: Account, names: Names, currency: str) -> Markup:
    """Where no verdict and no harm to people bears on the order of the risks."""
    first = [risk for id_, risk in account.risks.items() if account.ranks[id_] == 1]
    risk, by_loss = first[0], account.measure == "loss"
    often, loss = figures.how_often(risk.rate.value), figures.money(risk.expected_loss or 0, currency)
    if first[1:]:
        pattern = (
            "{who} are the largest risks, each with an expected loss of {loss} a year."
            if by_loss
            else "{who} are the most frequent events, each expected {often}."
        )
        return sentence(pattern, who=named(first, names), often=often, loss=loss)
    pattern = (
        "{who} is the largest risk: expected {often}, it costs {loss} a year on average."
        if by_loss
        else "{who} is the most frequent event, expected {often}."
    )
    words = sentence(pattern, who=named(first, names), often=often, loss=loss)
    if risk.main_cause and risk.main_cause[0] != risk.id:
        cause, share = risk.main_cause
        pattern = " {share} of its occurrences trace back to {cause}."
        words += sentence(pattern, share=figures.percent(share), cause=names[cause])
    return words


def cascading(account: Account, triggered: float, triggered_loss: float) -> Markup:
    """Where all the risks are events. The two figures are shares of all incidents, and of the loss."""
    if not triggered:
        return sentence("No event triggers another, so each occurs only at its own rate.")
    top = [ranked for ranked in account.by_measure if ranked.top]
    pattern = "Cascades bring {triggered} of all incidents"
    pattern += " and {loss} of the expected loss." if account.measure == "loss" else "."
    if 1 < len(top) < len(account.by_measure):
        pattern += " The top {count} root causes together lie behind {top} of the {whole}."
    return sentence(
        pattern,
        triggered=figures.percent(triggered),
        loss=figures.percent(triggered_loss),
        count=len(top),
        top=figures.percent(top[-1].running_share),
        whole=account.measure,
    )


def _first(ranking: Sequence[Ranked]) -> list[Ranked]:
    return [ranked for ranked in ranking if ranked.rank == 1 and ranked.value > 0]


def _who(rows: Sequence[Ranked], names: Names) -> Markup:
    return listing([strong(names[ranked.id]) for ranked in rows])
