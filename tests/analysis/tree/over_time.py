"""Averages over time the slow way: every world of causes, at the midpoints of many equal steps."""

import itertools
import random

import numpy as np

from reportgen.model.tree import Input, Tree, TreeEvent

STEPS = 9600  # in a year, so that every test of `random_tree` falls between two of them


class Worlds:
    def __init__(self, tree, years=2, steps=STEPS):
        times = (np.arange(round(years * steps)) + 0.5) / steps
        self.chances = {}  # of each independent cause, at each time
        for event in (event for event in tree.events if not event.gate):
            self.chances[event.id] = down(event, 1 - (event.beta or 0), times)
            if event.common_cause:
                self.chances[event.common_cause] = down(event, event.beta, times)
        every = np.array(list(itertools.product((False, True), repeat=len(self.chances))))
        self.causes = dict(zip(self.chances, every.T, strict=True))
        self.weights = np.ones((len(every), len(times)))
        for id_, chance in self.chances.items():
            self.weights *= np.where(self.causes[id_][:, None], chance, 1 - chance)
        self.rows = {}  # in which worlds each is true
        for event in tree.events:
            if event.gate:
                true = sum((self.rows[given.id] != given.negated).astype(int) for given in event.inputs)
                self.rows[event.id] = (event.span[0] <= true) & (true <= event.span[1])
            else:
                self.rows[event.id] = self.causes[event.id] | self.causes.get(event.common_cause, False)

    def average(self, worlds):
        return float((worlds @ self.weights).mean())

    def given(self, worlds, condition):
        """The average of the chance at each time. NaN if the condition is impossible."""
        with np.errstate(invalid="ignore"):
            return float((((worlds & condition) @ self.weights) / (condition @ self.weights)).mean())


def down(event, share, times):
    if event.probability is not None:
        return np.full(len(times), share * event.probability)
    rate, age = share * event.failure_rate, (times - (event.first_test or 0)) % event.test_interval
    repairing = rate * (event.repair_time or 0) / (1 + rate * (event.repair_time or 0))
    return repairing + (1 - repairing) * (1 - np.exp(-rate * age))


def random_tree(seed):
    """Causes A to E, of which A and B may share one, and gates G0 to G3. Inputs come before their gates."""
    chance = random.Random(seed)

    def tested():
        return {
            "failure_rate": chance.choice([0.01, 0.1, 0.6, 3]),
            "test_interval": chance.choice([1 / 4, 1 / 3, 1, 1, 2]),
            "first_test": chance.choice([None, None, 1 / 12, 1 / 2, 2.25]),
            "repair_time": chance.choice([None, 0.02]),
        }

    alike = tested() | ({"common_cause": "shared", "beta": 0.1} if seed % 2 else {})
    events = [TreeEvent("A", **alike), TreeEvent("B", **alike), TreeEvent("C", **tested()), TreeEvent("D", **tested())]
    events.append(TreeEvent("E", probability=0.2))
    for number in range(4):
        inputs = tuple(Input(event.id, chance.random() < 0.15) for event in chance.sample(events, 3))
        gate = chance.choice(["AND", "OR", "VOTE"])
        events.append(TreeEvent(f"G{number}", gate=gate, inputs=inputs, at_least=2 if gate == "VOTE" else None))
    return Tree(tuple(events))
