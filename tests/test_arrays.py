import numpy as np
import pytest
from scipy.spatial.distance import cdist

from separatrix.arrays import distinct
from separatrix.maps.planar.fixed_points.solving.cycles import Cycles
from separatrix.maps.planar.fixed_points.solving.register import Register


@pytest.mark.parametrize("width", [1, 2, 3, 7, 24])
def test_distinct_rows_are_those_that_brute_force_gives(width):
    rng = np.random.default_rng(width)
    rows = rng.normal(size=(300, width))[rng.integers(300, size=900)] + rng.uniform(-0.012, 0.012, (900, width))
    repeats = np.tril(cdist(rows, rows, "chebyshev") <= 0.02, -1).any(axis=1)
    assert repeats.any() and distinct(rows, 0.02).tolist() == (~repeats).tolist()


@pytest.mark.parametrize("p", [1, 2, 5, 12])
def test_a_register_finds_the_nearest_cycle_from_any_of_its_crossings(p):
    rng = np.random.default_rng(p)
    charted = rng.normal(size=(200, p, 2)) * 0.3
    guesses = np.roll(charted, p // 2, axis=1) + rng.uniform(-0.021, 0.021, charted.shape)
    shifted = (np.roll(charted, k, axis=1).reshape(200, -1) for k in range(p))
    apart = np.min([cdist(guesses.reshape(200, -1), rows, "chebyshev") for rows in shifted], axis=0)
    found, distances = Register(Cycles(charted, np.ones((200, p)), np.ones((200, p, 2, 2)))).nearest(guesses)
    near = apart.min(axis=1) <= 0.02
    assert near.any() and found.tolist() == np.where(near, apart.argmin(axis=1), -1).tolist()
    assert distances[near] == pytest.approx(apart.min(axis=1)[near])
