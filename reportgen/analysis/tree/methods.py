"""Analyses a tree: exactly if its diagrams fit, and otherwise by simulation."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from reportgen.analysis.bits import members
from reportgen.analysis.deaths import DeathCurve
from reportgen.analysis.diagrams import OverBudget
from reportgen.analysis.ranking import Ranked, ranking
from reportgen.analysis.tree.circuit import Coin
from reportgen.analysis.tree.cut_sets import CutSets, sufficient_alone
from reportgen.analysis.tree.exact import answer_exactly
from reportgen.analysis.tree.harm import death_curve, reductions
from reportgen.analysis.tree.modules import Compiled, compile_circuit
from reportgen.analysis.tree.questions import MOST_TARGETS, Answers, Questions, questions_of
from reportgen.analysis.tree.results import Chance, ConsequenceChain, CutSet, Simulation, Target, TreeResults
from reportgen.analysis.tree.simulation import answer_by_simulation
from reportgen.analysis.tree.uncertainty import tree_uncertainty
from reportgen.model.estimates import Estimate
from reportgen.model.evidence import Observation
from reportgen.model.problems import Problems, quote
from reportgen.model.settings import Settings
from reportgen.model.tree import Tree

Scenarios = Mapping[str, Sequence[Observation]]


def analyse_tree(
    tree: Tree, settings: Settings, scenarios: Scenarios, problems: Problems, estimates: Sequence[Estimate] = ()
) -> TreeResults:
    questions = questions_of(tree, settings.mission_time, scenarios)
    compiled = _compile(questions, settings, problems)
    simulation = None
    if compiled and settings.tree_method == "exact":
        answers = answer_exactly(questions, compiled)
    else:
        answers, simulation = answer_by_simulation(questions, settings)
    _warn(tree, questions, answers, simulation, settings, problems)

    def priced(id_: str, chance: Chance) -> Chance:
        return (
            replace(chance, risk=chance.probability * tree.losses[id_] ** settings.risk_exponent)
            if id_ in tree.losses
            else chance
        )

    events = {id_: priced(id_, answers.chances[node]) for id_, node in questions.reported.items()}
    targets = _targets(tree, questions, answers, compiled, settings, problems)
    chains = [ConsequenceChain(ids, priced(ids[-1], answers.chances[node])) for ids, node in questions.chains.items()]
    risks = {id_: chance.risk for id_, chance in events.items() if chance.risk is not None}
    total = math.fsum(risks.values())
    unpriced = {
        id_: events[id_].probability
        for id_ in questions.targets or events
        if not (total and id_ in risks) and id_ not in tree.mere_conditions
    }
    rounds = simulation.rounds if simulation else 0
    results = TreeResults(
        method="simulation" if simulation else "exact",
        events=events,
        targets=targets,
        measure="risk" if total else "criticality",
        root_causes=_by_risk(tree, targets, risks, settings)
        if total
        else next((t.causes for t in targets.values()), ()),
        risks=ranking(risks if total else {}, 0) + ranking(unpriced, 0, after=len(risks) if total else 0),
        total_risk=total if risks else None,
        chains=tuple(sorted(chains, key=lambda chain: (-(chain.chance.risk or 0), -chain.chance.probability))),
        scenarios={
            name: replace(scenario, events={id_: priced(id_, chance) for id_, chance in scenario.events.items()})
            for name, scenario in answers.scenarios.items()
        },
        reductions=reductions(tree, questions, answers, compiled),
        deaths=death_curve(questions, None if simulation else compiled, rounds, settings.seed)
        if questions.fatal
        else DeathCurve(),
        simulation=simulation,
        sequences=tree.sequences,
    )
    if estimates or any(event.error_factor for event in tree.events):
        results = replace(
            results, uncertainty=tree_uncertainty(tree, compiled, results, settings, estimates) if compiled else None
        )
        if not results.uncertainty:
            found = "The tree's 5% and 95% figures are left out: they need a decision diagram, within its budget."
            problems.warn("left-out", settings.place("tree_method"), found, "Use exact, on a smaller tree.")
    return results


def _compile(questions: Questions, settings: Settings, problems: Problems) -> Compiled | None:
    if settings.tree_method == "exact" or settings.cut_sets:
        with suppress(OverBudget):
            return compile_circuit(questions.circuit, questions.roots, set(questions.reported.values()))
        found = "The tree's decision diagram outgrew its budget, so its figures are simulated and it has no cut sets."
        problems.warn("simulated", settings.place("tree_method"), found, "Rely on the bounds that are given.")
    return None


def _warn(
    tree: Tree,
    questions: Questions,
    answers: Answers,
    simulation: Simulation | None,
    settings: Settings,
    problems: Problems,
) -> None:
    for id_, node in questions.overlaps.items():
        if answers.chances[node].probability:
            found = f"The exclusive branches of {quote(tree.labels[id_])} overlap, and the first row then wins."
            problems.warn(
                "overlap", tree.exclusive[id_][0].place("condition"), found, "Fill in Order to say which should."
            )
    if simulation and not simulation.rounds >= (simulation.rounds_needed or math.inf):
        advice = (
            f"It takes about {simulation.rounds_needed:,}."
            if simulation.rounds_needed
            else "A top event was never seen."
        )
        found = f"{simulation.rounds:,} rounds do not reach the Precision of {settings.precision * 100:g}%. {advice}"
        problems.warn("precision-not-reached", settings.place("rounds"), found, "Raise Rounds, or rely on the bounds.")
    lacking = [target for target, found in answers.importance.items() if len(found) < len(questions.beneath(target))]
    lacking += [name for name, scenario in answers.scenarios.items() if len(scenario.events) < len(questions.reported)]
    lacking += list(questions.targets)[MOST_TARGETS:]
    if lacking:
        found = f"Some figures of the gates under {quote(lacking[0])} are left out: they outgrew their budget."
        problems.warn(
            "left-out", settings.place("tree_method"), found, "A gate marked under Report is given more room."
        )


def _targets(
    tree: Tree,
    questions: Questions,
    answers: Answers,
    compiled: Compiled | None,
    settings: Settings,
    problems: Problems,
) -> dict[str, Target]:
    circuit, alone = questions.circuit, sufficient_alone(questions.circuit)
    cut_sets = CutSets(compiled, settings.cut_sets) if compiled and settings.cut_sets else None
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
            coin.name
            for n in members(alone[node])
            if isinstance(coin := circuit.nodes[n], Coin) and coin.name in causes
        )
        targets[id_] = Target(
            id_,
            importance,
            ranking(causes, settings.top_causes, total=1),
            tuple(sorted(single, key=lambda a: -causes[a])),
        )
        try:
            if cut_sets:
                family = cut_sets.of(node)
                listed = (
                    [coin for n in nodes if isinstance(coin := circuit.nodes[n], Coin)] for _, nodes in family.likeliest
                )
                sets = (
                    CutSet(tuple(sorted(c.name for c in coins)), math.prod(c.alone for c in coins)) for coins in listed
                )
                targets[id_] = replace(targets[id_], cut_set_count=family.count, cut_sets=tuple(sets))
        except OverBudget:
            found = f"The cut sets of {quote(tree.labels[id_])} outgrew their budget, and are left out."
            problems.warn(
                "left-out", settings.place("cut_sets"), found, "All other figures are as they would be with them."
            )
    return targets


def _by_risk(
    tree: Tree, targets: Mapping[str, Target], risks: Mapping[str, float], settings: Settings
) -> tuple[Ranked, ...]:
    """Each cause, by the risk that would go with it: its own, and its criticality's share of every other."""
    removed = {event.id: risks.get(event.id, 0.0) for event in tree.events if not event.gate}
    for id_, target in targets.items():
        for cause in target.causes:
            removed[cause.id] += cause.value * risks.get(id_, 0.0)
    return ranking(removed, settings.top_causes, total=math.fsum(risks.values()))
