"""Chooses what page one, the register and the ranking of root causes print of the site's account."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from markupsafe import Markup

from reportgen.analysis.account.document import fn_points
from reportgen.analysis.account.results import Account, People, Risk, RootCause
from reportgen.analysis.figure import Figure
from reportgen.analysis.ranking import Ranked
from reportgen.model.settings import Settings
from reportgen.report.account.matrix import Matrix, risk_matrices
from reportgen.report.account.verdicts import Names, class_in_words, site_names, verdict_in_words
from reportgen.report.charts import Chart, Point, line_chart, log_axis
from reportgen.report.words import Extract, clip, extract, listing

_REGISTER_ROWS = 40


@dataclass(frozen=True)
class RiskRow:
    rank: int
    risk: Risk
    name: str  # short
    verdict: str
    tone: str  # its worst verdict, or "none"
    severity: str  # the class that decides it


@dataclass(frozen=True)
class CauseRow:
    ranked: Ranked
    cause: RootCause
    name: str
    figure: Figure  # the one that it is ranked by


@dataclass(frozen=True)
class CauseTable:
    of: Literal["deaths", "injuries", "loss", "incidents"]
    total: Figure
    rows: Sequence[CauseRow]

    def leading(self, rows: int) -> Sequence[CauseRow]:
        """So many for page one, or up to three more if more are highlighted."""
        return self.rows[: min(max(rows, sum(row.ranked.top for row in self.rows)), rows + 3)]


@dataclass(frozen=True)
class AccountView:
    figures: Account
    names: Names
    register: Extract[RiskRow]
    horizons: Sequence[float]  # those that the register has room for
    causes: Sequence[CauseTable]  # of harm to people, and then of loss or incidents
    matrices: Sequence[Matrix]
    fn_chart: Chart | None  # None unless an accident can kill more than one

    def _any(self, field: str) -> bool:
        return any(getattr(risk, field) for risk in self.figures.risks.values())

    @property
    def has_deaths(self) -> bool:
        return self._any("expected_fatalities")

    @property
    def has_injuries(self) -> bool:
        return self._any("expected_injuries")

    @property
    def has_owners(self) -> bool:
        return self._any("owner")

    @property
    def has_barriers(self) -> bool:
        return _has_barriers(self.figures)

    @property
    def has_tree_risks(self) -> bool:
        return any(risk.model == "tree" for risk in self.figures.risks.values())

    @property
    def has_estimates(self) -> bool:
        return any(risk.rate.is_estimate for risk in self.figures.risks.values())

    @property
    def highlighted(self) -> set[str]:
        """The top root causes of any of the site's rankings, and the events that name them."""
        top = [row.cause for table in self.causes for row in table.rows if row.ranked.top]
        return {id_ for cause in top for id_ in (cause.id, *cause.events)}

    @property
    def has_words(self) -> bool:
        return self._any("words")

    @property
    def ranking_of_events(self) -> list[Ranked]:
        """The site's root causes, without the tree's."""
        return [row for row in self.figures.by_measure if self.figures.root_causes[row.id].model == "cascade"]

    def has_no_loss_entered(self, cause: RootCause) -> bool:
        risks = [self.figures.risks.get(id_) for id_ in cause.events or [cause.id]]
        return all(risk and risk.harm.loss is None for risk in risks)

    def events_in_words(self, cause: RootCause) -> Markup:
        return listing([self.names[id_] for id_ in cause.events])

    def as_cause(self, id_: str) -> str:
        """An event's name, after its Root cause if it has one."""
        cause = self.figures.named_causes.get(id_)
        return f"{self.names[cause.id]}: {self.names[id_]}" if cause else self.names[id_]

    @property
    def fn_points(self) -> list[tuple[int, Figure]]:
        curve = self.figures.people.fn_curve if self.figures.people else ()
        return [(deaths, curve[deaths - 1]) for deaths in fn_points(len(curve))]


def account_view(account: Account, settings: Settings) -> AccountView:
    names, people = site_names(account), account.people
    further_columns = bool(account.classes) + 2 * bool(people) + _has_barriers(account)
    if further_columns < 2 and any(risk.words for risk in account.risks.values()):
        further_columns += 1  # the site's words widen their columns
    horizons = settings.horizons[-(3 - further_columns) :] if further_columns < 3 else ()
    # However long the register, it leaves out no intolerable risk that it has room for.
    rows = max(_REGISTER_ROWS, min(len(account.intolerable), 5 * _REGISTER_ROWS))
    return AccountView(
        figures=account,
        names=names,
        register=extract((_risk_row(risk, account, names) for risk in account.risks.values()), rows),
        horizons=horizons,
        causes=_cause_tables(account, names),
        matrices=list(risk_matrices(account, names, clip(settings.currency, 12))),
        fn_chart=_fn_chart(people, settings)
        if people and sum(rate.value > 0 for rate in people.fn_curve) > 1
        else None,
    )


def _has_barriers(account: Account) -> bool:
    return any(risk.rate_without_barriers is not risk.rate for risk in account.risks.values())


def _risk_row(risk: Risk, account: Account, names: Names) -> RiskRow:
    severity = class_in_words(risk.deciding) if risk.deciding else ""
    verdict = verdict_in_words(risk.best, risk.worst)
    return RiskRow(account.ranks[risk.id], risk, names[risk.id], verdict, risk.worst or "none", severity)


def _cause_tables(account: Account, names: Names) -> list[CauseTable]:
    def rows(ranking: Sequence[Ranked], field: str) -> list[CauseRow]:
        causes = [account.root_causes[ranked.id] for ranked in ranking]
        return [
            CauseRow(r, c, names[c.id], getattr(c, field)) for r, c in zip(ranking, causes, strict=True) if r.value >= 0
        ]

    tables, people = [], account.people
    if people and people.fatalities and people.by_fatalities:
        tables.append(CauseTable("deaths", people.fatalities, rows(people.by_fatalities, "fatalities")))
    elif people and people.injuries and people.by_injuries:
        tables.append(CauseTable("injuries", people.injuries, rows(people.by_injuries, "injuries")))
    total = account.loss if account.measure == "loss" else account.incidents
    # Beside harm to people, a mere count of incidents would only distract.
    if total and total.value and account.by_measure and (account.measure == "loss" or not tables):
        tables.append(CauseTable(account.measure, total, rows(account.by_measure, account.measure)))
    return [table for table in tables if table.rows]


def _fn_chart(people: People, settings: Settings) -> Chart:
    """A staircase, since deaths are whole. It stops where it has fallen a millionfold and is clear of the limit."""
    rates = [rate.value for rate in people.fn_curve if rate.value]
    last = max(deaths for deaths, rate in enumerate(rates, 1) if rate >= 1e-6 * rates[0])
    rates = rates[: max(last, people.societal.deaths if people.societal else 0)]
    steps: list[Point] = [(1.0, rates[0])]
    for deaths, (rate, following) in enumerate(pairwise(rates), 1):
        if following < rate:
            steps += [(deaths, rate), (deaths, following)]
    steps.append((len(rates), rates[-1]))
    end = float(max(len(rates), 10))
    series = [("This site", steps)]
    if settings.societal_limit:
        limit = settings.societal_limit
        series.append(("Societal limit", [(1.0, limit), (end, limit / end**settings.societal_slope)]))
    across = log_axis("N, the deaths in one accident", [1.0, end])
    up = log_axis("F, the accidents a year with N or more deaths", [rate for _, line in series for _, rate in line])
    return line_chart("The F-N curve", across, up, series)
