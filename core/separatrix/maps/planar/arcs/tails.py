"""Walk down a segment tree, from points on it to the roots: the first guess of an arc."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, apply, inverse, owners_of, places_of, starts_of
from separatrix.maps.planar.arcs.chains import Solved
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.manifolds.forest import joined
from separatrix.maps.planar.manifolds.manifold import Manifold, along, curve, fraction_of_curve, time_inside
from separatrix.maps.planar.residuals import GENTLE
from separatrix.models.engine import REFINE


@dataclass(frozen=True)
class Tail:
    """Crossings from beside the orbit outward: forward in time on an unstable manifold, backward on a stable one."""

    manifold: Manifold
    points: Array
    crossing: int  # of the orbit, beside the first point

    @property
    def line(self) -> Array:
        """The orbit's crossing and its eigenvector, as rows."""
        orbit = self.manifold.orbit
        vector = orbit.eigenvectors[self.crossing, int(self.manifold.heading < 0)]
        return np.array([orbit.points[self.crossing], vector])


class Departure(NamedTuple):
    """When a trajectory leaves or enters an orbit's neighbourhood, and the orbit's own time in step with that."""

    time: float
    phase: float


def _departures(ends: Sequence[tuple[Tail, Solved]]) -> list[Departure]:
    """Of trajectories on one map, whose manifolds have one rule of arrival."""
    manifold = ends[0][0].manifold
    points = np.concatenate([solved.points[:: tail.manifold.heading] for tail, solved in ends])
    times = np.concatenate([solved.nodes[:: tail.manifold.heading, 0] for tail, solved in ends])
    lengths = np.array([len(solved.points) for _, solved in ends])
    headings = np.array([tail.manifold.heading for tail, _ in ends])
    firsts = starts_of(lengths)
    owners = owners_of(lengths)
    places = places_of(lengths)

    orbits = [tail.manifold.orbit for tail, _ in ends]
    periods = np.array([orbit.crossings for orbit in orbits])
    in_step = (np.array([tail.crossing for tail, _ in ends])[owners] + headings[owners] * places) % periods[owners]
    crossings = np.concatenate([orbit.points for orbit in orbits])[starts_of(periods)[owners] + in_step]
    offsets = manifold.arrival.offsets(manifold.pmap, points, crossings)

    first_outside = np.minimum.reduceat(np.where(offsets > 1, places, lengths[owners]), firsts)
    inner = firsts + np.maximum(first_outside - 1, 0)
    outer = firsts + np.minimum(first_outside, lengths - 1)
    orbit_times = np.concatenate([orbit.nodes[:, 0] for orbit in orbits])
    zeros = starts_of(periods + 1)
    own_leg = zeros + (in_step[inner] - (headings < 0)) % periods
    own_times = orbit_times[own_leg + 1] - orbit_times[own_leg]
    inside = headings * time_inside(offsets[inner], offsets[outer], np.abs(times[outer] - times[inner]), own_times)
    phases = (orbit_times[zeros + in_step[inner]] + inside) % orbit_times[zeros + periods]
    return list(map(Departure, (times[inner] + inside).tolist(), phases.tolist()))


def departures(ends: Sequence[tuple[Tail, Solved]]) -> list[Departure]:
    """For trajectories of one map, each with a tail that it starts or ends on: when it passes the neighbourhood."""
    alike = defaultdict(list)
    for index, (tail, _) in enumerate(ends):
        alike[tail.manifold.arrival].append(index)
    found: dict[int, Departure] = {}
    for indices in alike.values():
        found.update(zip(indices, _departures([ends[index] for index in indices]), strict=True))
    return [found[index] for index in range(len(ends))]


def descend(segments: Array, numbers: Array, fractions: Array) -> tuple[list[Array], Array]:
    """For points on segments: their preimages from the root outward, ending with themselves; and their roots."""
    rows = np.arange(len(numbers))
    roots = np.array(numbers)
    fractions = fraction_of_curve(segments.take(numbers), fractions)
    owners = []
    visited = []
    places = []
    while len(rows):
        here = segments.take(roots[rows])
        owners.append(rows)
        visited.append(roots[rows])
        places.append(fractions)
        inner = here["parent"] >= 0
        rows = rows[inner]
        fractions = along(here["span"].astype(float), fractions)[inner]
        roots[rows] = here["parent"][inner]
    if not owners:
        return [], roots
    owner = np.concatenate(owners)[::-1]
    points, _ = curve(segments.take(np.concatenate(visited)), np.concatenate(places))
    ordered = points[::-1][np.argsort(owner, kind="stable")]
    stops = np.cumsum(np.bincount(owner)).tolist()
    return [ordered[start:stop] for start, stop in zip([0, *stops], stops, strict=False)], roots


def _accelerations(orbits: Sequence[PeriodicOrbit]) -> dict[PeriodicOrbit, list[float]]:
    """The size of the state's rate at each crossing of each orbit."""
    states = np.concatenate([orbit.nodes[:-1, 1:] for orbit in orbits])
    sizes = iter(np.linalg.norm(orbits[0].system.rates(states), axis=1).tolist())
    return {orbit: [next(sizes) for _ in range(orbit.crossings)] for orbit in orbits}


def _tail(manifold: Manifold, points: Array, crossing: int, accelerations: list[float]) -> Tail:
    """With every return filled in, and more crossings nearer to the orbit until one is at a gentle place."""
    orbit = manifold.orbit
    heading = manifold.heading
    if manifold.stride > 1 and len(points) > 1:
        skipped = manifold.pmap.iterate(points[:-1], heading * (manifold.stride - 1), REFINE).points
        points = np.vstack([np.concatenate([points[:-1, None], skipped], axis=1).reshape(-1, 2), points[-1]])
    while accelerations[crossing] > max(GENTLE, min(accelerations)):
        offset = manifold.pmap.difference(points[0], orbit.points[crossing])
        before = (crossing - heading) % orbit.crossings
        vector = orbit.eigenvectors[before, int(heading < 0)]
        image = apply(orbit.jacobians[before] if heading > 0 else inverse(orbit.jacobians[crossing]), vector)
        crossing = before
        points = np.concatenate([[orbit.points[before] + vector * (offset @ image) / (image @ image)], points])
    return Tail(manifold, points, crossing)


def _tails(manifolds: Sequence[Manifold], segments: Array, numbers: Array, fractions: Array) -> list[Tail]:
    if not manifolds:
        return []
    paths, roots = descend(segments, numbers, fractions)
    accelerations = _accelerations(list({manifold.orbit: None for manifold in manifolds}))
    return [
        _tail(manifold, points, crossing, accelerations[manifold.orbit])
        for manifold, points, crossing in zip(manifolds, paths, segments["crossing"][roots].tolist(), strict=True)
    ]


def tails(manifold: Manifold, numbers: Array, fractions: Array) -> list[Tail]:
    """The tails that end at these fractions of the way along these segments."""
    return _tails([manifold] * len(numbers), manifold.segments, numbers, fractions)


def scattered_tails(manifolds: list[Manifold], numbers: Array, fractions: Array) -> list[Tail]:
    """The same with each on a manifold of its own. Their lines of ancestors are put together, and walked at once."""
    lines = [m.segments.take(m.ancestors(number)) for m, number in zip(manifolds, numbers.tolist(), strict=True)]
    segments = joined(lines)
    segments["parent"] = np.where(segments["parent"] < 0, -1, np.arange(len(segments)) + 1)
    return _tails(manifolds, segments, starts_of(np.array([len(line) for line in lines])), fractions)
