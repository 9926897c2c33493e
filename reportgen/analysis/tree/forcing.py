"""P1 and P0 by simulation, where counting the rounds with and without a cause would not give them.

A certain cause is never absent, and a tested one is present mostly when the others are old too. So each round is
worked through again, with the cause set.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Ints
from reportgen.analysis.bits import Words
from reportgen.analysis.reaching import reached_from
from reportgen.analysis.tree.circuit import Circuit, Gate

_ALL_BUT_CERTAIN = 1e-3  # a chance of being absent, which few rounds may never show


@dataclass
class Forcing:
    circuit: Circuit
    targets: Collection[int]
    # By cause and target, the rounds in which it goes and comes with the cause absent, and then with it present.
    changes: dict[tuple[int, int], Ints] = field(default_factory=dict)

    def __post_init__(self) -> None:
        circuit = self.circuit
        users: dict[int, list[int]] = {}
        for node in sorted(circuit.with_all_beneath(self.targets)):
            for given in circuit.inputs_of(node):
                users.setdefault(given, []).append(node)
        self.above: dict[int, list[int]] = {}  # each such cause's gates, in order
        for cause in circuit.causes.values():
            if cause in circuit.tested or circuit.basic_event(cause).false < _ALL_BUT_CERTAIN:
                self.above[cause] = sorted(reached_from([cause], lambda node: users.get(node, ())))

    @property
    def work(self) -> int:
        """For each round. Causes that are only nearly certain are few, and are not charged."""
        circuit = self.circuit
        charged = (cause for cause in self.above if cause in circuit.tested or circuit.basic_event(cause).false == 0)
        return 2 * sum(len(circuit.inputs_of(gate)) for cause in charged for gate in self.above[cause])

    def add(self, states: Words, rounds: int) -> None:
        """`states` is (nodes, words)."""
        everything = np.full(states.shape[1], bits.ALL)
        everything[-1] >>= np.uint64(-rounds % 64)
        for cause, gates in self.above.items():
            absent = self._with(states, cause, np.zeros_like(everything), everything)
            present = self._with(states, cause, everything, everything)
            for target in set(gates).intersection(self.targets):
                was = states[target]
                changes = [was & ~absent[target], absent[target] & ~was, was & ~present[target], present[target] & ~was]
                counts = np.bitwise_count(np.array(changes)).sum(axis=1, dtype=np.intp)
                self.changes[cause, target] = self.changes.get((cause, target), 0) + counts

    def _with(self, states: Words, cause: int, state: Words, everything: Words) -> dict[int, Words]:
        changed = {cause: state}
        for node in self.above[cause]:
            gate = self.circuit.nodes[node]
            assert isinstance(gate, Gate)
            inputs = [(changed.get(given >> 1, states[given >> 1]), given & 1) for given in gate.inputs]
            changed[node] = gate.state([own ^ everything if negated else own for own, negated in inputs], everything)
        return changed
