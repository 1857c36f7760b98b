"""Follow strands of a manifold across a window, to a fraction of a pixel at any zoom.

A point of a strand is kept with its last few preimages, as a chain. The chain's first point slides on a line along the
manifold; the map shrinks that line's error by as much as it stretches the strand. Chains are continued by multiple
shooting, so no error grows by more than one leg's stretch. The parameter is the motion of an early point, where the
curve is still straight, and so the tip of a fold needs no short steps.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.linalg import solve_banded

from separatrix.arrays import Array, cross, norm, starts_of
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.runner import Runner

_LOOSEST_TOLERANCE = 1e-10
_TIGHTEST_TOLERANCE = 1e-15
_ABOVE_NOISE = 1e4  # tolerances by which a point must move in a step, to serve as the parameter
_CONVERGED = 0.2  # pixels, of the last point's correction
_LINEAR = 1e-4  # and the largest correction of any point, for which the next would be lost in that
_FARTHEST = 0.05  # a larger correction has left for another strand
_SEED_ITERATIONS = 7
_STEP_ITERATIONS = 3
_FIRST_STEP = 0.2  # of the window's longer side
_LONGEST_STEP = 0.5
_CUBIC = 3.0  # pixels by which a step may differ from a parabola: its cubic is then right to a fraction of one
_SHORTEST_STEP = 0.02  # pixels: a strand that cannot take such a step has met a discontinuity
_IMPACT_STEP = 10.0  # pixels to which the place is found where its arcs begin to hit a body
_TIME_JUMP = 0.5  # legs that end at one place after times as different as this are different sheets
_MOST_ROUNDS = 70


@dataclass(frozen=True)
class Grid:
    """A window as pixels, `size` across and up."""

    pmap: PoincareMap
    window: Window
    size: Array

    @property
    def pixel(self) -> Array:
        """A pixel's width and height."""
        return self.window.size / self.size

    @property
    def centre(self) -> Array:
        """The window's."""
        return self.window.corner + 0.5 * self.window.size

    @property
    def tolerance(self) -> float:
        """Of the integrator."""
        return float(np.clip(1e-3 * self.pixel.min(), _TIGHTEST_TOLERANCE, _LOOSEST_TOLERANCE))

    def place(self, points: Array) -> Array:
        """In pixels from the centre."""
        return self.pmap.difference(points, self.centre) / self.pixel

    def holds(self, points: Array) -> Array:
        """Which points are in the window."""
        return np.max(np.abs(self.place(points)) / self.size, axis=-1) <= 0.5


@dataclass(frozen=True)
class Chains:
    """M chains of up to L points. Each ends in the last column, and has NaN before its start.

    Attributes
    ----------
    points, tangents : (M, L, 2) arrays
        The tangents are the points' motions for one unit of the parameter.
    times : (M, L) array
        Of the leg that ends at each point; 0 for none.
    nearest : (M, 2) array
        The least distances to P1 and P2 on those legs.
    returns : (M,) array
        In each leg; negative on a stable manifold.
    lines : (M, 2, 2) array
        A point and a direction: the line that holds the first point.
    seeds : (M,) array
        The caller's number for each.
    """

    points: Array
    tangents: Array
    times: Array
    nearest: Array
    returns: Array
    lines: Array
    seeds: Array

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, rows: Array | slice) -> Chains:
        return Chains(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Array, others: Chains) -> None:
        """Overwrite some of them."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(others, field.name)

    @staticmethod
    def joined(parts: list[Chains]) -> Chains:
        """All of several batches of one width."""
        return Chains(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Chains)))


def _linearised(grid: Grid, chains: Chains, runner: Runner) -> tuple[Chains, Array]:
    """Newton's corrections (M, L, 2), and the chains with new times and with tangents of any length.

    Any multiple of the tangents may be added to the corrections. Those of a chain that has lost a return are NaN.
    """
    pmap = grid.pmap
    used = np.isfinite(chains.points[..., 0])
    rows, columns = np.nonzero(used[:, :-1])
    images = np.empty((len(rows), 2))
    jacobians = np.empty((len(rows), 2, 2))
    times = np.zeros(used.shape)
    nearest = np.full((*used.shape, 2), np.inf)
    for returns in np.unique(chains.returns[rows]):
        alike = chains.returns[rows] == returns
        starts = chains.points[rows[alike], columns[alike]]
        legs = pmap.iterate(starts, int(returns), grid.tolerance, jacobians=True, runner=runner)
        assert legs.jacobians is not None
        images[alike] = legs.points[:, -1]
        jacobians[alike] = legs.jacobians[:, -1]
        times[rows[alike], columns[alike] + 1] = np.abs(legs.times[:, -1])
        nearest[rows[alike], columns[alike]] = legs.least_distance.min(axis=1)
    defects = pmap.difference(chains.points[rows, columns + 1], images)
    lost = ~(np.isfinite(jacobians).all(axis=(1, 2)) & np.isfinite(defects).all(axis=1))
    jacobians[lost] = np.eye(2)
    defects[lost] = 0.0

    # Each chain's equations are its line, two for each leg, and one that fixes its last point along the old tangent.
    lengths = used.sum(axis=1)
    firsts = starts_of(lengths)
    lasts = firsts + lengths - 1
    starts = np.delete(np.arange(lengths.sum()), lasts)
    bands = np.zeros((4, 2 * lengths.sum()))
    sides = np.zeros((2 * lengths.sum(), 2))

    def enter(equations: Array, unknowns: Array, values: Array | float) -> None:
        bands[1 + equations - unknowns, unknowns] = values

    directions = chains.lines[:, 1] / norm(chains.lines[:, 1])[:, None]
    enter(2 * firsts, 2 * firsts, -directions[:, 1])
    enter(2 * firsts, 2 * firsts + 1, directions[:, 0])
    sides[2 * firsts, 0] = cross(directions, pmap.difference(chains.lines[:, 0], chains.points[used][firsts]))
    heading = chains.tangents[:, -1] / norm(chains.tangents[:, -1])[:, None]
    for axis in range(2):
        equations = 2 * starts + 1 + axis
        enter(equations, 2 * starts, jacobians[:, axis, 0])
        enter(equations, 2 * starts + 1, jacobians[:, axis, 1])
        enter(equations, 2 * starts + 2 + axis, -1.0)
        sides[equations, 0] = defects[:, axis]
        enter(2 * lasts + 1, 2 * lasts + axis, heading[:, axis])
    sides[2 * lasts + 1, 1] = 1.0
    bands = np.nan_to_num(bands)
    bands[1] += 1e-200  # a singular chain then gets a huge correction, and does not fail the whole batch
    solution = solve_banded((2, 1), bands, np.nan_to_num(sides), check_finite=False)
    corrections, tangents = np.full((2, *chains.points.shape), np.nan)
    corrections[used] = solution[:, 0].reshape(-1, 2)
    tangents[used] = solution[:, 1].reshape(-1, 2)
    corrections[rows[lost]] = np.nan
    return replace(chains, tangents=tangents, times=times, nearest=nearest.min(axis=1)), corrections


def _judged(grid: Grid, corrections: Array) -> tuple[Array, Array]:
    """Which chains have converged with these corrections, and which have failed."""
    at_end = norm(corrections[:, -1] / grid.pixel)
    largest = np.fmax.reduce(norm(corrections), axis=1)
    return (at_end < _CONVERGED) & (largest < _LINEAR), ~(largest < _FARTHEST) | ~np.isfinite(at_end)


@np.errstate(all="ignore")
def settle(grid: Grid, guesses: Chains, goals: Array, runner: Runner) -> Chains:
    """The chains that converge, each with its last point as near to its goal (M, 2) as the manifold comes.

    Their tangents keep their sense, and move the last point by one pixel.
    """
    settled = [guesses[:0]]
    chains = guesses
    for _ in range(_SEED_ITERATIONS):
        if not len(chains):
            break
        chains, corrections = _linearised(grid, chains, runner)
        heading = chains.tangents[:, -1] / grid.pixel
        tangents = chains.tangents / norm(heading)[:, None, None]
        short = (grid.pmap.difference(goals, chains.points[:, -1]) - corrections[:, -1]) / grid.pixel
        corrections += ((short * heading).sum(axis=1) / norm(heading))[:, None, None] * tangents
        chains = replace(chains, points=chains.points + corrections, tangents=tangents)
        converged, failed = _judged(grid, corrections)
        settled.append(chains[converged])
        going = ~(converged | failed)
        chains = chains[going]
        goals = goals[going]
    return Chains.joined(settled)


@np.errstate(all="ignore")
def trace(grid: Grid, starts: Chains, runner: Runner) -> tuple[Chains, Chains]:
    """Follow settled chains along their tangents, until they leave the window or meet a discontinuity.

    Returns
    -------
    before, after : Chains
        The two ends of each step, with tangents that span the step.
    """
    befores = [starts[:0]]
    afters = [starts[:0]]
    side = float(grid.size.max())
    here = replace(starts, tangents=starts.tangents * _FIRST_STEP * side)[np.arange(len(starts))]
    trial = _predicted(here)
    iterations = np.zeros(len(here), int)
    for _ in range(_MOST_ROUNDS):
        if not len(here):
            break
        runner.check()
        trial, converged, failed = _corrected(grid, here, trial, runner)
        iterations += 1
        errors = _cubic_errors(grid, here, trial)
        taken = converged & (errors <= 1)
        refused = (converged & ~taken) | failed | (~converged & (iterations >= _STEP_ITERATIONS))
        befores.append(here[taken])
        afters.append(trial[taken])
        here.put(taken, afters[-1])

        speeds = norm(here.tangents[:, -1] / grid.pixel)
        by_error = np.clip(0.8 * np.nan_to_num(errors, nan=np.inf) ** (-1 / 3), 0.25, 3.0)
        factors = np.where(converged, np.minimum(by_error, _LONGEST_STEP * side / speeds), 0.3)
        renewed = taken | refused
        here.tangents[renewed] *= factors[renewed, None, None]
        trial.put(renewed, _predicted(here[renewed]))
        iterations[renewed] = 0

        places = grid.place(here.points[:, -1])
        outward = ((np.abs(places) > 0.5 * grid.size) & (places * here.tangents[:, -1] > 0)).any(axis=1)
        going = ~(outward | (refused & ~(speeds * factors > _SHORTEST_STEP)))
        here = here[going]
        trial = trial[going]
        iterations = iterations[going]
    return Chains.joined(befores), Chains.joined(afters)


def _predicted(chains: Chains) -> Chains:
    return replace(chains, points=chains.points + chains.tangents)[np.arange(len(chains))]


def _corrected(grid: Grid, here: Chains, trial: Chains, runner: Runner) -> tuple[Chains, Array, Array]:
    """One iteration, in which the earliest point that moves noticeably keeps the advance that was predicted."""
    trial, corrections = _linearised(grid, trial, runner)
    moving = norm(here.tangents) > _ABOVE_NOISE * grid.tolerance
    moving[:, -1] = True
    parameter = np.arange(len(here)), moving.argmax(axis=1)
    advance = here.tangents[parameter]
    rates = (trial.tangents[parameter] * advance).sum(axis=1)
    corrections -= ((corrections[parameter] * advance).sum(axis=1) / rates)[:, None, None] * trial.tangents
    tangents = trial.tangents * ((advance * advance).sum(axis=1) / rates)[:, None, None]
    converged, failed = _judged(grid, corrections)
    return replace(trial, points=trial.points + corrections, tangents=tangents), converged & ~failed, failed


def _cubic_errors(grid: Grid, before: Chains, after: Chains) -> Array:
    """Up to 1 for a step that can be drawn as one cubic, and in one colour."""
    chords = grid.pmap.difference(after.points[:, -1], before.points[:, -1]) / grid.pixel
    mean_tangents = 0.5 * (before.tangents[:, -1] + after.tangents[:, -1]) / grid.pixel
    errors = norm(chords - mean_tangents) / np.minimum(_CUBIC, 0.1 * norm(chords) + _CONVERGED)
    radii = grid.pmap.system.radii
    changed = (before.nearest < radii).any(axis=1) != (after.nearest < radii).any(axis=1)
    errors = np.maximum(errors, changed * (norm(chords) / _IMPACT_STEP) ** 3)
    return np.where(np.abs(after.times - before.times).max(axis=1) < _TIME_JUMP, errors, np.inf)
