"""Barriers as logic. They join the tree's circuit, so those that share a cause fail together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.arrays import Floats
from reportgen.analysis.cascade.guards import NO_GUARDS, Guards
from reportgen.analysis.diagrams import OverBudget
from reportgen.analysis.tree.circuit import Circuit, Coin, Gate, circuit_of
from reportgen.analysis.tree.evaluation import Evaluation
from reportgen.analysis.tree.modules import WHOLE, Compiled, compile_circuit
from reportgen.model.barriers import Barrier, Post, devices
from reportgen.model.problems import Refusal
from reportgen.model.site import Model
from reportgen.model.tree import Input


@dataclass(frozen=True)
class Protection:
    """Coins are nodes of the circuit."""

    guards: Guards
    compiled: Compiled | None
    own_coins: Mapping[str, int]  # of each device whose failure probability is a number
    failures: Mapping[str, float]  # of each device
    switches: Mapping[str, int]  # for each device, a coin that is true where it is absent
    causes: Mapping[str, list[str]]  # for each of the tree's root causes, the existing devices that depend on it

    def coin(self, node: int) -> Floats:
        """Its chances of being false and true."""
        coin = self.compiled and self.compiled.circuit.nodes[node]
        assert isinstance(coin, Coin)
        return np.array([coin.false, coin.true])

    def chances(self, coins: Mapping[int, Floats], count: int) -> Floats:
        """(variables, 2, count) the chances of the guards' variables, with these coins (2, count) changed."""
        if not (coins and self.compiled):
            return np.broadcast_to(self.guards.chances[:, :, None], (*self.guards.chances.shape, count))
        return Evaluation(self.compiled, coins).variables(WHOLE)


def protection_of(model: Model, barriers: Sequence[Barrier], switched: bool = False) -> Protection:
    if not barriers:
        return Protection(NO_GUARDS, None, {}, {}, {}, {})
    needs_tree = model.tree and any(isinstance(barrier.failure, Input) for barrier in barriers)
    circuit = circuit_of(model.tree, model.settings.mission_time) if model.tree and needs_tree else Circuit()
    roots = {node: id_ for id_, node in circuit.ids.items() if isinstance(circuit.nodes[node], Coin)}
    own_coins, failures, switches, causes = {}, {}, {}, dict[str, list[str]]()
    literals: dict[Post, list[int]] = {}
    for id_, rows in sorted(devices(barriers).items()):
        if isinstance(failure := rows[0].failure, Input):
            literal = circuit.literal(failure)
        else:
            own_coins[id_] = circuit.add(Coin(id_, failure, 1 - failure, failure))
            literal = 2 * own_coins[id_]
        failures[id_] = literal
        for node in sorted({literal >> 1, *circuit.beneath(literal >> 1)} & roots.keys()) if rows[0].exists else ():
            causes.setdefault(roots[node], []).append(id_)
        if switched:
            absent = float(not rows[0].exists)
            switches[id_] = circuit.add(Coin(id_, absent, 1 - absent, absent))
            literal = 2 * circuit.add(Gate(1, 2, (literal, 2 * switches[id_])))
        for row in rows:
            literals.setdefault(row.post, []).append(literal)
    nodes = {post: circuit.all_of(literals[post]) for post in sorted(literals)}
    try:
        compiled = compile_circuit(circuit, list(nodes.values()), {literal >> 1 for literal in failures.values()})
    except OverBudget:
        found, cure = "The trees behind the barriers are too tangled to join to the cascade.", "Simplify the largest."
        raise Refusal("too-large", found, cure, barriers[0].place("failure")) from None
    whole, evaluation = compiled.modules[WHOLE], Evaluation(compiled)
    chances = {id_: float(evaluation.chances[literal >> 1][~literal & 1]) for id_, literal in failures.items()}
    diagram = whole.diagram.of([whole.functions[node] for node in nodes.values()])
    guards = Guards(tuple(nodes), diagram, evaluation.variables(WHOLE))
    return Protection(guards, compiled, own_coins, chances, switches, causes)
