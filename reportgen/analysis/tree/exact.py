"""Answers the questions about a tree exactly, from its decision diagrams."""

import math
from itertools import islice

import numpy as np

from reportgen.analysis.tree.circuit import Gate
from reportgen.analysis.tree.evaluation import Evaluation
from reportgen.analysis.tree.importance import importance
from reportgen.analysis.tree.modules import Compiled
from reportgen.analysis.tree.questions import MOST_TARGETS, Answers, Evidence, Questions
from reportgen.analysis.tree.results import Chance, Importance, Scenario
from reportgen.model.evidence import impossible

# Pairs of nodes that may be visited to hold gates against a root: all gates together, and then those asked for.
_FOR_ALL_GATES, _WHEN_ASKED = 300_000, 20_000_000


def answer_exactly(questions: Questions, compiled: Compiled) -> Answers:
    evaluation = Evaluation(compiled)
    return Answers(
        {node: _exact(evaluation.chance(node)) for node in (*questions.reported.values(), *questions.roots)},
        {target: _importances(questions, evaluation, target) for target in islice(questions.targets, MOST_TARGETS)},
        {
            name: _scenario(questions, compiled, evaluation, name, evidence)
            for name, evidence in questions.evidence.items()
        },
    )


def _exact(probability: float) -> Chance:
    return Chance(probability, (probability, probability))


def _importances(questions: Questions, evaluation: Evaluation, target: str) -> dict[str, Importance]:
    root, beneath = questions.targets[target], questions.beneath(target)
    gates = [node for node in beneath.values() if isinstance(questions.circuit.nodes[node], Gate)]
    found = evaluation.dependences(root, gates, _FOR_ALL_GATES)
    if asked := [node for id_, node in beneath.items() if id_ in questions.targets and node not in found]:
        found |= evaluation.dependences(root, asked, _WHEN_ASKED)
    return {
        id_: importance(
            evaluation.chance(root), evaluation.chance(node), float(evaluation.chances[node][0]), *found[node]
        )
        for id_, node in beneath.items()
        if node in found
    }


def _scenario(questions: Questions, compiled: Compiled, prior: Evaluation, name: str, evidence: Evidence) -> Scenario:
    """Observed causes are set rather than conditioned on, so that any number of them cannot underflow."""
    evaluation = Evaluation(compiled, {node: np.array([1.0 - seen, seen]) for node, seen in evidence.coins.items()})
    factors = [
        evaluation.chance(evidence.gates),
        *(float(prior.chances[n][int(seen)]) for n, seen in evidence.coins.items()),
    ]
    if not all(factors):
        raise impossible(evidence.rows)
    others = {other: e.whole for other, e in questions.evidence.items() if other != name}
    found = evaluation.dependences(evidence.gates, [*questions.reported.values(), *others.values()], _WHEN_ASKED)

    def given_the_evidence(nodes: dict[str, int]) -> dict[str, Chance]:
        """By Bayes's rule. A node that the evidence does not depend on keeps its chance."""
        chances = {}
        for id_, node in nodes.items():
            chance = evaluation.chance(node)
            if chance and node in found:
                chances[id_] = _exact(min(chance * found[node].given / factors[0], 1.0))
            elif not chance or not isinstance(questions.circuit.nodes[node], Gate):
                chances[id_] = _exact(chance)
        return chances

    logarithm = math.fsum(map(math.log, factors))
    return Scenario(
        name,
        _exact(math.prod(factors)),
        logarithm,
        given_the_evidence(dict(questions.reported)),
        given_the_evidence(others),
    )
