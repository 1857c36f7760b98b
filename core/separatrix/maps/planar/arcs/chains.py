"""Make chains of crossings into true trajectories, by multiple shooting with a node at every crossing.

A chain starts on one line of the section and ends on another: an eigenvector, a manoeuvre line, or the normal to a
picked segment. That fixes it, so one solver serves arcs, connections and reroutes, all in one banded system.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_banded

from separatrix.arrays import Array, apply, cross, inverse, norm, owners_of, places_of, starts_of
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.planar.residuals import acceptable, check_legs
from separatrix.models.engine import EXACT
from separatrix.runner import Runner

_ROUGH = 1e-10  # the tolerance while the steps are still large
_JACOBIAN_TOLERANCE = 1e-7  # they only give a step
_NEAR = 1e-5  # in the chart: after a step this short, the tolerance tightens
_SETTLED = 1e-10  # and after one this short, a chain is done
_MOST_POLISHES = 2
_FARTHEST = 0.15  # a chain that moves further than this from its guess has left for another trajectory
_LONGEST_STEP = 0.03
_MOST_ITERATIONS = 16
_POINTS_PER_CHUNK = 2500


@dataclass(frozen=True)
class Chain:
    """Guessed crossings (n + 1, 2) in order of time. Each line is a point and a direction, as rows of (2, 2).

    The crossings up to `junction` were found going forward in time, and those from it on going backward.
    An end that is `loose` (0 or -1) may leave its line: the chain then moves as little as it can. That is for a
    picked point, where a line across the segment could miss the tip of a tight fold.
    """

    points: Array
    junction: int
    first_line: Array
    last_line: Array
    loose: int | None = None


@dataclass(frozen=True)
class Solved:
    points: Array
    nodes: Array  # (n + 1, 7), from time 0
    least_distance: Array
    residual: float
    divided: bool  # whether it was checked at extra nodes


def _newton_steps(
    pmap: PoincareMap, points: Array, lengths: Array, lines: Array, loose: Array, images: Array, jacobians: Array
) -> tuple[Array, Array]:
    """The steps of all points, and the largest of each chain in the chart.

    Each chain's rows are its first line, then two for each leg, then its last line.
    """
    firsts = starts_of(lengths)
    lasts = firsts + lengths - 1
    legs = np.delete(np.arange(len(points)), lasts)
    bands = np.zeros((4, 2 * len(points)))
    wanted = np.zeros(2 * len(points))
    slack = np.zeros(2 * len(points))
    slack[2 * firsts] = loose[:, 0]
    slack[2 * lasts + 1] = loose[:, 1]

    def enter(rows: Array, columns: Array, values: Array | float) -> None:
        bands[1 + rows - columns, columns] = values

    for rows, at, line in ((2 * firsts, firsts, lines[:, 0]), (2 * lasts + 1, lasts, lines[:, 1])):
        enter(rows, 2 * at, -line[:, 1, 1])
        enter(rows, 2 * at + 1, line[:, 1, 0])
        wanted[rows] = cross(line[:, 1], pmap.difference(line[:, 0], points[at]))
    defects = pmap.difference(points[legs + 1], images)
    for axis in range(2):
        rows = 2 * legs + 1 + axis
        enter(rows, 2 * legs, jacobians[:, axis, 0])
        enter(rows, 2 * legs + 1, jacobians[:, axis, 1])
        enter(rows, 2 * legs + 2 + axis, -1.0)
        wanted[rows] = defects[:, axis]
    bands[1] += 1e-200  # exactly parallel lines then give a huge step, not an error for the whole batch
    solutions = solve_banded((2, 1), bands, np.column_stack([wanted, slack]), check_finite=False)
    steps, slides = solutions.T.reshape(2, -1, 2)
    with np.errstate(all="ignore"):
        into_chart = pmap.chart_derivative(points)
        step = apply(into_chart, steps)
        if not loose.any():
            return steps, np.maximum.reduceat(norm(step), firsts)
        slide = apply(into_chart, slides)
        overlap = np.add.reduceat((slide * step).sum(axis=1), firsts)
        size = np.add.reduceat((slide * slide).sum(axis=1), firsts)
        amounts = np.where(loose.any(axis=1), overlap / size, 0.0).repeat(lengths)[:, None]
        return steps - amounts * slides, np.maximum.reduceat(norm(step - amounts * slide), firsts)


def _returns(pmap: PoincareMap, points: Array, heading: int, tolerance: float) -> tuple[Array, Array]:
    if not len(points):
        return points, np.empty((0, 2, 2))
    reached = pmap.iterate(points, heading, tolerance, jacobians=True, jacobian_tolerance=_JACOBIAN_TOLERANCE)
    assert reached.jacobians is not None
    return reached.points[:, 0], reached.jacobians[:, 0]


def _legs(pmap: PoincareMap, points: Array, legs: Array, backward: Array, tolerance: float) -> tuple[Array, Array]:
    """The images and Jacobians of the legs that start at these points.

    A guess on a stable manifold is good only backward: forward, its error is magnified out of the linear range.
    So such a leg is propagated from its end, and its image is that of the linear model.
    """
    images = np.empty((len(legs), 2))
    jacobians = np.empty((len(legs), 2, 2))
    images[~backward], jacobians[~backward] = _returns(pmap, points[legs[~backward]], 1, tolerance)
    ends = points[legs[backward] + 1]
    starts, reverse = _returns(pmap, ends, -1, tolerance)
    if pmap.section.flat:  # the determinant is then 1, though the entries are too large to show it
        jacobians[backward] = reverse[:, ::-1, ::-1].swapaxes(1, 2) * [[1, -1], [-1, 1]]
    else:
        jacobians[backward] = inverse(reverse)
    images[backward] = ends + apply(jacobians[backward], pmap.difference(points[legs[backward]], starts))
    return images, jacobians


class _Batch:
    """Chains end to end, on their way to converging."""

    def __init__(self, pmap: PoincareMap, chains: list[Chain]) -> None:
        self.pmap = pmap
        self.lengths = np.array([len(chain.points) for chain in chains])
        self.lines = np.array([(chain.first_line, chain.last_line) for chain in chains])
        self.loose = np.array([(chain.loose == 0, chain.loose == -1) for chain in chains])
        self.points = np.concatenate([chain.points for chain in chains])
        self.owners = owners_of(self.lengths)
        self.starts_leg = np.diff(self.owners, append=-1) == 0
        self.backward = places_of(self.lengths) >= np.array([chain.junction for chain in chains])[self.owners]
        self.guessed = pmap.chart(self.points)
        self.sizes = np.full(len(chains), np.inf)  # of the last step
        self.polishes = np.zeros(len(chains), int)
        self.failed = np.zeros(len(chains), bool)

    def step(self, chosen: Array, *, polishing: bool) -> None:
        owners = self.owners
        starts = np.flatnonzero((chosen & ~self.failed)[owners] & self.starts_leg)
        if not len(starts):
            return
        backward = self.backward[starts] & (not polishing)
        images, jacobians = _legs(self.pmap, self.points, starts, backward, EXACT if polishing else _ROUGH)
        self.failed[owners[starts][~np.isfinite(jacobians).all(axis=(1, 2))]] = True
        going = chosen & ~self.failed
        if not going.any():
            return
        sound = going[owners[starts]]
        rows = np.flatnonzero(going[owners])
        steps, self.sizes[going] = _newton_steps(
            self.pmap,
            self.points[rows],
            self.lengths[going],
            self.lines[going],
            self.loose[going],
            images[sound],
            jacobians[sound],
        )
        with np.errstate(all="ignore"):
            self.points[rows] += steps * np.minimum(_LONGEST_STEP / self.sizes, 1)[owners[rows], None]
        if polishing:
            self.polishes[going] += np.where(self.sizes[going] < _SETTLED, _MOST_POLISHES, 1)
        strayed = ~(norm(self.pmap.chart(self.points[rows]) - self.guessed[rows]) < _FARTHEST)
        self.failed[owners[rows[strayed]]] = True

    def verified(self) -> list[Solved | None]:
        pmap = self.pmap
        failed = self.failed | ((self.polishes == 0) & (self.lengths > 1))
        points = np.where(failed[self.owners, None], np.nan, pmap.wrapped(self.points))
        reached = pmap.iterate(np.where(self.starts_leg[:, None], points, np.nan), 1, EXACT)
        states = pmap.states(points)
        firsts = starts_of(self.lengths)
        legs = np.flatnonzero(self.starts_leg)
        nodes = np.column_stack([np.zeros(len(points)), states])
        places = places_of(self.lengths)
        spans = np.zeros((len(firsts), self.lengths.max()))  # a row for each chain, so that each sums its times alone
        spans[self.owners[legs], places[legs] + 1] = reached.times[legs, 0]
        nodes[:, 0] = spans.cumsum(axis=1)[self.owners, places]

        residuals = np.zeros(len(points))
        defects = np.zeros(len(points))
        divided = np.zeros(len(points), bool)
        residuals[legs], divided[legs], _ = check_legs(pmap.system, nodes[legs], nodes[legs + 1])
        defects[legs] = norm(pmap.chart(reached.points[legs, 0]) - pmap.chart(points[legs + 1]))
        residuals = np.maximum.reduceat(residuals, firsts)
        divided = np.logical_or.reduceat(divided, firsts)
        nearest = np.minimum.reduceat(np.fmin(reached.least_distance[:, 0], pmap.system.distances(states)), firsts)
        converged = acceptable(pmap.system, residuals, np.maximum.reduceat(defects, firsts), nearest)
        converged &= np.isfinite(nearest).all(axis=1)

        solved: list[Solved | None] = [None] * len(firsts)
        for chain in np.flatnonzero(converged).tolist():
            of_chain = slice(firsts[chain], firsts[chain] + self.lengths[chain])
            solved[chain] = Solved(
                points[of_chain], nodes[of_chain], nearest[chain], float(residuals[chain]), bool(divided[chain])
            )
        return solved


def _solve(pmap: PoincareMap, chains: list[Chain]) -> list[Solved | None]:
    batch = _Batch(pmap, chains)
    for _ in range(_MOST_ITERATIONS):
        batch.step(batch.sizes >= _NEAR, polishing=False)
        # Polishing waits for the slow chains, so that it is done in a few large batches.
        if not (batch.sizes[~batch.failed] >= _NEAR).any():
            break
    for _ in range(_MOST_POLISHES):
        batch.step((batch.sizes < _NEAR) & (batch.polishes < _MOST_POLISHES), polishing=True)
    return batch.verified()


def solve_chains(pmap: PoincareMap, chains: list[Chain], runner: Runner) -> list[Solved | None]:
    """The trajectory near each chain, or None where it does not converge."""
    pmap.require_flow("arcs and connections")
    totals = np.cumsum([len(chain.points) for chain in chains], dtype=int) // _POINTS_PER_CHUNK
    bounds = np.r_[np.flatnonzero(np.diff(totals, prepend=-1)), len(chains)]
    solved: list[Solved | None] = []
    for part in runner.map(_solve, ((pmap, chains[start:stop]) for start, stop in pairwise(bounds))):
        solved += part
        runner.report("Refining", len(solved) / len(chains))
    return solved
