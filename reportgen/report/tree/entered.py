"""A row of Tree, as the Basis repeats it."""

from reportgen.model.tree import TreeEvent
from reportgen.report.figures import entered, period
from reportgen.report.words import clip


def entered_in_words(event: TreeEvent, has_estimates: bool) -> str:
    if event.inputs:
        words = _gate(event)
    elif has_estimates:
        words = "See Estimates"
    elif event.failure_rate is not None:
        words = _failure_rate(event)
    elif event.gate:
        words = f"Switch, Probability {entered(event.probability)}"
    else:
        words = f"Probability {entered(event.probability)}"
    if event.common_cause:
        words += f"; Common cause “{clip(event.common_cause)}”, Beta {entered(event.beta)}"
    return words


def _gate(event: TreeEvent) -> str:
    least, most = event.span
    kind = f"{event.gate} {least} to {most}" if event.gate in ("VOTE", "XOR", "RANGE") else event.gate
    words = f"{kind} of {clip('; '.join(map(str, event.inputs)), 160)}"
    return words if event.probability in (None, 1) else f"{words}, with probability {entered(event.probability)}"


def _failure_rate(event: TreeEvent) -> str:
    times = {"repaired in": event.repair_time, "tested every": event.test_interval, "first after": event.first_test}
    clauses = [f"{words} {period(years)}" for words, years in times.items() if years]
    return ", ".join([f"Fails {entered(event.failure_rate)} times a year", *clauses])
