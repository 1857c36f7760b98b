"""Grow many segment trees at once, by curve refinement: the planning paper, section 5.6.

The image of a stretch of a segment is drawn as one chord when the curve's tangents at both ends agree with that chord
in direction and length. A discontinuity, a fold or a tight bend between the ends cannot pass that test, so no rule has
to recognise them. A stretch that fails is halved, down to the spacing's `upstream` length, and then left as a gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array, angle_between, apply, norm, owners_of, starts_of
from separatrix.maps.planar.manifolds.budget import BEYOND_IMPACT, Budget, kinds_of_path
from separatrix.maps.planar.manifolds.manifold import (
    PENDING,
    SEGMENT,
    Arrival,
    Limits,
    Spacing,
    along,
    curve,
    time_inside,
)
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.runner import Runner

_TOLERANCE = 1e-10  # well below the shortest roots
_TANGENT_TOLERANCE = 1e-6
_LONGEST_IN_CHART = 0.25  # beside a primary the section's own coordinates hide bends that the chart shows
_SPEED_RATIO = 1.6  # of a tangent to its chord: a point's place on a segment must say where on the parent it came from
_FAST = 2.5  # beyond this velocity, lengths count for proportionally less
_CORE = 4e-3  # of the Hill radius: a curve is cut this near to a primary's centre, where it runs off to infinite speed
_LOOP_ANGLE = 0.15  # a curve that runs into its own orbit this nearly along the other eigenvector has closed a loop
_TIME_SPREAD = 0.5  # the flight times at a segment's two ends agree to this...
_SPREAD_GROWTH = 0.01  # ...and this fraction of themselves
_NEAR_THE_ORBIT = 1e-4  # there all is small, and a stretch is halved down to this fraction of its distance from it
_LOST = 0.03  # of the longest segment: a stretch with no return at either end is halved only down to this

_IMAGE = np.dtype(
    [(name, float, 2) for name in ("point", "tangent", "charted", "chart_tangent", "nearest")]
    + [("flight", float), ("kind", np.int32), ("status", np.int32)]
)
# a status is the sum of those that hold: its arc hits a body; it is in the neighbourhood
_IMPACTS = 1
_INSIDE = 2
_TASK = np.dtype(
    [("span", float, 2), ("flight", np.float32), ("images", np.int32, 2)]
    + [(name, np.int32) for name in ("parent", "tree", "kind")]
)


@dataclass(frozen=True)
class Tree:
    """Segments and what is left to grow from them, with the orbit's crossings (p, 2) that they start from.

    A tree that does not start from an orbit has one crossing, of NaN.
    """

    segments: Array
    pending: Array
    crossings: Array
    leg_times: Array
    closing: Array  # at each crossing, the direction in which a saddle loop would come back
    cut_short: bool = False


def joined(parts: list[Array]) -> Array:
    """Arrays of one kind of record, end to end. As plain bytes, they are copied many times faster."""
    as_bytes = np.dtype((np.void, parts[0].itemsize))
    return np.concatenate([part.view(as_bytes) for part in parts]).view(parts[0].dtype)


class _Pool:
    """An array that is cheap to append to."""

    def __init__(self, rows: Array) -> None:
        self._dtype = rows.dtype
        self._store = rows.view((np.void, rows.itemsize))
        self._used = len(rows)

    @property
    def rows(self) -> Array:
        return self._store[: self._used].view(self._dtype)

    def add(self, rows: Array) -> Array:
        start = self._used
        self._used += len(rows)
        if self._used > len(self._store):
            self._store = np.concatenate([self._store[:start], np.empty(self._used, self._store.dtype)])
        self._store[start : self._used] = rows.view(self._store.dtype)
        return np.arange(start, self._used)


def _either(pairs: Array) -> Array:
    return pairs[..., 0] | pairs[..., 1]


def _shortened(values: Array, dropped_bytes: int) -> Array:
    """Rounded towards zero, with their last bytes cleared. Those hold only noise, which no file can compress."""
    whole = np.dtype(f"i{values.itemsize}")
    return (values.view(whole) & -(256**dropped_bytes)).view(values.dtype)


def _turn(chords: Array, tangents: Array) -> Array:
    """How far a curve turns from its first tangent to its chord, and on to its last."""
    return np.abs(angle_between(chords, tangents[:, 0])) + np.abs(angle_between(chords, tangents[:, 1]))


class Forest:
    """Trees that share a map, a number of returns for each generation, and their settings.

    A forest that grows `by_depth` takes all waiting tasks in each round, whatever their flight times and kinds.
    """

    def __init__(
        self,
        pmap: PoincareMap,
        trees: list[Tree],
        returns: int,
        spacing: Spacing,
        arrival: Arrival,
        limits: Limits,
        *,
        by_depth: bool = False,
    ) -> None:
        self.pmap = pmap
        self.trees = trees
        self.returns = returns
        self.spacing = spacing
        self.arrival = arrival
        self.limits = limits
        self.horizon = (limits.flight_days or np.inf) / pmap.system.time_days
        self.budget = Budget(limits.budget(returns), len(trees), self.horizon, by_depth=by_depth)

        self.periods = np.array([len(tree.crossings) for tree in trees])
        widest = np.arange(self.periods.max())
        self.crossings = np.array([tree.crossings[widest % len(tree.crossings)] for tree in trees])
        self.leg_times = np.array([tree.leg_times[widest % len(tree.crossings)] for tree in trees])
        self.closing = np.array([tree.closing[widest % len(tree.crossings)] for tree in trees])
        self.orbits_nearest = np.array([tree.segments["nearest"][0] for tree in trees])

        sizes = np.array([len(tree.segments) for tree in trees])
        owners = owners_of(sizes)
        segments = joined([tree.segments for tree in trees])
        segments["parent"] += np.where(segments["parent"] < 0, 0, starts_of(sizes)[owners])
        self.segments = _Pool(segments)
        self.owners = _Pool(owners)
        self.images = _Pool(np.empty(0, _IMAGE))
        self.budget.count(self._growing(np.arange(len(segments))))

        pending = joined([tree.pending for tree in trees])
        tasks = self._growing(pending["parent"] + starts_of(sizes).repeat([len(tree.pending) for tree in trees]))
        tasks["span"] = pending["span"]
        tasks["flight"] = pending["flight"]
        tasks["kind"][pending["impacts"]] = BEYOND_IMPACT
        self.parked: list[Array] = []
        self.queue = self._within_limits(tasks)

    def grow(self, runner: Runner) -> list[Tree]:
        quiet = replace(runner, progress=None)
        budget = self.budget
        while (chosen := budget.start_round(self.queue)).any():
            runner.report("Growing manifolds", float(np.minimum(budget.sizes / budget.segments, 1).mean()))
            tasks = self.queue.compress(chosen)
            self.queue = self.queue.compress(~chosen)
            drawn = []
            waiting = []
            while len(tasks):
                smooth, failed = self._judge(self._sampled(tasks, quiet))
                budget.count(smooth)
                going = budget.going_on(failed)
                tasks = failed.compress(going)
                drawn.append(smooth)
                waiting.append(failed.compress(~going))
            budget.count(joined(drawn), -1)
            waiting.append(self._add_segments(self._merged(joined(drawn))))
            self.queue = joined([self.queue, self._within_limits(joined(waiting))])
        return self._harvest()

    def _impacts(self, nearest: Array) -> Array:
        return _either(nearest < self.pmap.system.radii)

    def _beyond_impact(self, segments: Array) -> Array:
        """Of segments by number. An orbit that itself hits a body would otherwise get no manifold at all."""
        clear_orbits = ~self._impacts(self.orbits_nearest)
        return self._impacts(self.segments.rows["nearest"][segments]) & clear_orbits[self.owners.rows[segments]]

    def _kinds(self, points: Array, nearest: Array, parents: Array) -> Array | int:
        if self.budget.by_depth:
            return 0
        kinds = kinds_of_path(self.pmap, points, nearest, self.orbits_nearest[self.owners.rows[parents]])
        return np.where(self._beyond_impact(parents), BEYOND_IMPACT, kinds)

    def _growing(self, numbers: Array) -> Array:
        """The tasks of growing whole segments."""
        segments = self.segments.rows.take(numbers)
        tasks = np.empty(len(numbers), _TASK)
        tasks["parent"] = numbers
        tasks["span"] = (0, 1)
        tasks["flight"] = np.minimum(*segments["flight"].T)
        tasks["tree"] = self.owners.rows[numbers]
        tasks["kind"] = self._kinds(segments["ends"][:, 0], segments["nearest"], numbers)
        tasks["images"] = -1
        return tasks

    def _within_limits(self, tasks: Array) -> Array:
        """The tasks that the limits allow. The others are kept for later growth."""
        segments = self.segments.rows
        parents = tasks["parent"]
        allowed = tasks["flight"] <= self.horizon
        allowed &= (segments["depth"][parents] < self.limits.depth) | (segments["flight"][parents, 1] == 0)
        if self.limits.stop_at_impact:
            allowed &= ~self._beyond_impact(parents)
        self.parked.append(tasks.compress(~allowed))
        return tasks.compress(allowed)

    def _sampled(self, tasks: Array, runner: Runner) -> Array:
        """The stretches to judge: new tasks with their ends mapped, and both halves of those that failed before."""
        new = tasks.compress(tasks["images"][:, 0] < 0)
        first_halves = tasks.compress(tasks["images"][:, 0] >= 0)
        second_halves = joined([first_halves])
        middles = 0.5 * (first_halves["span"][:, 0] + first_halves["span"][:, 1])
        parents = np.concatenate([new["parent"].repeat(2), first_halves["parent"]])
        images = self.images.add(self._map(parents, np.concatenate([new["span"].ravel(), middles]), runner))
        new["images"] = images[: 2 * len(new)].reshape(-1, 2)
        first_halves["span"][:, 1] = second_halves["span"][:, 0] = middles
        first_halves["images"][:, 1] = second_halves["images"][:, 0] = images[2 * len(new) :]
        return joined([new, first_halves, second_halves])

    def _map(self, parents: Array, fractions: Array, runner: Runner) -> Array:
        """The images of the points at these fractions of these segments."""
        pmap = self.pmap
        segments = self.segments.rows.take(parents)
        starts, tangents = curve(segments, fractions)
        _, first, same = np.unique(starts.view(complex).ravel(), True, True)  # neighbours share their ends
        reached = pmap.iterate(
            starts[first],
            self.returns,
            _TOLERANCE,
            jacobians=True,
            runner=runner,
            jacobian_tolerance=_TANGENT_TOLERANCE,
        )
        assert reached.jacobians is not None
        points = reached.points[same, -1]
        nearest = np.minimum(reached.least_distance.min(axis=1)[same], segments["nearest"])
        flights = along(segments["flight"], fractions)
        times = np.abs(reached.times[same, -1])
        inside = np.flatnonzero(flights == 0)
        times[inside] -= self._time_inside(parents[inside], starts[inside], points[inside], times[inside])
        flights += times
        for pole in pmap.section.poles(pmap.system):
            flights[np.abs(points[:, 0] - pole) < _CORE * pmap.system.hill_radius] = np.nan

        images = np.empty(len(parents), _IMAGE)
        with np.errstate(invalid="ignore"):
            images["tangent"] = tangents = apply(reached.jacobians[same, -1], tangents)
            images["chart_tangent"] = apply(pmap.chart_derivative(points), tangents)
        images["point"] = points
        images["charted"] = pmap.chart(points)
        images["nearest"] = nearest
        images["flight"] = flights
        images["kind"] = self._kinds(points, nearest, parents)
        images["status"] = _IMPACTS * self._impacts(nearest) + _INSIDE * (flights == 0)
        return images

    def _time_inside(self, parents: Array, starts: Array, ends: Array, times: Array) -> Array | float:
        """The part of each leg, from a start in the neighbourhood of its orbit, that is spent there."""
        if not len(parents):
            return 0.0
        trees = self.owners.rows[parents]
        here = self.segments.rows["crossing"][parents]
        there = (here + np.sign(self.returns)) % self.periods[trees]
        inner = self.arrival.offsets(self.pmap, starts, self.crossings[trees, here])
        outer = self.arrival.offsets(self.pmap, ends, self.crossings[trees, there])
        has_orbit = np.isfinite(self.crossings[trees, 0, 0])
        return np.where(has_orbit, time_inside(inner, outer, times, self.leg_times[trees, here]), 0.0)

    def _smooth(self, images: Array, widths: Array) -> Array:
        """Whether the chords between pairs of images (N, 2) stand for their curves."""
        spacing = self.spacing
        points = images["point"]
        chords = self.pmap.wrapped(points[:, 1] - points[:, 0])
        length = norm(chords) / np.maximum(np.minimum(*np.abs(points[..., 1]).T) / _FAST, 1)
        turn = _turn(chords, images["tangent"])
        tiny = np.maximum(length, np.maximum(*norm(images["tangent"]).T) * widths) < spacing.shortest

        chart_chords = images["charted"][:, 1] - images["charted"][:, 0]
        chart_length = norm(chart_chords)
        speeds = norm(images["chart_tangent"]).T * widths
        straight = np.maximum(turn, _turn(chart_chords, images["chart_tangent"])) <= spacing.angle
        straight &= length * turn <= spacing.bend
        even = np.maximum(*speeds) <= _SPEED_RATIO * chart_length
        even &= chart_length <= _SPEED_RATIO * np.minimum(*speeds)
        short = (length <= spacing.longest) & (chart_length <= _LONGEST_IN_CHART)

        # Legs that end at one place after different times are different sheets, however well they line up.
        first, last = images["flight"].T
        together = np.abs(last - first) < _TIME_SPREAD + _SPREAD_GROWTH * np.minimum(first, last)
        return together & (tiny | (straight & even & short))

    def _divisible(self, tasks: Array, lost: Array) -> Array:
        """Whether each stretch is long enough to be halved."""
        parents = self.segments.rows.take(tasks["parent"])
        upstream = (tasks["span"][:, 1] - tasks["span"][:, 0]) * norm(parents["ends"][:, 1] - parents["ends"][:, 0])
        shortest = np.full(len(tasks), self.spacing.upstream)
        near = np.flatnonzero(parents["flight"][:, 0] == 0)
        if len(near):
            outer_ends = along(parents["ends"][near], tasks["span"][near, 1])
            crossings = self.crossings[tasks["tree"][near], parents["crossing"][near]]
            shortest[near] = np.fmin(
                shortest[near], _NEAR_THE_ORBIT * norm(self.pmap.difference(outer_ends, crossings))
            )
        return (upstream > shortest) & (~lost | (upstream > _LOST * self.spacing.longest))

    def _hit_throughout(self, tasks: Array, images: Array) -> Array:
        """Whether both ends of each stretch hit one body on one pass, so that all between them does too."""
        under = images["nearest"] < self.pmap.system.radii
        one_pass = np.abs(images["flight"][:, 1] - images["flight"][:, 0]) < _TIME_SPREAD
        clear_orbits = ~self._impacts(self.orbits_nearest) & (not self.budget.by_depth)
        return _either(under[:, 0] & under[:, 1]) & one_pass & clear_orbits[tasks["tree"]]

    def _judge(self, tasks: Array) -> tuple[Array, Array]:
        """The stretches that can be drawn, and those to be halved. The rest are gaps."""
        images = self.images.rows.take(tasks["images"])
        flights = np.fmin(*images["flight"].T)
        lost = np.isnan(flights)
        divisible = self._divisible(tasks, lost)
        unknown = (flights > self.horizon) & self.budget.by_depth  # between two long flights there may be a short one
        if unknown.any():
            unknown &= self._divisible(tasks, unknown)
        with np.errstate(invalid="ignore"):
            drawn = self._smooth(images, tasks["span"][:, 1] - tasks["span"][:, 0])
        drawn &= ~divisible | np.equal(*images["status"].T)
        tasks["flight"] = np.where(lost | (unknown & ~drawn), tasks["flight"], flights)
        kinds = np.where(flights == images["flight"][:, 0], *images["kind"].T)
        kinds[self._hit_throughout(tasks, images)] = BEYOND_IMPACT
        tasks["kind"] = np.where(lost, tasks["kind"], kinds)
        late = tasks["flight"] > self.horizon
        return tasks.compress(drawn & ~late), tasks.compress(np.where(drawn, late, divisible))

    def _merged(self, tasks: Array) -> Array:
        """Join neighbours that pass as one. Halving towards a gap leaves a trail of slivers, and each would breed."""
        tasks = tasks.take(np.lexsort((tasks["span"][:, 0], tasks["parent"])))
        untried = np.ones(len(tasks), bool)  # the joint after each
        parity = 0
        while untried[:-1].any():
            first = np.arange(parity, len(tasks) - 1, 2)
            first = first[untried[first] & (tasks["images"][first, 1] == tasks["images"][first + 1, 0])]
            untried[parity::2] = False
            images = self.images.rows.take(np.column_stack([tasks["images"][first, 0], tasks["images"][first + 1, 1]]))
            joints = self.images.rows["status"][tasks["images"][first, 1]]
            alike = (images["status"][:, 0] == joints) & (images["status"][:, 1] == joints)
            first = first[alike & self._smooth(images, tasks["span"][first + 1, 1] - tasks["span"][first, 0])]
            for name in ("span", "images"):
                tasks[name][first, 1] = tasks[name][first + 1, 1]
            untried[first] = untried[first - 1] = True
            kept = np.ones(len(tasks), bool)
            kept[first + 1] = False
            tasks = tasks.compress(kept)
            untried = untried[kept]
            parity = 1 - parity
        return tasks

    def _add_segments(self, tasks: Array) -> Array:
        """Enter drawn stretches as segments, and return the tasks of growing those."""
        images = self.images.rows.take(tasks["images"])
        parents = self.segments.rows.take(tasks["parent"])
        trees = tasks["tree"].astype(int)
        new = np.empty(len(tasks), SEGMENT)
        outside = images["flight"][..., None] > 0  # beside the orbit, every digit counts
        new["ends"] = np.where(outside, _shortened(images["point"], 2), images["point"])
        if self.pmap.section.wraps:
            new["ends"][:, 1] = new["ends"][:, 0] + self.pmap.difference(new["ends"][:, 1], new["ends"][:, 0])
        new["bulge"] = images["tangent"] * np.diff(tasks["span"])[..., None] - np.diff(new["ends"], axis=1)
        new["bulge"] = _shortened(new["bulge"], 1)
        new["span"] = tasks["span"]
        new["flight"] = images["flight"]
        new["nearest"] = np.minimum(images["nearest"][:, 0], images["nearest"][:, 1])
        new["parent"] = tasks["parent"]
        new["depth"] = parents["depth"] + _either(new["flight"] > 0)
        new["crossing"] = (parents["crossing"] + np.sign(self.returns)) % self.periods[trees]
        for name in ("flight", "nearest"):
            new[name] = _shortened(new[name], 1)
        numbers = self.segments.add(new)
        self.owners.add(trees)
        growing = self._growing(numbers)
        self.budget.count(growing)
        return growing.compress(~self._closes_loop(new["ends"], trees))

    def _closes_loop(self, ends: Array, trees: Array) -> Array:
        """Whether each segment ends in its own orbit's neighbourhood, heading in along the manifold of the other kind.

        That is a saddle loop. Its images would creep in along that manifold, and then trace the loop again for ever.
        """
        ahead = self.pmap.difference(self.crossings[trees], ends[:, None, 1])
        rows, crossings = np.nonzero(np.abs(ahead[..., 0]) < self.arrival.distance * self.pmap.system.hill_radius)
        ahead = ahead[rows, crossings]
        trees = trees[rows]
        aimed = np.abs(angle_between(ends[rows, 1] - ends[rows, 0], ahead)) < _LOOP_ANGLE
        aimed &= np.abs(np.sin(angle_between(self.closing[trees, crossings], ahead))) < _LOOP_ANGLE
        inside = self.arrival.offsets(self.pmap, ends[rows, 1], self.crossings[trees, crossings]) < 1
        closes = np.zeros(len(ends), bool)
        closes[rows[aimed & inside]] = True
        return closes

    def _harvest(self) -> list[Tree]:
        sizes = self.budget.sizes
        order = np.argsort(self.owners.rows, kind="stable")
        local = np.full(len(order) + 1, -1)  # the extra place keeps a root's parent at -1
        local[order] = np.arange(len(order)) - starts_of(sizes).repeat(sizes)
        segments = self.segments.rows.take(order)
        segments["parent"] = local[segments["parent"]]

        left = joined([self.queue, *self.parked])
        left = left.take(np.lexsort((left["parent"], left["tree"])))
        pending = np.zeros(len(left), PENDING)
        pending["impacts"] = left["kind"] == BEYOND_IMPACT
        pending["span"] = left["span"]
        pending["flight"] = left["flight"]
        pending["parent"] = local[left["parent"]]

        cut_short = np.bincount(self.queue["tree"], minlength=len(sizes)) > 0
        own_segments = np.split(segments, starts_of(sizes)[1:])
        own_pending = np.split(pending, np.searchsorted(left["tree"], np.arange(1, len(sizes))))
        return [
            replace(tree, segments=own_segments[i], pending=own_pending[i], cut_short=bool(cut_short[i]))
            for i, tree in enumerate(self.trees)
        ]
