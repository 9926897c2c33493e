"""The chance that the rows of a tree which occur together bring n or more deaths: exact, or else simulated."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import widened
from reportgen.analysis.deaths import DeathCurve, DeathSweep, at_least, exact_curve, sampled_by_deaths
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.figure import Figure
from reportgen.analysis.randomness import Stream
from reportgen.analysis.tree.fitting import Part
from reportgen.analysis.tree.modules import WHOLE
from reportgen.analysis.tree.questions import Questions
from reportgen.analysis.tree.rounds import interval, simulate_block, words_in_a_block

_MOST_NODES = 20_000_000
_MOST_ROUNDS = 1 << 26


def fn_curve(questions: Questions, parts: Sequence[Part], rounds: int, seed: int) -> DeathCurve:
    """The probability of n or more deaths. The rows that occur together are one accident."""
    for ageing in (part.ageing for part in parts if part.questions.fatal):
        with suppress(OverBudget):
            whole = ageing.compiled.modules[WHOLE]
            roots = [whole.functions[node] for node in questions.fatal]
            by_deaths = np.zeros(1)
            for weight, moment in ageing.moments():
                sweep = DeathSweep(whole.diagram, moment.variables(WHOLE), _MOST_NODES)
                now = weight * sweep.by_deaths(roots, list(questions.fatal.values()))
                by_deaths = widened(by_deaths, len(now))
                by_deaths[: len(now)] += now
            return exact_curve(by_deaths)
    return _simulated(questions, questions.fatal, min(rounds or _MOST_ROUNDS, _MOST_ROUNDS), seed)


def _simulated(questions: Questions, fatal: Mapping[int, float], rounds: int, seed: int) -> DeathCurve:
    circuit = questions.circuit
    random = Stream(seed)
    words = min(words_in_a_block(circuit), math.ceil(rounds / 64))
    blocks = math.ceil(rounds / (64 * words))
    fatalities = np.array(list(fatal.values()))
    counts = np.zeros(int(np.ceil(fatalities).sum()) + 1)
    for _ in range(blocks):
        row, round_ = bits.ones(simulate_block(circuit, words, random)[list(fatal)])
        order = np.argsort(round_, kind="stable")
        deadly, accident = np.unique(round_[order], return_inverse=True)
        seen = sampled_by_deaths(accident, row[order], fatalities, np.ones((1, len(deadly))))[0, : len(counts)]
        counts[: len(seen)] += seen
    rounds = 64 * words * blocks
    curve = at_least(counts).tolist()
    figures = {count: Figure(count / rounds, interval(count, rounds)) for count in set(curve)}
    # The curve goes on, at 0 with its bound, as far as one row alone can take it.
    worst_row = math.ceil(fatalities.max())
    return DeathCurve(tuple(figures[count] for deaths, count in enumerate(curve, 1) if count or deaths <= worst_row))
