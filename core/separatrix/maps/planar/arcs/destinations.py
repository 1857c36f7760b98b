"""Where the images of a manoeuvre line meet the stable manifolds, and which of those intersections are refined."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, distinct, ranks_within, starts_of
from separatrix.maps.planar.arcs.chains import ragged
from separatrix.maps.planar.arcs.intersections import Intersections
from separatrix.maps.planar.arcs.look_ahead import Chords
from separatrix.maps.planar.arcs.neighbourhoods import Neighbourhoods
from separatrix.maps.planar.arcs.tails import Tail, descend, scattered_tails, tails_in
from separatrix.maps.planar.manifolds.forest import joined
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.runner import Runner, slices

_PAIRS = 1e8  # of a cubic and a segment: the earliest cubics are crossed with whole manifolds, as many as this allows
_MOST_EARLY = 3000  # of those cubics
_SHALLOW = 3  # returns: deeper cubics come last, since a manifold meets most of their options at an earlier return too
_LONGEST_CHORD = 0.03  # in the chart: such a chord is straight in the section's own coordinates too
_SAME_PLACE = 2e-5  # on the line, in the chart: two estimates of one option are this near
_MANIFOLDS_PER_CHUNK = 50
_SAFE_PER_IMPACT = 4  # beyond the complete returns, this many options free of impact are refined for each other one


class Options(NamedTuple):
    """K places on the images of a manoeuvre line, each with the tail that leads from there to an orbit."""

    cubics: Array
    fractions: Array
    tails: list[Tail]


def _met(index: SegmentIndex, manifolds: list[Array], firsts: Array) -> tuple[Array, Array, Array]:
    """Where the segments of some manifolds cross the index: those segments, the pairs, and the fractions.

    The segments of each manifold are numbered on from its own one of `firsts`.
    """
    pairs, fractions = index.crossings(np.concatenate([segments["ends"] for segments in manifolds]))
    starts = starts_of(np.array([len(segments) for segments in manifolds]))
    owners = np.searchsorted(starts, pairs[:, 1], "right") - 1  # in rising order, as the pairs are
    numbers = pairs[:, 1] - starts[owners]
    met = joined(list(map(np.take, manifolds, ragged(numbers, np.bincount(owners, minlength=len(manifolds))))))
    met["parent"] += np.where(met["parent"] < 0, 0, firsts[owners])
    pairs[:, 1] = numbers + firsts[owners]
    return met, pairs, fractions


def _marks(cubics: Array, found: Intersections, owners: Array) -> Array:
    """What tells options apart before they are refined (K, 4): the manifold, the returns, and the place on the line."""
    points, lengths, _ = descend(cubics, found.pairs[:, 0], found.fractions[:, 0])
    return np.column_stack([owners, found.depths.sum(axis=1), points[starts_of(lengths)]])


class Destinations:
    """Stable manifolds of one map. Their segments are numbered end to end."""

    def __init__(self, stable: list[Manifold]) -> None:
        self.stable = stable
        self.pmap = stable[0].pmap
        self.neighbourhoods = Neighbourhoods.of(stable)
        self._sizes = np.array([len(manifold) for manifold in stable])
        self._firsts = starts_of(self._sizes)
        self._clear = np.array([not manifold.orbit.impacts for manifold in stable])

    def options(self, cubics: Array, arrivals: Intersections, horizon: float, effort: int, runner: Runner) -> Options:
        """The arrivals, and those of each manifold's fastest few options that are not among them.

        `horizon` is the flight time up to which the arrivals are complete.
        """
        owners = self.neighbourhoods.owners[arrivals.pairs[:, 1]]
        manifolds = [self.stable[owner] for owner in owners.tolist()]
        tails = tails_in(self.neighbourhoods.segments, manifolds, arrivals.pairs[:, 1], arrivals.fractions[:, 1])
        found = [arrivals]
        marks = _marks(cubics, arrivals, owners)
        quickest = np.full(len(self.stable), np.inf)  # of each manifold's safe options
        np.minimum.at(quickest, owners[self._safe(arrivals)], arrivals.flights[self._safe(arrivals)])

        # Every manifold is crossed with the very earliest cubics; those with no quick option, being fewer, with more.
        count = 0
        for slow in (0.0, horizon, np.inf):
            searched = np.flatnonzero((quickest >= slow) & (self._clear | (slow == 0)))
            more = min(int(_PAIRS / max(self._sizes[searched].sum(), 1)) + 1, _MOST_EARLY, len(cubics))
            if not len(searched) or more <= count:
                continue
            count = more
            others, owners = self._fastest(self._crossed(cubics, count, searched, runner).once_each(), effort)
            np.minimum.at(quickest, owners[self._safe(others)], others.flights[self._safe(others)])

            marks = np.concatenate([marks, _marks(cubics, others, owners)])
            new = distinct(marks, _SAME_PLACE)[len(marks) - len(others) :]
            others = others[new]
            manifolds = [self.stable[owner] for owner in owners[new]]
            tails += scattered_tails(manifolds, others.pairs[:, 1] - self._firsts[owners[new]], others.fractions[:, 1])
            found.append(others)
        numbers = np.concatenate([each.pairs[:, 0] for each in found])
        return Options(numbers, np.concatenate([each.fractions[:, 0] for each in found]), tails)

    def _safe(self, found: Intersections) -> Array:
        return np.asarray((found.nearest >= self.pmap.system.radii).all(axis=1))

    def _fastest(self, found: Intersections, effort: int) -> tuple[Intersections, Array]:
        """Each manifold's fastest intersection and its share of `effort` more, mostly safe ones; and whose they are."""
        owners = np.searchsorted(self._firsts, found.pairs[:, 1], "right") - 1
        safe = self._safe(found)
        ranks = ranks_within(2 * owners + safe, found.flights)
        ranks = np.where(safe, ranks, _SAFE_PER_IMPACT * ranks + 1.5)
        chosen = ranks_within(owners, ranks) <= (effort * self._sizes // self._sizes.sum())[owners]
        return found[chosen], owners[chosen]

    def _crossed(self, cubics: Array, count: int, searched: Array, runner: Runner) -> Intersections:
        """All intersections of the earliest cubics with these manifolds."""
        pmap = self.pmap
        departures = np.minimum(*cubics["flight"].T)
        numbers = np.lexsort((departures, cubics["depth"] > _SHALLOW))[: max(count, np.count_nonzero(departures == 0))]
        chords = Chords(cubics["ends"][numbers], cubics["bulge"][numbers], _LONGEST_CHORD)
        ends = pmap.unchart(chords.ends)
        ends[:, 1] = ends[:, 0] + pmap.difference(ends[:, 1], ends[:, 0])
        drawn = np.isfinite(ends).all(axis=(1, 2))
        for pole in pmap.section.poles(pmap.system):  # there the section's coordinates jump
            drawn &= (ends[:, 0, 0] < pole) == (ends[:, 1, 0] < pole)
        index = SegmentIndex(ends[drawn], wraps=pmap.section.wraps)

        pieces = [searched[piece] for piece in slices(len(searched), _MANIFOLDS_PER_CHUNK)]
        chunks = ((index, [self.stable[i].segments for i in piece], self._firsts[piece]) for piece in pieces)
        met, all_pairs, all_fractions = zip(*runner.map(_met, chunks), strict=True)
        pairs = np.concatenate(all_pairs)
        fractions = np.concatenate(all_fractions)
        ours, fractions[:, 0] = chords.on_cubics(np.flatnonzero(drawn)[pairs[:, 0]], fractions[:, 0])
        pairs[:, 0] = numbers[ours]
        return Intersections.of(cubics.take(pairs[:, 0]), joined(list(met)), pairs, fractions)
