"""What each change to the barriers saves, by paired worlds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from reportgen.analysis.arrays import Floats, Ints
from reportgen.analysis.cascade.response import Savings, narrower
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.decisions.paired.pairing import Pairing
from reportgen.analysis.decisions.paired.refinement import Refinement
from reportgen.analysis.decisions.paired.runs import change_barriers
from reportgen.analysis.decisions.paired.shielded.changes import KINDS, change_shielded_barriers
from reportgen.analysis.decisions.paired.worlds import WorldBatch, Worlds

_PROMISING = 8  # one batch with shields has a margin of at most so many times that from all the plain ones


def barrier_savings(pairing: Pairing, chances: Floats, shift: Floats, harm: Floats) -> Savings:
    """Raises OverBudget if the cases are far too many.

    `chances` is (variables, 2, cases), of the barriers, and `shift` (guarded links, cases), of the chance of passing.
    """
    cases = np.arange(chances.shape[2])
    if not pairing.can_afford(len(cases)):
        raise OverBudget
    changes = _Changes(pairing, chances, shift, harm)
    refinement, batch, batches = changes.with_shields() if pairing.runs_away else changes.plainly()
    found = refinement.refined(refinement.of_batch(refinement.compare(batch, cases)), batches)
    loose = refinement.loose(found)
    if pairing.runs_away or not (loose.any() and pairing.graph.is_simple and pairing.can_shield):
        return found
    # Shields may yet serve a barrier in a dense part of the site, or on a weak link from a rare event.
    refinement, batch, batches = changes.with_shields()
    trial = refinement.of_batch(refinement.compare(batch, cases[loose]))
    promising = loose & (trial.margin < _PROMISING * found.margin).any(axis=1)
    return narrower(found, refinement.refined(found, batches, promising))


def barrier_tables(shift: Floats) -> Ints:
    """(cases,) 0 where barriers are added, and 1 where they are taken away."""
    return np.asarray(shift.sum(axis=0) > 0, np.intp)


@dataclass(frozen=True)
class _Changes:
    """Sets up either kind of world, and gives its first batch and the rest."""

    pairing: Pairing
    chances: Floats
    shift: Floats
    harm: Floats

    def plainly(self) -> tuple[Refinement, WorldBatch, Iterator[WorldBatch]]:
        return self._set_up(self.pairing.worlds(self.shift.shape[1]), change_barriers, np.ones(self.shift.shape[1]))

    def with_shields(self) -> tuple[Refinement, WorldBatch, Iterator[WorldBatch]]:
        graph = self.pairing.graph
        matters = graph.at_barriers(self.pairing.can_matter * graph.probability) @ (self.shift != 0)
        change = partial(change_shielded_barriers, exposed=self.pairing.exposure)
        return self._set_up(self.pairing.shielded_worlds(), change, KINDS * np.minimum(matters, 1))

    @cached_property
    def _falls(self) -> Floats:
        """(variables, cases) how far each case lowers the chance of each."""
        now = self.pairing.graph.barriers.chances[:, 1, None]
        falls = now - self.chances[:, 1]
        return np.where(np.abs(falls) > 1e-12 * now, falls, 0)  # anything less is rounding

    def _set_up(
        self, worlds: Worlds, change: Callable[..., Floats], weight: Floats
    ) -> tuple[Refinement, WorldBatch, Iterator[WorldBatch]]:
        """`weight` is (cases,): about the most of one world's harm that each is credited with."""
        falls = self._falls
        batches = worlds.batches()
        batch = next(batches)
        one_world = self.pairing.one_world(worlds, batch, self.harm)[worlds.graph.behind_barriers]
        scale = weight * np.where(np.count_nonzero(falls, axis=0) > 1, 1, np.abs(falls).max(axis=0, initial=0))
        unseen = np.array([one_world[moved].max(axis=0, initial=0) for moved in self.shift.T != 0]) * scale[:, None]
        compare = partial(change, worlds, self.harm, falls)
        return Refinement(worlds, compare, barrier_tables(self.shift), unseen), batch, batches
