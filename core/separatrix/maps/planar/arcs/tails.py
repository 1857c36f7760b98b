"""Walk down a segment tree, from points on it to the roots: the first guess of an arc."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, apply, inverse, owners_of, places_of, starts_of
from separatrix.maps.planar.arcs.chains import Solved, ragged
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


def descend(segments: Array, numbers: Array, fractions: Array) -> tuple[Array, Array, Array]:
    """For K points on the cubics of segments: their preimages from the root outward, ending with themselves.

    Returns those of all points end to end (n, 2), how many each point has (K,), and its root (K,).
    """
    rows = np.arange(len(numbers))
    roots = np.array(numbers)
    owners = []
    points = []
    while True:
        here = segments.take(roots[rows])
        owners.append(rows)
        points.append(curve(here, fractions)[0])
        inner = here["parent"] >= 0
        if not inner.any():
            break
        rows = rows[inner]
        fractions = along(here["span"].astype(float), fractions)[inner]
        roots[rows] = here["parent"][inner]
    owner = np.concatenate(owners)[::-1]
    return np.concatenate(points)[::-1][np.argsort(owner, kind="stable")], np.bincount(owner), roots


def _filled_in(manifold: Manifold, points: Array) -> Array:
    """With the returns that the strides of a weak saddle skip."""
    if manifold.stride == 1 or len(points) == 1:
        return points
    skipped = manifold.pmap.iterate(points[:-1], manifold.heading * (manifold.stride - 1), REFINE).points
    return np.vstack([np.concatenate([points[:-1, None], skipped], axis=1).reshape(-1, 2), points[-1]])


def _to_gentle_places(manifolds: Sequence[Manifold], starts: Array, crossings: Array) -> tuple[Array, Array, Array]:
    """Follow the eigenvectors in from the `starts` (K, 2) of tails, until each is beside a gentle crossing.

    The manifolds are of one kind. Returns the added points end to end, innermost first, how many each tail gains,
    and the crossing that it then starts at.
    """
    pmap = manifolds[0].pmap
    heading = manifolds[0].heading
    numbers: dict[PeriodicOrbit, int] = {}
    orbit_of = np.array([numbers.setdefault(manifold.orbit, len(numbers)) for manifold in manifolds])
    periods = np.array([orbit.crossings for orbit in numbers])
    points = np.concatenate([orbit.points for orbit in numbers])
    vectors = np.concatenate([orbit.eigenvectors[:, int(heading < 0)] for orbit in numbers])
    jacobians = np.concatenate([orbit.jacobians for orbit in numbers])
    rates = pmap.system.rates(np.concatenate([orbit.nodes[:-1, 1:] for orbit in numbers]))
    accelerations = np.linalg.norm(rates, axis=1)
    gentlest = np.minimum.reduceat(accelerations, starts_of(periods))
    violent = accelerations > np.maximum(GENTLE, gentlest).repeat(periods)

    firsts = starts_of(periods)[orbit_of]
    crossings = crossings.astype(int)
    starts = starts.copy()
    owners = [np.empty(0, int)]
    added = [np.empty((0, 2))]
    while len(rows := np.flatnonzero(violent[firsts + crossings])):
        here = firsts[rows] + crossings[rows]
        crossings[rows] = (crossings[rows] - heading) % periods[orbit_of[rows]]
        before = firsts[rows] + crossings[rows]
        images = apply(jacobians[before] if heading > 0 else inverse(jacobians[here]), vectors[before])
        offsets = pmap.difference(starts[rows], points[here])
        sizes = (offsets * images).sum(axis=1) / (images * images).sum(axis=1)
        starts[rows] = points[before] + vectors[before] * sizes[:, None]
        owners.append(rows)
        added.append(starts[rows])
    owner = np.concatenate(owners)[::-1]
    ordered = np.concatenate(added)[::-1][np.argsort(owner, kind="stable")]
    return ordered, np.bincount(owner, minlength=len(starts)), crossings


def tails_in(segments: Array, manifolds: Sequence[Manifold], numbers: Array, fractions: Array) -> list[Tail]:
    """The tails that end on the cubics of some `segments`, each of its own one of `manifolds`, all of one kind."""
    if not manifolds:
        return []
    points, lengths, roots = descend(segments, numbers, fractions)
    added, gains, crossings = _to_gentle_places(manifolds, points[starts_of(lengths)], segments["crossing"][roots])
    found = []
    for manifold, inner, outer, crossing in zip(
        manifolds, ragged(added, gains), ragged(points, lengths), crossings.tolist(), strict=True
    ):
        whole = _filled_in(manifold, outer)
        found.append(Tail(manifold, np.concatenate([inner, whole]) if len(inner) else whole, crossing))
    return found


def tails(manifold: Manifold, numbers: Array, fractions: Array) -> list[Tail]:
    """The tails that end at these fractions of the way along these segments."""
    fractions = fraction_of_curve(manifold.segments.take(numbers), fractions)
    return tails_in(manifold.segments, [manifold] * len(numbers), numbers, fractions)


def scattered_tails(manifolds: list[Manifold], numbers: Array, fractions: Array) -> list[Tail]:
    """The same with each on a manifold of its own. Their lines of ancestors are put together, and walked at once."""
    if not manifolds:
        return []
    lines = [m.segments.take(m.ancestors(number)) for m, number in zip(manifolds, numbers.tolist(), strict=True)]
    segments = joined(lines)
    segments["parent"] = np.where(segments["parent"] < 0, -1, np.arange(len(segments)) + 1)
    tips = starts_of(np.array([len(line) for line in lines]))
    return tails_in(segments, manifolds, tips, fraction_of_curve(segments.take(tips), fractions))
