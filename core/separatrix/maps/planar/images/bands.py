"""The picture of a view so narrow that trajectories seldom come back to it.

Pixels then no longer link the parts of a torus, but an average along the trajectory does: it is the same all over one
torus, and changes smoothly from one to the next. It is sampled on a lattice and interpolated, and its level curves are
the bands. The lattice is halved only where its samples disagree, so an even sea of chaos costs little.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from separatrix.arrays import Array
from separatrix.maps.planar.images.regularity import Survey, survey, torus_means
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.runner import Runner, slices

_FIRST_STRIDE = 32  # pixels between samples
_FULL_STRIDE = 16  # down to this one, every node is sampled
_LAST_STRIDE = 2
_BAND_PIXELS = 11.0  # the width of a band, on average
_BEND = 0.25  # of a band: a sample this far from the mean of its neighbours needs nearer ones
_MOST_WIDENING = 3.0
_SMOOTHING = 1.0  # nodes, of the edges of regions
_LENGTHENINGS = (1, 2, 3, 5, 8)
_PILOT_SIDE = 6  # seeds
_SETTLED = 0.003  # of the range of the averages in the view
_SEEDS_PER_CHUNK = 96
_SAMPLE = np.dtype([("regularity", float), ("mean", float), ("leaving", float)])


@dataclass(frozen=True)
class Bands:
    """Arrays (height, width).

    `phases` count the bands, and mean nothing where `regularity` is 0. `contrast` falls from 1 to 0 where the bands
    are finer than the lattice, as they are along a separatrix.
    """

    regularity: Array
    phases: Array
    contrast: Array
    leaving: Array


@dataclass(frozen=True)
class _Sampler:
    """`returns` tell a torus from chaos. A torus is followed for `lengthening` times as many, for its average."""

    pmap: PoincareMap
    returns: int
    tolerance: float
    lengthening: int = 1

    def _tori(self, seeds: Array) -> tuple[Survey, Array]:
        """The survey of seeds, and the longer trajectories of those that are regular."""
        surveyed = survey(self.pmap, seeds, self.returns, self.tolerance)
        tori = surveyed.points[surveyed.regularity > 0.5]
        if len(tori) and self.lengthening > 1:
            onward = self.pmap.iterate(tori[:, -1], (self.lengthening - 1) * self.returns, self.tolerance)
            tori = np.concatenate([tori, onward.points], axis=1)
        return surveyed, tori

    def sampled(self, seeds: Array) -> Array:
        surveyed, tori = self._tori(seeds)
        means = np.full(len(seeds), np.nan)
        means[surveyed.regularity > 0.5] = torus_means(self.pmap, tori)
        samples = np.empty(len(seeds), _SAMPLE)
        samples["regularity"] = np.isfinite(means)
        samples["mean"] = np.nan_to_num(means)
        samples["leaving"] = surveyed.reached.count == 0
        return samples

    def fitted_to(self, window: Window) -> "_Sampler":
        """With the least lengthening at which the averages of a few seeds have settled to a fraction of a band."""
        longest = replace(self, lengthening=_LENGTHENINGS[-1])
        seeds = window.pixels(_PILOT_SIDE, _PILOT_SIDE).reshape(-1, 2)
        _, tori = longest._tori(seeds[self.pmap.allowed(seeds)])
        tori = tori[np.isfinite(tori[:, -1, 0])]
        if len(tori) < 3:
            return replace(self, lengthening=_LENGTHENINGS[2])
        best = torus_means(self.pmap, tori)
        spread = np.ptp(np.quantile(best, [0.15, 0.85]))
        for lengthening in _LENGTHENINGS[:-1]:
            errors = torus_means(self.pmap, tori[:, : lengthening * self.returns + 1]) - best
            # An error that is the same all over the view moves no band.
            if np.quantile(np.abs(errors - np.median(errors)), 0.7) < _SETTLED * spread:
                return replace(self, lengthening=lengthening)
        return longest


def _from_nearest(values: Array, known: Array) -> Array:
    return values[tuple(ndimage.distance_transform_edt(~known, None, False, True))] if known.any() else values


def _doubled(values: Array) -> Array:
    """On a lattice of half the stride, by the four-point rule: exact for cubics."""
    if values.min() == values.max():
        return np.full([2 * side - 1 for side in values.shape], values[0, 0])
    for _ in range(2):
        padded = np.pad(values, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
        between = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
        lowest = np.minimum(values[:-1], values[1:])
        highest = np.maximum(values[:-1], values[1:])
        finer = np.empty((2 * len(values) - 1, values.shape[1]))
        finer[::2] = values
        finer[1::2] = np.clip(between, lowest, highest)  # it must not ring beside a jump
        values = finer.T
    return values


def _bends(phases: Array) -> Array:
    """How far each node is from the mean of its four neighbours."""
    padded = np.pad(phases, 1, "reflect", reflect_type="odd")
    return 0.25 * np.abs(ndimage.laplace(padded))[1:-1, 1:-1]


class _Lattice:
    """Samples at every `stride` pixels, from the first pixel to beyond the last. Some are interpolated."""

    def __init__(self, pmap: PoincareMap, window: Window, size: tuple[int, int]) -> None:
        self.pmap = pmap
        self.window = window
        self.size = size
        self.stride = _FIRST_STRIDE
        self.samples = np.zeros([-(-side // _FIRST_STRIDE) + 1 for side in size[::-1]], _SAMPLE)

    def sample(self, rows: Array, columns: Array, sampler: _Sampler, runner: Runner) -> None:
        """Propagate from these nodes. Those in the forbidden region take the values of the nearest that is not."""
        pixels = self.stride * np.moveaxis(np.indices(self.samples.shape)[::-1], 0, -1) + 0.5
        points = self.window.at(pixels / self.size)
        allowed = self.pmap.allowed(points)
        rows, columns = np.compress(allowed[rows, columns], [rows, columns], axis=1)
        seeds = points[rows, columns]
        pieces = slices(len(seeds), _SEEDS_PER_CHUNK // sampler.lengthening)
        chunks = ((seeds[piece],) for piece in pieces)
        for piece, samples in zip(pieces, runner.map(sampler.sampled, chunks), strict=True):
            self.samples[rows[piece], columns[piece]] = samples
        self.samples = _from_nearest(self.samples, allowed)

    @property
    def regularity(self) -> Array:
        """A lone trajectory that lingers is not an island."""
        regularity = self.samples["regularity"]
        return np.minimum(regularity, ndimage.rank_filter(regularity, -3, size=3, mode="nearest"))

    @property
    def means(self) -> Array:
        """Carried on from the tori into the chaos beside them, so that they can be interpolated up to the edge."""
        return _from_nearest(self.samples["mean"], self.regularity > 0.5)

    def phases(self, means: Array) -> Array:
        """Means on a scale on which each band covers about the same area."""
        regular = self.samples["mean"][self.regularity > 0.5]
        if not len(regular):
            return np.zeros(means.shape)
        count = np.sqrt(len(regular)) * self.stride / _BAND_PIXELS
        levels = np.quantile(regular, np.linspace(0.01, 0.99, 7))
        even = (means - levels[0]) / max(levels[-1] - levels[0], 1e-300)
        return 0.5 * count * (np.interp(means, levels, np.linspace(0, 1, len(levels))) + np.clip(even, -1, 2))

    def halve(self) -> tuple[Array, Array]:
        """Interpolate. Returns the rows and the columns of the new nodes that are in doubt."""
        regularity = self.samples["regularity"]  # a lone regular sample may be all that is seen of a small island
        means = self.means
        bends = _bends(self.phases(means))
        finer = np.empty([2 * side - 1 for side in self.samples.shape], _SAMPLE)
        finer["regularity"] = _doubled(regularity)
        finer["mean"] = _doubled(np.where(regularity > 0.5, self.samples["mean"], means))
        finer["leaving"] = _doubled(self.samples["leaving"])
        doubtful = _doubled(np.minimum(bends * (regularity > 0.5), 2 * _BEND)) > _BEND
        for classes in (regularity > 0.5, self.samples["leaving"] > 0.5):
            mixed = _doubled(classes.astype(float))
            doubtful |= (mixed > 0) & (mixed < 1)
        doubtful |= self.stride > _FULL_STRIDE
        doubtful[::2, ::2] = False
        self.samples = finer
        self.stride //= 2
        rows, columns = np.nonzero(doubtful)
        return rows, columns

    def bands(self) -> Bands:
        """At every pixel."""
        phases = self.phases(self.means)
        if (regular := self.regularity > 0.5).any():  # a field that is rough for this lattice gets wider bands
            phases /= np.clip(np.quantile(_bends(phases)[regular], 0.8) / (0.5 * _BEND), 1, _MOST_WIDENING)
        resolved = np.clip(2 - ndimage.gaussian_filter(_bends(phases), _SMOOTHING) / _BEND, 0, 1)
        smoothed = [ndimage.gaussian_filter(field, _SMOOTHING) for field in (self.regularity, resolved)]
        fields = [*smoothed, phases, self.samples["leaving"]]
        for _ in range(self.stride.bit_length() - 1):
            fields = [_doubled(field) for field in fields]
        regularity, resolved, phases, leaving = (field[: self.size[1], : self.size[0]] for field in fields)
        crowding = np.hypot(*np.gradient(phases))  # bands in one pixel
        contrast = np.clip(np.minimum(1.5 * resolved - 0.5, 2 - 6 * crowding), 0, 1)
        return Bands(np.clip(2.5 * regularity - 0.75, 0, 1), phases, contrast, leaving > 0.5)


def bands_progressively(
    pmap: PoincareMap,
    window: Window,
    size: tuple[int, int],
    returns: int,
    tolerance: float,
    most_seeds: int,
    runner: Runner,
) -> Iterator[Bands]:
    """One picture for each stride of the lattice, until nothing is in doubt or the next would pass `most_seeds`."""
    lattice = _Lattice(pmap, window, size)
    rows, columns = np.indices(lattice.samples.shape).reshape(2, -1)
    sampler = _Sampler(pmap, returns, tolerance).fitted_to(window)
    most_seeds = max(round(most_seeds / sampler.lengthening**0.5), 1)
    spent = 0
    while len(rows):
        lattice.sample(rows, columns, sampler, runner)
        spent += len(rows)
        runner.report("Drawing the map", spent / most_seeds)
        yield lattice.bands()
        if lattice.stride == _LAST_STRIDE:
            return
        rows, columns = lattice.halve()
        if lattice.stride < _FULL_STRIDE and spent + len(rows) > most_seeds:
            return
