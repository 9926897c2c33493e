"""Where each risk and root cause stands in a report's rankings, as its results.json has them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from reportgen.analysis.account.earlier import Document, site_of


@dataclass(frozen=True)
class Standing:
    """Where something stands in one of a report's rankings."""

    id: str
    name: str
    rank: int | str | None  # None in a report that ranked otherwise; a dash for what is never ranked
    value: float  # a rate or a probability; for a root cause, the incidents caused
    low: float  # the value's bounds
    high: float
    loss: float | None
    deaths: float | None = None
    injuries: float | None = None
    verdict: str | None = None
    neutral: bool = False  # a state of a network that marks none as adverse: neither a risk nor a cause


def standings(document: Document) -> dict[str, dict[str, Standing]]:
    """Each ranking of a report, by ID, in order of rank. The first is the one that the trend follows.

    They are those of the site's account, and then those of whatever it does not count.
    """
    site = site_of(document)
    found = list(_site_standings(site))
    for model, uncounted in _UNCOUNTED.items():
        if model in document:
            found += uncounted(document[model], site)
    result: dict[str, dict[str, Standing]] = {}
    for ranking, standing in found:
        result.setdefault(ranking, {})[standing.id] = standing
    return result


def _site_standings(site: Document) -> Iterator[tuple[str, Standing]]:
    for id_, risk in site["risks"].items():
        low, high = risk.get("rate_bounds", [risk["rate"]] * 2)
        harm = risk["expected_loss"], risk.get("expected_fatalities"), risk.get("expected_injuries")
        yield "risks", Standing(id_, risk["name"], risk["rank"], risk["rate"], low, high, *harm, risk["verdict"])
    for id_, cause in site["root_causes"].items():
        low, high = cause.get("incidents_caused_bounds", [cause["incidents_caused"]] * 2)
        harm = cause["loss_caused"], cause.get("fatalities_caused"), cause.get("injuries_caused")
        yield "causes", Standing(id_, cause["name"], cause["rank"], cause["incidents_caused"], low, high, *harm)


def _tree_standings(tree: Document, site: Document) -> Iterator[tuple[str, Standing]]:
    counted = {id_.removeprefix("tree:") for id_, risk in site["risks"].items() if risk["model"] == "tree"}
    for row in tree["risk_ranking"]:
        if row["id"] in counted:
            continue
        event = tree["events"][row["id"]]
        low, high = event["probability_bounds"]
        yield "tops", Standing(row["id"], event["name"], row["rank"], event["probability"] or 0.0, low, high, None)
    if counted:  # its root causes are then among the site's
        return
    for row in tree["root_cause_ranking"]:
        # A simulated share moves with the noise, so only a change of rank is told.
        low, high = (row["share"], row["share"]) if tree["method"] == "exact" else (-1.0, 1.0)
        name = tree["events"][row["id"]]["name"]
        yield "tree causes", Standing(row["id"], name, row["rank"], row["share"], low, high, None)


def _network_standings(network: Document, _: Document) -> Iterator[tuple[str, Standing]]:
    main = network["outcomes"][network["risk_ranking"][0]["id"]]
    if main["adverse"] is None:
        yield from _neutral_standings(network)
        return

    def standing(row: Document, value: float) -> Standing:
        return Standing(row["id"], network["names"][row["id"]], row["rank"], value, value, value, None)

    for row in network["risk_ranking"]:
        yield "outcomes", standing(row, row["value"])
    for row in main["causes"] or ():
        yield "network causes", standing(row, row["information"])


def _neutral_standings(network: Document) -> Iterator[tuple[str, Standing]]:
    """Every state of every outcome, unranked."""
    for id_ in network["outcomes"]:
        for state, chance in network["priors"][id_].items():
            name = f"{network['names'][id_]}: {state}"
            yield "outcomes", Standing(f"{id_}={state}", name, "–", chance, chance, chance, None, neutral=True)


# From a model's part of results.json and the `site` part, the rankings of what the account does not count.
_UNCOUNTED: Mapping[str, Callable[[Document, Document], Iterator[tuple[str, Standing]]]] = {
    "tree": _tree_standings,
    "network": _network_standings,
}
