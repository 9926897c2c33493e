"""The network, sketched: whole or, if it is large, the main outcome and its weightiest causes."""

from collections.abc import Mapping

from reportgen.analysis.network.results import NetworkResults, Outcome
from reportgen.model.network import Network
from reportgen.report import figures
from reportgen.report.drawing import Arrow, Box, Sketch
from reportgen.report.words import clip

_WHOLE_NODES, _WHOLE_ARROWS = 24, 45
_NODES_OF_A_PART = 16


def network_sketch(network: Network, results: NetworkResults, names: Mapping[str, str]) -> Sketch:
    main = results.main
    fits = len(network.nodes) <= _WHOLE_NODES and sum(len(node.parents) for node in network.nodes) <= _WHOLE_ARROWS
    shown = list(network.by_id) if fits else _nearest_causes(network, main)
    styles = dict.fromkeys(results.prior.outcomes, "solid") | {cause.id: "top" for cause in main.causes if cause.top}
    boxes = []
    for id_ in shown:
        state, chance = max(results.prior.beliefs[id_].items(), key=lambda item: item[1])
        boxes.append(Box(id_, names[id_], f"{clip(state, 14)} {figures.percent(chance)}", styles.get(id_, "")))
    arrows = [Arrow(parent, id_) for id_ in shown for parent in network.by_id[id_].parents if parent in shown]
    key = (
        "An arrow leads from a factor to one that depends on it. Each box gives its likeliest state. "
        f"Solid boxes are outcomes, and filled ones the top causes of {names[main.id]}."
    )
    if len(shown) < len(network.nodes):
        key += f" It shows {len(shown)} of {len(network.nodes):,} nodes: that outcome and its main causes."
    return Sketch(key, boxes, arrows)


def _nearest_causes(network: Network, main: Outcome) -> list[str]:
    """The outcome, and then in turn the weightiest cause that leads straight to a node that is shown."""
    shown = [main.id]
    waiting = [cause.id for cause in main.causes] or list(network.by_id[main.id].parents)
    while len(shown) < _NODES_OF_A_PART:
        parents = {parent for id_ in shown for parent in network.by_id[id_].parents}
        nearest = next((id_ for id_ in waiting if id_ in parents), None)
        if nearest is None:
            break
        waiting.remove(nearest)
        shown.append(nearest)
    return shown
