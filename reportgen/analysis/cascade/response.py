"""How a site's figures respond to other inputs, without solving it again for each. Here, from its decision diagram."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from reportgen.analysis.arrays import Floats, row_sums
from reportgen.analysis.cascade.graph import Graph
from reportgen.analysis.cascade.symbolic import SymbolicCascade
from reportgen.analysis.cascade.transitions import transitions_of

_VALUES_AT_ONCE = 5e6


class Inputs(NamedTuple):
    """Several cases of a site's inputs, along the last axis."""

    primary: Floats  # (states, cases) per year, before barriers
    probability: Floats  # (transitions, cases) before barriers
    barriers: Floats  # (variables, 2, cases)

    @property
    def cases(self) -> int:
        return int(self.primary.shape[1])

    def in_blocks(self, values_per_case: float) -> Iterator["Inputs"]:
        size = max(int(_VALUES_AT_ONCE / values_per_case), 1)
        for start in range(0, self.cases, size):
            yield Inputs(*(array[..., start : start + size] for array in self))


def as_entered(graph: Graph, cases: int = 1) -> Inputs:
    transitions = transitions_of(graph)
    arrays = (transitions.primary, transitions.probability, graph.barriers.chances)
    return Inputs(*(np.broadcast_to(array[..., None], (*array.shape, cases)) for array in arrays))


class Savings(NamedTuple):
    """Each is (cases, measures): the figure as it is now, less that in the case."""

    value: Floats
    margin: Floats  # 0 where exact


def narrower(one: Savings, other: Savings) -> Savings:
    """Of two estimates of each figure."""
    return Savings(np.where(other.margin < one.margin, other.value, one.value), np.minimum(one.margin, other.margin))


def exact_savings(value: Floats) -> Savings:
    return Savings(value, np.zeros_like(value))


class Response(Protocol):
    """`harm` gives what one occurrence of each event counts for: (events,), or (events, measures)."""

    @property
    def work(self) -> int:
        """For each case."""

    def figures(self, inputs: Inputs, harm: Floats) -> tuple[Floats, Floats]:
        """Each (events, cases): its rate, and the harm of all that it causes."""

    def unevenness(self, inputs: Inputs) -> float:
        """How far off, relatively, the figures of such cases tend to be."""

    def halvings(self, harm: Floats) -> Savings:
        """A case for each link, with its probability halved."""


@dataclass(frozen=True)
class ExactResponse:
    symbolic: SymbolicCascade

    @property
    def work(self) -> int:
        return len(self.symbolic.diagram.variable) + len(self.symbolic.event) + len(self.symbolic.variables)

    def _rates(self, inputs: Inputs) -> Floats:
        """(functions, cases) with 0 for those that only tell strengths apart."""
        symbolic = self.symbolic
        chances = symbolic.chances(symbolic.transitions.conditionals_for(inputs.probability), inputs.barriers)
        return np.asarray(chances * inputs.primary[symbolic.start] * (symbolic.measure == 0)[:, None])

    def figures(self, inputs: Inputs, harm: Floats) -> tuple[Floats, Floats]:
        graph = self.symbolic.graph
        event = self.symbolic.event
        start = self.symbolic.start
        cause = start // graph.strengths
        parts = []
        for block in inputs.in_blocks(self.work):
            rates = self._rates(block)
            parts.append((row_sums(event, rates, graph.size), row_sums(cause, rates * harm[event, None], graph.size)))
        rates, caused = np.concatenate(parts, axis=2)
        return rates, caused

    def unevenness(self, inputs: Inputs) -> float:
        """Exact figures are never off."""
        return 0.0

    def savings(self, inputs: Inputs, harm: Floats) -> Savings:
        """Function by function, so that what a case leaves alone cancels exactly."""
        now = self._rates(as_entered(self.symbolic.graph))
        parts = [np.zeros((0, harm.shape[1]))]
        for rates in map(self._rates, inputs.in_blocks(self.work)):
            change = np.where(np.abs(now - rates) > 1e-14 * now, now - rates, 0).T
            saved = change @ harm[self.symbolic.event]
            gross = np.abs(change) @ harm[self.symbolic.event]
            parts.append(np.where(np.abs(saved) > 1e-13 * gross, saved, 0))  # an event that only comes later saves none
        return exact_savings(np.concatenate(parts))

    def halvings(self, harm: Floats) -> Savings:
        graph = self.symbolic.graph
        inputs = as_entered(graph, len(graph.cause))
        is_halved = np.equal.outer(self.symbolic.transitions.link, range(len(graph.cause)))  # (transitions, cases)
        probability = np.where(is_halved, inputs.probability / 2, inputs.probability)
        return self.savings(inputs._replace(probability=probability), harm)
