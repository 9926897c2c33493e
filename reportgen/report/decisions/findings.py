"""The sentences about verdicts, actions and the log. Each is derived from the figures."""

from collections.abc import Mapping

from markupsafe import Markup

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import (
    BarrierCause,
    Comparison,
    Decisions,
    Device,
    Judgement,
    Log,
    Option,
    Verdicts,
)
from reportgen.model.barriers import Post
from reportgen.report import figures
from reportgen.report.cascade.findings import cascade_findings, event_names
from reportgen.report.words import clip, count, listing, sentence, strong

Names = Mapping[str, str]

_VERDICTS = {"acceptable": "acceptable", "reduce": "to be reduced", "intolerable": "intolerable", None: "no limits set"}


def verdict_in_words(judgement: Judgement) -> str:
    """An estimate whose bounds straddle a limit has two."""
    return " or ".join(dict.fromkeys(_VERDICTS[verdict] for verdict in (judgement.best, judgement.worst)))


def post_in_words(post: Post, names: Names) -> str:
    return f"{names[post[0]]} → {names[post[1]]}" if post[0] else f"{names[post[1]]}, by itself"


def action_in_words(what: Option, names: Names, tree_labels: Names) -> Markup:
    if isinstance(what, BarrierCause):
        pattern = "Halve the chance of {name}, which can fail {barriers}"
        return sentence(pattern, name=strong(clip(tree_labels[what.id])), barriers=count(len(what.devices), "barrier"))
    if isinstance(what, Device):
        return sentence("Add {name}", name=strong(clip(what.row.label)))
    cause, effect = (strong(names[id_]) if id_ else "" for id_ in what.post)
    pattern = (
        "Halve the chance that {cause} leads to {effect}" if cause else "Halve how often {effect} starts by itself"
    )
    return sentence(pattern, cause=cause, effect=effect)


def verdict_finding(verdicts: Verdicts, results: CascadeResults, names: Names) -> Markup:
    judged = [judgement for judgement in verdicts.events.values() if judgement.verdict]
    if not judged:
        return Markup()
    certain = [id_ for id_ in verdicts.intolerable if verdicts.events[id_].best == "intolerable"]
    possible = [id_ for id_ in verdicts.intolerable if id_ not in certain]
    parts = [_intolerable(certain, verdicts, results, names)] if certain else []
    if possible:
        pattern = "{who} may be intolerable: the estimate's bounds lie on both sides of the limit."
        parts.append(sentence(pattern, who=listing([strong(names[id_]) for id_ in possible])))
    if not parts:
        parts.append(sentence("<b>No event is intolerable</b> by the site's criteria."))
    reduce = sum(judgement.worst == "reduce" for judgement in judged)
    if reduce:
        pattern = "The risk of {events} is to be reduced as far as reasonably practicable."
        parts.append(sentence(pattern, events=count(reduce, "other event" if verdicts.intolerable else "event")))
    if unjudged := len(results.events) - len(judged):
        parts.append(sentence("There is no verdict on {events}.", events=count(unjudged, "event")))
    return Markup(" ").join(parts)


def _intolerable(ids: list[str], verdicts: Verdicts, results: CascadeResults, names: Names) -> Markup:
    limit = verdicts.events[ids[0]].criterion.tolerable_rate or 0
    return sentence(
        "{who} {verb} <b>intolerable</b> by the site's criteria. "
        "{first} is expected {often}, against a limit of {limit}.",
        who=listing([strong(names[id_]) for id_ in ids]),
        verb="is" if len(ids) == 1 else "are",
        first="It" if len(ids) == 1 else "The first",
        often=figures.how_often(results.events[ids[0]].rate),
        limit=figures.how_often(limit),
    )


def severity_finding(verdicts: Verdicts, names: Names) -> Markup:
    """Money must not hide a fatality."""
    if not (verdicts.worst_class and verdicts.worst_causes):
        return Markup()
    top = [cause for cause in verdicts.worst_causes if cause.top]
    causes = [sentence("{name} ({share})", name=names[c.id], share=figures.percent(c.share)) for c in top]
    pattern = "Events of the worst severity, {severity}, start most often from {causes}."
    return sentence(pattern, severity=clip(verdicts.worst_class.severity, 30), causes=listing(causes))


def log_finding(log: Log, names: Names) -> Markup:
    flagged = contradicted(log)
    if not flagged:
        return sentence(
            "The incident log, over {period}, contradicts no entered figure.", period=figures.period(log.years)
        )
    row = flagged[0]
    return sentence(
        "The incident log contradicts {figures}{colon} "
        "{what} occurred {times} in {period}, against {expected} expected.",
        figures="one entered figure" if len(flagged) == 1 else f"{len(flagged):,} entered figures",
        colon=":" if len(flagged) == 1 else ". For one,",
        what=strong(post_in_words(row.post, names)) + "," * (not row.post[0]),
        times="once" if row.observed == 1 else f"{row.observed:,} times",
        period=figures.period(log.years),
        expected=figures.spoken(row.expected),
    )


def contradicted(log: Log) -> list[Comparison]:
    """Too many before too few."""
    return sorted((row for row in log.comparisons if row.finding), key=lambda row: (-row.finding, -row.observed))


def site_findings(results: CascadeResults, decisions: Decisions, currency: str) -> list[Markup]:
    """Page one's sentences. Verdicts lead, and take the room of what the tables below them also show."""
    verdicts, names = decisions.verdicts, event_names(results)
    own = cascade_findings(results, currency, briefly=bool(verdicts))
    found = list(own._replace(cascading=Markup()) if decisions.log or decisions.devices else own)
    if verdicts:
        worst = Markup(" ").join(filter(None, [severity_finding(verdicts, names), own.unpriced]))
        found = [verdict_finding(verdicts, results.exact, names), own.first_cause, worst]
    if log := decisions.log:
        revised = any(row.revised is not None for row in log.comparisons)
        found.append(log_finding(log, names) + " This report's figures are revised by the log." * revised)
    return [text for text in found if text]
