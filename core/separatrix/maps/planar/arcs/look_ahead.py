"""The images of a manoeuvre line, return by return: every trajectory that the budget allows, as curves on the section.

An image is a set of cubics in the section's chart, and each cubic is the image of a stretch of one cubic of the return
before. A stretch is drawn when the tangents at its two ends agree with their chord, as on a manifold, and is otherwise
divided. So a new sample costs one leg, however many returns lie behind it.

The images grow about tenfold with each return, nearly all by long flights. Each return therefore has a horizon, the
flight time up to which its image is whole, and that is lowered whenever the image outgrows its allowance of cubics.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import starmap
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, angle_between, apply, cross, inverse, norm, owners_of, places_of
from separatrix.maps.planar.manifolds.forest import joined
from separatrix.maps.planar.manifolds.manifold import along, curve
from separatrix.maps.planar.poincare import PoincareMap, follow
from separatrix.models import engine
from separatrix.runner import Runner, slices

CUBIC = np.dtype(
    [
        ("ends", float, (2, 2)),  # in the chart
        ("bulge", float, (2, 2)),  # the tangent at each end, less the chord
        ("span", float, 2),  # the stretch of the parent, from 0 to 1, whose image this is
        ("flight", float, 2),  # at each end, the time since the manoeuvre
        ("distances", float, (2, 2)),  # at each end, the least distances to P1 and P2 since then
        ("nearest", float, 2),  # the lesser of the two ends'
        ("parent", np.int64),  # -1 for a piece of the line itself
        ("depth", np.int64),  # returns since the manoeuvre
    ]
)
_SAMPLE = np.dtype(
    [
        ("parent", np.int64),
        ("fraction", float),  # of the way along the parent
        ("start", float, 6),  # the state there...
        ("departure", float),  # ...and the time since the manoeuvre
        ("point", float, 2),  # its return, in the chart; NaN for none in time
        ("tangent", float, 2),  # by the fraction
        ("flight", float),
        ("distances", float, 2),
    ]
)

# Lengths are in the chart. The first three are as loose as they can be before a dense scan finds more options missing.
_LONGEST = 0.2  # of a cubic
_MOST_TURN = 0.4  # radians, from its first tangent to its chord and on to its last tangent
_MOST_SKEW = 2e-3  # its length times the difference of those two angles, which is 0 on a circle
_FINEST = 5e-7  # for Earth-Moon: a discontinuity is located to this on the parent, since options crowd beside it
# A stretch whose ends are both too late, or hit a body, may hide a window of quicker flights. It is divided down to the
# first of these for the first two returns, where a window holds the most options, and to the second after that.
_FINEST_UNWANTED = (3e-5, 3e-4)
_TINY = 1e-5  # for Earth-Moon: a cubic this short may bend as it likes
_SPEED_RATIO = 1.6  # of a tangent to its chord: a point's place on a cubic must say where on the parent it came from
_TIME_SPREAD = 0.5  # the flight times at a cubic's two ends agree to this, or they lie on different sheets...
_SPREAD_GROWTH = 0.01  # ...and this fraction of themselves
LATE = 0.25  # an interpolated flight time is good to this, so a horizon is applied this much later
_OVERRUN = 1.0  # legs are propagated this far past the horizon, so that the edge of the horizon is no discontinuity
_BURIED = 0.9  # of a radius: an interpolated distance under this is surely an impact
_TOGETHER = 0.2  # of their distance from the nearer body: two arcs that end this near each other have not parted
_TOLERANCE = 1e-8  # for Earth-Moon: well below _FINEST
_ROUGH_TOLERANCE = 1e-5  # of tangents, and of the test whether two arcs have parted
_SAG = 5e-5  # the most that a chord strays from its cubic
_MOST_CHORDS = 64  # of one cubic: only one that runs into a primary would take more
_FEW = 400  # stretches: a round with fewer costs mostly overhead, and so divides each in four and not in two
_FEWEST_CHILDREN = 3  # cubics that a parent gives, on average: a horizon that has no room for them is not tried
_LEGS_PER_CHUNK = 1500
_WORTH_THREADS = 6000  # legs: with fewer, handing them over takes longer than it saves


class Allowance(NamedTuple):
    """How many cubics one image may have: `usual`, or up to `most` in order to reach the flight time `wanted`."""

    usual: int
    most: int = 0
    wanted: float = 0.0

    def horizon(self, flights: Array, horizon: float) -> float:
        """The horizon, lowered if need be until those of the `flights` that are within it fit."""

        def fitting(count: int) -> float:
            return max(float(np.partition(flights, count)[count]) - LATE, 0.0) if len(flights) > count else np.inf

        return min(horizon, max(fitting(self.usual), min(self.wanted, fitting(self.most))))


def buried(pmap: PoincareMap, distances: Array) -> Array:
    """Whether estimates (..., 2) of the least distances to P1 and P2 surely mean an impact."""
    under = distances < _BURIED * pmap.system.radii
    return under[..., 0] | under[..., 1]


def worth_following(pmap: PoincareMap, cubics: Array, horizon: float) -> Array:
    """Which cubics may hold a trajectory that is within the horizon and has hit no body."""
    farthest = np.maximum(cubics["distances"][:, 0], cubics["distances"][:, 1])
    return (np.minimum(*cubics["flight"].T) <= horizon + LATE) & ~buried(pmap, farthest)


def line_cubics(pmap: PoincareMap, line: Array) -> Array:
    """The image at depth 0: the points (n, 2) of a manoeuvre line, joined by chords."""
    charted = pmap.chart(line)
    cubics = np.zeros(len(line) - 1, CUBIC)
    cubics["ends"] = np.stack([charted[:-1], charted[1:]], axis=1)
    cubics["distances"] = cubics["nearest"][:, None] = pmap.system.distances(pmap.states(line[0]))
    cubics["parent"] = -1
    return cubics


class Chords:
    """Straight pieces `ends` (K, 2, 2) along cubics in the chart. Their sag falls as the square of their number."""

    def __init__(self, ends: Array, bulges: Array, longest: float = np.inf) -> None:
        whole = ends[:, 1] - ends[:, 0]
        lengths = np.maximum(norm(whole), 1e-300)
        sags = 0.25 * np.maximum(*np.abs(cross(whole[:, None], bulges)).T) / lengths
        needed = np.maximum(np.sqrt(sags / _SAG), lengths / longest)
        self._counts = np.where(np.isfinite(needed), np.ceil(needed).clip(1, _MOST_CHORDS), 0).astype(int)
        self._owners = owners_of(self._counts)
        self._places = places_of(self._counts)
        knots = owners_of(self._counts + 1)
        t = (places_of(self._counts + 1) / self._counts.clip(1)[knots])[:, None]
        first, last = bulges[knots, 0], bulges[knots, 1]
        points = ends[knots, 0] + t * (whole[knots] + (1 - t) * ((1 - t) * first - t * last))  # as in `curve`
        starts = np.arange(len(self._owners)) + self._owners
        self.ends = np.stack([points[starts], points[starts + 1]], axis=1)

    def on_cubics(self, numbers: Array, fractions: Array) -> tuple[Array, Array]:
        """The cubics, and the fractions along them, of places on the chords."""
        owners = self._owners[numbers]
        return owners, (self._places[numbers] + fractions) / self._counts[owners]


def _returns(pmap: PoincareMap, states: Array, changes: Array, time_limit: float) -> tuple[Array, Array, Array, Array]:
    """The next return of states (N, 6): its point, that point's change for `changes` (N, 6), its time and distances."""
    reached = follow(
        replace(pmap, time_limit=min(time_limit, pmap.longest_leg)),
        states,
        1,
        _TOLERANCE * min(pmap.system.scale, 1.0),
        changes=changes[:, None],
        jacobian_tolerance=_ROUGH_TOLERANCE,
    )
    assert reached.jacobians is not None
    return reached.points[:, 0], reached.jacobians[:, 0, :, 0], reached.times[:, 0], reached.least_distance[:, 0]


def _smooth(samples: Array, tiny: float) -> Array:
    """Whether one cubic stands for the curve between each pair of samples (N, 2)."""
    chord = samples["point"][:, 1] - samples["point"][:, 0]
    length = norm(chord)
    speeds = norm(samples["tangent"]).T * (samples["fraction"][:, 1] - samples["fraction"][:, 0])
    fastest = np.maximum(*speeds)
    angles = angle_between(chord[:, None], samples["tangent"]).T
    gentle = (np.add(*np.abs(angles)) <= _MOST_TURN) & (length * np.abs(np.add(*angles)) <= _MOST_SKEW)
    even = (fastest <= _SPEED_RATIO * length) & (length <= _SPEED_RATIO * np.minimum(*speeds))
    first, last = samples["flight"].T
    one_sheet = np.abs(last - first) < _TIME_SPREAD + _SPREAD_GROWTH * np.minimum(first, last)
    return one_sheet & ((np.maximum(length, fastest) < tiny) | (even & gentle & (length <= _LONGEST)))


class _Image:
    """The next image of some cubics, while it is traced. A stretch is a pair of indices into `samples`."""

    def __init__(self, pmap: PoincareMap, parents: Array, horizon: float, runner: Runner) -> None:
        self.pmap = pmap
        self.parents = parents
        self.lengths = norm(parents["ends"][:, 1] - parents["ends"][:, 0])
        self.horizon = horizon
        self.runner = runner
        self.scale = min(pmap.system.scale, 1.0)
        self.finest_unwanted = _FINEST_UNWANTED[int(parents["depth"][0] >= 2)] * self.scale
        self.samples = np.empty(0, _SAMPLE)

    def trace(self, allowance: Allowance) -> Array:
        """The stretches (N, 2) that can be drawn as cubics."""
        count = len(self.parents)
        stretches = self._sample(np.arange(count).repeat(2), np.tile([0.0, 1.0], count)).reshape(-1, 2)
        drawn = np.empty((0, 2), int)
        flights = np.empty(0)  # of the drawn ones
        while len(stretches):
            ends = self.samples.take(stretches)
            earliest = np.fmin(*ends["flight"].T)
            smooth = _smooth(ends, _TINY * self.scale)
            drawn = np.concatenate([drawn, stretches[smooth]])
            flights = np.concatenate([flights, earliest[smooth]])
            waiting = earliest[~smooth & np.isfinite(earliest)]
            self.horizon = allowance.horizon(np.concatenate([flights, waiting]), self.horizon)
            stretches = stretches[~smooth]
            stretches = self._divided(stretches[self._unresolved(ends.compress(~smooth, axis=0))])
        return drawn[flights <= self.horizon + LATE]

    def _sample(self, parents: Array, fractions: Array) -> Array:
        """Propagate from these fractions of the way along these parents. Returns the indices of the new samples."""
        pmap = self.pmap
        cubics = self.parents.take(parents)
        charted, tangents = curve(cubics, fractions)
        starts = pmap.unchart(charted)
        states = pmap.states(starts)
        tangents = apply(inverse(pmap.chart_derivative(starts)), tangents)
        changes = np.einsum("nd,nds->ns", tangents, pmap.section.lift_derivative(pmap.system, states))
        departures = along(cubics["flight"], fractions)

        # Legs with a like time left share a chunk and its time limit, so that few run on far past the horizon.
        order = np.argsort(departures, kind="stable")
        limits = np.maximum(self.horizon - departures, 0) + _OVERRUN
        pieces = [order[piece] for piece in slices(len(order), _LEGS_PER_CHUNK)]
        chunks = [(pmap, states[rows], changes[rows], limits[rows[0]]) for rows in pieces]
        self.runner.check()
        parts = self.runner.map(_returns, chunks) if len(order) > _WORTH_THREADS else starmap(_returns, chunks)
        unsorted = np.argsort(order)
        points, moves, times, distances = (np.concatenate(column)[unsorted] for column in zip(*parts, strict=True))

        new = np.empty(len(parents), _SAMPLE)
        new["parent"] = parents
        new["fraction"] = fractions
        new["start"] = states
        new["departure"] = departures
        new["point"] = pmap.chart(points)
        new["tangent"] = apply(pmap.chart_derivative(points), moves)
        new["flight"] = departures + times
        new["distances"] = np.fmin(distances, along(cubics["distances"], fractions))
        self.samples = joined([self.samples, new])
        return np.arange(len(self.samples) - len(new), len(self.samples))

    def _unresolved(self, ends: Array) -> Array:
        """Which stretches, given by their samples (N, 2), are to be divided. The others are left as gaps."""
        widths = (ends["fraction"][:, 1] - ends["fraction"][:, 0]) * self.lengths[ends["parent"][:, 0]]
        deadline = self.horizon + LATE
        unresolved = (widths > _FINEST * self.scale) & (np.minimum(*ends["departure"].T) <= deadline)
        unwanted = np.logical_and(*(~(ends["flight"] <= deadline) | buried(self.pmap, ends["distances"])).T)
        unresolved &= ~unwanted | (widths > self.finest_unwanted)
        doubtful = np.flatnonzero(unresolved & unwanted)
        if len(doubtful):
            unresolved[doubtful] = self._parted(ends.take(doubtful, axis=0))
        return unresolved

    def _parted(self, ends: Array) -> Array:
        """Whether the arcs from pairs of samples (N, 2) are far apart at the horizon, or where they hit a body.

        Between two that are not, no arc makes a quicker return or clears the body.
        """
        system = self.pmap.system
        spans = np.maximum(self.horizon - np.minimum(*ends["departure"].T), 0) + _OVERRUN
        run = engine.run(
            system,
            ends["start"].reshape(-1, 6),
            self.pmap.jacobi,
            spans.repeat(2),
            _ROUGH_TOLERANCE * self.scale,
            stop_at_surface=True,
            escape_radius=self.pmap.escape_radius,
        )
        first, last = run.states[0::2, 0], run.states[1::2, 0]
        near = norm(last - first) < _TOGETHER * np.minimum(*system.distances(first).T)
        return ~(near & (np.abs(run.times[1::2, 0] - run.times[0::2, 0]) < _TIME_SPREAD))

    def _divided(self, stretches: Array) -> Array:
        if not len(stretches):
            return stretches
        parts = 2 if len(stretches) > _FEW else 4
        low, high = self.samples["fraction"][stretches].T
        fractions = low[:, None] + (high - low)[:, None] * (np.arange(1, parts) / parts)
        inner = self._sample(self.samples["parent"][stretches[:, 0]].repeat(parts - 1), fractions.ravel())
        knots = np.column_stack([stretches[:, 0], inner.reshape(fractions.shape), stretches[:, 1]])
        return np.stack([knots[:, :-1], knots[:, 1:]], axis=-1).reshape(-1, 2)

    def merged(self, stretches: Array) -> Array:
        """Join neighbours that pass as one. Dividing towards a gap leaves a trail of slivers, and each would breed."""
        firsts = stretches[:, 0]
        stretches = stretches[np.lexsort((self.samples["fraction"][firsts], self.samples["parent"][firsts]))]
        untried = np.r_[stretches[:-1, 1] == stretches[1:, 0], False][: len(stretches)]  # the joint after each
        parity = 0
        while untried.any():
            tried = parity + 2 * np.flatnonzero(untried[parity::2])
            untried[tried] = False
            wider = np.column_stack([stretches[tried, 0], stretches[tried + 1, 1]])
            joins = tried[_smooth(self.samples.take(wider), _TINY * self.scale)]
            stretches[joins + 1, 0] = stretches[joins, 0]
            stretches = np.delete(stretches, joins, axis=0)
            untried = np.delete(untried, joins)
            parity = 1 - parity
        return stretches

    def cubics(self, stretches: Array) -> Array:
        """The cubics of drawn stretches. Their parents are numbered among `parents`."""
        ends = self.samples.take(stretches)
        cubics = np.empty(len(ends), CUBIC)
        cubics["ends"] = ends["point"]
        cubics["bulge"] = ends["tangent"] * np.diff(ends["fraction"])[..., None] - np.diff(ends["point"], axis=1)
        cubics["span"] = ends["fraction"]
        cubics["flight"] = ends["flight"]
        cubics["distances"] = ends["distances"]
        cubics["nearest"] = np.minimum(ends["distances"][:, 0], ends["distances"][:, 1])
        cubics["parent"] = ends["parent"][:, 0]
        return cubics


@np.errstate(all="ignore")
def with_next_image(
    pmap: PoincareMap, cubics: Array, depth: int, horizon: float, allowance: Allowance, runner: Runner
) -> tuple[Array, float]:
    """The cubics with the image at this depth added, and the flight time up to which that is whole."""
    numbers = np.flatnonzero((cubics["depth"] == depth - 1) & worth_following(pmap, cubics, horizon))
    horizon = allowance.horizon(np.minimum(*cubics["flight"][numbers].T).repeat(_FEWEST_CHILDREN), horizon)
    numbers = numbers[worth_following(pmap, cubics.take(numbers), horizon)]
    if not len(numbers):
        return cubics, horizon
    image = _Image(pmap, cubics.take(numbers), horizon, runner)
    new = image.cubics(image.merged(image.trace(allowance)))
    new["parent"] = numbers[new["parent"]]
    new["depth"] = depth
    return joined([cubics, new]), image.horizon
