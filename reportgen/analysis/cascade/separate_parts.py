"""The parts of a site that can be solved by themselves, since each holds all that can lead to it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from reportgen.analysis.arrays import Flags
from reportgen.analysis.cascade.graph import Graph, ancestor_sets, as_flags

_SMALL = 12
_MOST_PARTS = 8


def separate_parts(graph: Graph) -> list[Flags]:
    """Sets of events with no link between them. There may be thousands, so all but the largest few count as one."""
    ends = np.append(graph.cause, graph.effect), np.append(graph.effect, graph.cause)
    joined = list(dict.fromkeys(ancestor_sets(graph.size, *ends)))
    joined.sort(key=int.bit_count, reverse=True)
    parts = [events for events in joined[:_MOST_PARTS] if events.bit_count() > _SMALL]
    rest = sum(joined[len(parts) :])
    return [as_flags(events, graph.size) for events in (*parts, rest) if events]


def upstream_of(graph: Graph, part: Flags, most_ancestors: tuple[int, ...]) -> Iterator[Flags]:
    """The part, and then ever less of it: what comes before its largest loop, and what has so few ancestors.

    An ancestor has no more ancestors than its effect, and the events of one loop have the same ones.
    """
    counts = np.array([events.bit_count() for events in graph.ancestors])
    loops = Counter(graph.ancestors[event] for event in np.flatnonzero(part).tolist())
    ancestors, members = loops.most_common(1)[0]
    limits = [graph.size, *most_ancestors]
    if members > _SMALL:
        limits.append(ancestors.bit_count() - 1)
    size = graph.size + 1
    for limit in sorted(limits, reverse=True):
        events = part & (counts <= limit)
        if 0 < events.sum() < size:
            size = events.sum()
            yield events
