"""Chooses the rows of a tree's tables of root causes, cut sets and failure modes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reportgen.analysis.ranking import Ranked
from reportgen.analysis.tree.results import CutSet, Target, TreeResults
from reportgen.model.tree import Input, Tree, TreeEvent
from reportgen.report.words import Extract, clip, extract

_MOST_DETAILED = 3
_CAUSES_OF_THE_FIRST, _CAUSES = 12, 6
_CUT_SETS_OF_THE_FIRST, _CUT_SETS = 20, 5
_MOST_MEMBERS, _MOST_MODES = 8, 15


class Member(NamedTuple):
    name: str
    is_own_chance: bool  # that of a gate or a consequence, and no root cause


class CutSetRow(NamedTuple):
    members: Extract[Member]
    probability: float


class DetailedEvent(NamedTuple):
    target: Target
    name: str
    causes: Extract[Ranked]
    single_points: Sequence[str]
    cut_sets: Extract[CutSetRow]
    has_every_cut_set: bool


class FailureMode(NamedTuple):
    event: TreeEvent
    name: str
    ranked: Ranked | None  # None if it only bears on other top events
    direct_effects: Sequence[str]  # the gates and consequences that it is an input to
    end_effects: Sequence[str]  # the top events and consequences that it makes likelier, the gravest first


class Fmea(NamedTuple):
    modes: Extract[FailureMode]
    has_detections: bool
    has_actions: bool
    has_owners: bool


def _gravest_targets(results: TreeResults) -> list[Target]:
    return [results.targets[risk.id] for risk in results.risks if risk.id in results.targets]


def detailed_events(tree: Tree, results: TreeResults, names: Mapping[str, str]) -> Extract[DetailedEvent]:
    """The main top event, and then the gravest whose causes rank in a way of their own."""
    main = list(results.targets.values())[:1]
    distinct: dict[object, Target] = {}
    for target in main + _gravest_targets(results):
        if target.causes:
            # A consequence that is its top event under another name has nothing of its own to show.
            distinct.setdefault(tuple((cause.id, round(cause.value, 9)) for cause in target.causes), target)
    chosen = extract(distinct.values(), _MOST_DETAILED)
    return chosen.each(lambda target: _detailed(target, target is chosen.rows[0], tree, names))


def _detailed(target: Target, is_first: bool, tree: Tree, names: Mapping[str, str]) -> DetailedEvent:
    def name(id_: str) -> str:
        return names.get(id_) or clip(id_)

    def row(cut_set: CutSet) -> CutSetRow:
        members = (Member(name(id_), id_ not in tree.by_id or bool(tree.by_id[id_].gate)) for id_ in cut_set.events)
        return CutSetRow(extract(members, _MOST_MEMBERS), cut_set.probability)

    cut_sets = extract(target.cut_sets, _CUT_SETS_OF_THE_FIRST if is_first else _CUT_SETS).each(row)
    return DetailedEvent(
        target=target,
        name=names[target.id],
        causes=extract(target.causes, _CAUSES_OF_THE_FIRST if is_first else _CAUSES),
        single_points=[name(id_) for id_ in target.single_points],
        cut_sets=cut_sets,
        has_every_cut_set=target.cut_set_count is not None and target.cut_set_count <= len(cut_sets.rows),
    )


def _works_against(tree: Tree, cause: str, effect: str) -> bool:
    """The effect is a gate or a consequence that the cause's presence can only make less likely."""
    gate = tree.by_id.get(effect)
    if gate is None:
        conditions = [way.condition for way in tree.ways[effect]]
        return Input(cause, negated=True) in conditions and Input(cause) not in conditions
    negations = {own.negated for own in gate.inputs if own.id == cause}
    least, most = gate.span
    if most >= len(gate.inputs):
        return negations == {True}
    return least == 0 and negations == {False}  # a gate such as NOT, which needs its inputs to be false


def fmea(tree: Tree, results: TreeResults, names: Mapping[str, str]) -> Fmea:
    ranked = {cause.id: cause for cause in results.root_causes}
    others = [event.id for event in tree.root_causes if event.id not in ranked]
    targets = _gravest_targets(results)

    def mode(id_: str) -> FailureMode:
        effects = [effect for effect, needs in tree.depends_on.items() if id_ in needs]
        direct = [
            f"{names[effect]} (made less likely)" if _works_against(tree, id_, effect) else names[effect]
            for effect in effects
        ]
        reached = [target for target in targets if id_ in target.importance]
        ends = [names[target.id] for target in reached if target.importance[id_].criticality > 0]
        return FailureMode(tree.by_id[id_], names[id_], ranked.get(id_), direct, ends)

    return Fmea(
        modes=extract([*ranked, *others], _MOST_MODES).each(mode),
        has_detections=any(event.detection for event in tree.events),
        has_actions=any(event.action for event in tree.events),
        has_owners=any(event.owner for event in tree.events),
    )
