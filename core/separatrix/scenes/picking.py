"""What lies under the cursor on a map. Distances are in pixels, since the section's two axes have unequal scales."""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, norm
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.manifolds.manifold import Manifold, along
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.maps.window import Window
from separatrix.scenes.curves import IMPACT_INK, SHADES
from separatrix.scenes.map_scene import Drawing

REACH = 6.0  # pixels, to a curve
_CROSSING_REACH = 3.5
_TIE = 0.7  # curves this near to each other look like one
_MOST_SEGMENTS = 150  # of each group, the nearest this many are looked at more closely


@dataclass(frozen=True)
class Spot:
    """A place on a manifold: a segment's number, and the fraction of its chord."""

    manifold: Manifold
    segment: int
    fraction: float


@dataclass(frozen=True)
class Hit:
    """A fixed point of `orbit`, or a spot on one manifold, or on an unstable and a stable one where they cross."""

    point: Array
    orbit: PeriodicOrbit | None = None
    spots: tuple[Spot, ...] = ()

    @property
    def tip(self) -> str:
        """Two lines that say what it is."""
        if orbit := self.orbit:
            sizes = f"p = {orbit.crossings}, {orbit.period_days:,.1f} days, index {orbit.planar_index:.4g}"
            return f"{orbit.label}: {orbit.kind}\n{sizes}"
        first = self.spots[0].manifold
        system = first.pmap.system
        segments = np.array([spot.manifold.segments[spot.segment] for spot in self.spots])
        flight = along(segments["flight"], np.array([spot.fraction for spot in self.spots])).sum()
        title = " → ".join(spot.manifold.orbit.label for spot in self.spots)
        if len(self.spots) == 1:
            title = f"{'From' if first.kind == 'unstable' else 'Into'} {title}"
        impact = ", hits a body" if (segments["nearest"] < system.radii).any() else ""
        depth = " + ".join(map(str, segments["depth"]))
        return f"{title}\ndepth {depth}, about {flight * system.time_days:,.1f} days{impact}"

    @property
    def action(self) -> str:
        """What a click does."""
        if self.orbit:
            return "Click to select this orbit"
        return f"Click to build this {'connection' if len(self.spots) > 1 else 'arc'}"


@dataclass(frozen=True)
class _Nearby:
    """Segments near the cursor. `fractions` and `distances` are those of their nearest points."""

    manifolds: list[Manifold]
    numbers: Array
    fractions: Array
    distances: Array
    impacts: Array
    segments: Array


def pick(drawing: Drawing, view: Window, extent: Array, point: Array, *, curves: bool = True) -> Hit | None:
    """The nearest thing to a point, of those shown in a view that is `extent` pixels across and up."""
    pixel = view.size / extent
    marks = drawing.marks.within(view, extent)
    mark = None
    to_mark = np.inf
    if len(marks.points):
        outside = norm((marks.points - point) / pixel) - marks.radii
        nearest = int(np.argmin(np.where((outside <= 0) & marks.large, outside - REACH, outside)))
        mark = Hit(marks.points[nearest], drawing.scene.result.orbits[int(marks.orbits[nearest])])
        to_mark = outside[nearest]
    if to_mark <= 0:
        return mark
    if not curves:
        return None
    curve, to_curve = _on_curves(drawing, point, pixel)
    return mark if to_mark < min(to_curve, REACH / 2) else curve


def _nearby(drawing: Drawing, point: Array, pixel: Array) -> _Nearby | None:
    scene = drawing.scene
    manifolds = []
    columns = []
    for group in drawing.groups:
        window = group.window
        if window is not None and bool(window.contains(point)) != group.refined:
            continue
        curves = group.curves
        rows, fractions, distances = curves.index.near(point, REACH * pixel)
        shown = curves.shown(scene.layers, rows)
        # Some of each ink's kind are kept, so that a thicket of one kind does not hide where the other crosses it.
        kinds = curves.inks[rows] // SHADES
        kept = np.concatenate([np.flatnonzero(shown & (kinds == kind))[:_MOST_SEGMENTS] for kind in range(3)])
        rows = rows[kept]
        manifolds += [curves.pieces[owner].manifold for owner in curves.owners[rows]]
        columns.append((curves.numbers[rows], fractions[kept], REACH * distances[kept], curves.inks[rows]))
    if not manifolds:
        return None
    numbers, fractions, distances, inks = map(np.concatenate, zip(*columns, strict=True))
    segments = np.empty(len(numbers), manifolds[0].segments.dtype)
    for row, (manifold, number) in enumerate(zip(manifolds, numbers, strict=True)):
        segments[row] = manifold.segments[number]
    starts = segments["ends"][:, :1] - point
    segments["ends"] += scene.pmap.wrapped(starts) - starts  # all to this side of a wrap
    return _Nearby(manifolds, numbers, fractions, distances, inks == IMPACT_INK, segments)


def _best(distances: Array, faults: Array, flights: Array) -> int:
    """Of those that look equally near: the one with the least fault, and of those the fastest."""
    return int(np.lexsort((flights, faults, distances > distances.min() + _TIE))[0])


def _on_curves(drawing: Drawing, point: Array, pixel: Array) -> tuple[Hit | None, float]:
    near = _nearby(drawing, point, pixel)
    if near is None:
        return None, np.inf
    ends = near.segments["ends"]
    flights = near.segments["flight"]

    def hit(rows: Array, fractions: Array) -> Hit:
        spots = (
            Spot(near.manifolds[row], int(near.numbers[row]), float(fraction))
            for row, fraction in zip(rows, fractions, strict=True)
        )
        return Hit(drawing.scene.pmap.wrapped(along(ends[rows], fractions)[0]), spots=tuple(spots))

    stable = np.array([manifold.kind == "stable" for manifold in near.manifolds])
    pairs, fractions = SegmentIndex(ends[~stable]).crossings(ends[stable])
    leaving = np.flatnonzero(~stable)[pairs[:, 0]]
    arriving = np.flatnonzero(stable)[pairs[:, 1]]
    distances = norm((along(ends[leaving], fractions[:, 0]) - point) / pixel)
    totals = along(flights[leaving], fractions[:, 0]) + along(flights[arriving], fractions[:, 1])
    close = np.flatnonzero((distances <= _CROSSING_REACH) & (totals > 0))
    if close.size:
        orbits = np.array([manifold.orbit.id for manifold in near.manifolds])
        # A heteroclinic connection is preferred to a homoclinic one, and either to one that hits a body.
        faults = 2 * (near.impacts[leaving] | near.impacts[arriving]) + (orbits[leaving] == orbits[arriving])
        best = close[_best(distances[close], faults[close], totals[close])]
        return hit(np.array([leaving[best], arriving[best]]), fractions[best]), float(distances[best])
    best = _best(near.distances, near.impacts, flights[:, 0])
    return hit(np.array([best]), near.fractions[[best]]), float(near.distances[best])
