"""The F-N curve, as a chart and a table."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from reportgen.analysis.account.document import fn_points
from reportgen.analysis.account.results import People
from reportgen.analysis.figure import Figure
from reportgen.model.settings import Settings
from reportgen.report.charts import Chart, Point, line_chart, log_axis
from reportgen.report.words import Extract, extract

_MOST_POINTS = 8


class FnPoint(NamedTuple):
    deaths: int
    rate: Figure  # of accidents with so many or more, a year


@dataclass(frozen=True)
class FnCurveView:
    points: Extract[FnPoint]
    chart: Chart

    @property
    def is_estimated(self) -> bool:
        return any(point.rate.is_estimate for point in self.points.rows)


def fn_curve_view(people: People, settings: Settings) -> FnCurveView | None:
    """None unless an accident can kill more than one."""
    curve = people.fn_curve
    if sum(rate.value > 0 for rate in curve) < 2:
        return None
    points = (FnPoint(deaths, curve[deaths - 1]) for deaths in fn_points(len(curve)))
    return FnCurveView(extract(points, _MOST_POINTS), _chart(people, settings))


def _chart(people: People, settings: Settings) -> Chart:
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
