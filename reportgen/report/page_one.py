"""What page one says, in its order. Messages are made of the same sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from reportgen.analysis.month.changes import Changes
from reportgen.analysis.month.happenings import Month
from reportgen.analysis.results import Results
from reportgen.report.account import findings
from reportgen.report.account.gaps import gaps, unread
from reportgen.report.account.verdicts import Names, site_names, site_verdict, tone
from reportgen.report.decisions.findings import log_finding, severity_finding
from reportgen.report.month.attention import attention
from reportgen.report.month.changes import month_in_words
from reportgen.report.network.view import network_findings
from reportgen.report.tree.view import tree_findings
from reportgen.report.words import clip, sentence


@dataclass(frozen=True)
class PageOne:
    verdict: Markup  # empty where the workbook sets no limit
    tone: str  # a verdict, or "none"
    attention: Sequence[Markup]
    findings: Sequence[Markup]
    month: Markup
    gaps: Sequence[Markup]

    @property
    def sentences(self) -> list[Markup]:
        return [text for text in (self.verdict, *self.attention, *self.findings, self.month, *self.gaps) if text]


def page_one(results: Results, month: Month, changes: Changes | None) -> PageOne:
    account, names = results.account, site_names(results.account)
    found = [*_of_the_account(results, names), *_of_the_models(results)]
    return PageOne(
        verdict=site_verdict(account, names),
        tone=tone(account),
        attention=attention(month, changes, results.model.barriers, names),
        month=month_in_words(month, changes, results),
        findings=[text for text in found if text],
        gaps=[text for text in (*gaps(account, results.model.settings, names), unread(results.model)) if text],
    )


def _of_the_account(results: Results, names: Names) -> Iterator[Markup]:
    """Verdicts and people take the room of what the tables below also show."""
    account, decisions, settings = results.account, results.decisions, results.model.settings
    currency = clip(settings.currency, 12)
    only_events = all(risk.model == "cascade" for risk in account.risks.values())
    firsts = decisions.uncertainty.first_in_site if decisions.uncertainty and only_events else {}
    if account.risks and not (account.incidents and account.incidents.bounds[1]):
        starts = any(event.rate for event in (results.model.cascade.events if results.model.cascade else ()))
        if starts or not results.cascade:
            yield sentence("By the figures entered, none of the risks can occur, so every rate is 0.")
        else:
            yield sentence("No event has a rate of its own, so nothing starts a cascade and every figure is 0.")
    elif account.risks:
        if account.people:
            yield findings.harm_to_people(account.people, settings.people_exposed)
        of_deaths = findings.top_cause_of_deaths(account, account.people, names) if account.people else Markup()
        of_loss = (
            findings.top_cause(account, names, currency, firsts) if account.measure == "loss" or not of_deaths else ""
        )
        yield Markup(" ").join(filter(None, [of_deaths, of_loss]))
        if decisions.worst_class and not of_deaths:
            yield severity_finding(decisions.worst_class, names)
        if not (account.classes or account.people):
            yield findings.largest_risk(account, names, currency)
            if results.cascade and only_events and not (decisions.log or decisions.devices):
                yield findings.cascading(account, results.cascade.triggered_share, results.cascade.triggered_loss_share)
    if decisions.log:
        yield log_finding(decisions.log, names)


def _of_the_models(results: Results) -> Iterator[Markup]:
    """What has no place in the account: all that a model has to say if nothing precedes it, or else its main point."""
    model, account = results.model, results.account
    room = 1 if account.risks else 4
    has_more = not results.cascade or any(item.model == "tree" for item in account.uncounted)
    if results.tree and model.tree and has_more:
        yield from tree_findings(model, model.tree, results.tree)[: room if results.cascade else 2]
        room = 1
    if results.network and model.network:
        yield from network_findings(model.network, results.network)[:room]
