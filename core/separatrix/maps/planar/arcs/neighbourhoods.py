"""The innermost parts of many stable manifolds as one forest, and where the images of a manoeuvre line arrive on it."""

from __future__ import annotations

from dataclasses import replace
from weakref import WeakKeyDictionary, ref

import numpy as np

from separatrix.arrays import Array, apply, norm, owners_of, starts_of
from separatrix.maps.planar.arcs.intersections import Intersections
from separatrix.maps.planar.arcs.look_ahead import Chords, buried, worth_following
from separatrix.maps.planar.manifolds.forest import joined
from separatrix.maps.planar.manifolds.manifold import Manifold, along
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex

_RIM = 0.05  # in flight time: a manifold is searched this far past its neighbourhood, as an image is not exact
_WIDEST_GAP = 0.2  # of the distance from the orbit: a wider gap in a manifold is a true discontinuity


def _innermost(manifold: Manifold) -> Array:
    """The segments in and just outside the orbit's neighbourhood, as a tree of their own; none if it hits a body."""
    segments = manifold.segments
    flights = segments["flight"]
    numbers = np.flatnonzero(np.minimum(flights[:, 0], flights[:, 1]) <= _RIM)
    numbers = numbers[:0] if manifold.orbit.impacts else numbers
    inner = segments.take(numbers)
    inner["parent"] = np.where(inner["parent"] < 0, -1, np.searchsorted(numbers, inner["parent"]))
    return inner


def _close_gaps(stable: list[Manifold], segments: Array, owners: Array) -> None:
    """Start each innermost segment where the one before it ends, if there is a small gap between them.

    A leg magnifies the rounding of the orbit's own crossing, and so shifts each generation a little along the manifold.
    """
    pmap = stable[0].pmap
    crossings = starts_of(np.array([manifold.orbit.crossings for manifold in stable]))[owners] + segments["crossing"]
    points = np.concatenate([manifold.orbit.points for manifold in stable])[crossings]
    vectors = np.concatenate([manifold.orbit.eigenvectors[:, 1].real for manifold in stable])[crossings]
    offsets = pmap.difference(segments["ends"], points[:, None])
    outward = offsets[..., 0] * vectors[:, :1] + offsets[..., 1] * vectors[:, 1:]
    branches = 2 * crossings + (outward[:, 1] > 0)
    order = np.lexsort((np.abs(outward[:, 0]), branches))
    inner, outer = order[:-1], order[1:]
    gaps = offsets[inner, 1] - offsets[outer, 0]
    apart = (branches[inner] == branches[outer]) & (np.abs(outward[outer, 0]) > np.abs(outward[inner, 1]))
    apart &= norm(gaps) < _WIDEST_GAP * norm(offsets[outer, 0])
    segments["ends"][outer[apart], 0] += gaps[apart]


class Neighbourhoods:
    """The innermost `segments` of stable manifolds of one map, and in `owners` the index of the manifold of each."""

    def __init__(self, stable: list[Manifold]) -> None:
        self._manifolds = list(map(ref, stable))
        self.pmap = pmap = stable[0].pmap
        parts = [_innermost(manifold) for manifold in stable]
        counts = np.array([len(part) for part in parts])
        self.segments = segments = joined(parts)
        self.owners = owners_of(counts)
        segments["parent"] += np.where(segments["parent"] < 0, 0, starts_of(counts)[self.owners])
        _close_gaps(stable, segments, self.owners)
        ends = segments["ends"]
        charted = pmap.chart(ends)
        tangents = apply(pmap.chart_derivative(ends), segments["bulge"] + np.diff(ends, axis=1))
        self._chords = Chords(charted, tangents - np.diff(charted, axis=1))
        self._index = SegmentIndex(self._chords.ends)

    @classmethod
    def of(cls, stable: list[Manifold]) -> Neighbourhoods:
        """The same, but built only once for a run of questions about the same manifolds."""
        kept = _KEPT.get(stable[0])
        if kept is None or kept._manifolds != list(map(ref, stable)):
            kept = _KEPT[stable[0]] = cls(stable)
        return kept

    def arrivals(self, cubics: Array, horizons: Array) -> Intersections:
        """Where each image is in an orbit's neighbourhood and on its manifold, up to the horizon of its depth.

        A trajectory is given once, at its first return there. Its fractions are along the two cubics.
        """
        depths = cubics["depth"]
        within = worth_following(self.pmap, cubics, horizons[np.minimum(depths, len(horizons) - 1)])
        numbers = np.flatnonzero(within & (depths < len(horizons)))
        chords = Chords(cubics["ends"][numbers], cubics["bulge"][numbers])
        pairs, fractions = self._index.crossings(chords.ends)
        theirs, their_fractions = self._chords.on_cubics(pairs[:, 0], fractions[:, 0])
        ours, our_fractions = chords.on_cubics(pairs[:, 1], fractions[:, 1])
        pairs = np.column_stack([numbers[ours], theirs])
        fractions = np.column_stack([our_fractions, their_fractions])
        met = cubics.take(pairs[:, 0])
        segments = self.segments.take(pairs[:, 1])
        found = Intersections.of(met, segments, pairs, fractions)
        nearest = np.minimum(along(met["distances"], our_fractions), segments["nearest"])
        inside = along(segments["flight"], fractions[:, 1]) <= _RIM
        return replace(found, nearest=nearest)[inside & ~buried(self.pmap, nearest)].once_each()


_KEPT: WeakKeyDictionary[Manifold, Neighbourhoods] = WeakKeyDictionary()  # by the first manifold, and gone with it
