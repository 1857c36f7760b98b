"""Pictures that need no Taylor integrator, to show while that is compiled at the first launch."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.images.convolution import Fate, MapImage, convolve
from separatrix.maps.planar.poincare import PoincareMap, Returns
from separatrix.maps.planar.sections import Plane
from separatrix.maps.window import Window
from separatrix.models.engine import Status
from separatrix.runner import Runner

_COARSENESS = 4  # pixels of the finished image across one of the sketch
_RETURNS = 50
_STEPS_PER_RETURN = 17  # the work of a return is counted as the true map's, so that a picture takes as many
_PLANAR = [0, 1, 3, 4]


class RoughMap(PoincareMap):
    """The map of a plane, forward in time and to about three digits. Only the points of its returns are filled in."""

    def iterate_chunk(self, points: Array, returns: int, tolerance: float, **options: Any) -> Returns:
        from separatrix.kernels.sketch import next_crossings  # numba takes a while to import

        section = self.section
        assert isinstance(section, Plane) and returns > 0
        plane = "xy".index(section.axis), section.level, float(section.direction)
        states = np.zeros((len(points), returns, 6))
        for done in range(returns):
            planar = np.ascontiguousarray(self.states(points)[:, _PLANAR])  # which puts them back on the energy
            next_crossings(self.system.mu, *plane, planar)
            planar[~(np.abs(planar[:, :2]).max(axis=1) < self.escape_radius)] = np.nan
            states[:, done, _PLANAR] = planar
            points = section.project(self.system, states[:, done])
        count = np.isfinite(states).all(axis=2).sum(axis=1)
        return Returns(
            points=section.project(self.system, states),
            times=np.full(states.shape[:2], np.nan),
            count=count,
            status=np.where(count == returns, Status.DONE, Status.ESCAPED),
            states=states,
            least_distance=np.full((*states.shape[:2], 2), np.nan),
            steps=_STEPS_PER_RETURN * (count + 1),
        )


def sketches(pmap: PoincareMap, window: Window, size: tuple[int, int], runner: Runner) -> Iterator[MapImage]:
    """The forbidden region alone; and then, for a plane, a coarse picture of the map."""
    allowed = pmap.allowed(window.pixels(*size))
    fates = np.where(allowed, Fate.BOUNDED, Fate.FORBIDDEN).astype(np.uint8)
    yield MapImage(window, np.full((*fates.shape, 3), 128, np.uint8), fates, np.zeros_like(fates))
    if pmap.is_flow and pmap.section.flat:
        coarse = max(size[0] // _COARSENESS, 8), max(size[1] // _COARSENESS, 8)
        yield convolve(RoughMap(pmap.system, pmap.jacobi, pmap.section), window, coarse, _RETURNS, runner=runner)
