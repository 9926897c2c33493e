"""Rounds of the paper's simulation: every basic event is drawn, and the gates follow. They are packed 64 to a word."""

import math
from collections.abc import Iterable

import numpy as np

from reportgen.analysis import bits
from reportgen.analysis.arrays import Floats, Span
from reportgen.analysis.bits import Words
from reportgen.analysis.randomness import Stream
from reportgen.analysis.tree.circuit import BasicEvent, Circuit
from reportgen.analysis.tree.timeline import Tested, common_period

_LOG_ODDS = math.log(2 / 0.01)  # each interval holds with 99% confidence
_WORDS_IN_MEMORY = 20_000_000
_SPARSE = 0.02


def words_in_a_block(circuit: Circuit) -> int:
    return min(_WORDS_IN_MEMORY // len(circuit.nodes), 1 << 14)


def literal_states(states: Words, literals: Iterable[int]) -> list[Words]:
    """Each (words,): the rounds in which the literal is true."""
    return [~states[given >> 1] if given & 1 else states[given >> 1] for given in literals]


def rounds_needed(rarest: float, precision: float) -> int | None:
    """For that probability to meet the Precision. None if it was never seen."""
    if not rarest:
        return None
    return math.ceil(2 * _LOG_ODDS * (1 + precision) * max(1 - rarest, precision) / (rarest * precision**2))


def simulate_block(circuit: Circuit, words: int, random: Stream) -> Words:
    """(nodes, words) the rounds in which each is true. Each round draws a time, if any cause is tested."""
    states = np.empty((len(circuit.nodes), words), np.uint64)
    everything = np.full(words, bits.ALL)
    intervals = {cause.schedule.interval for cause in circuit.tested.values()}
    times = random.uniform(64 * words) * common_period(intervals) if intervals else np.zeros(0)
    for node, item in enumerate(circuit.nodes):
        if node in circuit.tested:
            states[node] = _draw_tested(circuit.tested[node], times, random)
        elif isinstance(item, BasicEvent):
            states[node] = _draw(item.true, words, random)
        else:
            states[node] = item.state(literal_states(states, item.inputs), everything)
    return states


def _draw(chance: float, words: int, random: Stream) -> Words:
    """(words,) the rounds in which a basic event is true."""
    if chance >= _SPARSE:
        return bits.random_bits(np.array([chance]), words, random, digits=32).reshape(-1)
    # A rare basic event is quicker, and exact however rare, as the few rounds in which it occurs.
    rounds = random.successes(chance, 64 * words)
    result = np.zeros((1, words), np.uint64)
    bits.set_bits(result, np.zeros_like(rounds), rounds)
    return result.reshape(-1)


def _draw_tested(cause: Tested, times: Floats, random: Stream) -> Words:
    """Drawn at its worst, just before a test. A round in which it occurs is kept by the chance at its time."""
    worst = float(cause.chances(cause.schedule.interval)[1])
    words = _draw(worst, len(times) // 64, random).reshape(1, -1)
    row, rounds = bits.ones(words)
    spared = random.uniform(len(rounds)) * worst >= cause.chances(cause.schedule.age(times[rounds]))[1]
    bits.clear_bits(words, row[spared], rounds[spared])
    return words.reshape(-1)


def interval(count: float, rounds: int) -> Span:
    """Chernoff's bounds on a probability. They hold for any count, 0 included."""
    if not rounds:
        return 0.0, 1.0
    seen = count / rounds

    def is_plausible(chance: float) -> bool:
        divergence = seen * math.log(seen / chance) if seen else 0.0
        divergence += (1 - seen) * (math.log1p(-seen) - math.log1p(-chance)) if seen < 1 else 0.0
        return rounds * divergence <= _LOG_ODDS

    def edge(inside: float, outside: float) -> float:
        for _ in range(60):
            middle = (inside + outside) / 2
            if middle in (inside, outside):
                break
            if is_plausible(middle):
                inside = middle
            else:
                outside = middle
        return outside

    return edge(seen, 0.0), edge(seen, 1.0)
