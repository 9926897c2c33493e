"""How far a tree's figures move with its uncertain inputs. Its diagrams are swept with all the draws at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.draws import FEWEST_DRAWS, Draws, Uncertainty, affordable_draws, chances_of_first, span_of
from reportgen.analysis.tree.circuit import Circuit, Coin
from reportgen.analysis.tree.evaluation import Evaluation
from reportgen.analysis.tree.modules import Compiled
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.estimates import Estimate
from reportgen.model.settings import Settings
from reportgen.model.tree import Tree

_CONTENDERS = 15
_WORK, _MOST_WORK = 2e8, 1.5e9  # nodes swept, for as many draws as are wanted and for the fewest
_VALUES_AT_ONCE = 1e7


def coin_draws(tree: Tree, circuit: Circuit, mission_years: float, draws: Draws) -> dict[int, Floats]:
    """For each uncertain coin, (2, draws) its chances of being false and true."""
    nodes = {coin.name: node for node, coin in reversed(list(enumerate(circuit.nodes))) if isinstance(coin, Coin)}
    coins = {}
    for event in sorted(tree.events, key=lambda event: event.id):
        estimates = draws.estimates.get(("tree", event.id), ())
        if event.failure_rate and event.error_factor:
            rates = draws.around(event.failure_rate, event.error_factor)
            grid = np.geomspace(rates.min(), rates.max(), 100)  # on which a chance is all but straight, in logarithms
            chances = [replace(event, failure_rate=rate).chance(mission_years)[0] for rate in grid.tolist()]
            true = np.exp(np.interp(np.log(rates), np.log(grid), np.log(np.maximum(chances, 1e-300))))
        elif event.probability and (event.error_factor or estimates):
            true = np.minimum(draws.around(event.probability, event.error_factor, estimates), 1)
        else:
            continue
        coins[nodes[event.id]] = np.array([1 - true, true])
    return coins


def tree_uncertainty(
    tree: Tree, compiled: Compiled, results: TreeResults, settings: Settings, estimates: Sequence[Estimate]
) -> Uncertainty | None:
    """None if the diagrams are too large."""
    contenders, nodes = _contenders(tree, results, estimates), compiled.size
    if nodes * (1 + len(contenders)) * FEWEST_DRAWS > _MOST_WORK:
        return None
    draws = Draws(affordable_draws(_WORK, nodes * (1 + len(contenders))), settings.seed, estimates)
    ids = compiled.circuit.ids
    coins = coin_draws(tree, compiled.circuit, settings.mission_time, draws)
    priced = {id_: loss**settings.risk_exponent for id_, loss in tree.losses.items()} if results.total_risk else {}
    weights = priced or dict.fromkeys(list(results.targets)[:1], 1.0)
    wanted = list(dict.fromkeys([*(results.targets or results.events), *weights]))
    block = max(int(_VALUES_AT_ONCE / nodes), 1)

    def chances(absent: str | None) -> Floats:
        """(wanted, draws)"""
        varied = coins | ({ids[absent]: np.outer([1, 0], np.ones(draws.count))} if absent else {})
        parts = []
        for start in range(0, draws.count, block):
            some = slice(start, start + block)
            found = Evaluation(compiled, {node: pair[:, some] for node, pair in varied.items()}).chances
            parts.append([np.broadcast_to(found[ids[id_]][1], len(range(draws.count)[some])) for id_ in wanted])
        return np.concatenate(parts, axis=1)

    weight, now = np.array([weights.get(id_, 0.0) for id_ in wanted]), chances(None)
    removed = np.array([weight @ (now - chances(id_)) for id_ in contenders]).reshape(-1, draws.count)
    spans = {id_: span_of(row) for id_, row in zip(wanted, now, strict=True)}
    return Uncertainty(
        draws.count, spans, span_of(weight @ now) if priced else None, chances_of_first(contenders, removed)
    )


def _contenders(tree: Tree, results: TreeResults, estimates: Sequence[Estimate]) -> list[str]:
    """The root causes that could rank first: the leaders, were each at the high end of its own range."""
    reach = {event.id: event.error_factor or 1.0 for event in tree.events}
    for estimate in estimates:
        reach[estimate.id] = max(reach[estimate.id], estimate.high / (tree.by_id[estimate.id].probability or 1))
    return [cause.id for cause in sorted(results.root_causes, key=lambda c: -c.value * reach[c.id])[:_CONTENDERS]]
