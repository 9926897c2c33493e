"""What the site's account charges a tree's root causes with: the risk reduction P − P0 of equation 8."""

import math
from collections.abc import Sequence

from reportgen.analysis.arrays import Span
from reportgen.analysis.figure import Figure, exactly
from reportgen.analysis.tree.fitting import Part
from reportgen.analysis.tree.questions import Answers, Questions
from reportgen.analysis.tree.results import Importance
from reportgen.model.tree import Tree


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
    questions = part.questions
    causes = part.questions.circuit.causes
    gone = {id_: {cause: 0.0 for cause in questions.beneath(id_) if cause in causes} for id_ in risks}
    if not risks:
        return {}
    for weight, moment in part.ageing.moments():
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
