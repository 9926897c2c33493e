from fractions import Fraction
from math import prod

import pytest
from hypothesis import given

from tests.analysis.cascade.enumeration import cascade, cascades, solve


@given(cascades())
def test_the_sparse_recursion_equals_the_printed_one_in_exact_arithmetic(model):
    ids = [event.id for event in model.events]
    first = {(a, b): Fraction(0) for a in ids for b in ids} | {
        (k.cause, k.effect): Fraction(k.probability) for k in model.links
    }
    matrices = [first]
    for _ in range(2):
        last = matrices[-1]
        matrices.append(
            {
                (a, b): (a != b) * (1 - first[a, b]) * (1 - prod(1 - first[a, c] * last[c, b] for c in ids))
                for a, b in first
            }
        )
    for id_, event in solve(model, method="published", max_steps=3).events.items():
        expected = [float(sum(Fraction(a.rate) * matrix[a.id, id_] for a in model.events)) for matrix in matrices]
        assert [*event.rate_by_step, 0, 0, 0][1:4] == pytest.approx(expected, rel=1e-8, abs=0)


def test_where_the_recursion_is_right_nothing_stands_beside_it():
    assert solve(cascade({"A": 1, "B": 0, "C": 0}, {"AB": 0.5, "BC": 0.5}), method="published").comparison is None
