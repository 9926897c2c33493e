"""Chains drawn backwards from an event: the ways in which it may have come about.

Every occurrence comes by one chain from the primary event. The ceiling U of a state is a sum over all its possible
chains, so it is at least the state's rate. A chain is drawn in proportion to its term of that sum, and the rate is U
times the chance that a chain so drawn, with its links forced to fire, is the true one.

Where strong links are dense, chains multiply and that sum explodes. There the walk leaps: it leaves the strong links to
chance, and draws only the weak link, or the primary occurrence, by which the cascade entered their region.
"""

from dataclasses import dataclass

import numpy as np

from reportgen.analysis.arrays import Flags, Floats, Ints, sums
from reportgen.analysis.cascade.graph import ancestor_sets, as_flags
from reportgen.analysis.cascade.transitions import Transitions
from reportgen.analysis.randomness import Stream

# A link is strong, on each rung, from this probability up. On rung 0 none is, and the walk takes single steps.
STRONG = np.array([np.inf, 0.2, 0.03, 0.003, 1e-5, 0.0])
_MOST_MEMBERS = 3_000_000
_PRIMARY, _NOTHING = -1, -2


@dataclass(frozen=True)
class Stride:
    """One link back, or one leap, of those samples that are still walking. Each array has an entry for each."""

    samples: Ints
    state: Ints  # where each stood
    rung: Ints
    entry: Ints  # the state at which the cascade entered its region; on rung 0, the same
    transition: Ints  # by which it entered; negative for a primary occurrence
    unhindered: Flags | None = None  # among shared barriers: it has met none yet, and leaps over none


@dataclass(frozen=True)
class DrawnChains:
    strides: list[Stride]
    start: Ints  # (samples,) the state of the primary occurrence; negative where the walk came to nothing
    length: Ints  # (samples,) in steps; the most that there may be, if the walk leapt
    forced: Ints | None = None  # (samples,) among shared barriers: the guarded link that must fail; −1 for none


class _Choices:
    """Rows of weighted options. Whatever a row's weights leave of its total is the option of nothing."""

    def __init__(self, row: Ints, option: Ints, weight: Floats, totals: Floats) -> None:
        rows = np.arange(len(totals))
        share = np.divide(weight, totals[row], out=np.zeros(len(row)), where=totals[row] > 0)
        left = np.maximum(1 - np.bincount(row, share, len(totals)), 0)
        row = np.append(row, rows)
        option = np.append(option, np.full_like(rows, _NOTHING))
        share = np.append(share, left)
        order = np.lexsort((-share, row))
        order = order[share[order] > 1e-11]
        row = row[order]
        self._option = option[order]
        self._share = share[order]
        before = np.cumsum(self._share) - self._share
        self._from = row + np.minimum(before - before[np.searchsorted(row, row)], 1 - 1e-10)

    def pick(self, row: Ints, where: Floats) -> tuple[Ints, Floats, Floats]:
        """The option at each point of 0…1, the point's place within that option, and the option's share."""
        point = row + np.minimum(where, 1 - 1e-10)
        found = np.searchsorted(self._from, point, "right") - 1
        share = self._share[found]
        return self._option[found], (point - self._from[found]) / share, share


@dataclass(frozen=True)
class _Regions:
    """On one rung, the states from which strong links lead to each state. States in one loop share a region."""

    of_state: Ints  # (states,) a region
    region: Ints  # (memberships,)
    member: Ints  # (memberships,) a state


def _regions(transitions: Transitions, strong: Flags, layer: int) -> _Regions:
    """`layer` is how many states each layer has."""
    size = len(transitions.primary)
    sets = ancestor_sets(size, transitions.start[strong], transitions.end[strong])
    if sum(states.bit_count() for states in set(sets)) > _MOST_MEMBERS:
        whole = [(1 << layer) - 1 << start for start in range(0, size, layer)]  # as valid a region, if less efficient
        sets = [own if own.bit_count() * size < _MOST_MEMBERS else whole[n // layer] for n, own in enumerate(sets)]
    numbers = {states: number for number, states in enumerate(dict.fromkeys(sets))}
    members = [np.flatnonzero(as_flags(states, size)) for states in numbers]
    region = np.repeat(np.arange(len(members)), [len(states) for states in members])
    return _Regions(np.array([numbers[states] for states in sets]), region, np.concatenate(members))


class Walker:
    def __init__(self, transitions: Transitions, steps: int, layers: int = 1) -> None:
        self._transitions = transitions
        self._steps = steps
        self._size = len(transitions.primary)
        layer = self._size // layers
        ceiling = np.zeros(self._size)
        firmness = np.where(transitions.start // layer == transitions.end // layer, transitions.probability, -1)
        self._weak = [np.flatnonzero(firmness < least) for least in STRONG]
        self._regions = [_regions(transitions, firmness >= least, layer) for least in STRONG]
        for _ in range(layers):
            ceiling = self._ceilings(ceiling)[-1]
        for _ in range(5000):  # each round is a valid ceiling, and no higher than the last
            before = ceiling
            ceiling = np.minimum(ceiling, self._ceilings(ceiling).min(axis=0))
            if (ceiling >= before * 0.9999).all():
                break
        self.rung = (self._ceilings(ceiling) <= ceiling * (1 + 1e-12)).argmax(axis=0)
        offsets = np.cumsum([0, *(len(regions.of_state) for regions in self._regions)])
        self.region = np.choose(self.rung, [regions.of_state for regions in self._regions]) + offsets[self.rung]
        lowest = np.full(offsets[-1], np.inf)
        np.minimum.at(lowest, self.region, ceiling)
        self.ceiling = lowest[self.region]  # states that share a region share its samples, and so their scale
        self._build_choices(offsets)

    def _inflow(self, ceiling: Floats, rung: int) -> Floats:
        """(states,) at most how often each occurs by itself or through a weak link, per year."""
        transitions = self._transitions
        weak = self._weak[rung]
        flow = transitions.probability[weak] * ceiling[transitions.start[weak]]
        return transitions.primary + sums(transitions.end[weak], flow, self._size)

    def _ceilings(self, ceiling: Floats) -> Floats:
        """(rungs, states) the ceiling U that each rung gives: all that flows into the state's region."""
        ceilings = []
        for rung, regions in enumerate(self._regions):
            by_region = sums(regions.region, self._inflow(ceiling, rung)[regions.member])
            ceilings.append(by_region[regions.of_state])
        return np.array(ceilings)

    def _build_choices(self, offsets: Ints) -> None:
        """Where a cascade entered each region, and by which way it came to each state."""
        transitions = self._transitions
        states = np.arange(self._size)
        inflows = [self._inflow(self.ceiling, rung) for rung in range(len(STRONG))]
        flow = transitions.probability * self.ceiling[transitions.start]  # (transitions,) per year, at most
        totals = np.zeros(offsets[-1])  # (the regions of all rungs,)
        totals[self.region] = self.ceiling
        entries = []
        ways = []
        for rung, (regions, weak) in enumerate(zip(self._regions, self._weak, strict=True)):
            region = regions.region + offsets[rung]
            used = totals[region] > 0
            member = regions.member[used]
            entries.append((region[used], member, inflows[rung][member]))
            ways.append((states + rung * self._size, np.full_like(states, _PRIMARY), transitions.primary))
            ways.append((transitions.end[weak] + rung * self._size, weak, flow[weak]))
        row, option, weight = map(np.concatenate, zip(*entries, strict=True))
        self._entries = _Choices(row, option, weight, totals)
        row, option, weight = map(np.concatenate, zip(*ways, strict=True))
        self._ways = _Choices(row, option, weight, np.concatenate(inflows))
        self._triggered = sums(transitions.end, flow, self._size)
        self._first_ways = _Choices(transitions.end, np.arange(len(flow)), flow, self._triggered)

    def scale(self, state: int, triggered_only: bool) -> float:
        """The rate that the state would have if every chain drawn were true."""
        if triggered_only and not self.rung[state]:
            return float(self._triggered[state])
        return float(self.ceiling[state])

    def walk(self, targets: Ints, where: Floats, triggered_only: bool, longest: int, random: Stream) -> DrawnChains:
        """Each sample's point of 0…1 picks its chain. With the points spread evenly, a heavy one gets just its due."""
        count = len(targets)
        samples = np.arange(count)
        state = targets
        span = np.ones(count)
        strides: list[Stride] = []
        start = np.full(count, _NOTHING)
        length = np.zeros(count, np.intp)
        while len(samples) and len(strides) <= longest:
            rung = self.rung[state]
            if triggered_only and not strides and not rung[0]:
                entry = state
                way, where, share = self._first_ways.pick(state, where)
            else:
                entry, where, first_share = self._entries.pick(self.region[state], where)
                way, where, share = self._ways.pick(rung * self._size + np.maximum(entry, 0), where)
                way[entry < 0] = _NOTHING
                share = share * first_share
            strides.append(Stride(samples, state, rung, entry, way))
            start[samples[way == _PRIMARY]] = entry[way == _PRIMARY]
            length[samples] += np.where(rung > 0, self._steps, way >= 0)
            going = way >= 0
            samples = samples[going]
            state = self._transitions.start[way[going]]
            where = where[going]
            span = (span * share)[going]
            spent = np.flatnonzero(span < 0.01 / count)  # its slice no longer guides it, and its digits are running out
            where[spent] = random.uniform(len(spent))
        return DrawnChains(strides, start, np.where(start >= 0, np.minimum(length, self._steps), 0))
