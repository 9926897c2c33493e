"""The SIL bands of IEC 61508, for a safety function in low demand."""

import math

from reportgen.analysis.tree.results import Chance, Demand
from reportgen.model.tree import Tree

_BELOW = (1e-1, 1e-2, 1e-3, 1e-4)  # the failure probabilities under which SIL 1 to 4 begin


def demand_of(tree: Tree, id_: str, chance: Chance) -> Demand | None:
    """A gate that does harm, and needs more than equipment that is down, is an accident and no safety function."""
    is_accident = id_ in tree.harms and id_ not in tree.unavailabilities
    is_sequence = any(id_ == row for _, _, row in tree.sequences)
    if id_ not in tree.over_tested or id_ not in tree.by_id or not tree.by_id[id_].gate or is_accident or is_sequence:
        return None
    return demand_at(chance)


def demand_at(chance: Chance) -> Demand:
    low, high = chance.bounds
    probability = high if chance.unseen else chance.probability
    return Demand(probability, 1 / probability if probability else math.inf, _band(high), _band(low))


def _band(probability: float) -> int:
    return sum(probability < limit for limit in _BELOW)
