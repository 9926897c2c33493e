"""The root causes of the events in the worst class of severity."""

from collections import Counter

from reportgen.analysis.account.results import Account
from reportgen.analysis.decisions.results import WorstClass
from reportgen.analysis.ranking import ranking


def worst_class(account: Account, top: int, of_events: bool = False) -> WorstClass | None:
    """The worst that any risk can reach, in the first dimension. `of_events` asks for the cascade's own ranking."""
    risks = {id_: risk for id_, risk in sorted(account.risks.items()) if risk.model == "cascade" or not of_events}
    reached = {own.criterion for risk in risks.values() if risk.judged_rate.value for own in risk.judgements}
    totals = next(iter(account.classes.values()), ())
    worst = next((total.criterion for total in reversed(totals) if total.criterion in reached), None)
    if worst is None:
        return None
    caused: Counter[str] = Counter()
    whole = 0.0
    for id_, risk in risks.items():
        for judgement in risk.judgements:
            if judgement.criterion is not worst:
                continue
            chance = judgement.risks[id_]
            causes = risk.starts if of_events else risk.causes
            caused.update({cause: rate * chance for cause, rate in causes.items()})
            # A tree's causes overlap, so its shares are of its rate.
            whole += chance * (risk.rate.value if risk.model == "tree" else sum(causes.values()))
    return WorstClass(worst, ranking(caused, top, total=whole))
