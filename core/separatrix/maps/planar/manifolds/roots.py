"""Where a manifold starts: a straight root along the eigenvector, on both sides of every crossing.

Each root is the longest for which the linear prediction of its image holds (Vaquero and Senent's rule). The image of
a root covers the next root and a little more, and only that surplus is grown. So the growth of a whole period, which
may be a millionfold, is shared among the legs, and a negative multiplier needs no special case.
"""

import numpy as np

from separatrix.arrays import Array, apply, inverse, norm
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.manifolds.manifold import PENDING, SEGMENT
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.engine import REFINE

LONGEST_ROOT = 2e-4  # in the full state, for Earth-Moon: an arc's tail ends this near to its orbit
_SLOWEST = 0.03  # e-folds: a saddle that grows less in a return takes strides...
_STRIDE_GROWTH = 0.4  # ...that grow this much
_SURPLUS = 0.02  # the least fraction by which an image outgrows the next root
_SIZES = 0.25 ** np.arange(11)
_SIDES = np.array([1.0, -1.0])


def stride_of(orbit: PeriodicOrbit) -> int:
    """Returns in one generation. It is one more than a multiple of p, and so always leads to the next crossing."""
    per_period = float(np.log(abs(orbit.multipliers[0])))
    return 1 if per_period >= _SLOWEST * orbit.crossings else 1 + orbit.crossings * round(_STRIDE_GROWTH / per_period)


def plant(pmap: PoincareMap, orbit: PeriodicOrbit, heading: int, stride: int) -> tuple[Array, Array]:
    """The 2p roots of the unstable (`heading` 1) or stable (-1) manifold, and the stretch of each to be grown."""
    p = orbit.crossings
    multiplier = orbit.multipliers[0].real
    following = (np.arange(p) + heading) % p
    vectors = orbit.eigenvectors[:, (1 - heading) // 2]
    legs = orbit.jacobians if heading > 0 else inverse(orbit.jacobians[following])
    predicted = apply(legs, vectors) * multiplier ** ((stride - 1) // p)
    growth = norm(predicted)
    surplus = min(_SURPLUS, 0.5 * stride * np.log(abs(multiplier)) / p)

    def moves(offsets: Array) -> Array:
        """Where offsets (p, n) along the eigenvectors go, measured from the next crossing."""
        starts = orbit.points[:, None] + offsets[..., None] * vectors[:, None]
        ends = pmap.iterate(starts.reshape(-1, 2), heading * stride, REFINE).points[:, -1]
        return pmap.difference(ends.reshape(starts.shape), orbit.points[following, None])

    changes = pmap.section.lift_derivative(pmap.system, orbit.nodes[:-1, 1:]) * vectors[..., None]
    per_offset = np.linalg.norm(changes.sum(axis=1), axis=1)
    sizes = (LONGEST_ROOT * min(pmap.system.scale, 1.0) / per_offset)[:, None] * _SIZES
    errors = np.nan_to_num(norm(moves(sizes) / sizes[..., None] - predicted[:, None]) / growth[:, None], nan=np.inf)
    linear = errors < 0.25 * surplus
    lengths = sizes[np.arange(p), np.where(linear.any(axis=1), linear.argmax(axis=1), errors.argmin(axis=1))]
    for i in heading * np.arange(2 * p) % p:
        lengths[following[i]] = min(lengths[following[i]], (1 - surplus) * growth[i] * lengths[i])

    first = np.repeat((lengths[following] / (growth * lengths))[:, None], 2, axis=1)
    reached = norm(moves(first * lengths[:, None] * _SIDES))
    first = np.where(reached > 0, first * lengths[following, None] / np.maximum(reached, 1e-300), first)

    roots = np.zeros(2 * p, SEGMENT)
    roots["ends"] = orbit.points.repeat(2, axis=0)[:, None]
    roots["ends"][:, 1] += (lengths[:, None, None] * _SIDES[:, None] * vectors[:, None]).reshape(-1, 2)
    roots["span"] = (0, 1)
    roots["parent"] = -1
    roots["crossing"] = np.arange(p).repeat(2)
    roots["nearest"] = orbit.least_distance
    pending = np.zeros(2 * p, PENDING)
    pending["span"] = np.column_stack([np.minimum(first.ravel(), 1.0), np.ones(2 * p)])
    pending["parent"] = np.arange(2 * p)
    return roots, pending


def leg_times(orbit: PeriodicOrbit, heading: int, stride: int) -> Array:
    """The time that the orbit itself takes for one generation from each crossing."""
    return np.roll(np.diff(orbit.nodes[:, 0]), heading < 0) + (stride - 1) // orbit.crossings * orbit.period
