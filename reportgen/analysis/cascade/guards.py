"""Where barriers and Conditions stand, and in which worlds they let a cascade pass.

A post "fails" where all its barriers do and its link's Condition holds. A variable is drawn once for a whole cascade.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager

from reportgen.analysis import bits
from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.bits import Coins, Words
from reportgen.analysis.diagrams import TRUE, Diagram, budgeted, flatten
from reportgen.analysis.randomness import Stream
from reportgen.model.barriers import Post

_MOST_NODES = 5_000_000
_FINE_COINS = partial(bits.coins, digits=32)


class OverTime(NamedTuple):
    """Where the first variables choose a moment, the same logic stands under each."""

    at_one_moment: "Guards"
    repeated: Callable[[Diagram], Diagram]  # from functions of one moment's variables to those of all


@dataclass(frozen=True)
class Guards:
    posts: tuple[Post, ...]
    diagram: Diagram  # a function for each post: true where every barrier there fails, and any Condition holds
    chances: Floats  # (variables, 2) of being false and true
    conditioned: frozenset[Post] = frozenset()  # the posts whose links have a Condition
    over_time: OverTime | None = None

    @cached_property
    def failure(self) -> Floats:
        """(posts,)"""
        return self.diagram.chances(self.chances)

    @cached_property
    def failure_by_post(self) -> dict[Post, float]:
        return dict(zip(self.posts, self.failure.tolist(), strict=True))

    @cached_property
    def supports(self) -> list[int]:
        """For each post, the variables that it depends on, as the bits of an integer."""
        beneath = [0, 0]
        for variable, high, low in list(zip(*self._nodes, strict=True))[2:]:
            beneath.append(1 << variable | beneath[high] | beneath[low])
        return [beneath[root] for root in self.diagram.roots]

    @property
    def _nodes(self) -> tuple[list[int], list[int], list[int]]:
        return self.diagram.variable.tolist(), self.diagram.high.tolist(), self.diagram.low.tolist()

    def shared(self) -> Flags:
        """(posts,) whether it can fail together with another."""
        once = twice = 0
        for support in self.supports:
            once, twice = once | support, twice | once & support
        return np.array([bool(support & twice) for support in self.supports], bool)

    def only(self, kept: Flags) -> "Guards":
        posts = tuple(post for post, is_kept in zip(self.posts, kept, strict=True) if is_kept)
        diagram, conditioned = self.diagram.of(self.diagram.roots[kept]), self.conditioned.intersection(posts)
        over_time = self.over_time and self.over_time._replace(at_one_moment=self.over_time.at_one_moment.only(kept))
        return Guards(posts, diagram, self.chances, conditioned, over_time)

    def functions(self, variables: Sequence[BDDFunction], manager: BDDManager) -> list[BDDFunction]:
        """Each post's, over another manager's variables."""
        nodes = [manager.false(), manager.true()]
        for variable, high, low in list(zip(*self._nodes, strict=True))[2:]:
            nodes.append(variables[variable].ite(nodes[high], nodes[low]))
        return [nodes[root] for root in self.diagram.roots]

    def together(self, patterns: Sequence[Collection[int]]) -> Diagram:
        """A function for each pattern, which lists twice a post's number if it fails, and 1 more if it holds."""
        if self.over_time:
            return self.over_time.repeated(self.over_time.at_one_moment.together(patterns))
        size = 10_000 + 4 * len(self.diagram.variable) * sum(map(len, patterns))
        with budgeted(len(self.chances), min(size, _MOST_NODES)) as manager:
            fails = self.functions([manager.var(number) for number in range(len(self.chances))], manager)
            functions = []
            for pattern in patterns:
                functions.append(manager.true())
                for literal in sorted(pattern, reverse=True):
                    functions[-1] &= ~fails[literal >> 1] if literal & 1 else fails[literal >> 1]
        return flatten(manager, functions)

    def draw(self, words: int, random: Stream, coins: Coins = _FINE_COINS) -> Words:
        """(variables, words)"""
        return coins(self.chances[:, 1], words, random)

    def failed(self, drawn: Words, forced: Ints, random: Stream) -> Words:
        """(posts + 1, words) which fail, given that in each world its `forced` post does. Post −1 always fails.

        Such a world follows its post's diagram down to true, and the variables on the way are drawn afresh.
        """
        diagram, drawn, value = self.diagram, drawn.copy(), self._values
        worlds = np.flatnonzero(forced >= 0)
        node = diagram.roots[forced[worlds]]
        while (going := node > TRUE).any():
            worlds, node = worlds[going], node[going]
            variable, high = diagram.variable[node], diagram.high[node]
            is_true = random.uniform(len(node)) * value[node] < self.chances[variable, 1] * value[high]
            bits.set_bits(drawn, variable, worlds)
            bits.clear_bits(drawn, variable[~is_true], worlds[~is_true])
            node = np.where(is_true, high, diagram.low[node])
        states = np.zeros((len(diagram.variable), drawn.shape[1]), np.uint64)
        states[TRUE] = bits.ALL
        for number, nodes in diagram.levels:
            states[nodes] = drawn[number] & states[diagram.high[nodes]] | ~drawn[number] & states[diagram.low[nodes]]
        return states.take(np.append(diagram.roots, TRUE), axis=0)

    @cached_property
    def _values(self) -> Floats:
        return self.diagram.of(np.arange(len(self.diagram.variable))).chances(self.chances)


NO_GUARDS = Guards(
    (), Diagram(np.zeros(2, np.intp), np.arange(2), np.arange(2), np.zeros(0, np.intp)), np.zeros((0, 2))
)
