"""Random deviates, each taken at its mean."""

import math
from itertools import pairwise
from statistics import NormalDist

from reportgen.exchange.open_psa.values import Value
from reportgen.model.problems import Place, Problems

# By tag: how many arguments it may take.
DEVIATES = {
    "uniform-deviate": (2,),
    "normal-deviate": (2,),
    "lognormal-deviate": (2, 3),
    "gamma-deviate": (2,),
    "beta-deviate": (2,),
}
_Z95 = NormalDist().inv_cdf(0.95)


def mean_of(tag: str, arguments: list[Value]) -> Value:
    """Raises ValueError if the arguments describe no distribution."""
    unit = arguments[0].unit
    match tag, [value.in_unit(unit).number for value in arguments]:
        case "uniform-deviate", [low, high] if low <= high:
            return Value((low + high) / 2, unit)
        case "normal-deviate", [mean, deviation] if deviation >= 0:
            return Value(mean, unit)
        case "lognormal-deviate", [mu, sigma] if sigma >= 0:
            return Value(math.exp(mu + sigma**2 / 2), sigma=sigma)
        case "lognormal-deviate", [mean, error_factor, level] if mean >= 0 and error_factor >= 1 and 0 < level < 1:
            return Value(
                mean, unit, sigma=math.log(error_factor) / NormalDist().inv_cdf(level) if level > 0.5 else None
            )
        case "gamma-deviate", [shape, scale] if shape > 0 and scale > 0:
            return Value(shape * scale, arguments[1].unit)
        case "beta-deviate", [alpha, beta] if alpha > 0 and beta > 0:
            return Value(alpha / (alpha + beta))
    raise ValueError


def error_factor_of(sigma: float) -> float:
    """Ours is the 95th percentile over the median, whatever level the file gave its own at."""
    return float(f"{math.exp(min(_Z95 * sigma, 700)):.12g}")


def histogram_mean(bounds: list[float], heights: list[float], place: Place, problems: Problems) -> float:
    """The format reads a bin's second number as its value, and SCRAM as its weight; so a warning gives both means."""
    bins = list(zip(pairwise(bounds), heights, strict=True))
    if any(low >= high or height < 0 for (low, high), height in bins):
        raise ValueError
    as_weights = math.fsum((low + high) / 2 * height for (low, high), height in bins) / math.fsum(heights)
    as_values = math.fsum((high - low) * height for (low, high), height in bins) / (bounds[-1] - bounds[0])
    readings = [
        (as_weights, "its weight, as SCRAM does"),
        (as_values, "its value, as the format's text does"),
    ]
    if as_weights > 1 and math.fsum(heights) < 0.5:  # small rates over counts: they are no weights
        readings.reverse()
    (mean, how), (other_mean, other_how) = readings
    found = (
        f"The histogram's mean is {mean:.6g}, taking each bin's second number as {how}. "
        f"Taking it as {other_how}, gives {other_mean:.6g}."
    )
    problems.warn("two-readings", place, found, "If you meant that, put the number in the histogram's place.")
    return mean
