"""The classical picture of a map: the returns of a few seeds, as dots."""

from collections.abc import Sequence

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import require_count
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.models.engine import SURVEY
from separatrix.runner import Runner


def punctures(
    pmap: PoincareMap, window: Sequence[float], seeds: int = 240, returns: int = 500, *, runner: Runner | None = None
) -> tuple[Array, Array]:
    """The returns of a few seeds that fall in a window.

    Half of the seeds lie along the window's middle, where a symmetric map has its islands; the rest are scattered.

    Parameters
    ----------
    pmap : PoincareMap
    window : sequence of four float
    seeds : int
    returns : int
        Of each seed.
    runner : Runner, optional

    Returns
    -------
    points : ndarray, shape (N, 2)
    seeds : ndarray, shape (N,)
        The number of the seed that each came from.
    """
    window = Window.of(window)
    half = require_count("seeds", seeds, 2, 100_000) // 2
    along = window.at(np.column_stack([(np.arange(half) + 0.5) / half, np.full(half, 0.5)]))
    scattered = pmap.random_points(window, seeds - half, np.random.default_rng(0))
    points = pmap.iterate(np.concatenate([along, scattered]), returns, SURVEY, runner=runner).points
    inside = window.contains(points)
    return points[inside], inside.nonzero()[0]
