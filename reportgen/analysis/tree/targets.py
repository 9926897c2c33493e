"""Each target's ranking of causes, its single points of failure and its cut sets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from reportgen.analysis.bits import members
from reportgen.analysis.decision_diagrams import OverBudget
from reportgen.analysis.ranking import ranking
from reportgen.analysis.tree.caps import CANDIDATES
from reportgen.analysis.tree.circuit import BasicEvent
from reportgen.analysis.tree.cut_sets import CutSets, sufficient_alone
from reportgen.analysis.tree.demand import demand_of
from reportgen.analysis.tree.fitting import Part
from reportgen.analysis.tree.questions import Answers, Questions
from reportgen.analysis.tree.results import CutSet, Target
from reportgen.model.problems import Problems, quote
from reportgen.model.settings import Settings
from reportgen.model.tree import Tree


def targets_of(tree: Tree, questions: Questions, answers: Answers, settings: Settings) -> dict[str, Target]:
    circuit, alone = questions.circuit, sufficient_alone(questions.circuit)
    targets = {}
    # The main one is the largest top event that matters in its own right.
    for id_ in sorted(
        answers.importance,
        key=lambda t: (t not in tree.tops or t in tree.mere_conditions, -len(answers.importance[t]), t),
    ):
        node, importance = questions.targets[id_], answers.importance[id_]
        causes = {
            a: i.criticality
            for a, i in importance.items()
            if a in tree.by_id and not tree.by_id[a].gate and math.isfinite(i.criticality)
        }
        single = (
            basic_event.name
            for n in members(alone[node])
            if isinstance(basic_event := circuit.nodes[n], BasicEvent) and basic_event.name in causes
        )
        targets[id_] = Target(
            id_,
            importance,
            ranking(causes, settings.top_causes, total=1),
            tuple(sorted(single, key=lambda a: -float(f"{causes[a]:.9e}"))),
            method="simulation" if id_ in answers.simulated else "exact",
            demand=demand_of(tree, id_, answers.chances[node]),
        )
    return targets


def with_cut_sets(
    tree: Tree, targets: Mapping[str, Target], parts: Sequence[Part], settings: Settings, problems: Problems
) -> Iterator[Target]:
    """Those of the targets that have a diagram."""
    place = settings.place("cut_sets")
    for part in parts if settings.cut_sets else ():
        cut_sets = CutSets(part.ageing.compiled, settings.cut_sets * (CANDIDATES if part.ageing.tested else 1))
        for id_ in (id_ for id_ in targets if id_ in part.questions.targets):
            name = quote(tree.labels[id_])
            try:
                family = cut_sets.of(part.questions.targets[id_])
            except OverBudget:
                found = f"The cut sets of {name} outgrew their budget, and are left out."
                problems.warn("left-out", place, found, "All other figures are as they would be with them.")
                continue
            if family.count is None:
                found = f"The cut sets of {name} could not all be counted within their budget."
                problems.warn("left-out", place, found, "The most probable are still listed.")
            sets = [_cut_set(part, nodes) for _, nodes in family.likeliest]
            if part.ageing.tested:
                sets.sort(key=lambda cut_set: -float(f"{cut_set.probability:.9e}"))
            yield replace(targets[id_], cut_set_count=family.count, cut_sets=tuple(sets[: settings.cut_sets]))


def _cut_set(part: Part, nodes: Sequence[int]) -> CutSet:
    basic_events = {
        node: basic_event for node in nodes if isinstance(basic_event := part.questions.circuit.nodes[node], BasicEvent)
    }
    tested = [node for node in basic_events if node in part.ageing.tested]
    if len(tested) > 1:
        others = (basic_event.alone for node, basic_event in basic_events.items() if node not in tested)
        probability = part.ageing.together(tested) * math.prod(others)
    else:
        probability = math.prod(basic_event.alone for basic_event in basic_events.values())
    return CutSet(tuple(sorted(basic_event.name for basic_event in basic_events.values())), probability)
