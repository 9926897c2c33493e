"""All that can be reached in a graph."""

from collections.abc import Callable, Iterable


def reached_from(starts: Iterable[int], onward: Callable[[int], Iterable[int]]) -> set[int]:
    """By one step or more. `onward` gives the nodes that one leads to."""
    queue = list(starts)
    reached: set[int] = set()
    for node in queue:  # which grows as it is walked
        new = set(onward(node)) - reached
        queue += new
        reached |= new
    return reached
