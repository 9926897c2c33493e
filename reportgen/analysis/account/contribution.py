"""What each model brings to the site's account, in the same terms. Rates are per year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from reportgen.analysis.account.results import Measure, Risk, RootCause, Uncounted
from reportgen.analysis.deaths import DeathCurve
from reportgen.analysis.figure import Figure, sum_of
from reportgen.model.harm import Harm


@dataclass(frozen=True)
class Contribution:
    """It is empty if the site has no such model."""

    risks: Sequence[Risk] = ()
    starts: Sequence[RootCause] = ()  # its root causes, with each event apart from those that share its Root cause
    deaths: DeathCurve = field(default_factory=DeathCurve)  # its part of the F-N curve
    uncounted: Sequence[Uncounted] = ()
    untraced: Sequence[str] = ()  # the risks that no root cause is charged with, though they can occur
    # Under the published method: the true loss and incidents caused, by root cause.
    exact: Mapping[str, Mapping[Measure, float | None]] = field(default_factory=dict)


def expected(risks: list[tuple[Figure, Harm]], what: Literal["loss", "fatalities", "injuries"]) -> Figure | None:
    """The sum of each rate times that harm. None if no risk has it entered."""
    parts = [rate.times(getattr(harm, what)) for rate, harm in risks if getattr(harm, what) is not None]
    return sum_of(parts) if parts else None
