"""What halving each link saves, by paired worlds."""

from functools import partial
from itertools import islice

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.cascade.response import Savings
from reportgen.analysis.decisions.paired.pairing import Pairing
from reportgen.analysis.decisions.paired.refinement import Comparer, Refinement, most_promising
from reportgen.analysis.decisions.paired.runs import halve_all_links, halve_each_link, halve_links_by_effect
from reportgen.analysis.decisions.paired.shielded.by_effect import halve_shielded_by_effect
from reportgen.analysis.decisions.paired.shielded.changes import KINDS, halve_each_shielded
from reportgen.analysis.decisions.paired.worlds import Worlds

_LINKS_RUN = 40  # where each needs a run of its own, and not all can have one
_BATCHES_TO_CHOOSE = 8  # those links, on a site that runs away


def link_savings(pairing: Pairing, harm: Floats, besides: Floats) -> Savings:
    """`besides` is (links, measures), saved on the rare events. A link that is not run has an endless margin."""
    graph = pairing.graph
    links = np.arange(len(graph.cause))
    worlds, compare = _comparer(pairing, harm)
    batches = worlds.batches()
    batch = next(batches)
    weighed = np.ones(len(links), bool)
    if pairing.is_quick(pairing.runs_for_halvings) or (graph.is_simple and pairing.runs_away):
        first = compare(batch, links)
    elif graph.is_simple:
        first = halve_all_links(worlds, harm, batch)
    else:
        looked_at = islice(batches, _BATCHES_TO_CHOOSE) if pairing.runs_away else [batch]
        rough = np.mean([halve_all_links(worlds, harm, own) for own in looked_at], axis=(0, 1))
        weighed = most_promising(rough + besides, _LINKS_RUN)
        first = compare(next(batches), links[weighed])
    one_world = pairing.one_world(worlds, batch, harm)[graph.effect]
    tables = np.zeros(len(links), np.intp)
    refinement = Refinement(worlds, compare, tables, _credit(pairing)[:, None] * one_world)
    found = refinement.refined(refinement.of_batch(first), batches)
    weighed |= ~one_world.any(axis=1)  # it leads to no common event
    return Savings(found.value, np.where(weighed[:, None], found.margin, np.inf))


def _credit(pairing: Pairing) -> Floats:
    """(links,) about the most of one world's harm that each is credited with."""
    graph = pairing.graph
    if pairing.runs_away:
        return np.asarray(pairing.can_matter * graph.probability * (1 if graph.is_simple else KINDS))
    if graph.is_simple and pairing.is_quick(pairing.runs_for_halvings):
        return np.where(graph.is_alternative[:, 0], 0.5, np.minimum(graph.probability, 0.5))
    return np.ones(len(graph.cause))


def _comparer(pairing: Pairing, harm: Floats) -> tuple[Worlds, Comparer]:
    is_simple = pairing.graph.is_simple
    if pairing.runs_away:
        worlds = pairing.shielded_worlds()
        halve = halve_shielded_by_effect if is_simple else halve_each_shielded
        return worlds, partial(halve, worlds, harm, exposed=pairing.exposure)
    runs = pairing.runs_for_halvings
    runs_for_leaders = _LINKS_RUN if is_simple else 4 * _LINKS_RUN
    worlds = pairing.worlds(runs if pairing.is_quick(runs) else runs_for_leaders)
    return worlds, partial(halve_links_by_effect if is_simple else halve_each_link, worlds, harm)
