"""What the page says of a network."""

import math
from collections.abc import Iterator

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.all_releases import (
    best_and_worst,
    best_and_worst_cells,
    leading,
    most_likely,
    state_cells,
)
from reportgen.archive.verification.later_releases.patterns import either, line, table
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import chance, clip, listing, number, short_names


def _is_marked(network: Document) -> bool:
    return any(outcome["adverse"] is not None for outcome in network["outcomes"].values())


def _outcomes(network: Document) -> list[str]:
    """The main one first."""
    if _is_marked(network):
        return [row["id"] for row in network["risk_ranking"]]
    return sorted(network["outcomes"], key=lambda id_: (-len(network["outcomes"][id_]["causes"] or ()), id_))


def network_findings(network: Document, has_room: bool) -> Iterator[TextLine]:
    """After another model's findings there was room for one sentence."""
    names = short_names(network["names"])
    id_ = _outcomes(network)[0]
    main, priors = network["outcomes"][id_], network["priors"][id_]
    first = [cause for cause in main["causes"] or () if cause["rank"] == 1 and cause["top"]]
    who = listing([names[cause["id"]] for cause in first])
    if not _is_marked(network):
        yield line("No state of the network is marked as adverse")
        if has_room:
            yield line(f"With no evidence, {_likeliest(names[id_], priors)}.")
        if has_room and first:
            yield line(f"Of its causes, {who} {'tell most.' if first[1:] else 'tells most about it.'}")
        return
    yield line(most_likely(network, id_, names[id_]))
    if main["watched"] != [main["likeliest"]]:
        watched = " or ".join(f"“{clip(state, 30)}”" for state in main["watched"][:4])
        if len(main["watched"]) > 4:
            watched += " or another"
        yield line(f"The chance that it is {watched} is {chance(network['risk_ranking'][0]['value'])}.")
    if has_room and first:
        (best, low), (worst, high) = best_and_worst(first[0])
        yield line(
            f"{who} bear on it most. For the first," if first[1:] else f"{who} bears on it most:",
            f"that chance runs from {low} when it is “{clip(best)}” to {high} when it is “{clip(worst)}”.",
        )


def _likeliest(name: str, chances: Document) -> str:
    most = max(chances.values())
    level = [f"“{clip(state)}”" for state, own in chances.items() if math.isclose(own, most)]
    if level[1:]:
        return f"the likeliest states of {name} are {listing(level)} ({chance(most)} each)"
    return f"{name} is most likely {level[0]} ({chance(most)})"


def network_tables(network: Document) -> Iterator[TextLine]:
    names = short_names(network["names"])
    outcomes = _outcomes(network)
    main = network["outcomes"][outcomes[0]]
    if not _is_marked(network):
        rows = [line(names[id_], _spread(network["priors"][id_])) for id_ in outcomes[:6]]
        if outcomes[6:]:
            rows.append(line(f"{len(outcomes) - 6:,} more row"))
        yield from table(line("Outcome The chance of each state, with no evidence"), rows)
    if causes := main["causes"]:
        rows = []
        for cause in leading(causes):
            ends = best_and_worst_cells(cause)
            cells = [number(cause["information"])] if main["adverse"] is None else ends
            rows.append(line(str(cause["rank"]), names[cause["id"]], *cells))
        yield from table(line("Cause Information, bits" if main["adverse"] is None else "Cause At best At worst"), rows)
    if _is_marked(network):
        yield from _states(network, outcomes[0], names[outcomes[0]])


def _spread(chances: Document) -> str:
    shown = [f"{clip(state, 24)}: {chance(own)}" for state, own in chances.items()]
    if len(shown) > 6:
        shown = [*shown[:6], f"and {len(shown) - 6} more"]
    return " · ".join(shown)


def _states(network: Document, id_: str, name: str) -> Iterator[TextLine]:
    priors = network["priors"][id_]
    scenarios = dict(list(network["scenarios"].items())[:4])
    rows = []
    for state in list(priors)[:7]:
        cells = state_cells(network, id_, state, scenarios.values())
        rows.append(line(clip(state), either("", "adverse"), *cells))
    if len(priors) > 7:
        rows.append(line(f"{len(priors) - 7:,} more row"))
    yield from table(line("The main outcome", name, "No evidence", *(clip(own, 40) for own in scenarios)), rows)
