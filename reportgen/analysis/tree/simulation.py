"""The paper's method: draw every basic event, work up through the gates, and count. Rounds are packed 64 to a word."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Span
from reportgen.analysis.bits import Words
from reportgen.analysis.randomness import Stream
from reportgen.analysis.tree.caps import MOST_TARGETS
from reportgen.analysis.tree.circuit import BasicEvent, Circuit
from reportgen.analysis.tree.forcing import Forcing
from reportgen.analysis.tree.importance import importance, importance_from, ratio
from reportgen.analysis.tree.questions import Answers, Questions
from reportgen.analysis.tree.results import Chance, Importance, Scenario, Simulation
from reportgen.analysis.tree.timeline import Tested, common_period
from reportgen.model.evidence import Observation
from reportgen.model.progress import advance
from reportgen.model.settings import Settings
from reportgen.model.tree import Input

WORK_BUDGET = 2e11  # rounds times inputs, when the number of rounds is left to us
_LOG_ODDS = math.log(2 / 0.01)  # each interval holds with 99% confidence
_WORDS_IN_MEMORY = 20_000_000
_MOST_COMPARED = 1 << 20
_SPARSE = 0.02
_UNDEFINED = Importance(math.nan, math.nan, math.nan, math.nan, math.nan, math.nan)


def interval(count: float, rounds: int) -> Span:
    """Chernoff's bounds on a probability. They hold for any count, 0 included."""
    if not rounds:
        return 0.0, 1.0
    seen = count / rounds

    def is_plausible(p: float) -> bool:
        divergence = seen * math.log(seen / p) if seen else 0.0
        divergence += (1 - seen) * (math.log1p(-seen) - math.log1p(-p)) if seen < 1 else 0.0
        return rounds * divergence <= _LOG_ODDS

    def edge(inside: float, outside: float) -> float:
        for _ in range(60):
            if (middle := (inside + outside) / 2) in (inside, outside):
                break
            inside, outside = (middle, outside) if is_plausible(middle) else (inside, middle)
        return outside

    return edge(seen, 0.0), edge(seen, 1.0)


def _estimate(count: int, rounds: int) -> Chance:
    return Chance(count / rounds, interval(count, rounds))


def toss(chance: float, words: int, random: Stream) -> Words:
    if chance >= _SPARSE:
        return bits.random_bits(np.array([chance]), words, random, digits=32).reshape(-1)
    # A rare basic event is quicker, and exact however rare, as the few rounds in which it occurs.
    rounds = random.successes(chance, 64 * words)
    bits.set_bits(result := np.zeros((1, words), np.uint64), np.zeros_like(rounds), rounds)
    return result.reshape(-1)


def _toss_at(cause: Tested, times: Floats, random: Stream) -> Words:
    """Tossed at its worst, just before a test. A round in which it occurs is kept by the chance at its time."""
    worst = float(cause.chances(cause.schedule.interval)[1])
    words = toss(worst, len(times) // 64, random).reshape(1, -1)
    row, rounds = bits.ones(words)
    spared = random.uniform(len(rounds)) * worst >= cause.chances(cause.schedule.age(times[rounds]))[1]
    bits.clear_bits(words, row[spared], rounds[spared])
    return words.reshape(-1)


def simulate_block(circuit: Circuit, words: int, random: Stream) -> Words:
    """(nodes, words)"""
    states, everything = np.empty((len(circuit.nodes), words), np.uint64), np.full(words, bits.ALL)
    intervals = {cause.schedule.interval for cause in circuit.tested.values()}
    times = random.uniform(64 * words) * common_period(intervals) if intervals else np.zeros(0)
    for node, item in enumerate(circuit.nodes):
        if node in circuit.tested:
            states[node] = _toss_at(circuit.tested[node], times, random)
        elif isinstance(item, BasicEvent):
            states[node] = toss(item.true, words, random)
        else:
            states[node] = item.state([~states[i >> 1] if i & 1 else states[i >> 1] for i in item.inputs], everything)
    return states


class _Counts:
    """How often each node was true: in all rounds, and in those in which each condition was."""

    def __init__(self, circuit: Circuit, conditions: list[int]) -> None:
        self.rounds, self.alone = 0, np.zeros(len(circuit.nodes), np.int64)
        self.together = {node: np.zeros_like(self.alone) for node in conditions}
        self.combinations: list[Words] = []  # a hash of each round's root causes

    def add(self, states: Words, rounds: int) -> None:
        self.rounds += rounds
        self.alone += np.bitwise_count(states).sum(axis=1, dtype=np.int64)
        for node, counts in self.together.items():
            some = np.flatnonzero(states[node])
            counts += np.bitwise_count(states[:, some] & states[node, some]).sum(axis=1, dtype=np.int64)


def answer_by_simulation(questions: Questions, settings: Settings) -> tuple[Answers, Simulation]:
    circuit, random = questions.circuit, Stream(settings.seed)
    targets = dict(islice(questions.targets.items(), MOST_TARGETS))
    counts = _Counts(circuit, [*targets.values(), *(evidence.whole for evidence in questions.evidence.values())])
    causes = [circuit.causes[id_] for id_ in questions.reported if id_ in circuit.causes]
    forcing = Forcing(circuit, set(targets.values()))
    keys = random.words(len(causes))
    work = len(circuit.nodes) * (2 + len(counts.together) // 4) + sum(
        len(circuit.inputs_of(n)) for n in range(len(circuit.nodes))
    )
    most = settings.rounds or min(int(WORK_BUDGET / (work + forcing.work)), 10**9)
    block = 64 * min(_WORDS_IN_MEMORY // len(circuit.nodes), 1 << 14)
    needed, watched = None, list(targets.values()) or [evidence.whole for evidence in questions.evidence.values()]
    while counts.rounds < most and (settings.rounds or needed is None or counts.rounds < needed):
        advance("Simulating the tree", counts.rounds / min(most, needed or most))
        rounds = min(block, most - counts.rounds)
        states = simulate_block(circuit, (rounds + 63) // 64, random)
        states[:, -1] &= bits.ALL >> np.uint64(-rounds % 64)
        if counts.rounds < min(_MOST_COMPARED, 2e8 / (len(causes) + 1)):
            digest = np.zeros(rounds, np.uint64)
            for node, key in zip(causes, keys, strict=True):
                digest[np.flatnonzero(bits.unpack(states[node]))] ^= key
            counts.combinations.append(digest)
        counts.add(states, rounds)
        forcing.add(states, rounds)
        needed = _rounds_needed(
            min((counts.alone[node] for node in watched), default=1) / counts.rounds, settings.precision
        )
    compared = np.concatenate(counts.combinations)
    # At most n combinations can have a probability of 1/n or more, and each is missed with a chance of (1 − p)ⁿ.
    unseen = min((math.log(len(compared)) + math.log(100)) / len(compared), 1.0)
    return _answers(questions, targets, counts, forcing), Simulation(
        counts.rounds, needed, len(compared), len(np.unique(compared)), unseen
    )


def scenarios_by_simulation(
    questions: Questions, scenarios: Mapping[str, Sequence[Observation]], settings: Settings
) -> dict[str, Scenario]:
    """Each by itself, in the same rounds. Their evidence is kept out of the circuit, which would grow with them."""
    circuit, random, reported = questions.circuit, Stream(settings.seed), list(questions.reported.values())
    observed = [[circuit.literal(Input(row.id, row.state == "no")) for row in rows] for rows in scenarios.values()]
    inputs = sum(len(circuit.inputs_of(node)) for node in range(len(circuit.nodes)))
    work = 2 * len(circuit.nodes) + inputs + len(scenarios) * len(reported) // 4 + sum(map(len, observed))
    most = settings.rounds or min(int(WORK_BUDGET / work), 10**9)
    block = 64 * min(_WORDS_IN_MEMORY // len(circuit.nodes), 1 << 14)
    seen = np.zeros(len(scenarios), np.int64)  # the rounds that show each one's evidence
    together = np.zeros((len(scenarios), len(reported)), np.int64)  # and those of them in which each row is true
    done, needed = 0, None
    while done < most and (settings.rounds or needed is None or done < needed):
        advance("Simulating the scenarios", done / min(most, needed or most))
        rounds = min(block, most - done)
        states = simulate_block(circuit, (rounds + 63) // 64, random)
        of_reported = states[reported]
        for number, literals in enumerate(observed):
            holds = np.bitwise_and.reduce([~states[i >> 1] if i & 1 else states[i >> 1] for i in literals])
            holds[-1] &= bits.ALL >> np.uint64(-rounds % 64)
            some = np.flatnonzero(holds)
            seen[number] += int(np.bitwise_count(holds).sum())
            together[number] += np.bitwise_count(of_reported[:, some] & holds[some]).sum(axis=1, dtype=np.int64)
        done += rounds
        needed = _rounds_needed(seen.min() / done, settings.precision)
    return {
        name: _scenario(name, done, count, dict(zip(questions.reported, row, strict=True)), {})
        for name, count, row in zip(scenarios, seen.tolist(), together.tolist(), strict=True)
    }


def _scenario(name: str, rounds: int, seen: int, events: Mapping[str, int], others: Mapping[str, int]) -> Scenario:
    """Its evidence was `seen` in so many of the rounds. `events` and `others` are counted within those."""
    if not seen:
        return Scenario(name, _estimate(0, rounds), math.nan, {}, {})
    given = ({id_: _estimate(count, seen) for id_, count in counts.items()} for counts in (events, others))
    return Scenario(name, _estimate(seen, rounds), math.log(seen / rounds), *given)


def _rounds_needed(rarest: float, precision: float) -> int | None:
    return (
        math.ceil(2 * _LOG_ODDS * (1 + precision) * max(1 - rarest, precision) / (rarest * precision**2))
        if rarest
        else None
    )


def _answers(questions: Questions, targets: dict[str, int], counts: _Counts, forcing: Forcing) -> Answers:
    nodes = (*questions.reported.values(), *questions.roots)
    chances = {node: _estimate(int(counts.alone[node]), counts.rounds) for node in nodes}
    for node in nodes:
        if isinstance(basic_event := questions.circuit.nodes[node], BasicEvent):
            chances[node] = Chance(basic_event.true, (basic_event.true, basic_event.true))
    aged = _over_tested(questions.circuit)

    def importance_of(node: int, root: int) -> Importance:
        if (node, root) in forcing.changes and (node in aged or counts.alone[node] == counts.rounds):
            return _forced_importance(counts.rounds, int(counts.alone[root]), *forcing.changes[node, root].tolist())
        # Such a gate is true mostly late in an interval, so its rounds are no fair sample of time.
        return _UNDEFINED if node in aged else _importance(counts, root, node)

    importances = {
        target: {id_: importance_of(node, root) for id_, node in questions.beneath(target).items()}
        for target, root in targets.items()
    }
    scenarios = {}
    for name, evidence in questions.evidence.items():
        seen, together = int(counts.alone[evidence.whole]), counts.together[evidence.whole].tolist()
        events = {id_: together[node] for id_, node in questions.reported.items()}
        others = {other: together[e.whole] for other, e in questions.crossed.items() if other != name}
        scenarios[name] = _scenario(name, counts.rounds, seen, events, others)
    return Answers(chances, importances, scenarios, frozenset(questions.targets))


def _over_tested(circuit: Circuit) -> set[int]:
    nodes = set(circuit.tested)
    for node in range(len(circuit.nodes)) if nodes else ():
        if not nodes.isdisjoint(circuit.inputs_of(node)):
            nodes.add(node)
    return nodes


def _forced_importance(rounds: int, target: int, goes: int, comes: int, stops: int, starts: int) -> Importance:
    """B `goes` and `comes` in so many rounds with A set absent, and `stops` and `starts` with it set present."""
    reduction, achievement = (goes - comes) / rounds, (starts - stops) / rounds
    without, given = (target - goes + comes) / rounds, (target - stops + starts) / rounds
    figures = importance_from(target / rounds, without, given, reduction + achievement, reduction, achievement)
    raises, lowers = interval(goes + starts, rounds), interval(comes + stops, rounds)
    gone, come, chance = interval(goes, target), interval(comes, rounds), interval(target, rounds)
    criticality = gone[0] - ratio(come[1], chance[0]), gone[1] - ratio(come[0], chance[1])
    birnbaum = raises[0] - lowers[1], raises[1] - lowers[0]
    return replace(figures, birnbaum_bounds=birnbaum, criticality_bounds=criticality)


def _importance(counts: _Counts, root: int, node: int) -> Importance:
    """From the frequencies of equations 4 and 5."""
    rounds = counts.rounds
    target = int(counts.alone[root])
    present = int(counts.alone[node])
    both = int(counts.together[root][node])
    given = both / present if present else math.nan
    without = (target - both) / (rounds - present) if present < rounds else math.nan
    figures = importance(target / rounds, present / rounds, 1 - present / rounds, without, given, given - without)
    (given_low, given_high), (low, high) = interval(both, present), interval(target - both, rounds - present)
    # P0/P is the share of B's occurrences that lack A, over the share of all rounds that do.
    (lacking_low, lacking_high) = interval(target - both, target)
    (absent_low, absent_high) = interval(rounds - present, rounds)
    criticality = (1 - ratio(lacking_high, absent_low), 1 - ratio(lacking_low, absent_high))
    return replace(figures, birnbaum_bounds=(given_low - high, given_high - low), criticality_bounds=criticality)
