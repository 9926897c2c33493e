"""Every table about decisions, in full, for the results workbook."""

from collections.abc import Iterator

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import Benefit, Decisions, Log, Verdicts
from reportgen.analysis.draws import Uncertainty
from reportgen.report.decisions.findings import Names, post_in_words, verdict_in_words
from reportgen.report.sheets import ResultSheet

_BENEFIT = ("Loss avoided per year", "Low bound", "High bound", "Incidents avoided per year")


def _benefit(benefit: Benefit) -> list[float | None]:
    return [*((benefit.loss.value, *benefit.loss.bounds) if benefit.loss else [None] * 3), benefit.incidents.value]


def decision_sheets(decisions: Decisions, results: CascadeResults, tree_labels: Names) -> Iterator[ResultSheet]:
    names = {id_: event.event.label for id_, event in results.events.items()}
    if decisions.verdicts:
        yield from _verdicts(decisions.verdicts, results, names)
    yield ResultSheet(
        "Barriers",
        "What each barrier is worth, other things as they are now.",
        [
            "Barrier",
            "ID",
            "Status",
            "Guards",
            "Failure probability",
            *_BENEFIT,
            "Annual cost",
            "Benefit to cost",
            "Owner",
        ],
        (
            [
                d.row.label,
                d.row.id,
                d.row.status,
                "; ".join(post_in_words(post, names) for post in d.posts),
                d.failure,
                *_benefit(d.benefit),
                d.row.annual_cost,
                d.per_cost,
                d.row.owner,
            ]
            for d in decisions.devices
        ),
    )
    yield ResultSheet(
        "Causes behind barriers",
        "What would be saved if each cause of a barrier's failure were never present.",
        ["Cause", "ID", "Barriers", *_BENEFIT],
        ([tree_labels[c.id], c.id, "; ".join(c.devices), *_benefit(c.benefit)] for c in decisions.barrier_causes),
    )
    yield ResultSheet(
        "Where to act",
        "What halving each link, or each rate of starting by itself, would save.",
        ["Halve", "Cause ID", "Effect ID", *_BENEFIT],
        ([post_in_words(h.post, names), *h.post, *_benefit(h.benefit)] for h in decisions.halvings),
    )
    yield ResultSheet(
        "Loss by process",
        "The incidents and the expected loss in each process.",
        ["Process", "Incidents per year", "Expected loss per year"],
        ([process.name, process.rate, process.expected_loss] for process in results.processes if results.total_loss),
    )
    if curve := decisions.loss_curve:
        about = "The estimated chance that a year's losses exceed each amount."
        yield ResultSheet("Loss curve", about, ["A year's losses", "Chance of more"], curve.points)
    if decisions.log:
        yield _log(decisions.log, names)
    if decisions.uncertainty:
        yield uncertainty_sheet("Uncertainty", "rate per year", decisions.uncertainty, names)


def _verdicts(verdicts: Verdicts, results: CascadeResults, names: Names) -> Iterator[ResultSheet]:
    yield ResultSheet(
        "Verdicts",
        "Each event against the site's criteria.",
        ["Event", "ID", "Severity", "Rate per year", "Acceptable rate", "Tolerable rate", "Verdict"],
        (
            [
                names[id_],
                id_,
                own.criterion.severity,
                results.events[id_].rate,
                own.criterion.acceptable_rate,
                own.criterion.tolerable_rate,
                verdict_in_words(own),
            ]
            for id_, own in verdicts.events.items()
        ),
    )
    yield ResultSheet(
        "Worst severity causes",
        "The root causes of the events in the worst class of severity.",
        ["Rank", "Root cause", "ID", "Such events per year", "Share"],
        ([cause.rank, names[cause.id], cause.id, cause.value, cause.share] for cause in verdicts.worst_causes),
    )


def _log(log: Log, names: Names) -> ResultSheet:
    findings = {1: "too many", -1: "too few", 0: ""}
    return ResultSheet(
        "Log against entered",
        "Each entered rate and link beside the incident log.",
        ["Rate or link", "Entered", "Observed", "Occurrences of the cause", "Expected", "Finding", "Revised"],
        (
            [post_in_words(r.post, names), r.entered, r.observed, r.tries, r.expected, findings[r.finding], r.revised]
            for r in log.comparisons
        ),
    )


def uncertainty_sheet(name: str, figure: str, uncertainty: Uncertainty, names: Names) -> ResultSheet:
    ids = dict.fromkeys([*uncertainty.spans, *uncertainty.first])
    return ResultSheet(
        name,
        f"The 5% and 95% figures of each {figure}, and each root cause's chance of ranking first.",
        ["Name", "ID", "5%", "95%", "Chance of ranking first"],
        ([names[id_], id_, *uncertainty.spans.get(id_, (None, None)), uncertainty.first.get(id_)] for id_ in ids),
    )
