"""The halvings of the links into an event from one run without it and one onward from it, on a simple site."""

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.weighted.replicates import REPLICATES, by_replicate
from reportgen.analysis.decisions.paired.shielded.shields import Chances, Shields
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds
from reportgen.analysis.threads import in_threads


def halve_shielded_by_effect(
    worlds: Worlds, harm: Floats, batch: WorldBatch, wanted: Ints, *, exposed: Floats
) -> Floats:
    """(replicates, links, measures) per year. Half the worlds have random shields.

    The effect has a shield in all of them. A world counts by the chance that the link alone would have reached it.
    """
    failed = worlds.failed(batch.drawn)
    live, starts = worlds.behind_barriers(batch, failed)
    chances = Chances(worlds, batch.live, failed[worlds.barrier])
    shields = Shields(worlds, exposed)
    at_random = shields.at_random(worlds.random) & shields.kinds(2, worlds.random)[0] & ~starts
    is_wanted = np.isin(worlds.transitions.link, wanted)

    def into(effect: int) -> tuple[Ints, Floats]:
        target = np.zeros_like(starts)
        target[effect] = bits.ALL
        shielded = at_random | target
        without = worlds.spread(live, starts | shielded, shielded.copy()) & ~shielded
        gained = worlds.spread(live, without | target, without.copy()) & ~without & ~starts[effect]
        odds = shields.odds(chances, without, without, starts | target, np.array([effect]))
        if_all_miss = worlds.harm_by_world(gained, harm) * np.exp(odds.log_spared) * 2 / (1 + odds.at_random)
        own = np.flatnonzero(is_wanted & (worlds.effect == effect))
        tried = bits.unpack(chances.tried(without, own)).astype(float)
        # `if_all_miss` has this link missing too. For a certain one, two stand-ins for the logarithm of 0 cancel.
        fires_instead = chances.of_branch[own] * np.exp(-chances.log_miss[own])
        added = by_replicate(tried) @ by_replicate(if_all_miss).swapaxes(1, 2) * fires_instead[:, None]
        return worlds.transitions.link[own], added / 2

    saved = np.zeros((REPLICATES, len(worlds.graph.cause), harm.shape[1]))
    for links, gains in in_threads(into, np.unique(worlds.graph.effect[wanted]).tolist()):
        saved[:, links] = gains
    return saved
