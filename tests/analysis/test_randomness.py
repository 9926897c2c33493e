import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import reportgen.analysis
from reportgen.analysis.randomness import Stream


def test_only_the_stream_touches_numpys_random_numbers():
    files = Path(reportgen.analysis.__file__).parent.rglob("*.py")
    users = [file.name for file in files if re.search(r"(np|numpy)\.random", file.read_text(encoding="utf-8"))]
    assert users == ["randomness.py"]


def test_uniform_numbers_are_those_that_earlier_reports_used():
    assert Stream(1).uniform(2).tolist() == [0.5118216247002567, 0.9504636963259353]


@pytest.mark.parametrize("chance", [0, 5e-324, 1e-30, 1e-4, 0.019])
def test_successes_are_binomial_in_number_and_fall_anywhere(chance):
    stream, tries, runs = Stream(1), 640, 4000
    found = [stream.successes(chance, tries) for _ in range(runs)]
    assert all((np.diff(own) > 0).all() for own in found)
    halves = np.bincount(np.concatenate(found) // (tries // 2), minlength=2)
    expected = chance * runs * tries / 2
    assert halves.tolist() == pytest.approx([expected] * 2, abs=4 * math.sqrt(expected))
    assert np.var([len(own) for own in found]) == pytest.approx(tries * chance * (1 - chance), rel=0.2)


def test_every_order_is_as_likely_as_any_other():
    stream = Stream(1)
    orders = Counter(tuple(stream.shuffled(np.arange(3.0))) for _ in range(6000))
    assert list(orders.values()) == pytest.approx([1000] * 6, abs=120)
