"""What all earlier releases chose alike for page one. None of it may change."""

from collections.abc import Iterable, Sequence

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.printed import chance, clip, number, probability


def leading(rows: Sequence[Document], least: int = 5) -> Sequence[Document]:
    """The top root causes: at least so many, and at most three more."""
    tops = sum(row["top"] for row in rows)
    return rows[: min(max(least, tops), least + 3)]


def shown_horizon(horizons: Sequence[float]) -> float:
    return 1.0 if 1.0 in horizons else horizons[-1]


def estimate(event: Document) -> str:
    """A tree event's probability."""
    return f"below {number(event['below'])}" if "below" in event else probability(event["probability"])


def most_likely(network: Document, id_: str, name: str) -> str:
    state = network["outcomes"][id_]["likeliest"]
    return f"{name} is most likely “{clip(state)}” ({chance(network['priors'][id_][state])})."


def best_and_worst(cause: Document) -> list[tuple[str, str]]:
    """Those two states of a network's cause, each with the outcome's chance."""
    given = cause["watched_given"]
    return [(state, chance(given[state])) for state in (min(given, key=given.get), max(given, key=given.get))]


def best_and_worst_cells(cause: Document) -> list[str]:
    return [f"{figure} {clip(state, 24)}" for state, figure in best_and_worst(cause)]


def state_cells(network: Document, id_: str, state: str, scenarios: Iterable[Document]) -> list[str]:
    """The chance of one state of a node: with no evidence, and in each scenario."""
    cells = [chance(network["priors"][id_][state])]
    for scenario in scenarios:
        if id_ in scenario["evidence"]:
            cells.append("observed" if scenario["evidence"][id_] == state else "–")
        else:
            cells.append(chance(scenario["posteriors"][id_][state]))
    return cells
