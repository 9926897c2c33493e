"""Each event against the site's own limits. We invent none."""

from collections import Counter
from collections.abc import Sequence

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.analysis.decisions.results import Judgement, Verdicts
from reportgen.analysis.ranking import ranking
from reportgen.model.criteria import Criterion, classes_of, mildest_first
from reportgen.model.harm import harm_of


def judge(results: CascadeResults, criteria: Sequence[Criterion], top: int) -> Verdicts:
    classes, events = mildest_first(criteria), results.events
    judged = {
        id_: Judgement(criterion, *map(criterion.verdict, (event.rate, *event.rate_bounds)))
        for id_, event in events.items()
        for criterion in classes_of(harm_of([event.event]), classes)
    }

    def gravity(id_: str) -> tuple[int, float]:
        criterion = judged[id_].criterion
        return classes.index(criterion), events[id_].rate / (criterion.tolerable_rate or 1e-300)

    intolerable = sorted(
        (id_ for id_ in sorted(judged) if judged[id_].worst == "intolerable"), key=gravity, reverse=True
    )
    worst = max((judged[id_].criterion for id_ in judged if events[id_].rate), key=classes.index, default=None)
    caused = Counter[str]()
    for id_ in (id_ for id_ in sorted(judged) if judged[id_].criterion == worst):
        caused.update({cause.id: cause.rate for cause in events[id_].root_causes})
    return Verdicts(tuple(classes), judged, tuple(intolerable), worst, ranking(caused, top))
