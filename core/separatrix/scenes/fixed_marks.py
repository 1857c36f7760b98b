"""The marks of fixed points: crosses for saddles, and discs for centres.

Where marks crowd, only that of the least unstable orbit shows. Each mark knows the zoom from which it has room, so
the same marks serve every view and none flickers in a pan.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, owners_of
from separatrix.maps.window import Window
from separatrix.scenes.style import Layers
from separatrix.study.results import MapResult

PLAIN_RADIUS = 2.6  # pixels
LARGE_RADIUS = 5.0  # of an orbit that is featured or of a classical family
PLAIN_OPACITY = 0.7
HALO = 1.2  # pixels of the background's colour around a large mark
_SPACING = 7.0  # pixels: the least side of a square that holds one plain mark
_LEVELS = range(3, 31)  # of a quadtree over the study's window


@dataclass(frozen=True, eq=False)
class Marks:
    """Crossings (N, 2) with their orbits' ids, the plain ones first.

    A mark shows in a view whose `level_of` is at least its own of `levels`.
    """

    points: Array
    orbits: Array
    saddle: Array
    large: Array
    levels: Array
    bounds: Window

    @property
    def radii(self) -> Array:
        """In pixels."""
        return np.where(self.large, LARGE_RADIUS, PLAIN_RADIUS)

    def level_of(self, view: Window, extent: Array) -> float:
        """The level of the quadtree whose cells just hold a mark, in a view `extent` pixels across and up."""
        across, up = (self.bounds.size / view.size * extent).tolist()
        return math.log2(math.sqrt(across * up) / _SPACING)

    def within(self, view: Window, extent: Array) -> Marks:
        """Those that show in a view."""
        kept = view.contains(self.points) & (self.levels <= self.level_of(view, extent))
        return Marks(
            self.points[kept], self.orbits[kept], self.saddle[kept], self.large[kept], self.levels[kept], self.bounds
        )


def _levels(fractions: Array) -> Array:
    """For points (N, 2) in order of precedence, the first level at which each is the first in its cell."""
    levels = np.full(len(fractions), _LEVELS[-1])
    crowded = np.arange(len(fractions))
    for level in _LEVELS:
        cells = np.floor(fractions[crowded] * 2.0**level).view(complex).ravel()
        _, firsts, members, counts = np.unique(cells, return_index=True, return_inverse=True, return_counts=True)
        winners = crowded[firsts]
        levels[winners] = np.minimum(levels[winners], level)
        crowded = crowded[counts[members] > 1]
    return levels


def marks_of(result: MapResult, layers: Layers, chosen: Array | None) -> Marks:
    """The marks of a map: of all its orbits that the layers let through, or of those with the `chosen` ids."""
    orbits = list(result.orbits)
    indices = np.array([abs(orbit.planar_index) for orbit in orbits], float)
    saddle = np.array([orbit.kind == "saddle" for orbit in orbits], bool)
    large = np.array([bool(orbit.name) and "resonant" not in orbit.label for orbit in orbits], bool)
    large[list(result.featured)] = True
    shown = (large | (indices <= layers.max_index)) & np.where(saddle, layers.saddle, layers.centre)
    if chosen is not None:
        shown &= np.isin(np.arange(len(orbits)), chosen)
    ids = np.flatnonzero(shown)
    ids = ids[np.lexsort((indices[ids], large[ids]))]
    points = np.concatenate([np.empty((0, 2)), *(orbits[number].points for number in ids)])
    owners = ids[owners_of(np.array([orbits[number].crossings for number in ids], int))]
    bounds = result.study.bounds
    levels = np.where(large[owners], -np.inf, _levels(bounds.fractions(points)))
    return Marks(points, owners, saddle[owners], large[owners], levels, bounds)
