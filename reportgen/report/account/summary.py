"""Chooses the rows and columns of page one's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis.account.results import Risk
from reportgen.analysis.results import Results
from reportgen.report.account.view import AccountView, CauseRanking, CauseRow, RiskRow
from reportgen.report.words import leading

_RISKS = 5
_CAUSES, _CAUSES_BESIDE_ACTIONS = 5, 3


@dataclass(frozen=True)
class SummaryView:
    site: AccountView
    causes: int  # how many of each ranking, unless more are highlighted
    spread: tuple[float, float] | None  # the 5% and 95% figures of the site's total
    bad_year: float | None  # what one year in 100 costs at least
    risks: Sequence[RiskRow]
    horizon: float
    has_chances: bool
    has_exact: bool  # the figures are the published method's, and differ from the exact ones

    @property
    def whole(self) -> CauseRanking:
        """The ranking whose total is told."""
        return self.site.rankings[-1]

    def leading(self, ranking: CauseRanking) -> Sequence[CauseRow]:
        shown = leading([row.ranked for row in ranking.rows], self.causes)
        return ranking.rows[: len(shown)]

    def exact(self, risk: Risk) -> float | None:
        """Its expected loss, or else its rate, by the exact method."""
        if not self.site.by_loss:
            return risk.judged_rate.value
        return None if risk.harm.loss is None else risk.judged_rate.value * risk.harm.loss


def summary_view(results: Results, site: AccountView, has_actions: bool) -> SummaryView:
    account, horizons = results.account, results.model.settings.horizons
    uncertainty, curve = results.decisions.uncertainty, results.decisions.loss_curve
    can_occur = account.incidents and account.incidents.bounds[1]
    return SummaryView(
        site=site,
        causes=_CAUSES_BESIDE_ACTIONS if has_actions else _CAUSES,
        spread=uncertainty.total if uncertainty and not site.has_tree_risks else None,
        bad_year=curve.once_in[100].value if curve and has_actions else None,
        risks=site.gravest(_RISKS).rows if can_occur else (),
        horizon=1.0 if 1.0 in horizons else horizons[-1],
        has_chances=not (account.classes or site.has_deaths),
        has_exact=bool(results.cascade and results.cascade.comparison),
    )
