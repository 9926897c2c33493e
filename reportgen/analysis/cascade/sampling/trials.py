"""Puts drawn chains to the test: each is forced to fire, and counts if its event then comes about by that chain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Ints
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.sampling.arena import Arena, Happened
from reportgen.analysis.cascade.sampling.walks import STRONG, DrawnChains, Stride


@dataclass(frozen=True)
class Trial:
    """Chains, each run in a world of its own. All states of a region that is leapt over can share one trial."""

    arena: Arena
    chains: DrawnChains
    live: Words  # (the arena's transitions, words) those that fire if they are drawn
    worlds: Happened
    world: Ints  # (samples,)
    holds: Flags  # (samples,) as far as the entry to the target's region

    def occurred(self, state: int) -> Flags:
        return bits.unpack(self.worlds.occurred[self.arena.state[state]])[self.world]

    def true_chains(self, target: int | None = None) -> Flags:
        """(samples,) whether the target came about, and by the very chain drawn. By default, each sample's own."""
        first = self.chains.strides[0]
        targets = first.state if target is None else np.full_like(first.state, target)
        true = self.holds & bits.get_bits(self.worlds.occurred, self.arena.state[targets], self.world)
        _check_leaps(self, first, targets, true)
        return true

    def steps(self, state: int) -> Ints:
        return self.worlds.steps(int(self.arena.state[state]))[self.world]


def run_trial(
    arena: Arena,
    chains: DrawnChains,
    live: Words,
    whole_cascades: int = 0,
    failed: Callable[[Ints], Words] | None = None,
) -> Trial:
    """Each world runs only as far as its chain needs, or else for `whole_cascades` steps.

    `failed` gives the guarded links that fail in each world, from the one that must.
    """
    count = len(chains.start)
    holds = chains.start >= 0
    for stride in chains.strides:  # a region that was widened may reach beyond the target's ancestors
        holds[stride.samples] &= arena.inside[stride.entry]
    length = np.where(holds, whole_cascades or chains.length, 0)
    world = np.empty(count, np.intp)  # (samples,) the longest first, so that later steps need only the first words
    world[np.argsort(-length.astype(np.int32), kind="stable")] = np.arange(count)
    still_running = count - np.cumsum(np.bincount(length))[:-1]  # (steps,) worlds
    transitions = np.concatenate([stride.transition for stride in chains.strides])
    samples = np.concatenate([stride.samples for stride in chains.strides])
    forced = (transitions >= 0) & holds[samples]
    transitions = transitions[forced]
    samples = samples[forced]
    live = arena.forcing(live, transitions, world[samples])
    if failed and chains.forced is not None and arena.has_barriers:
        by_world = np.empty(count, np.intp)
        by_world[world] = chains.forced
        passing = failed(by_world)
        live &= passing[arena.barrier]
        holds &= bits.get_bits(passing, arena.primary_barrier[np.maximum(chains.start, 0)], world)
    widths = (still_running + 63) // 64
    worlds = arena.run(live, chains.start[holds], world[holds], widths.tolist())
    came_that_way = bits.get_bits(worlds.parent, arena.transition[transitions], world[samples])
    holds[samples[~came_that_way]] = False
    trial = Trial(arena, chains, live, worlds, world, holds)
    for stride in chains.strides[1:]:
        _check_leaps(trial, stride, stride.state, holds)
    return trial


def _check_leaps(trial: Trial, stride: Stride, states: Ints, holds: Flags) -> None:
    """Clears `holds` where the cascade entered a region elsewhere than drawn. The last rung has only one way in."""
    wary = np.zeros(len(states), bool)
    if stride.unhindered is not None and trial.arena.has_barriers:
        wary = stride.unhindered
    has_other_ways = (stride.rung < len(STRONG) - 1) | wary
    leapt = np.flatnonzero((stride.rung > 0) & has_other_ways & holds[stride.samples])
    if len(leapt):
        arena = trial.arena
        samples = stride.samples[leapt]
        strong = STRONG[stride.rung[leapt]]
        entries = arena.entries(trial.worlds, arena.state[states[leapt]], trial.world[samples], strong, wary[leapt])
        holds[samples] = entries == arena.state[stride.entry[leapt]]
