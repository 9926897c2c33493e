"""What the site's account needs of a tree: the root causes of its risks, and the deaths that come together."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Span
from reportgen.analysis.deaths import DeathCurve, DeathSweep, at_least, exact_curve, sampled_by_deaths
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.figure import Figure, exactly
from reportgen.analysis.randomness import Stream
from reportgen.analysis.tree.fitting import Part
from reportgen.analysis.tree.modules import WHOLE
from reportgen.analysis.tree.questions import Answers, Questions
from reportgen.analysis.tree.results import Importance
from reportgen.analysis.tree.simulation import interval, simulate_block
from reportgen.model.tree import Tree

_MOST_NODES = 20_000_000
_MOST_ROUNDS, _WORDS_IN_MEMORY = 1 << 26, 20_000_000


def reductions(
    tree: Tree, questions: Questions, answers: Answers, parts: Sequence[Part]
) -> dict[str, dict[str, Figure]]:
    """For each risk and each root cause beneath it, P − P0: what would go if that cause were absent.

    A risk is missing if it is beyond those that get importances, and there is no diagram.
    """
    causes = questions.circuit.causes
    found: dict[str, dict[str, Figure]] = {}
    for id_ in tree.harms:
        chance = answers.chances[questions.reported[id_]]
        if id_ in causes and not tree.by_id[id_].common_cause:
            found[id_] = {id_: exactly(chance.probability)}
        elif id_ in answers.importance:
            own = answers.importance[id_]
            found[id_] = {cause: _reduction(own[cause], chance.bounds) for cause in own if cause in causes}
    for part in parts:
        found |= _from_diagram(part, [id_ for id_ in part.questions.targets if id_ in tree.harms and id_ not in found])
    return {id_: found[id_] for id_ in tree.harms if id_ in found}


def _from_diagram(part: Part, risks: Sequence[str]) -> dict[str, dict[str, Figure]]:
    questions, causes = part.questions, part.questions.circuit.causes
    gone = {id_: {cause: 0.0 for cause in questions.beneath(id_) if cause in causes} for id_ in risks}
    for weight, moment in part.ageing.moments() if risks else ():
        for id_, own in gone.items():
            slopes = moment.dependences(questions.targets[id_], (), 0)
            for cause in own:
                own[cause] += weight * slopes[causes[cause]].birnbaum * moment.chance(causes[cause])
    return {id_: {cause: exactly(value) for cause, value in own.items()} for id_, own in gone.items()}


def _reduction(importance: Importance, bounds: Span) -> Figure:
    """`bounds` are those of the risk's own probability. If the cause was always there, no more is known."""
    value = importance.risk_reduction
    if importance.criticality_bounds is None:
        return exactly(value)
    if not math.isfinite(value) or not all(map(math.isfinite, importance.criticality_bounds)):
        return Figure(0.0, (0.0, bounds[1]))
    ends = [share * probability for share in importance.criticality_bounds for probability in bounds]
    return Figure(value, (min(*ends, value), max(*ends, value)))


def death_curve(questions: Questions, parts: Sequence[Part], rounds: int, seed: int) -> DeathCurve:
    """The probability of n or more deaths. The rows that occur together are one accident."""
    for ageing in (part.ageing for part in parts if part.questions.fatal):
        with suppress(OverBudget):
            whole = ageing.compiled.modules[WHOLE]
            roots, by_deaths = [whole.functions[node] for node in questions.fatal], np.zeros(1)
            for weight, moment in ageing.moments():
                sweep = DeathSweep(whole.diagram, moment.variables(WHOLE), _MOST_NODES)
                now = weight * sweep.by_deaths(roots, list(questions.fatal.values()))
                by_deaths = np.pad(by_deaths, (0, max(len(now) - len(by_deaths), 0)))
                by_deaths[: len(now)] += now
            return exact_curve(by_deaths)
    return _simulated(questions, questions.fatal, min(rounds or _MOST_ROUNDS, _MOST_ROUNDS), seed)


def _simulated(questions: Questions, fatal: Mapping[int, float], rounds: int, seed: int) -> DeathCurve:
    circuit, random = questions.circuit, Stream(seed)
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
