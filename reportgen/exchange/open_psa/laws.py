"""The format's built-in laws: the chance that a component is down at a time. Times are in hours, rates per hour."""

import math
from collections.abc import Callable

_Shares = tuple[float, float, float]  # the chances of being available, failed unnoticed, and in repair
_Step = tuple[_Shares, ...]  # where each of those three states leads

_STATES: _Step = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


def exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    both = rate + repair_rate
    if not both:
        return on_demand
    return rate / both * exponential(both, time) + on_demand * math.exp(-both * time)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    if not scale or not shape:
        raise ValueError
    return -math.expm1(-math.pow(max(time - shift, 0) / scale, shape))


def tested(rate: float, interval: float, first_test: float, time: float) -> float:
    """Tests and repairs take no time."""
    if time <= first_test:
        return exponential(rate, time)
    return exponential(rate, _since_test(interval, first_test, time)[1])


def tested_and_repaired(rate: float, repair_rate: float, interval: float, first_test: float, time: float) -> float:
    return tested_in_full(rate, 0, repair_rate, interval, first_test, 0, 0, 1, 1, 0, time)


def tested_in_full(
    rate: float,
    rate_in_test: float,
    repair_rate: float,
    interval: float,
    first_test: float,
    broken_by_test: float,
    duration: float,
    available_in_test: float,
    coverage: float,
    bad_restart: float,
    time: float,
) -> float:
    """A Markov chain of two phases, in test and in service. A component in repair is not tested."""
    if duration > interval:
        raise ValueError
    if time <= first_test:
        return exponential(rate, time)

    def in_service(hours: float) -> _Step:
        fails, repaired = exponential(rate, hours), exponential(repair_rate, hours)
        gap = abs(repair_rate - rate)
        window = exponential(gap, hours) / gap if gap else hours
        back_and_up = (1 - bad_restart) * repair_rate * window * math.exp(-min(rate, repair_rate) * hours)
        return (1 - fails, fails, 0), (0, 1, 0), (back_and_up, max(repaired - back_and_up, 0), 1 - repaired)

    def failed_in_test(hours: float) -> float:
        return broken_by_test + (1 - broken_by_test) * exponential(rate_in_test, hours)

    fails = failed_in_test(duration)
    test: _Step = (
        ((1 - fails) * (1 - bad_restart), (1 - fails) * bad_restart + fails * (1 - coverage), fails * coverage),
        (0, 1 - coverage, coverage),
        in_service(duration)[2],
    )
    periods, since = _since_test(interval, first_test, time)
    if duration and math.isclose(since, interval):  # a test that takes time has begun when it is due
        periods = periods + 1
        since = 0
    period = _power(_then(test, in_service(interval - duration)), periods)
    shares = _after(in_service(first_test)[0], period)
    if not duration or round(since - duration, 9) > 0:  # its last instant is still part of it
        _, failed, in_repair = _after(shares, _then(test, in_service(since - duration)))
        return min(failed + in_repair, 1)
    available, failed, in_repair = shares
    down_in_test = failed_in_test(since) if available_in_test else 1
    return min(available * down_in_test + failed + in_repair * (1 - in_service(since)[2][0]), 1)


def _since_test(interval: float, first_test: float, time: float) -> tuple[int, float]:
    """The whole periods since the first test, and the hours since the last. A test due at `time` is yet to come."""
    periods = max(math.ceil(round((time - first_test) / interval, 9)) - 1, 0)
    return periods, time - first_test - periods * interval


def _after(shares: _Shares, step: _Step) -> _Shares:
    available, failed, in_repair = (sum(shares[i] * step[i][j] for i in range(3)) for j in range(3))
    return available, failed, in_repair


def _then(first: _Step, second: _Step) -> _Step:
    return tuple(_after(shares, second) for shares in first)


def _power(step: _Step, times: int) -> _Step:
    result = _STATES
    while times:
        if times % 2:
            result = _then(result, step)
        step = _then(step, step)
        times = times // 2
    return result


# By tag: each form's function, and what its arguments are, in order.
LAWS: dict[str, dict[Callable[..., float], str]] = {
    "exponential": {exponential: "rate time"},
    "GLM": {glm: "chance rate rate time"},
    "Weibull": {weibull: "time number time time"},
    "periodic-test": {
        tested: "rate time time time",
        tested_and_repaired: "rate rate time time time",
        tested_in_full: "rate rate rate time time chance time number chance chance time",
    },
}
