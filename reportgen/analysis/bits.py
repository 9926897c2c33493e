"""Samples packed 64 to a word, so that one machine instruction decides 64 worlds."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from reportgen.analysis.arrays import Flags, Floats, Ints
from reportgen.analysis.randomness import Stream

Words = NDArray[np.uint64]
BitDrawer = Callable[[Floats, int, Stream], Words]

ALL = np.uint64(2**64 - 1)
_ROWS_AT_ONCE = 64  # keeps the work within the processor's cache
_COARSE_DIGITS = 9


def random_bits(chances: Floats, words: int, random: Stream, digits: int = 22) -> Words:
    """(chances, words) bits, each set with its row's chance, rounded to so many binary digits.

    Fair bits are folded in from the chance's last digit to its first: OR for a 1, AND for a 0. OR is AND with both
    sides inverted, so a row is inverted wherever one digit differs from the next.
    """
    scaled = np.rint(np.clip(chances, 0, 1) * 2.0**digits).astype(np.uint64)
    differs = scaled ^ (scaled << np.uint64(1))
    turns = (differs[:, None] >> np.arange(digits + 1, dtype=np.uint64)) & np.uint64(1)  # (chances, digits + 1)
    result = np.zeros((len(chances), words), np.uint64)
    for start in range(0, len(chances), _ROWS_AT_ONCE):
        inverted = turns[start : start + _ROWS_AT_ONCE] * ALL
        block = result[start : start + _ROWS_AT_ONCE]
        for digit in range(digits):
            block ^= inverted[:, digit, None]
            block &= random.words(block.shape)
        block ^= inverted[:, digits, None]
    result[scaled >> np.uint64(digits) > 0] = ALL
    return result


def exact_random_bits(chances: Floats, words: int, random: Stream) -> Words:
    """As `random_bits`, but quicker and unrounded: a few digits are folded, and what they leave is set bit by bit."""
    likely = chances > 0.5  # drawn as their opposites, so that little is left
    chances = np.where(likely, np.maximum(1 - chances, 0), chances)
    coarse = np.floor(chances * 2.0**_COARSE_DIGITS) / 2.0**_COARSE_DIGITS
    result = random_bits(coarse, words, random, _COARSE_DIGITS)
    rest = (chances - coarse) / (1 - coarse)
    most = float(rest.max(initial=0))  # bits are picked with this chance, and then thinned to their row's
    row, sample = np.divmod(random.successes(most, 64 * result.size), 64 * words)
    kept = random.uniform(len(row)) * most < rest[row]
    set_bits(result, row[kept], sample[kept])
    result[likely] ^= ALL
    return result


def _masks(samples: Ints) -> Words:
    return np.uint64(1) << (samples & 63).astype(np.uint64)


def set_bits(words: Words, rows: Ints, samples: Ints) -> None:
    np.bitwise_or.at(words.reshape(-1), rows * words.shape[1] + (samples >> 6), _masks(samples))


def one_in_each(row: Ints, rows: int) -> Words:
    """(rows, words) with each sample's bit set in its own `row`."""
    words = np.zeros((rows, len(row) // 64), np.uint64)
    set_bits(words, row, np.arange(len(row)))
    return words


def clear_bits(words: Words, rows: Ints, samples: Ints) -> None:
    np.bitwise_and.at(words.reshape(-1), rows * words.shape[1] + (samples >> 6), ~_masks(samples))


def get_bits(words: Words, rows: Ints | int, samples: Ints) -> Flags:
    flags: Flags = words.reshape(-1)[rows * words.shape[1] + (samples >> 6)] & _masks(samples) != 0
    return flags


def counted(words: Words, firsts: Ints) -> Ints:
    """(rows, runs) the set bits in each run of words. The runs begin at `firsts`."""
    return np.add.reduceat(np.bitwise_count(words), firsts, axis=1, dtype=np.int32)


def weighted_sum(words: Words, weights: Floats) -> Floats:
    """(samples,) the sum of the weights of the rows in which its bit is set."""
    total = np.zeros(64 * words.shape[1])
    for start in range(0, len(words), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        total += weights[rows] @ unpack(words[rows])
    return total


def unpack(words: Words) -> Flags:
    """One flag for each sample, along the last axis."""
    return np.unpackbits(np.ascontiguousarray(words, "<u8").view(np.uint8), axis=-1, bitorder="little").view(np.bool_)


def pack(flags: Flags) -> Words:
    return np.packbits(flags, bitorder="little").view("<u8")


def ones(words: Words) -> tuple[Ints, Ints]:
    """The row and the sample of each set bit."""
    rows, columns = np.nonzero(words)
    word, bit = np.divmod(np.flatnonzero(unpack(words[rows, columns])), 64)
    return rows[word], 64 * columns[word] + bit


def members(bits: int) -> Iterator[int]:
    """The places of an integer's set bits."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
