"""Where in a cell its fixed point is likely to be: the planning paper, section 5.5."""

from itertools import combinations

import numpy as np

from separatrix.arrays import Array, apply, inverse, norm, product
from separatrix.maps.planar.fixed_points.survey import Survey

_FIT_GRID = np.stack(np.meshgrid(*[np.linspace(-0.8, 0.8, 4)] * 2), axis=-1).reshape(-1, 2)  # a cell is from -1 to 1
_LINE = np.linspace(0.04, 0.96, 10)[:, None]
_LINES = np.array(list(combinations(range(4), 2)))
_FIT_ITERATIONS = 8
_DAMPING = 1e-6  # keeps the step finite where the fit is singular


def _terms(places: Array) -> Array:
    a, b = np.moveaxis(places, -1, 0)
    return np.stack([np.ones_like(a), a, b, a * a, a * b, b * b], axis=-1)


def _root(fits: Array, places: Array) -> Array:
    """Levenberg-Marquardt steps towards the zero of each quadratic fit (K, 6, 2), within its cell."""
    for _ in range(_FIT_ITERATIONS):
        a, b = np.hsplit(places, 2)
        by_a = fits[:, 1] + 2 * a * fits[:, 3] + b * fits[:, 4]
        by_b = fits[:, 2] + a * fits[:, 4] + 2 * b * fits[:, 5]
        transposed = np.stack([by_a, by_b], axis=1)
        values = (_terms(places)[..., None] * fits).sum(axis=1)
        normal = product(transposed, transposed.swapaxes(1, 2)) * (1 + _DAMPING * np.eye(2))
        with np.errstate(invalid="ignore"):
            places = np.clip(places - apply(inverse(normal), apply(transposed, values)), -1, 1)
    return places


def _charted_images(survey: Survey, points: Array, returns: int) -> Array:
    return survey.pmap.chart(survey.iterate(points, returns).points[:, -1])


def fitted_guesses(survey: Survey, corners: Array, p: int) -> Array:
    """Two guesses (K, 2, 2) in each smooth cell: the zeros of a linear and of a quadratic fit to P^p - P^-p.

    That difference, the map tangent, flows past a saddle; the displacement is swamped by the unstable direction.
    """
    centres = corners.mean(axis=1, keepdims=True)
    halves = 0.5 * (corners[:, 2:3] - corners[:, :1])
    samples = (centres + halves * _FIT_GRID).reshape(-1, 2)
    tangents = _charted_images(survey, samples, p) - _charted_images(survey, samples, -p)
    tangents = tangents.reshape(len(corners), len(_FIT_GRID), 2)
    terms = _terms(_FIT_GRID)
    linear_fit = np.vstack([np.linalg.pinv(terms[:, :3]), np.zeros((3, len(terms)))])
    linear = _root(linear_fit @ tangents, np.zeros((len(corners), 2)))
    quadratic = _root(np.linalg.pinv(terms) @ tangents, linear)
    return centres + halves * np.nan_to_num(np.stack([linear, quadratic], axis=1))


def _least_displaced(survey: Survey, starts: Array, ends: Array, p: int) -> tuple[Array, Array]:
    """On each of the lines (K, n, 2), the sample that the map moves least, and by how much."""
    samples = starts[:, :, None] + _LINE * (ends - starts)[:, :, None]
    points = samples.reshape(-1, 2)
    moves = norm(_charted_images(survey, points, p) - survey.pmap.chart(points))
    moves = np.nan_to_num(moves, nan=np.inf).reshape(samples.shape[:3])
    least = np.take_along_axis(samples, moves.argmin(axis=2)[..., None, None], axis=2)[:, :, 0]
    return least, moves.min(axis=2)


def six_line_guesses(survey: Survey, corners: Array, p: int) -> Array:
    """Two guesses (K, 2, 2) in each cell with a discontinuity.

    They lie on the six lines between the least displaced points of its edges. Those points tend to lie on the stable
    manifold, so one of the lines passes close to the saddle.
    """
    on_edges, _ = _least_displaced(survey, corners, np.roll(corners, -1, axis=1), p)
    inside, moves = _least_displaced(survey, on_edges[:, _LINES[:, 0]], on_edges[:, _LINES[:, 1]], p)
    return np.take_along_axis(inside, moves.argsort(axis=1, kind="stable")[:, :2, None], axis=1)
