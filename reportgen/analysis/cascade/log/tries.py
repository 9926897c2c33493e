"""Counts each link's tries and firings in the log, by the tables of "Tries and firings" in docs/decisions.md."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reportgen.analysis.cascade.log.incident_steps import Course, Steps, courses_of, steps_of
from reportgen.model.barriers import LinkId
from reportgen.model.incidents import Incident


class FiringChance(NamedTuple):
    """That a link fires, as entered and after its barriers and Condition."""

    least: float  # over the strengths of its cause
    most: float

    @property
    def depends_on_strength(self) -> bool:
        return self.least != self.most


@dataclass
class LinkTries:
    """Of one link."""

    tries: int = 0
    firings: float = 0.0
    came: int = 0  # the tries that the effect followed
    unsure: int = 0  # the tries that may have had no chance at all
    unmatched: int = 0  # firings in an incident that has no row for their cause


def count_tries(
    rows: Sequence[Incident],
    chances: Mapping[LinkId, FiringChance],
    shared: Mapping[LinkId, int],
    max_steps: int | None,
) -> dict[LinkId, LinkTries]:
    """`shared` has, for each guarded link whose barriers or Condition can fail with another's, their causes as bits."""
    counter = _TryCounter(chances, shared, max_steps)
    for course, times in sorted(courses_of(rows).items()):
        counter.add(course, times)
    for (cause, _), tally in counter.tallies.items():
        tally.tries += counter.occurrences[cause]
        # An unmatched firing most likely belongs to a try of an earlier date, which then did not fail after all.
        tally.tries += max(tally.unmatched - (tally.tries - tally.came), 0)
        tally.firings += tally.unmatched
    return counter.tallies


class _TryCounter:
    """Every occurrence of a cause is first taken for a failed try of all its links, and the exceptions are then put
    right. So the work grows with the log, and not with the log times the links.
    """

    def __init__(
        self, chances: Mapping[LinkId, FiringChance], shared: Mapping[LinkId, int], max_steps: int | None
    ) -> None:
        self._chances = chances
        self._shared = shared
        self._max_steps = max_steps
        self.occurrences: Counter[str] = Counter()
        self.tallies = {link_id: LinkTries() for link_id in chances}
        self._effects: defaultdict[str, set[str]] = defaultdict(set)  # by cause
        self._doubtful: defaultdict[str, set[str]] = defaultdict(set)  # those whose chance the log may not tell
        self._meets: defaultdict[str, int] = defaultdict(int)  # by cause: the bits of `shared` on its links
        for (cause, effect), chance in chances.items():
            self._effects[cause].add(effect)
            self._meets[cause] |= shared.get((cause, effect), 0)
            if (cause, effect) in shared or chance.depends_on_strength:
                self._doubtful[cause].add(effect)

    def add(self, course: Course, times: int) -> None:
        steps = steps_of(course)
        link_ids = set(course)
        met = -1 if steps.unlogged else 0  # the bits of `shared` that the incident has put to the test so far
        for link_id in course:
            cause, effect = link_id
            if not cause:
                met |= self._shared.get(link_id, 0)
            elif cause in steps.unlogged and link_id in self.tallies and steps.step[effect]:
                self.tallies[link_id].unmatched += times
        by_step = defaultdict(list)
        for event, step in steps.step.items():
            if event not in steps.unlogged and (self._max_steps is None or step < self._max_steps):
                by_step[step].append(event)
        for step, causes in by_step.items():
            self._add_step(step, causes, steps, link_ids, met, times)
            for cause in causes:
                met |= self._meets[cause]

    def _add_step(
        self, step: int, causes: list[str], steps: Steps, link_ids: set[LinkId], met: int, times: int
    ) -> None:
        exceptions: set[str] = set()
        for cause in causes:
            self.occurrences[cause] += times
            exceptions |= self._effects[cause].intersection(steps.step) | self._doubtful[cause]
        for effect in exceptions:
            rivals = [(cause, effect) for cause in causes if effect in self._effects[cause]]
            when = steps.step.get(effect, math.inf)
            blamed = [link_id for link_id in rivals if link_id in link_ids] if when == step + 1 else []
            if when <= step + 1 and not blamed:  # it had come about, or came by a way that hides these links
                for link_id in rivals:
                    self.tallies[link_id].tries -= times
            else:
                self._try(rivals, blamed, met, times)

    def _try(self, rivals: list[LinkId], blamed: list[LinkId], met: int, times: int) -> None:
        """`rivals` are the links that could have brought one effect at one step. If it came, the log has `blamed`."""
        tangled = set()  # those whose barriers may have been shown to hold, or to fail, elsewhere in the incident
        for link_id in rivals:
            others = (self._shared.get(other, 0) for other in rivals if other != link_id)
            if link_id in self._shared and any(self._shared[link_id] & bits for bits in (met, *others)):
                tangled.add(link_id)
        unknown = tangled | {link_id for link_id in rivals if self._chances[link_id].depends_on_strength}
        cannot_share = bool(unknown) and len(rivals) > 1
        shares = self._shares(rivals, blamed) if blamed and not cannot_share else dict.fromkeys(blamed, 1.0)
        for link_id in rivals:
            tally = self.tallies[link_id]
            if cannot_share and link_id not in unknown:  # left out whatever followed, so that no bias comes of it
                tally.tries -= times
                continue
            tally.firings += times * shares.get(link_id, 0)
            if blamed:
                tally.came += times
            if cannot_share or link_id in tangled:
                tally.unsure += times

    def _shares(self, rivals: list[LinkId], blamed: list[LinkId]) -> dict[LinkId, float]:
        """p / (1 − Π(1 − p)): the chance that each link fired, given that at least one did."""
        chances = [self._chances[link_id].most for link_id in rivals]
        if len(rivals) == 1 or not any(chances):
            return dict.fromkeys(blamed, 1.0)
        at_least_one = 1.0 if max(chances) >= 1 else -math.expm1(math.fsum(math.log1p(-p) for p in chances))
        return {link_id: min(p / at_least_one, 1.0) for link_id, p in zip(rivals, chances, strict=True)}
