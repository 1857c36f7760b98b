"""Manifolds gathered into flat arrays, and the rules by which their segments are coloured.

The GPU, the rasteriser, the figures and the cursor all read these, so that they agree on what is shown.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, owners_of, starts_of
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.scenes.style import Layers, Palette

SHADES = 16  # of each of the two kinds
IMPACT_INK = 2 * SHADES  # inks below it are the unstable shades, then the stable ones
FADE_STEPS = 24  # generations after which a curve is as faint as it gets
FADE_HALVING = 2.0  # generations in which it loses half of what it can lose
IMPACT_OPACITY = 0.4  # relative: arcs that hit a body are of no use, and stay in the background


class Piece(NamedTuple):
    """The segments of a manifold from number `first` on. `shade` tells its orbit from others."""

    manifold: Manifold
    shade: int
    first: int = 0


@dataclass(frozen=True)
class Pen:
    """How a set of curves is drawn. `faintest` is the fraction of `opacity` that the deepest keep."""

    width: float
    opacity: float
    faintest: float

    def opacities(self, ages: Array) -> Array:
        """The opacity of segments that are this many generations old."""
        return self.opacity * (self.faintest + (1 - self.faintest) * 0.5 ** (ages / FADE_HALVING))


@lru_cache(maxsize=8)
def ink_colours(palette: Palette) -> Array:
    """The colour (IMPACT_INK + 1, 3) of each ink."""
    shades = [palette.shade(kind, number) for kind in ("unstable", "stable") for number in range(SHADES)]
    return np.array([*shades, palette.rgb("impact")])


def ink_of(piece: Piece) -> int:
    """The ink of those of a piece's segments that hit no body."""
    return piece.shade % SHADES + SHADES * (piece.manifold.kind == "stable")


class Curves:
    """The segments of several manifolds, in the order of drawing: the first piece and the shortest arcs come last.

    Attributes
    ----------
    ends : (N, 2, 2) array
    owners, numbers : (N,) arrays
        Each segment's piece, and its number in that piece's manifold.
    inks : (N,) array
        Rows of `ink_colours`.
    depths, flight_days : (N,) arrays
    ages : (N,) array
        The generations by which a segment is faded, up to `FADE_STEPS`.
    """

    def __init__(self, pieces: tuple[Piece, ...]) -> None:
        self.pieces = pieces
        pmap = pieces[0].manifold.pmap
        self._wraps = pmap.section.wraps
        parts = [piece.manifold.segments[piece.first :] for piece in pieces]
        lengths = np.array([len(part) for part in parts])

        def gathered(field: str) -> Array:
            return np.concatenate([part[field][::-1] for part in parts[::-1]])

        owners = owners_of(lengths)
        offsets = np.array([piece.first for piece in pieces]) - starts_of(lengths)
        self.owners = owners[::-1].astype(np.int32)
        self.numbers = (np.arange(len(owners)) + offsets[owners])[::-1].astype(np.int32)
        self.ends = gathered("ends")
        self.depths = gathered("depth")
        self.flight_days = gathered("flight")[:, 0] * np.float32(pmap.system.time_days)
        nearest = gathered("nearest")
        impacts = (nearest[:, 0] < pmap.system.radii[0]) | (nearest[:, 1] < pmap.system.radii[1])
        own_inks = np.array([ink_of(piece) for piece in pieces], np.int16)
        self.inks = np.where(impacts, np.int16(IMPACT_INK), own_inks[self.owners])
        self.ages = np.concatenate([_ages(piece)[::-1] for piece in pieces[::-1]])

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def index(self) -> SegmentIndex:
        """Finds the segments near a point."""
        return SegmentIndex(self.ends, wraps=self._wraps)

    def shown(self, layers: Layers, rows: Array | slice = slice(None)) -> Array:
        """Which of these segments the layers let through."""
        inks = self.inks[rows]
        shown = (self.depths[rows] <= layers.max_depth) & (self.flight_days[rows] <= layers.max_flight_days)
        if not layers.impact:
            shown &= inks != IMPACT_INK
        if not (layers.stable and layers.unstable):
            wanted = np.array([getattr(layers, piece.manifold.kind) for piece in self.pieces])
            shown &= wanted[self.owners[rows]]
        return shown


_UNFADED_SEGMENTS = 200


def _ages(piece: Piece) -> Array:
    """Depths on a scale on which the segments double with each step, after the first few hundred.

    A weak saddle takes tens of returns to draw what a strong one draws in one, so depth itself would fade the first
    away and leave the second a thicket. A refinement is put on the scale of the manifold that it refines.
    """
    depths = piece.manifold.segments["depth"]
    counts = np.bincount(depths[: piece.first or None], minlength=depths.max(initial=0) + 1)
    halfway = np.cumsum(counts) - 0.5 * counts
    steps = np.log2(np.maximum(halfway / _UNFADED_SEGMENTS, 1))
    return np.minimum(steps.round(), FADE_STEPS).astype(np.int16)[depths[piece.first :]]
