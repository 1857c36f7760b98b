"""Tell tori from chaos, and one torus from the next, by averages along trajectories."""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.poincare import PoincareMap, Returns
from separatrix.runner import slices

_SETTLED = 1e-3  # in the chart: a trajectory whose two halves agree on its mean to this is regular
_TWIN = 1e-7  # any other is chaotic if a twin that starts this far away...
_TWIN_RETURNS = 70  # ...within this many returns...
_STRAYED = 1e-3  # ...strays this far


@dataclass(frozen=True)
class Survey:
    """What became of N seeds.

    Attributes
    ----------
    points : ndarray, shape (N, returns + 1, 2)
        Each seed and its returns.
    reached : Returns
    regularity : ndarray, shape (N,)
        From 0 for chaos to 1 for a torus.
    steps : int
        Of the integrator, in all.
    """

    points: Array
    reached: Returns
    regularity: Array
    steps: int


def _birkhoff_mean(values: Array) -> Array:
    """Weighted averages along charted trajectories (N, n, 2). On a torus they converge faster than any power of n."""
    fraction = (np.arange(values.shape[1]) + 0.5) / values.shape[1]
    weights = np.exp(-1 / (fraction * (1 - fraction)) ** 0.5)
    weights /= weights.sum()
    squares = values[..., 1] ** 2  # the mean of the angle itself is 0 on every symmetric torus
    return np.column_stack([(values[..., 0] * weights).sum(axis=1), (squares * weights).sum(axis=1)])


def _regularity(pmap: PoincareMap, charted: Array, tolerance: float) -> tuple[Array, int]:
    """From 0 for chaos to 1 for a torus, for trajectories (N, n + 1, 2) in the chart; and the work."""
    half = charted.shape[1] // 2
    drift = np.abs(_birkhoff_mean(charted[:, :half]) - _birkhoff_mean(charted[:, half:])).max(axis=1)
    regularity = (drift <= _SETTLED).astype(float)
    # A slow island also drifts. It is told from chaos by a twin, which strays linearly and not exponentially.
    # Most twins stray early, and are not followed further.
    rows = np.flatnonzero(drift > _SETTLED)
    twins = pmap.unchart(charted[rows, 0] + _TWIN)
    strayed = np.zeros(len(rows))
    returns = min(charted.shape[1] - 1, _TWIN_RETURNS)
    steps = 0
    for span in slices(returns, returns // 4 + 1):
        reached = pmap.iterate(twins, span.stop - span.start, tolerance)
        steps += int(reached.steps.sum())
        apart = np.abs(pmap.chart(reached.points) - charted[rows, 1 + span.start : 1 + span.stop])
        strayed = np.maximum(strayed, apart.max(axis=(1, 2)))
        near = strayed < _STRAYED
        rows = rows[near]
        strayed = strayed[near]
        twins = reached.points[near, -1]
    regularity[rows] = np.minimum(np.log10(_STRAYED / (strayed + 1e-12)), 1)
    return regularity, steps


def survey(pmap: PoincareMap, seeds: Array, returns: int, tolerance: float) -> Survey:
    """Propagate seeds (N, 2), and judge each trajectory."""
    reached = pmap.iterate(seeds, returns, tolerance)
    points = np.concatenate([seeds[:, None], reached.points], axis=1)
    regularity, twin_steps = _regularity(pmap, pmap.chart(points), tolerance)
    return Survey(points, reached, regularity, int(reached.steps.sum()) + twin_steps)


def torus_means(pmap: PoincareMap, points: Array) -> Array:
    """For trajectories (N, n, 2), an average (N,) that is the same all over one torus; NaN for one that ends."""
    return _birkhoff_mean(pmap.chart(points)).sum(axis=1)
