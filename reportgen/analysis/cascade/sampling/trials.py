"""Puts drawn lines of descent to the test."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Ints
from reportgen.analysis.bits import Words
from reportgen.analysis.cascade.sampling.arena import Arena, Happened
from reportgen.analysis.cascade.sampling.walks import STRONG, Lines, Move


@dataclass(frozen=True)
class Trial:
    """Lines, each run in a world of its own. All states of a region that is leapt over can share one trial."""

    arena: Arena
    lines: Lines
    live: Words  # the arena's transitions that fire if they are drawn
    worlds: Happened
    world: Ints  # (samples,)
    holds: Flags  # (samples,) as far as the entry to the target's region

    def occurred(self, state: int) -> Flags:
        return bits.unpack(self.worlds.occurred[self.arena.state[state]])[self.world]

    def true_lines(self, target: int | None = None) -> Flags:
        """(samples,) whether the target came about, and by the very line drawn. By default, each sample's own."""
        first = self.lines.moves[0]
        targets = first.state if target is None else np.full_like(first.state, target)
        true = self.holds & bits.get_bits(self.worlds.occurred, self.arena.state[targets], self.world)
        _check_leaps(self, first, targets, true)
        return true

    def steps(self, state: int) -> Ints:
        return self.worlds.steps(int(self.arena.state[state]))[self.world]


def run_trial(
    arena: Arena, lines: Lines, live: Words, whole_cascades: int = 0, failed: Callable[[Ints], Words] | None = None
) -> Trial:
    """Each world runs only as far as its line needs, or else for `whole_cascades` steps.

    `failed` gives the guarded links that fail in each world, from the one that must.
    """
    count, holds = len(lines.start), lines.start >= 0
    for move in lines.moves:  # a region that was widened may reach beyond the target's ancestors
        holds[move.samples] &= arena.inside[move.entry]
    length = np.where(holds, whole_cascades or lines.length, 0)
    world = np.empty(count, np.intp)
    world[np.argsort(-length.astype(np.int32), kind="stable")] = np.arange(count)
    still_running = count - np.cumsum(np.bincount(length))[:-1]
    transitions = np.concatenate([move.transition for move in lines.moves])
    samples = np.concatenate([move.samples for move in lines.moves])
    forced = (transitions >= 0) & holds[samples]
    transitions, samples = transitions[forced], samples[forced]
    live = arena.forcing(live, transitions, world[samples])
    if failed and lines.forced is not None and arena.has_barriers:
        by_world = np.empty(count, np.intp)
        by_world[world] = lines.forced
        live &= (link_ids := failed(by_world))[arena.barrier]
        holds &= bits.get_bits(link_ids, arena.primary_barrier[np.maximum(lines.start, 0)], world)
    worlds = arena.run(live, lines.start[holds], world[holds], ((still_running + 63) // 64).tolist())
    holds[samples[~bits.get_bits(worlds.parent, arena.transition[transitions], world[samples])]] = False
    trial = Trial(arena, lines, live, worlds, world, holds)
    for move in lines.moves[1:]:
        _check_leaps(trial, move, move.state, holds)
    return trial


def _check_leaps(trial: Trial, move: Move, states: Ints, holds: Flags) -> None:
    """Clears `holds` where the cascade entered a region elsewhere than drawn. The last rung has only one way in."""
    wary = np.zeros(len(states), bool) if move.unhindered is None else move.unhindered & trial.arena.has_barriers
    leapt = np.flatnonzero((move.rung > 0) & ((move.rung < len(STRONG) - 1) | wary) & holds[move.samples])
    if len(leapt):
        arena, samples = trial.arena, move.samples[leapt]
        entries = arena.entries(
            trial.worlds, arena.state[states[leapt]], trial.world[samples], STRONG[move.rung[leapt]], wary[leapt]
        )
        holds[samples] = entries == arena.state[move.entry[leapt]]
