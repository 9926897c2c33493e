"""Every table of the site's account, in full, for the results workbook."""

from collections.abc import Iterator, Sequence

from reportgen.analysis.account.results import Account, People
from reportgen.report import figures
from reportgen.report.account.verdicts import VERDICT_WORDS, verdict_in_words
from reportgen.report.sheets import Columns, ResultSheet, sheet_of

_ENTERED_AS = {name: f"{name.title()} entered as" for name in ("rate", "loss", "fatalities", "injuries")}


def account_sheets(account: Account, horizons: Sequence[float]) -> Iterator[ResultSheet]:
    yield _register(account, horizons)
    yield _ranking(account)
    yield _verdicts(account)
    yield ResultSheet(
        "Classes",
        "The total rate of each class of severity.",
        ["Dimension", "Severity", "Total rate per year", "Limits apply to", "Verdict"],
        (
            [name, own.criterion.severity, own.rate.value, own.criterion.applies_to, VERDICT_WORDS[own.verdict]]
            for name, totals in account.classes.items()
            for own in totals
        ),
    )
    if account.people:
        yield _fn_curve(account.people)


def _register(account: Account, horizons: Sequence[float]) -> ResultSheet:
    scored = [name for name in _ENTERED_AS if any(name in risk.words for risk in account.risks.values())]

    def columns(id_: str) -> Columns:
        risk, own = account.risks[id_], account.starts.get(id_)
        cause_name = account.named_causes[id_].name if id_ in account.named_causes else None

        def word(name: str) -> Columns:
            return {_ENTERED_AS[name]: risk.words.get(name)} if name in scored else {}

        cells: Columns = {
            "Rank": account.ranks[id_],
            "Event": risk.name,
            "ID": id_,
            "Process": risk.process,
            **({"Root cause": cause_name} if account.named_causes else {}),
            **word("rate"),
            "Rate per year": risk.rate.value,
            "Rate, low bound": risk.rate.bounds[0],
            "Rate, high bound": risk.rate.bounds[1],
            "By itself, per year": own.rate if own else 0.0,
            **{f"Chance of at least one in {figures.period(years)}": risk.chances.get(years) for years in horizons},
            **word("loss"),
            "Loss": risk.harm.loss,
            "Expected loss per year": risk.expected_loss,
            "Owner": risk.owner,
            "Rate without barriers": risk.rate_without_barriers.value,
        }
        if account.people:
            cells |= word("fatalities") | {"Fatalities per year": risk.expected_fatalities}
            cells |= word("injuries") | {"Injuries per year": risk.expected_injuries}
        if account.classes:
            cells["Verdict"] = verdict_in_words(risk.best, risk.worst)
            cells["Required reduction"] = risk.reduction.factor if risk.reduction else None
            cells["SIL"] = risk.reduction.sil if risk.reduction else None
        return cells

    return sheet_of("Risk register", "Every risk of the site, the gravest first.", map(columns, account.risks))


def _ranking(account: Account) -> ResultSheet:
    by_deaths = {ranked.id: ranked.rank for ranked in (account.people.by_fatalities if account.people else ())}
    rows = []
    for ranked in account.by_measure:
        cause = account.root_causes[ranked.id]
        cells: Columns = {
            "Rank": ranked.rank,
            "Root cause": cause.name,
            "ID": cause.written_id,
            "By itself, per year": cause.rate,
            "Incidents caused per year": cause.incidents.value,
            "Loss caused per year": cause.loss.value if account.loss else None,
            "Share": ranked.share,
        }
        if account.people:
            cells["Rank by fatalities"] = by_deaths.get(cause.id)
            cells["Fatalities caused per year"] = cause.fatalities.value if account.people.fatalities else None
            cells["Injuries caused per year"] = cause.injuries.value if account.people.injuries else None
        if account.named_causes:
            cells["Events that name it"] = "; ".join(cause.events)
        rows.append(cells)
    return sheet_of("Root cause ranking", "Every root cause, ranked for the whole site.", rows)


def _verdicts(account: Account) -> ResultSheet:
    rows = (
        {
            "Event": risk.name,
            "ID": id_,
            "Severity": own.criterion.severity,
            "Rate per year": own.rate.value,
            "Acceptable rate": own.criterion.acceptable_rate,
            "Tolerable rate": own.criterion.tolerable_rate,
            "Verdict": verdict_in_words(own.best, own.worst),
            "Dimension": own.criterion.dimension,
            "The rate is": "the class's total" if own.is_total else "its own",
            "Chance of this class": own.risks[id_],
        }
        for id_, risk in account.risks.items()
        for own in risk.judgements
    )
    return sheet_of("Verdicts", "Each risk against the site's criteria, in each class that it can reach.", rows)


def _fn_curve(people: People) -> ResultSheet:
    return ResultSheet(
        "F-N curve",
        "The rate of accidents with so many deaths or more.",
        ["Deaths, at least", "Accidents per year", "Low bound", "High bound"],
        ([deaths, rate.value, *rate.bounds] for deaths, rate in enumerate(people.fn_curve, 1)),
    )
