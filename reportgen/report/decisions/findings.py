"""The sentences about barriers, the worst class of severity and the log. Each is derived from the figures."""

from markupsafe import Markup

from reportgen.analysis.cascade.log.results import Comparison, Log
from reportgen.analysis.decisions.results import Device, WorstClass
from reportgen.model.barriers import LinkId
from reportgen.report import figures
from reportgen.report.account.verdicts import Names
from reportgen.report.words import clip, listing, sentence, strong


def link_in_words(link_id: LinkId, names: Names) -> str:
    return f"{names[link_id[0]]} → {names[link_id[1]]}" if link_id[0] else f"{names[link_id[1]]}, by itself"


def justification_in_words(device: Device) -> str:
    """Cost never excuses an intolerable risk, so a barrier that helps with one is not called unjustified."""
    test = device.justification
    if test.justified:
        return "justified"
    if device.eases_intolerable:
        return "cost is no excuse"
    if test.justified is False:
        return "not justified"
    if device.row.annual_cost is None:
        return ""
    return "too close to call" if test.is_whole else "yours to judge"


def severity_finding(worst: WorstClass, names: Names) -> Markup:
    """Money must not hide a fatality."""
    top = [cause for cause in worst.causes if cause.top]
    causes = [sentence("{name} ({share})", name=names[c.id], share=figures.rough_share(c.share)) for c in top]
    pattern = "Events of the worst severity, {severity}, start most often from {causes}."
    return sentence(pattern, severity=clip(worst.criterion.severity, 30), causes=listing(causes)) if top else Markup()


def log_finding(log: Log, names: Names) -> Markup:
    revised = " This report's figures are revised by the log." * any(row.revised is not None for row in log.comparisons)
    flagged = contradicted(log)
    if not flagged:
        pattern = "The incident log, over {period}, contradicts no entered figure.{revised}"
        return sentence(pattern, period=figures.rough_period(log.years), revised=revised)
    row = flagged[0]
    return sentence(
        "The incident log contradicts {figures}{colon} "
        "{what} occurred {times} in {period}, against {expected} expected.{revised}",
        figures="one entered figure" if len(flagged) == 1 else f"{len(flagged):,} entered figures",
        colon=":" if len(flagged) == 1 else ". For one,",
        what=strong(link_in_words(row.link_id, names)) + "," * (not row.link_id[0]),
        times="once" if row.observed == 1 else f"{row.observed:,} times",
        period=figures.rough_period(log.years),
        expected=figures.roughly(row.expected),
        revised=revised,
    )


def contradicted(log: Log) -> list[Comparison]:
    """Too many before too few."""
    return sorted((row for row in log.comparisons if row.finding), key=lambda row: (-row.finding, -row.observed))
