"""Small generated networks, and their joint distribution in full."""

import itertools
import math

from reportgen.analysis.network.methods import analyse_network
from reportgen.model.evidence import Observation
from reportgen.model.network import Network, Node, TableEntry
from reportgen.model.problems import Problems
from reportgen.model.settings import Settings


def solve(network, problems=None, **seen):
    rows = [Observation("s", id_, state, "network") for id_, state in seen.items()]
    return analyse_network(network, Settings(), {"s": rows} if rows else {}, problems or Problems())


def random_network(chance):
    nodes, entries = [], []
    for n in range(chance.randint(2, 7)):
        parents = chance.sample(nodes, chance.randint(0, min(n, 3)))
        noisy = chance.random() < 0.3
        states = chance.choice([("yes", "no"), ("no", "yes")] + [("low", "mid", "high")] * (not noisy))
        nodes.append(
            node := Node(f"N{n}", states, parents=tuple(p.id for p in parents), kind="noisy-or" if noisy else None)
        )
        if noisy:
            causes = [(), *(((p.id, state),) for p in parents for state in p.states[1:])]
            entries += [TableEntry(node.id, given, "yes", chance.choice([0, 0.01, 0.4, 0.7, 1])) for given in causes]
        for given in () if noisy else Network(tuple(nodes), ()).combinations(node):
            weights = [chance.choice([0, 1e-5, chance.random(), chance.random()]) for _ in states]
            weights[chance.randrange(len(states))] += 0.1
            entries += [TableEntry(node.id, given, s, w / sum(weights)) for s, w in zip(states, weights, strict=True)]
    chance.shuffle(entries)
    return Network(tuple(nodes), tuple(entries))


def joint(network):
    """[(every node's state, the probability of that)], without the impossible."""
    held = {(entry.node, frozenset(entry.given), entry.state): entry.probability for entry in network.entries}

    def chance(node, states):
        given = [(parent, states[parent]) for parent in node.parents]
        if not node.kind:
            return held[node.id, frozenset(given), states[node.id]]
        spared = math.prod(
            1 - held.get((node.id, frozenset(cause), "yes"), 0) for cause in [[], *([pair] for pair in given)]
        )
        return spared if states[node.id] == "no" else 1 - spared

    worlds = (
        dict(zip(network.by_id, states, strict=True))
        for states in itertools.product(*(n.states for n in network.nodes))
    )
    return [(states, p) for states in worlds if (p := math.prod(chance(node, states) for node in network.nodes))]


def chance_of(worlds, **wanted):
    return math.fsum(p for states, p in worlds if wanted.items() <= states.items())
