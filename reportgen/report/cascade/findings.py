"""The sentences about a cascade. Each is derived from the figures."""

from collections.abc import Mapping
from typing import NamedTuple

from markupsafe import Markup

from reportgen.analysis.cascade.results import CascadeResults, Chain
from reportgen.report import figures
from reportgen.report.words import listing, sentence, short_names, strong


def event_names(results: CascadeResults) -> dict[str, str]:
    return short_names({id_: event.event.label for id_, event in results.events.items()})


class Findings(NamedTuple):
    first_cause: Markup
    largest_risk: Markup = Markup()
    cascading: Markup = Markup()
    unpriced: Markup = Markup()


def cascade_findings(results: CascadeResults, currency: str, briefly: bool = False) -> Findings:
    names = event_names(results)
    if not results.total_rate:
        return Findings(sentence("No event has a rate of its own, so nothing starts a cascade and every figure is 0."))
    main = _first_cause(results, names, currency), _largest_risk(results, names, currency)
    return Findings(*main, _cascading(results), _unpriced(results, names, briefly))


def _first_cause(results: CascadeResults, names: Mapping[str, str], currency: str) -> Markup:
    first = [ranked for ranked in results.root_causes if ranked.rank == 1]
    if results.measure == "loss":
        whole, amount = "the expected loss", figures.money(first[0].value, currency)
    else:
        whole, amount = "all incidents", figures.spoken(first[0].value)
    pattern = (
        "{who} is the top root cause. {it} accounts for {share} of {whole}: {amount}\xa0a\xa0year."
        if len(first) == 1
        else "{who} tie as the top root cause. Each accounts for {share} of {whole}: {amount} a year."
    )
    who = listing([strong(names[ranked.id]) for ranked in first])
    it = "With what it sets off, it" if results.events[first[0].id].leads_to else "It"
    return sentence(pattern, who=who, it=it, share=figures.percent(first[0].share), whole=whole, amount=amount)


def _largest_risk(results: CascadeResults, names: Mapping[str, str], currency: str) -> Markup:
    first = [ranked for ranked in results.risks if ranked.rank == 1]
    event, who = results.events[first[0].id], listing([strong(names[ranked.id]) for ranked in first])
    often, loss = figures.how_often(event.rate), figures.money(event.expected_loss or 0, currency)
    if len(first) > 1:
        pattern = (
            "{who} are the largest risks, each with an expected loss of {loss} a year."
            if results.measure == "loss"
            else "{who} are the most frequent events, each expected {often}."
        )
        return sentence(pattern, who=who, often=often, loss=loss)
    pattern = (
        "{who} is the largest risk: expected {often}, it costs {loss} a year on average."
        if results.measure == "loss"
        else "{who} is the most frequent event, expected {often}."
    )
    causes = [cause for cause in event.root_causes if cause.rank == 1]
    if len(causes) == 1 and causes[0].id != event.event.id:
        pattern += " {share} of its occurrences trace back to {cause}."
    share, cause = figures.percent(causes[0].share), names[causes[0].id]
    return sentence(pattern, who=who, often=often, loss=loss, share=share, cause=cause)


def _cascading(results: CascadeResults) -> Markup:
    if not results.triggered_share:
        return sentence("No event triggers another, so each occurs only at its own rate.")
    top = [ranked for ranked in results.root_causes if ranked.top]
    pattern = "Cascades bring {triggered} of all incidents"
    pattern += " and {loss} of the expected loss." if results.measure == "loss" else "."
    if 1 < len(top) < len(results.root_causes):
        pattern += " The top {count} root causes together lie behind {top} of the {whole}."
    return sentence(
        pattern,
        triggered=figures.percent(results.triggered_share),
        loss=figures.percent(results.triggered_loss_share),
        count=len(top),
        top=figures.percent(top[-1].running_share),
        whole=results.measure,
    )


def _unpriced(results: CascadeResults, names: Mapping[str, str], briefly: bool) -> Markup:
    """Money must not hide an injury."""
    unpriced = [results.events[ranked.id] for ranked in results.risks if results.events[ranked.id].event.loss is None]
    if results.measure != "loss" or not unpriced:
        return Markup()
    first = unpriced[0]
    pattern = (
        "{who} has no Loss entered, so the money figures leave it out."
        if len(unpriced) == 1
        else "{who} have no Loss entered, so the money figures leave them out."
    )
    causes = [names[cause.id] for cause in first.root_causes if cause.rank == 1 and cause.id != first.event.id]
    if not briefly:
        pattern += " It is expected {often}" if len(unpriced) == 1 else " The first is expected {often}"
        pattern += "; its main root cause is {cause}." if len(causes) == 1 else "."
    who = listing([strong(names[event.event.id]) for event in unpriced])
    return sentence(pattern, who=who, often=figures.how_often(first.rate), cause=listing(causes))


def chain_in_words(chain: Chain, names: Mapping[str, str]) -> Markup:
    """A triggers B, which triggers C."""
    steps = [sentence("triggers {name}", name=names[id_]) for id_ in chain.events[1:]]
    if len(steps) > 6:
        steps[4:] = [sentence("leads by {n} more links to {name}", n=len(steps) - 4, name=names[chain.events[-1]])]
    return sentence(
        "{cause} {steps}. Each time that it starts, the chance of this whole chain is {chance}.",
        cause=names[chain.events[0]],
        steps=Markup(", which ").join(steps),
        chance=figures.chance(chain.probability),
    )
