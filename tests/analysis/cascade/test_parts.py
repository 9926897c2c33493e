"""A tangled part does not cost the others their exact figures."""

import itertools

import pytest

from tests.analysis.cascade.enumeration import cascade, solve

TANGLE = {(f"T{a}", f"T{b}"): 0.3 for a, b in itertools.permutations(range(41), 2)}
RING = {(f"R{n}", f"R{(n + 1) % 32}"): 0.5 for n in range(32)}


@pytest.mark.parametrize("joint", [{}, {("R0", "T0"): 0.5}], ids=["separate", "joined one way"])
def test_a_ring_beside_a_tangle_or_before_it_is_exact(joint):
    links = TANGLE | RING | joint
    events = solve(cascade({cause: 1.0 for cause, _ in links}, links), precision=0.1).events
    assert events["R7"].rate_bounds == (pytest.approx(2 - 0.5**31, rel=1e-12),) * 2
    assert events["T7"].rate_bounds[0] < events["T7"].rate_bounds[1]
