"""Probabilities from finished diagrams. Each is found with its complement, so that none is ever a small difference."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Floats, Ints, sums
from reportgen.analysis.decision_diagrams import FALSE, TRUE, Diagram, OverBudget

_NODES_AT_ONCE = 1 << 15


class Conditional(NamedTuple):
    """How a function depends on each variable."""

    given: Floats  # (variables, the variable false or true, the function false or true)
    birnbaum: Floats  # (variables,) P1 − P0


def node_values(diagram: Diagram, chances: Floats) -> Floats:
    """(nodes, 2, …) the chance that each node is false and true, from `chances` (variables, 2, …) alike."""
    value = np.zeros((len(diagram.variable), *chances.shape[1:]))
    value[FALSE, 0] = value[TRUE, 1] = 1
    for variable, nodes in diagram.levels:
        low = value.take(diagram.low[nodes], axis=0)
        high = value.take(diagram.high[nodes], axis=0)
        value[nodes] = chances[variable, 0] * low + chances[variable, 1] * high
    return value


def conditionals(diagram: Diagram, chances: Floats, value: Floats, root: int) -> Conditional:
    """For all variables in one sweep down. A path either meets a variable's level, or passes over it."""
    variables = len(chances)
    reach = np.zeros(len(diagram.variable))
    reach[root] = 1
    for variable, nodes in reversed(diagram.levels):
        np.add.at(reach, diagram.low[nodes], reach[nodes] * chances[variable, 0])
        np.add.at(reach, diagram.high[nodes], reach[nodes] * chances[variable, 1])
    given = np.zeros((variables, 2, 2))
    birnbaum = np.zeros(variables)
    jumps = [(np.array([0]), diagram.variable[[root]], value[[root]])]
    reached = np.flatnonzero(reach[TRUE + 1 :]) + TRUE + 1
    for start in range(0, len(reached), _NODES_AT_ONCE):
        met = reached[start : start + _NODES_AT_ONCE]
        level = diagram.variable[met]
        weight = reach[met]
        below = []
        firsts = np.flatnonzero(np.concatenate([[True], level[1:] != level[:-1]]))
        levels = level[firsts]
        for state, child in enumerate((diagram.low[met], diagram.high[met])):
            below.append(value.take(child, axis=0))
            onward = weight[:, None] * below[-1]
            given[levels, state] += np.add.reduceat(onward, firsts)
            jumps.append(_merged(level + 1, diagram.variable[child], onward * chances[level, state, None]))
        low, high = below
        slope = np.where(low[:, 1] + high[:, 1] < 1, high[:, 1] - low[:, 1], low[:, 0] - high[:, 0])
        birnbaum[levels] += np.add.reduceat(weight * slope, firsts)
    starts, ends, mass = map(np.concatenate, zip(*jumps, strict=True))
    return Conditional(given + _covering(starts, ends, mass, variables)[:, None, :], birnbaum)


def _merged(starts: Ints, ends: Ints, mass: Floats) -> tuple[Ints, Ints, Floats]:
    """Ranges with their `mass` (ranges, 2), those alike as one where that saves work. `starts` never rises."""
    first = int(starts[-1])
    width = int(ends.max()) + 1
    if (starts[0] - first + 1) * width > 4 * len(starts):
        return starts, ends, mass
    keys = (starts - first) * width + ends
    merged = np.stack([sums(keys, mass[:, outcome]) for outcome in (0, 1)], axis=1)
    kept = np.flatnonzero(merged.any(axis=1))
    return kept // width + first, kept % width, merged[kept]


def _covering(starts: Ints, ends: Ints, mass: Floats, size: int) -> Floats:
    """(size, 2) the mass of the ranges that cover each place. By halving, since a running sum would cancel."""
    total = np.zeros((size, 2))
    places = np.arange(size)
    while (open_ := starts < ends).any():
        starts = starts[open_]
        ends = ends[open_]
        mass = mass[open_]
        blocks = np.zeros((size + 1, 2))
        np.add.at(blocks, starts[starts % 2 == 1], mass[starts % 2 == 1])
        np.add.at(blocks, ends[ends % 2 == 1] - 1, mass[ends % 2 == 1])
        total += blocks[places]
        starts = (starts + 1) // 2
        ends = ends // 2
        places = places // 2
    return total


def joint_chances(
    diagram: Diagram, chances: Floats, value: Floats, pairs: Sequence[tuple[int, int]], budget: int
) -> Floats:
    """(pairs, 2, 2) the chance of each combination of two functions, by walking both diagrams down together."""
    result = np.zeros((len(pairs), 2, 2))
    size = len(diagram.variable)
    waiting: dict[int, list[tuple[Ints, Floats]]] = {}

    def pass_on(pair: Ints, one: Ints, other: Ints, weight: Floats) -> None:
        done = np.minimum(one, other) <= TRUE
        joint = weight[done, None, None] * value[one[done], :, None] * value[other[done], None, :]
        np.add.at(result, pair[done], joint)
        if done.all():
            return
        level = np.minimum(diagram.variable[one], diagram.variable[other])[~done]
        key = ((pair * size + one) * size + other)[~done]
        weight = weight[~done]
        order = np.argsort(level, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(level[order])) + 1):
            waiting.setdefault(int(level[part[0]]), []).append((key[part], weight[part]))

    first, second = np.array(pairs, np.intp).reshape(-1, 2).T
    pass_on(np.arange(len(pairs)), first, second, np.ones(len(pairs)))
    while waiting:
        variable = min(waiting)
        keys, weights = map(np.concatenate, zip(*waiting.pop(variable), strict=True))
        keys, same = np.unique(keys, return_inverse=True)
        budget -= len(keys)
        if budget < 0:
            raise OverBudget
        weights = sums(same, weights)
        pair = keys // size**2
        nodes = (keys // size % size, keys % size)
        for state, children in enumerate((diagram.low, diagram.high)):
            one, other = (np.where(diagram.variable[node] == variable, children[node], node) for node in nodes)
            pass_on(pair, one, other, weights * chances[variable, state])
    return result
