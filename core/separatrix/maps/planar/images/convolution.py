"""Orbit convolution: average a noise image along each trajectory (Schlei and others, 2015, Eq. 7 and 8).

A torus visits one curve, and so takes one colour; chaos visits everything, and so turns grey. Every pixel that a
trajectory visits takes its colour, and only pixels that none has visited are seeded.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial, reduce

import numpy as np
from scipy import ndimage, sparse

from separatrix.arrays import Array
from separatrix.errors import require_count
from separatrix.maps.planar.images.bands import Bands, bands_progressively
from separatrix.maps.planar.images.regularity import survey
from separatrix.maps.planar.poincare import PoincareMap, Returns
from separatrix.maps.progressive import last_of
from separatrix.maps.window import Window
from separatrix.models.engine import SURVEY, Status
from separatrix.runner import Runner, slices

LARGEST_SIDE = 8192
MOST_IMAGE_RETURNS = 5000
_PIXEL_ERROR = 1e-3  # of a pixel: the tolerance of one step, so that a hundred returns stay within one
_RETURNS_PER_PIXEL = 0.06  # for each return asked for: the work after which the pixels left take a neighbour's colour
_USUAL_STEPS = 17.0  # of one return at the tolerance of a survey
_STEPS_PER_CHUNK = 300_000
_FIRST_SEEDS = 48
_ENOUGH_HITS = 25  # a trajectory should cross this many pixels; with fewer, it gets more returns
_CONTRAST = 0.17  # the spread of colours that the high-pass filter restores...
_BLUR = 17  # ...and its width in pixels
_SMOOTHING = 1.0  # pixels: before each pass, so that neighbouring tori get like colours
# A view is drawn as bands if a smaller fraction of the returns come back to it: of those on tori, or else of all.
_LEAST_ON_TORI = 0.4
_LEAST_IN_CHAOS = 0.08
_BAND_COLOURS = 64  # after which they repeat
_BAND_SEEDS_PER_PIXEL = 0.03
_NEIGHBOURHOOD = 5  # pixels across: an unvisited pixel amid chaos or escape is not seeded


class Fate(IntEnum):
    """What a pixel shows."""

    FORBIDDEN = 0
    ESCAPING = 1
    BOUNDED = 2


@dataclass(frozen=True, eq=False)
class MapImage:
    """A picture of a window, bottom row first. Chaos is mid-grey, as is every pixel that is not `Fate.BOUNDED`.

    Attributes
    ----------
    window : Window
    colours : ndarray of uint8, shape (height, width, 3)
    fates : ndarray, shape (height, width)
        Each a `Fate`.
    regularity : ndarray of uint8, shape (height, width)
        From 0 in chaos to 255 on a torus.
    """

    window: Window
    colours: Array
    fates: Array
    regularity: Array

    def __repr__(self) -> str:
        height, width = self.fates.shape
        return f"<MapImage of {self.window}: {width} by {height} pixels>"


@dataclass(frozen=True)
class _Visits:
    """The pixels that some trajectories visit."""

    lengths: Array  # of each trajectory
    pixels: Array
    leaving: Array  # pixels from which there is no return
    regularity: Array  # of each trajectory
    returns: Array  # that each has made
    steps: int


def _pixels_of(
    pmap: PoincareMap, window: Window, size: tuple[int, int], points: Array, reached: Returns
) -> tuple[Array, Array, Array]:
    """For trajectories (N, n + 1, 2): how many pixels each visits, all those pixels, and the ones that end them."""
    last = (np.arange(points.shape[1]) == reached.count[:, None]) & (reached.status != Status.DONE)[:, None]
    if pmap.mirrored:
        # The mirror image of a trajectory is one too. Its future is the other's past, which is known to be bounded.
        points = np.concatenate([points, points[:, 1:] * pmap.section.mirror], axis=1)
        last = np.concatenate([last, np.zeros_like(last[:, 1:])], axis=1)
    inside = window.contains(points)
    columns, rows = (
        np.minimum((points[..., axis][inside] - window.corner[axis]) * (count / window.size[axis]), count - 1)
        for axis, count in enumerate(size)
    )
    pixels = rows.astype(np.int32) * size[0] + columns.astype(np.int32)
    return inside.sum(axis=1), pixels, pixels[last[inside]]


def _visit(
    pmap: PoincareMap, window: Window, size: tuple[int, int], seeds: Array, returns: int, tolerance: float
) -> _Visits:
    surveyed = survey(pmap, seeds, returns, tolerance)
    lengths, pixels, leaving = _pixels_of(pmap, window, size, surveyed.points, surveyed.reached)
    return _Visits(lengths, pixels, leaving, surveyed.regularity, surveyed.reached.count, surveyed.steps)


class _Canvas:
    """The trajectories propagated so far, as the pixels that they visit."""

    def __init__(self, pmap: PoincareMap, window: Window, size: tuple[int, int]) -> None:
        self.window = window
        self.shape = size[::-1]
        self.centres = window.pixels(*size).reshape(-1, 2)
        self.allowed = pmap.allowed(self.centres)
        self.visits: list[_Visits] = []
        self.count = np.zeros(len(self.centres), np.float32)
        self.regular = np.zeros(len(self.centres), np.float32)
        self.leaving = np.zeros(len(self.centres), np.float32)

    def add(self, visits: _Visits) -> None:
        self.visits.append(visits)
        np.add.at(self.count, visits.pixels, np.float32(1))
        np.add.at(self.regular, visits.pixels, visits.regularity.astype(np.float32).repeat(visits.lengths))
        np.add.at(self.leaving, visits.leaving, np.float32(1))

    def around(self, values: Array, width: int) -> Array:
        """The sum over a square about each pixel."""
        padded = np.pad(values.reshape(self.shape).astype(np.float32), width // 2, "symmetric")
        rows = reduce(np.add, (padded[i : i + self.shape[0]] for i in range(width)))
        return np.ravel(reduce(np.add, (rows[:, j : j + self.shape[1]] for j in range(width))))

    def unsettled(self) -> Array:
        """Pixels not yet visited, but for those that are surrounded by chaos, or by escape."""
        visits = self.around(self.count, _NEIGHBOURHOOD)
        leaving = self.around(self.leaving, _NEIGHBOURHOOD)
        irregular = self.around(self.regular, _NEIGHBOURHOOD) < 0.3
        of_one_fate = (leaving < 0.5) | (leaving > visits - 0.5)
        return self.allowed & (self.count == 0) & ~(irregular & of_one_fate & (visits > 2.5))

    def paint(self, passes: int) -> MapImage:
        visited = self.count > 0
        fates = np.where(self.allowed, Fate.BOUNDED, Fate.FORBIDDEN).astype(np.uint8)
        colours = np.zeros((len(fates), 3), np.float32)
        regularity = np.zeros(len(fates), np.float32)
        if visited.any():
            rows, columns = ndimage.distance_transform_edt(~visited.reshape(self.shape), None, False, True)
            nearest = (rows * self.shape[1] + columns).ravel()
            fates[self.allowed & (2 * self.leaving > self.count)[nearest]] = Fate.ESCAPING
            regularity = (self.regular / np.maximum(self.count, 1))[nearest]
            # A lone trajectory that lingers is not an island.
            regularity *= np.clip(self.around(regularity, 3) / 2 - 1, 0, 1) * (fates == Fate.BOUNDED)
            colours = self._convolved(passes, nearest, regularity > 0.5) * regularity[:, None]
        return _image(self.window, colours, fates.reshape(self.shape), regularity)

    def _convolved(self, passes: int, nearest: Array, regular: Array) -> Array:
        lengths = np.concatenate([visits.lengths for visits in self.visits])
        pixels = np.concatenate([visits.pixels for visits in self.visits])
        rng = np.random.default_rng(0)
        starts = np.r_[0, np.cumsum(lengths)]
        hits = sparse.csr_array((np.ones(len(pixels), np.float32), pixels, starts), (len(lengths), len(self.centres)))
        per_hit = 1 / np.maximum(lengths, 1).astype(np.float32)[:, None]
        per_visit = 1 / np.maximum(self.count, 1)[:, None]
        image = rng.random((len(self.centres), 3), np.float32) - 0.5
        sampled = np.flatnonzero(regular)[::7]
        for _ in range(passes):
            image = self._blurred(image, _SMOOTHING)
            image = ((hits.T @ ((hits @ image) * per_hit)) * per_visit).take(nearest, axis=0)
            image -= 0.6 * ndimage.uniform_filter(image.reshape(*self.shape, 3), (_BLUR, _BLUR, 1)).reshape(-1, 3)
            spread = np.median(np.abs(image[sampled])) if len(sampled) else 1.0
            image = 2 * _CONTRAST * np.tanh(image * (0.4 / max(spread, 1e-6)))
        return self._blurred(image, 0.7 * _SMOOTHING)

    def _blurred(self, image: Array, pixels: float) -> Array:
        return ndimage.gaussian_filter(image.reshape(*self.shape, 3), pixels, axes=(0, 1), truncate=2).reshape(-1, 3)


def _image(window: Window, colours: Array, fates: Array, regularity: Array) -> MapImage:
    """`colours` are departures from mid-grey, up to a half. `fates` give the shape."""
    return MapImage(
        window=window,
        colours=(255 * np.clip(0.5 + colours, 0, 1)).round().astype(np.uint8).reshape(*fates.shape, 3),
        fates=fates,
        regularity=(255 * regularity).astype(np.uint8).reshape(fates.shape),
    )


def _banded(window: Window, allowed: Array, bands: Bands) -> MapImage:
    """Smooth noise, laid over the bands' phases."""
    noise = 2 * _CONTRAST * np.tanh(0.7 * np.random.default_rng(0).normal(size=(_BAND_COLOURS, 3)))
    steps = 32  # of colour from one band to the next
    scale = ndimage.zoom(noise, (steps, 1), order=3, mode="grid-wrap", grid_mode=True).astype(np.float32)
    fates = np.where(bands.leaving, Fate.ESCAPING, Fate.BOUNDED).astype(np.uint8)
    fates[~allowed] = Fate.FORBIDDEN
    regularity = (bands.regularity * (fates == Fate.BOUNDED)).astype(np.float32)
    colours = scale.take(np.floor(steps * bands.phases).astype(int), axis=0, mode="wrap")
    return _image(window, colours * (regularity * bands.contrast)[..., None], fates, regularity)


def _tolerance_for(pmap: PoincareMap, window: Window, size: tuple[int, int]) -> float:
    """A picture needs only a pixel's accuracy. The sum over a hundred returns must not pass for chaos either."""
    return float(np.clip(_PIXEL_ERROR * (window.size / size).min(), SURVEY, max(0.1 * pmap.rough_tolerance, SURVEY)))


def _too_narrow(first: list[_Visits]) -> bool:
    """Whether the first trajectories come back to the view too seldom to link its pixels."""
    fractions = np.concatenate([visits.lengths / (visits.returns + 1) for visits in first])
    regular = np.concatenate([visits.regularity for visits in first]) > 0.5
    if regular.mean() > 0.1:
        return bool(np.median(fractions[regular]) < _LEAST_ON_TORI)
    return bool(np.quantile(fractions, 0.8) < _LEAST_IN_CHAOS)


def _filled(
    pmap: PoincareMap, window: Window, size: tuple[int, int], returns: int, passes: int, runner: Runner
) -> Iterator[Callable[[], MapImage]]:
    """What paints the picture, at the moments that are worth one: whenever the work has trebled, and at the end."""
    canvas = _Canvas(pmap, window, size)
    order = np.random.default_rng(0).permutation(np.flatnonzero(canvas.allowed))
    tolerance = _tolerance_for(pmap, window, size)
    steps_per_return = _USUAL_STEPS * (SURVEY / tolerance) ** (1 / 12)
    budget = _RETURNS_PER_PIXEL * steps_per_return * returns * np.prod(size)
    spent = shown = 0
    batch = _FIRST_SEEDS
    while spent < budget:
        order = order[canvas.count[order] == 0]
        seeds = canvas.centres[order[canvas.unsettled()[order]][:batch]]
        if not len(seeds):
            break
        pieces = slices(len(seeds), max(int(_STEPS_PER_CHUNK / (steps_per_return * returns)), 16))
        first_batch = not canvas.visits
        steps = 0
        for visits in runner.map(_visit, ((pmap, window, size, seeds[piece], returns, tolerance) for piece in pieces)):
            canvas.add(visits)
            steps += visits.steps
        steps_per_return = max(steps / (len(seeds) * returns), 0.1)
        if first_batch:
            if _too_narrow(canvas.visits):
                most_seeds = int(_BAND_SEEDS_PER_PIXEL * np.prod(size))
                for bands in bands_progressively(pmap, window, size, returns, tolerance, most_seeds, runner):
                    yield partial(_banded, window, canvas.allowed.reshape(canvas.shape), bands)
                return
            hits = np.quantile(np.concatenate([visits.lengths for visits in canvas.visits]), 0.8)
            if 3 <= hits < _ENOUGH_HITS:
                returns = min(int(returns * _ENOUGH_HITS / hits), MOST_IMAGE_RETURNS)
        spent += steps
        next_steps = min(0.02 * budget + 0.5 * spent, 0.1 * budget)
        batch = max(int(next_steps / (steps_per_return * returns)), _FIRST_SEEDS)
        runner.report("Drawing the map", spent / budget)
        if not first_batch and 3 * shown < spent < 0.5 * budget:
            shown = spent
            yield partial(canvas.paint, 1)  # it is soon replaced
    yield partial(canvas.paint, passes)


def _checked(size: tuple[int, int], returns: int, passes: int) -> tuple[int, int]:
    require_count("returns", returns, 4, MOST_IMAGE_RETURNS)
    require_count("passes", passes, 1, 20)
    width = require_count("image width", size[0], 8, LARGEST_SIDE)
    return width, require_count("image height", size[1], 8, LARGEST_SIDE)


def convolve_progressively(
    pmap: PoincareMap,
    window: Sequence[float],
    size: tuple[int, int] = (1024, 512),
    returns: int = 100,
    passes: int = 3,
    *,
    runner: Runner | None = None,
) -> Iterator[MapImage]:
    """Ever sharper pictures of the window. The last is that of `convolve`."""
    size = _checked(size, returns, passes)
    for paint in _filled(pmap, Window.of(window), size, returns, passes, runner or Runner()):
        yield paint()


def convolve(
    pmap: PoincareMap,
    window: Sequence[float],
    size: tuple[int, int] = (1024, 512),
    returns: int = 100,
    passes: int = 3,
    *,
    runner: Runner | None = None,
) -> MapImage:
    """The orbit convolution image of a window, in which each torus has a colour of its own and chaos is grey.

    Parameters
    ----------
    pmap : PoincareMap
    window : sequence of four float
        The ranges of the section's coordinates.
    size : tuple of two int
        Pixels across and up.
    returns : int
        Of each seed. A view that few of them come back to is drawn as the level curves of an average along them.
    passes : int
        Of averaging along the trajectories.
    runner : Runner, optional

    Returns
    -------
    MapImage
    """
    size = _checked(size, returns, passes)
    paint = last_of(_filled(pmap, Window.of(window), size, returns, passes, runner or Runner()))
    return paint()
