"""A tree's findings, in words."""

from collections.abc import Mapping

from markupsafe import Markup

from reportgen.analysis.tree.results import Chance, Demand, Target, TreeResults
from reportgen.model.site import Model
from reportgen.model.tree import Tree
from reportgen.report import figures
from reportgen.report.words import count, listing, sentence, short_names, strong


def tree_findings(model: Model, tree: Tree, results: TreeResults) -> list[Markup]:
    """About its main top event. Its risks are told with the site's."""
    if not results.targets:
        pattern = "The tree has {causes} and no gate, so nothing follows from them."
        return [sentence(pattern, causes=count(len(tree.events), "row"))]
    names = short_names(tree.labels)
    main = next(iter(results.targets.values()))
    is_on_demand = main.demand or main.id in model.tree_rows_in_use or main.id in tree.unavailabilities
    period = "on demand" if is_on_demand else f"within {figures.period(model.settings.mission_time)}"
    about_it = (
        _probability(names[main.id], results.events[main.id], period),
        _band(main.demand) if main.demand else "",
        _top_causes(main, names),
    )
    found = (Markup(" ").join(filter(None, about_it)), _single_points(main, names))
    return [text for text in found if text]


def _probability(name: str, chance: Chance, period: str) -> Markup:
    pattern = "The probability of {top} is {chance} {period}."
    if chance.bounds[0] < chance.bounds[1] and not chance.unseen:
        pattern = "The probability of {top} is {chance} {period} (an estimate: {bounds})."
    told = figures.estimate(chance) if chance.unseen else figures.rough_odds(chance.probability)
    return sentence(pattern, top=strong(name), chance=told, period=period, bounds=figures.bounds(chance.bounds))


def _band(demand: Demand) -> str:
    if demand.sil != demand.sil_at_best:
        assured = f"the band of SIL {demand.sil}" if demand.sil else "no SIL band"
        return f"As a safety function, its bounds assure {assured}; a band is not a certificate."
    if not demand.sil:
        return "As a safety function, it reaches no SIL band."
    return f"As a safety function, it reaches the band of SIL {demand.sil}; a band is not a certificate."


def _top_causes(main: Target, names: Mapping[str, str]) -> Markup:
    first = [cause for cause in main.causes if cause.rank == 1 and cause.top]
    if not first:
        return Markup()
    pattern = "Its top root cause is {who}: without it, {what} would fall by {share}."
    if len(first) > 1:
        pattern = "Its top root causes are {who}: without any one of them, {what} would fall by {share}."
    return sentence(
        pattern,
        who=listing([strong(names[cause.id]) for cause in first]),
        what="the probability" if main.demand else "that",  # after the band, "that" would be the band
        share=figures.rough_share(first[0].value),
    )


def _single_points(main: Target, names: Mapping[str, str]) -> Markup:
    if not main.single_points:
        return sentence("No root cause can bring about {top} alone.", top=names[main.id]) if main.causes else Markup()
    pattern = "{who} is a single point of failure: it alone brings about {top}."
    if len(main.single_points) > 1:
        pattern = "{who} are single points of failure: each alone brings about {top}."
    return sentence(pattern, who=listing([strong(names[id_]) for id_ in main.single_points]), top=names[main.id])
