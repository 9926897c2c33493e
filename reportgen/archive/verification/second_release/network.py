"""What the page says of a network."""

import math
from collections.abc import Iterator

from reportgen.archive.verification.page_one import Line
from reportgen.archive.verification.printed import chance, clip, listing, number, short_names
from reportgen.archive.verification.second_release.account import Document
from reportgen.archive.verification.second_release.lines import either, line, table


def _is_marked(network: Document) -> bool:
    return any(outcome["adverse"] is not None for outcome in network["outcomes"].values())


def _outcomes(network: Document) -> list[str]:
    """The main one first."""
    if _is_marked(network):
        return [row["id"] for row in network["risk_ranking"]]
    return sorted(network["outcomes"], key=lambda id_: (-len(network["outcomes"][id_]["causes"] or ()), id_))


def network_findings(network: Document, has_room: bool) -> Iterator[Line]:
    """After another model's findings there was room for one sentence."""
    names, id_ = short_names(network["names"]), _outcomes(network)[0]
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
    yield line(f"{names[id_]} is most likely “{clip(main['likeliest'])}” ({chance(priors[main['likeliest']])}).")
    if main["watched"] != [main["likeliest"]]:
        watched = " or ".join(f"“{clip(state, 30)}”" for state in main["watched"][:4])
        watched += " or another" * (len(main["watched"]) > 4)
        yield line(f"The chance that it is {watched} is {chance(network['risk_ranking'][0]['value'])}.")
    if has_room and first:
        (best, low), (worst, high) = _ends(first[0])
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


def _ends(cause: Document) -> list[tuple[str, str]]:
    """Its best state and its worst, each with the outcome's chance."""
    given = cause["watched_given"]
    return [(state, chance(given[state])) for state in (min(given, key=given.get), max(given, key=given.get))]


def network_tables(network: Document) -> Iterator[Line]:
    names, outcomes = short_names(network["names"]), _outcomes(network)
    main = network["outcomes"][outcomes[0]]
    if not _is_marked(network):
        rows = [line(names[id_], _spread(network["priors"][id_])) for id_ in outcomes[:6]]
        if outcomes[6:]:
            rows.append(line(f"{len(outcomes) - 6:,} more row"))
        yield from table(line("Outcome The chance of each state, with no evidence"), rows)
    if causes := main["causes"]:
        rows = []
        for cause in causes[: min(max(5, sum(row["top"] for row in causes)), 8)]:
            ends = [f"{figure} {clip(state, 24)}" for state, figure in _ends(cause)]
            cells = [number(cause["information"])] if main["adverse"] is None else ends
            rows.append(line(str(cause["rank"]), names[cause["id"]], *cells))
        yield from table(line("Cause Information, bits" if main["adverse"] is None else "Cause At best At worst"), rows)
    if _is_marked(network):
        yield from _states(network, outcomes[0], names[outcomes[0]])


def _spread(chances: Document) -> str:
    shown = [f"{clip(state, 24)}: {chance(own)}" for state, own in chances.items()]
    return " · ".join(shown[:6]) + f" · and {len(shown) - 6} more" * (len(shown) > 6)


def _states(network: Document, id_: str, name: str) -> Iterator[Line]:
    priors, scenarios = network["priors"][id_], dict(list(network["scenarios"].items())[:4])
    rows = []
    for state in list(priors)[:7]:
        cells = [chance(priors[state])]
        for scenario in scenarios.values():
            if id_ in scenario["evidence"]:
                cells.append("observed" if scenario["evidence"][id_] == state else "–")
            else:
                cells.append(chance(scenario["posteriors"][id_][state]))
        rows.append(line(clip(state), either("", "adverse"), *cells))
    if len(priors) > 7:
        rows.append(line(f"{len(priors) - 7:,} more row"))
    yield from table(line("The main outcome", name, "No evidence", *(clip(own, 40) for own in scenarios)), rows)
