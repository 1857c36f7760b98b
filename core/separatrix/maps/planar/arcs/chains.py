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

_ROUGH = 1e-8  # for Earth-Moon, the tolerance while the steps are still large
_ROUGH_JACOBIANS = 1e-5  # the tolerances of the Jacobians then and later: they only give a step
_FINE_JACOBIANS = 1e-7
_NEAR = 1e-3  # for Earth-Moon, in the chart: after a step this short, the tolerance tightens
_SETTLED = 1e-6  # and after one this short a chain is checked, since the next would be about its square
_MOST_POLISHES = 4
_SHARP = 2e-10  # a chain whose residual is then larger is polished again, and checked again
_FARTHEST = 0.15  # a chain that moves further than this from its guess has left for another trajectory
_LONGEST_STEP = 0.03
_MOST_ITERATIONS = 16
_MOST_AFTER_STAGES = 4  # a continuation that has held leaves little to do
_POINTS_PER_CHUNK = 4000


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
    looser = _FINE_JACOBIANS if tolerance == EXACT else _ROUGH_JACOBIANS
    reached = pmap.iterate(points, heading, tolerance, jacobians=True, jacobian_tolerance=looser)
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
        self.guessed_defects = np.full_like(self.points, np.nan)  # of the leg from each point
        self.sizes = np.full(len(chains), np.inf)  # of the last step
        self.scale = min(pmap.system.scale, 1.0)
        self.failed = np.zeros(len(chains), bool)

        # What each chain's best check has found.
        self.checked_points = np.full_like(self.points, np.nan)
        self.nodes = np.full((len(self.points), 7), np.nan)
        self.residuals = np.full(len(chains), np.inf)
        self.defects = np.full(len(chains), np.inf)
        self.divided = np.zeros(len(chains), bool)
        self.nearest = np.full((len(chains), 2), np.inf)

    def step(self, chosen: Array, *, polishing: bool, unclosed: float = 0.0) -> None:
        """One step of Newton's method. It leaves the fraction `unclosed` of the guess's own defects on forward legs."""
        owners = self.owners
        starts = np.flatnonzero((chosen & ~self.failed)[owners] & self.starts_leg)
        if not len(starts):
            return
        backward = self.backward[starts] & (not polishing)
        tolerance = EXACT if polishing else _ROUGH * self.scale
        images, jacobians = _legs(self.pmap, self.points, starts, backward, tolerance)
        if unclosed:
            fresh = np.isnan(self.guessed_defects[starts, 0])
            defects = self.pmap.difference(self.points[starts + 1], images) * ~backward[:, None]
            self.guessed_defects[starts[fresh]] = defects[fresh]
            images += unclosed * self.guessed_defects[starts]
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
        strayed = ~(norm(self.pmap.chart(self.points[rows]) - self.guessed[rows]) < _FARTHEST)
        self.failed[owners[rows[strayed]]] = True

    def check(self, chosen: Array) -> None:
        """Propagate the chosen chains again. Each keeps the nodes of its best check."""
        pmap = self.pmap
        chosen = chosen & ~self.failed
        if not chosen.any():
            return
        lengths = self.lengths[chosen]
        rows = np.flatnonzero(chosen[self.owners])
        points = pmap.wrapped(self.points[rows])
        legs = np.flatnonzero(self.starts_leg[rows])
        reached = pmap.iterate(points[legs], 1, EXACT)
        states = pmap.states(points)
        firsts = starts_of(lengths)
        owners = owners_of(lengths)
        places = places_of(lengths)
        spans = np.zeros((len(lengths), lengths.max()))  # a row for each chain, so that each sums its times alone
        spans[owners[legs], places[legs] + 1] = reached.times[:, 0]
        nodes = np.column_stack([spans.cumsum(axis=1)[owners, places], states])

        residuals = np.zeros(len(points))
        defects = np.zeros(len(points))
        divided = np.zeros(len(points), bool)
        nearest = pmap.system.distances(states)
        residuals[legs], divided[legs], _ = check_legs(pmap.system, nodes[legs], nodes[legs + 1])
        defects[legs] = norm(pmap.chart(reached.points[:, 0]) - pmap.chart(points[legs + 1]))
        nearest[legs] = np.fmin(nearest[legs], reached.least_distance[:, 0])

        residuals = np.maximum.reduceat(residuals, firsts)
        better = residuals < self.residuals[chosen]
        chains = np.flatnonzero(chosen)[better]
        self.residuals[chains] = residuals[better]
        self.defects[chains] = np.maximum.reduceat(defects, firsts)[better]
        self.divided[chains] = np.logical_or.reduceat(divided, firsts)[better]
        self.nearest[chains] = np.minimum.reduceat(nearest, firsts)[better]
        self.checked_points[rows[better[owners]]] = points[better[owners]]
        self.nodes[rows[better[owners]]] = nodes[better[owners]]

    def solved(self) -> list[Solved | None]:
        converged = acceptable(self.pmap.system, self.residuals, self.defects, self.nearest)
        converged &= np.isfinite(self.nearest).all(axis=1)
        points = ragged(self.checked_points, self.lengths)
        nodes = ragged(self.nodes, self.lengths)
        chains = map(Solved, points, nodes, self.nearest, self.residuals.tolist(), self.divided.tolist())
        return [chain if good else None for chain, good in zip(chains, converged.tolist(), strict=True)]


def ragged(rows: Array, lengths: Array) -> list[Array]:
    """The parts of an array that have these lengths."""
    return [rows[start:stop] for start, stop in pairwise([0, *np.cumsum(lengths).tolist()])]


def _solve(pmap: PoincareMap, chains: list[Chain], stages: int) -> list[Solved | None]:
    """Most chains take one rough step and one exact one. Each stage waits for the slow ones, to keep batches large."""
    batch = _Batch(pmap, chains)
    for stage in range(1, stages):
        batch.step(~batch.failed, polishing=False, unclosed=1 - stage / stages)
    batch.sizes[:] = np.inf  # however short the last stage was
    near = _NEAR * batch.scale
    for _ in range(_MOST_ITERATIONS if stages == 1 else _MOST_AFTER_STAGES):
        batch.step(batch.sizes >= near, polishing=False)
    close = (batch.sizes < near) | (batch.lengths == 1)
    batch.step(close, polishing=True)
    for _ in range(_MOST_POLISHES - 1):
        batch.step(close & (batch.sizes >= _SETTLED * batch.scale), polishing=True)
    batch.check(close)
    doubtful = close & (batch.residuals > _SHARP)
    batch.step(doubtful, polishing=True)
    batch.check(doubtful)
    return batch.solved()


def solve_chains(pmap: PoincareMap, chains: list[Chain], runner: Runner, stages: int = 1) -> list[Solved | None]:
    """The trajectory near each chain, or None where it does not converge.

    The defects of the guesses are closed in so many `stages`. More than one is a continuation, for a leg so sensitive
    that a whole step would leave its linear range.
    """
    pmap.require_flow("arcs and connections")
    totals = np.cumsum([len(chain.points) for chain in chains], dtype=int)
    points = int(totals.max(initial=0)) + 1
    chunks = 2 * -(-points // (2 * _POINTS_PER_CHUNK)) if 2 * points > _POINTS_PER_CHUNK else 1
    totals = totals * chunks // points  # an even number of equal chunks, so that no worker is left to finish alone
    bounds = np.r_[np.flatnonzero(np.diff(totals, prepend=-1)), len(chains)]
    solved: list[Solved | None] = []
    for part in runner.map(_solve, ((pmap, chains[start:stop], stages) for start, stop in pairwise(bounds))):
        solved += part
        runner.report("Refining", len(solved) / len(chains))
    return solved


def solve_with_retries(
    pmap: PoincareMap, chains: list[Chain], runner: Runner, retries: tuple[int, ...]
) -> list[Solved | None]:
    """As `solve_chains`. Those that fail are tried again by continuation, in each of these numbers of stages."""
    solved = solve_chains(pmap, chains, runner.part(0, 0.9))
    for stages in retries:
        if failed := [index for index, chain in enumerate(solved) if chain is None]:
            again = solve_chains(pmap, [chains[index] for index in failed], runner.part(0.9, 1), stages)
            for index, chain in zip(failed, again, strict=True):
                solved[index] = chain
    return solved
