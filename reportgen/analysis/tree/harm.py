"""What the site's account needs of a tree: the root causes of its risks, and the deaths that come together."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Span
from reportgen.analysis.deaths import DeathCurve, DeathSweep, at_least, exact_curve, sampled_by_deaths
from reportgen.analysis.diagrams import OverBudget
from reportgen.analysis.figure import Figure, exactly
from reportgen.analysis.tree.evaluation import Evaluation
from reportgen.analysis.tree.modules import WHOLE, Compiled
from reportgen.analysis.tree.questions import Answers, Questions
from reportgen.analysis.tree.results import Importance
from reportgen.analysis.tree.simulation import interval, simulate_block
from reportgen.model.tree import Tree

_MOST_NODES = 20_000_000
_MOST_ROUNDS, _WORDS_IN_MEMORY = 1 << 26, 20_000_000


def reductions(
    tree: Tree, questions: Questions, answers: Answers, compiled: Compiled | None
) -> dict[str, dict[str, Figure]]:
    """For each risk and each root cause beneath it, P − P0: what would go if that cause were absent.

    A risk is missing if it is beyond those that get importances, and there is no diagram.
    """
    causes = {event.id: questions.reported[event.id] for event in tree.events if not event.gate}
    found: dict[str, dict[str, Figure]] = {}
    evaluation = None
    for id_ in tree.harms:
        chance = answers.chances[questions.reported[id_]]
        if id_ in causes:
            found[id_] = {id_: exactly(chance.probability)}
        elif id_ in answers.importance:
            own = answers.importance[id_]
            found[id_] = {cause: _reduction(own[cause], chance.bounds) for cause in own if cause in causes}
        elif compiled:
            evaluation = evaluation or Evaluation(compiled)
            slopes = evaluation.dependences(questions.targets[id_], (), 0)
            beneath = {cause: node for cause, node in questions.beneath(id_).items() if cause in causes}
            found[id_] = {c: exactly(slopes[node].birnbaum * evaluation.chance(node)) for c, node in beneath.items()}
    return found


def _reduction(importance: Importance, bounds: Span) -> Figure:
    """`bounds` are those of the risk's own probability. If the cause was always there, no more is known."""
    value = importance.risk_reduction
    if importance.criticality_bounds is None:
        return exactly(value)
    if not math.isfinite(value) or not all(map(math.isfinite, importance.criticality_bounds)):
        return Figure(0.0, (0.0, bounds[1]))
    ends = [share * probability for share in importance.criticality_bounds for probability in bounds]
    return Figure(value, (min(*ends, value), max(*ends, value)))


def death_curve(questions: Questions, compiled: Compiled | None, rounds: int, seed: int) -> DeathCurve:
    """The probability of n or more deaths. The rows that occur together are one accident."""
    if compiled:
        with suppress(OverBudget):
            whole = compiled.modules[WHOLE]
            sweep = DeathSweep(whole.diagram, Evaluation(compiled).variables(WHOLE), _MOST_NODES)
            roots = [whole.functions[node] for node in questions.fatal]
            return exact_curve(sweep.by_deaths(roots, list(questions.fatal.values())))
    return _simulated(questions, questions.fatal, min(rounds or _MOST_ROUNDS, _MOST_ROUNDS), seed)


def _simulated(questions: Questions, fatal: Mapping[int, float], rounds: int, seed: int) -> DeathCurve:
    circuit, random = questions.circuit, np.random.default_rng(seed)
    words = min(_WORDS_IN_MEMORY // len(circuit.nodes), 1 << 14, math.ceil(rounds / 64))
    blocks = math.ceil(rounds / (64 * words))
    fatalities = np.array(list(fatal.values()))
    counts = np.zeros(int(np.ceil(fatalities).sum()) + 1)
    for _ in range(blocks):
        row, round_ = bits.ones(simulate_block(circuit, words, random)[list(fatal)])
        order = np.argsort(round_, kind="stable")
        deadly, accident = np.unique(round_[order], return_inverse=True)
        seen = sampled_by_deaths(accident, row[order], fatalities, np.ones((1, len(deadly))))[0, : len(counts)]
        counts[: len(seen)] += seen
    rounds, curve = 64 * words * blocks, at_least(counts).tolist()
    figures = {count: Figure(count / rounds, interval(count, rounds)) for count in set(curve)}
    # The curve goes on, at 0 with its bound, as far as one row alone can take it.
    worst_row = math.ceil(fatalities.max())
    return DeathCurve(tuple(figures[count] for deaths, count in enumerate(curve, 1) if count or deaths <= worst_row))
