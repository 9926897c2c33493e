"""Exact inference on the tree of cliques that an elimination order gives.

Every table keeps its axes in the order of elimination, so aligning two is only a reshape. Messages are rescaled as they
go. If an entry underflows even so, all is done again in logarithms.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.network.elimination import Elimination
from reportgen.analysis.network.factors import Factor

_SMALL = 4096


class Beliefs(NamedTuple):
    log_probability: float  # of the evidence; -inf if it is impossible, and then there are no marginals
    marginals: dict[int, Floats]


@dataclass(frozen=True)
class _Arithmetic:
    times: np.ufunc
    over: np.ufunc
    plus: np.ufunc
    zero: float
    encode: Callable[[Floats], Floats]
    decode: Callable[[Floats], Floats]
    logarithm: Callable[[float], float]


_PLAIN = _Arithmetic(np.multiply, np.divide, np.add, 0.0, np.asarray, np.asarray, math.log)
_LOGARITHMS = _Arithmetic(np.add, np.subtract, np.logaddexp, -math.inf, np.log, np.exp, float)


def propagate(plan: Elimination, factors: Sequence[Factor]) -> Beliefs:
    try:
        with np.errstate(under="raise", over="raise"):
            return _propagate(plan, factors, _PLAIN)
    except FloatingPointError:
        with np.errstate(divide="ignore", under="ignore"):
            return _propagate(plan, factors, _LOGARITHMS)


def _propagate(plan: Elimination, factors: Sequence[Factor], how: _Arithmetic) -> Beliefs:
    tables, messages, log_probability = _collect(plan, factors, how, lambda _: how.plus)
    marginals: dict[int, Floats] = {}
    if log_probability == -math.inf:
        return Beliefs(log_probability, marginals)
    for turn in reversed(range(len(plan.cliques))):
        variable, *shared = plan.cliques[turn]
        table = tables[turn]
        if shared:
            above = plan.turn[shared[0]]
            update = _summed_to(tables[above], [other in shared for other in plan.cliques[above]], how.plus)
            update = how.over(update, messages[turn], out=messages[turn], where=messages[turn] != how.zero)
            table = tables[turn] = how.times(table, update)
        else:
            table = tables[turn] = how.over(table, messages[turn])
        marginal = how.decode(how.plus.reduce(table.reshape(len(table), -1), axis=1))
        marginals[variable] = marginal / marginal.sum()
    return Beliefs(log_probability, marginals)


def _collect(
    plan: Elimination, factors: Sequence[Factor], how: _Arithmetic, plus: Callable[[int], np.ufunc]
) -> tuple[list[Floats], list[Floats], float]:
    """Each clique's table, its message before rescaling, and the logarithm of what is left at the end."""
    turn = plan.turn
    buckets = [list[Factor]() for _ in plan.cliques]
    tables: list[Floats] = []
    messages: list[Floats] = []
    scales: list[float] = []
    for variables, table in factors:
        if not variables:
            scales.append(math.log(table) if table else -math.inf)
            continue
        axes = sorted(range(len(variables)), key=lambda axis: turn[variables[axis]])
        in_turn = tuple(variables[axis] for axis in axes)
        buckets[turn[in_turn[0]]].append(Factor(in_turn, how.encode(table.transpose(axes))))
    for clique, bucket in zip(plan.cliques, buckets, strict=True):
        table = _product(bucket, clique, plan.sizes, how)
        message = plus(clique[0]).reduce(table, axis=0)
        tables.append(table)
        messages.append(message)
        largest = message.max()
        if largest == how.zero:
            return tables, messages, -math.inf
        scales.append(how.logarithm(largest))
        if len(clique) > 1:
            buckets[turn[clique[1]]].append(Factor(clique[1:], how.over(message, largest)))
        bucket.clear()
    return tables, messages, math.fsum(scales)


def _product(factors: list[Factor], clique: tuple[int, ...], sizes: Sequence[int], how: _Arithmetic) -> Floats:
    """The small ones are multiplied first, while the result is still small."""
    factors.sort(key=lambda factor: factor.table.size)
    result, *others = (
        table.reshape([sizes[variable] if variable in variables else 1 for variable in clique])
        for variables, table in factors
    )
    for table in others:
        result = how.times(result, table, order="C")
    return result


def _summed_to(table: Floats, keep: list[bool], plus: np.ufunc) -> Floats:
    if table.size <= _SMALL:
        return np.asarray(plus.reduce(table, axis=tuple(axis for axis, kept in enumerate(keep) if not kept)))
    # numpy is slow over many short axes, so each run of them is summed as one, from the outside in.
    shape = [size for size, kept in zip(table.shape, keep, strict=True) if kept]
    before = 1
    for kept, run in groupby(list(zip(keep, table.shape, strict=True)), key=lambda axis: axis[0]):
        length = math.prod(size for _, size in run)
        if kept:
            before *= length
        else:
            block = table.reshape(before, length, -1)
            table = np.einsum("ijk->ik", block) if plus is np.add else plus.reduce(block, axis=1)
    return table.reshape(shape)


def likeliest(
    plan: Elimination, factors: Sequence[Factor], is_summed: Callable[[int], bool]
) -> tuple[dict[int, int], float]:
    """The joint maximum and its logarithm. The plan must take the variables that are summed out first."""

    def plus(variable: int) -> np.ufunc:
        return np.logaddexp if is_summed(variable) else np.maximum

    with np.errstate(divide="ignore", under="ignore"):
        tables, _, logarithm = _collect(plan, factors, _LOGARITHMS, plus)
    states: dict[int, int] = {}
    for (variable, *shared), table in zip(reversed(plan.cliques), reversed(tables), strict=True):
        if not is_summed(variable):
            states[variable] = int(np.moveaxis(table, 0, -1)[tuple(states[other] for other in shared)].argmax())
    return states, logarithm
