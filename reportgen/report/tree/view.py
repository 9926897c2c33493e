"""Chooses what the pages print about a tree, and puts its findings into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from reportgen.analysis.ranking import Ranked
from reportgen.analysis.tree.caps import CANDIDATES, CONTENDERS, MOST_CROSSED, MOST_GATES
from reportgen.analysis.tree.results import Demand, Scenario, Target, TreeResults
from reportgen.model.settings import Settings
from reportgen.model.site import Model
from reportgen.model.tree import Tree
from reportgen.report import figures
from reportgen.report.tree.drawings import TreeDrawings, draw_tree, group_marks
from reportgen.report.words import clip, count, listing, sentence, short_names, strong

_DETAILED_TARGETS = 3


@dataclass(frozen=True)
class TreeView:
    model: Tree
    results: TreeResults
    names: Mapping[str, str]
    detailed: Sequence[Target]  # those whose causes and cut sets are printed
    risk_unit: str
    drawings: TreeDrawings
    undetailed: int  # the further ones whose causes rank in a way of their own

    @property
    def gate_count(self) -> int:
        return len(self.drawings.drawn_in) + len(self.drawings.left_out)

    @property
    def common_causes(self) -> list[tuple[str, str, float | None]]:
        """The mark, label and Beta of each that has a member in the diagrams."""
        drawn, marks = {node.id for node in self.drawings.nodes}, group_marks(self.model)
        return [
            (marks[label], label, members[0].beta)
            for label, members in self.model.groups.items()
            if any(member.id in drawn for member in members)
        ]

    @property
    def partly_exact(self) -> bool:
        return any(target.method == "exact" for target in self.results.targets.values())

    @property
    def caps(self) -> list[str]:
        """For the Basis: where the method stops short on a tree of this size."""
        results, found = self.results, []
        if unfigured := sum(id_ not in results.events for id_ in self.model.labels):
            found.append(
                f"In a tree of more than {MOST_GATES} gates, a gate has figures of its own only if it is a top event, "
                f"has a harm or is marked under Report. That leaves {count(unfigured, 'gate')} without, though all "
                "count in the figures of the rest."
            )
        if results.uncertainty and len(results.root_causes) > CONTENDERS:
            found.append(
                f"The chance of ranking first is found among {CONTENDERS} of the tree's root causes: those that would "
                "lead, were each at the high end of its range."
            )
        over_tested = [target for target in results.targets.values() if target.id in self.model.over_tested]
        if any(_has_unseen_cut_sets(target) for target in over_tested):
            found.append(
                f"Over tested causes, the cut sets listed are the most probable of {CANDIDATES} times as many, chosen "
                "by their causes' averages. A likelier one can be missed."
            )
        if any(
            own.evidence.bounds[0] < own.evidence.bounds[1] for own in list(results.scenarios.values())[MOST_CROSSED:]
        ):
            found.append(
                f"Scenarios after the first {MOST_CROSSED} that have bounds come from a simulation of their own."
            )
        return found

    @property
    def tops_left_out(self) -> list[str]:
        return [self.names[id_] for id_ in self.model.tops if id_ not in self.drawings.drawn_in]

    @property
    def filled_in(self) -> set[str]:
        return {
            field for event in self.model.events for field in ("detection", "action", "owner") if getattr(event, field)
        }

    @property
    def failure_modes(self) -> list[tuple[str, Ranked | None]]:
        """The ranked root causes, and then those that only bear on other top events."""
        ranked: dict[str, Ranked | None] = {cause.id: cause for cause in self.results.root_causes}
        return list((ranked | {e.id: None for e in self.model.root_causes if e.id not in ranked}).items())

    def most_moved(self, scenario: Scenario) -> list[str]:
        """The largest risks, then the root causes that the evidence moves most."""
        causes = [cause.id for cause in self.results.root_causes if cause.id in scenario.events]
        moved = {id_: abs(scenario.events[id_].probability - self.results.events[id_].probability) for id_ in causes}
        risks = [risk.id for risk in self.results.risks if risk.id in scenario.events][:4]
        return list(
            dict.fromkeys(
                risks + sorted((id_ for id_ in causes if moved[id_] > 1e-12), key=lambda id_: -moved[id_])[:5]
            )
        )

    def feeds(self, cause: str) -> list[str]:
        """The gates and consequences that a cause is a direct input to."""
        return [self.names[id_] for id_, needs in self.model.depends_on.items() if cause in needs]

    def ends_in(self, cause: str) -> list[str]:
        """The top events and consequences that it makes likelier, the gravest first."""
        targets = self.results.targets
        reached = (targets[risk.id] for risk in self.results.risks if risk.id in targets)
        return [self.names[t.id] for t in reached if cause in t.importance and t.importance[cause].criticality > 0]


def _has_unseen_cut_sets(target: Target) -> bool:
    listed = len(target.cut_sets)
    return bool(listed) and (target.cut_set_count is None or target.cut_set_count > CANDIDATES * listed)


def tree_view(tree: Tree, results: TreeResults, settings: Settings) -> TreeView:
    names = short_names(tree.labels)
    main = list(results.targets.values())[:1]
    others = [results.targets[risk.id] for risk in results.risks if risk.id in results.targets]
    detailed: dict[object, Target] = {}
    for target in (target for target in main + others if target.causes):
        # A consequence that is its top event under another name has nothing of its own to show.
        detailed.setdefault(tuple((cause.id, round(cause.value, 9)) for cause in target.causes), target)
    return TreeView(
        tree,
        results,
        names,
        list(detailed.values())[:_DETAILED_TARGETS],
        risk_unit(settings),
        draw_tree(tree, results, names),
        len(list(detailed)[_DETAILED_TARGETS:]),
    )


def risk_unit(settings: Settings) -> str:
    """A loss raised to a power is no longer money."""
    return clip(settings.currency, 12) if settings.risk_exponent == 1 else ""


def tree_findings(model: Model, tree: Tree, results: TreeResults) -> list[Markup]:
    """About its main top event. Its risks are told with the site's."""
    if not results.targets:
        pattern = "The tree has {causes} and no gate, so nothing follows from them."
        return [sentence(pattern, causes=count(len(tree.events), "row"))]
    names, main = short_names(tree.labels), next(iter(results.targets.values()))
    return [
        text
        for text in (
            _main(main, results, names, "on demand" if main.demand else period_of(main.id, model)),
            _single_points(main, names),
        )
        if text
    ]


def period_of(id_: str, model: Model) -> str:
    """What a probability of the tree is for."""
    if model.tree and (id_ in model.tree_rows_in_use or id_ in model.tree.unavailabilities):
        return "on demand"
    return f"within {figures.period(model.settings.mission_time)}"


def _main(main: Target, results: TreeResults, names: Mapping[str, str], period: str) -> Markup:
    chance, first = results.events[main.id], [cause for cause in main.causes if cause.rank == 1 and cause.top]
    pattern = "The probability of {top} is {chance} {period}"
    pattern += " (an estimate: {bounds})." if chance.bounds[0] < chance.bounds[1] and not chance.unseen else "."
    if main.demand:
        pattern += " " + _band(main.demand)
    if first:
        pattern += (
            " Its top root cause is {who}: without it,"
            if len(first) == 1
            else " Its top root causes are {who}: without any one of them,"
        )
        pattern += " the probability would fall by {share}." if main.demand else " that would fall by {share}."
    return sentence(
        pattern,
        top=strong(names[main.id]),
        chance=figures.estimate(chance) if chance.unseen else figures.rough_odds(chance.probability),
        period=period,
        bounds=figures.bounds(chance.bounds),
        who=listing([strong(names[cause.id]) for cause in first]),
        share=figures.rough_share(first[0].value if first else 0),
    )


def _band(demand: Demand) -> str:
    if demand.sil != demand.sil_at_best:
        assured = f"the band of SIL {demand.sil}" if demand.sil else "no SIL band"
        return f"As a safety function, its bounds assure {assured}; a band is not a certificate."
    if not demand.sil:
        return "As a safety function, it reaches no SIL band."
    return f"As a safety function, it reaches the band of SIL {demand.sil}; a band is not a certificate."


def _single_points(main: Target, names: Mapping[str, str]) -> Markup:
    if not main.single_points:
        return sentence("No root cause can bring about {top} alone.", top=names[main.id]) if main.causes else Markup()
    pattern = "{who} is a single point of failure: it alone brings about {top}."
    if len(main.single_points) > 1:
        pattern = "{who} are single points of failure: each alone brings about {top}."
    return sentence(pattern, who=listing([strong(names[id_]) for id_ in main.single_points]), top=names[main.id])
