"""Newton's method for fixed points of the map, on many guesses at once.

All steps are taken in the section's chart, where a step of one size means the same beside a primary as far from it.
Each solver drops the guesses that fail, and counts its work in steps of the integrator.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, apply, inverse, norm
from separatrix.maps.planar.fixed_points.solving.cycles import SAME_POINT, Cycles, cyclic_step, largest
from separatrix.maps.planar.fixed_points.solving.halves import (
    FINE,
    Accuracy,
    Halves,
    legs_from,
    middles_after,
    middles_of,
)
from separatrix.maps.planar.fixed_points.solving.register import Register
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.engine import SURVEY

LONGEST_STEP = 0.2  # the map is not linear over more of the chart than this
_CONVERGED = 1e-6  # the step before the last: what remains is its square, below the survey's own error
_NEARLY_CONVERGED = 2e-3  # after a step this short, the error of a rough propagation would show
_HOPELESS_STEP = 4.0
_MOST_ITERATIONS = 14
_MOST_SETBACKS = 2
_PROGRESS = 0.9  # a step is a setback unless it is shorter than this fraction of the one before
_NEARLY_NEUTRAL = 2.0  # within this of an index of 1, a small error in the legs moves the orbit far
_INDEX_DOUBT = 100.0  # times its step: the index of a chain may be this many times too large
_LEAST_DAMPING = 1e-2


@dataclass(frozen=True)
class Guesses:
    """Crossings (M, p, 2) in the chart, with the times (M, p) of their legs where those are known.

    Guesses with times may also bring their first Newton `steps` (M, p, 2).
    """

    charted: Array
    times: Array | None = None
    steps: Array | None = None

    def __len__(self) -> int:
        return len(self.charted)

    def __getitem__(self, chosen: Array | slice) -> Guesses:
        return Guesses(
            self.charted[chosen], *(None if known is None else known[chosen] for known in (self.times, self.steps))
        )

    @classmethod
    def joined(cls, parts: list[Guesses]) -> Guesses:
        times = [part.times for part in parts if part.times is not None]
        charted = np.concatenate([part.charted for part in parts])
        return cls(charted, np.concatenate(times) if len(times) == len(parts) else None)


@dataclass(frozen=True)
class Closed:
    """What came of a batch of guesses."""

    cycles: Cycles
    rows: Array  # the guess that each cycle came from
    work: int


def _shortened(steps: Array, sizes: Array) -> Array:
    factors = LONGEST_STEP / np.maximum(sizes, LONGEST_STEP)
    with np.errstate(invalid="ignore"):  # an infinite step becomes NaN, and its guess is dropped
        return steps * factors.reshape(-1, *[1] * (steps.ndim - 1))


def nearly_neutral(indices: Array) -> Array:
    """The chains that are not to be moved by a rough step."""
    return np.abs(indices - 1) < _NEARLY_NEUTRAL


def _unknown(known: Register | None, charted: Array) -> Array:
    """Which of these chains are not bound for a known cycle."""
    return np.ones(len(charted), bool) if known is None else known.bound_for(charted) < 0


class _Shooting:
    """Guesses with p crossings on their way to closing, each leg held by its middle."""

    def __init__(self, pmap: PoincareMap, p: int, known: Register | None, most_index: float) -> None:
        self.pmap = pmap
        self.p = p
        self.known = known
        self.most_index = most_index
        self.work = 0

    def iterate(
        self, middles: Array, accuracy: Accuracy, last_sizes: Array | float = np.inf, *, final: bool
    ) -> tuple[Cycles, Array, Array]:
        """Newton's steps on middles (M, p, ...). Returns the chains that got near enough, their rows and middles.

        `last_sizes` (M,) are those of the steps that led to them.
        """
        p = self.p
        rows = np.arange(len(middles))
        setbacks = np.zeros(len(rows), int)
        finished = [(Cycles.none(p), rows[:0], middles[:0])]
        for _ in range(_MOST_ITERATIONS):
            if not len(rows):
                break
            halves = Halves(self.pmap, middles.reshape(len(rows) * p, -1), accuracy)
            legs = halves.legs
            self.work += legs.work
            starts = legs.starts.reshape(-1, p, 2)
            jacobians = legs.jacobians.reshape(-1, p, 2, 2)
            defects = legs.ends.reshape(-1, p, 2) - np.roll(starts, -1, axis=1)
            steps = cyclic_step(jacobians, defects)
            sizes = largest(steps)
            steps = _shortened(steps, sizes)
            chains = Cycles(starts + steps, legs.times.reshape(-1, p), jacobians)
            indices = chains.indices
            moved = halves.moved(steps.reshape(-1, 2)).reshape(middles.shape)

            setbacks = setbacks + (sizes > _PROGRESS * last_sizes)
            done = sizes < (_CONVERGED if final else _NEARLY_CONVERGED)
            if not final:
                neutral = nearly_neutral(indices)
                moved[neutral] = middles[neutral]
                done |= neutral
            alive = (setbacks < _MOST_SETBACKS) & (sizes < _HOPELESS_STEP)
            alive &= np.abs(indices) <= self.most_index * (1 + _INDEX_DOUBT * np.minimum(sizes, LONGEST_STEP))
            alive |= done & final
            alive[alive] = _unknown(self.known, chains.charted[alive])
            finished.append((chains[alive & done], rows[alive & done], moved[alive & done]))
            going = alive & ~done
            rows = rows[going]
            middles = moved[going]
            last_sizes = sizes[going]
            setbacks = setbacks[going]
        cycles, all_rows, all_middles = zip(*finished, strict=True)
        return Cycles.joined(list(cycles)), np.concatenate(all_rows), np.concatenate(all_middles)


def multiple_shooting(
    pmap: PoincareMap, guesses: Guesses, known: Register | None = None, most_index: float = np.inf
) -> Closed:
    """Close guesses, with a node in every leg.

    A guess is given up when a leg does not return, when its steps have twice failed to shrink, when its index
    clearly exceeds `most_index`, or when it is bound for a `known` cycle. Most are, so the first steps are rough.
    """
    p = guesses.charted.shape[1]
    rows = np.flatnonzero(_unknown(known, guesses.charted))
    guesses = guesses[rows]
    charted = guesses.charted.reshape(-1, 2)
    times = None if guesses.times is None else guesses.times.ravel()
    rough = Accuracy.rough(pmap)
    sizes: Array | float = np.inf
    if times is None or guesses.steps is None:
        middles, work = middles_of(pmap, charted, times, rough.points)
    else:
        sizes = largest(guesses.steps)
        middles, work = middles_after(pmap, charted, times, _shortened(guesses.steps, sizes).reshape(-1, 2), rough)
    closed = close_middles(pmap, middles.reshape(len(rows), p, middles.shape[1]), known, most_index, sizes)
    return Closed(closed.cycles, rows[closed.rows], work + closed.work)


def close_middles(
    pmap: PoincareMap, middles: Array, known: Register | None, most_index: float, last_sizes: Array | float = np.inf
) -> Closed:
    """The same for guesses that are given by the middles (M, p, ...) of their legs, after steps of these sizes."""
    shooting = _Shooting(pmap, middles.shape[1], known, most_index)
    _, near, middles = shooting.iterate(middles, Accuracy.rough(pmap), last_sizes, final=False)
    cycles, closed, _ = shooting.iterate(middles, FINE, final=True)
    return Closed(cycles, near[closed], shooting.work)


def single_shooting(pmap: PoincareMap, guesses: Array, p: int) -> tuple[Array, int]:
    """Newton's method on the p-th return of charted guesses (M, 2). Returns the points, NaN where it fails."""
    found = np.full_like(guesses, np.nan)
    charted = guesses
    rows = np.arange(len(guesses))
    last_residuals = np.full(len(rows), 2 * LONGEST_STEP)
    work = 0
    for _ in range(_MOST_ITERATIONS):
        legs = legs_from(pmap, charted, p)
        work += legs.work
        with np.errstate(invalid="ignore"):
            steps = apply(inverse(np.eye(2) - legs.jacobians), legs.ends - charted)
        residuals = norm(legs.ends - charted)
        charted = charted + _shortened(steps, norm(steps))
        done = (residuals < SAME_POINT) & (norm(steps) < SAME_POINT)
        found[rows[done]] = charted[done]
        going = ~done & (residuals < last_residuals)
        if not going.any():
            break
        charted = charted[going]
        rows = rows[going]
        last_residuals = residuals[going]
    return found, work


def quasi_newton(pmap: PoincareMap, guesses: Array, p: int) -> tuple[Array, int]:
    """Broyden's method on the p-th return, damped: a step that does not lower the residual is cut to a quarter."""
    legs = legs_from(pmap, guesses, p)
    work = legs.work
    charted = guesses.copy()
    residuals = legs.ends - guesses
    jacobians = legs.jacobians - np.eye(2)
    damping = np.ones(len(guesses))
    for _ in range(2 * _MOST_ITERATIONS):
        rows = np.flatnonzero((norm(residuals) >= SAME_POINT) & (damping > _LEAST_DAMPING))
        if not len(rows):
            break
        with np.errstate(all="ignore"):
            steps = -apply(inverse(jacobians[rows]), residuals[rows])
            steps = _shortened(steps, norm(steps)) * damping[rows, None]
            reached = pmap.iterate(pmap.unchart(charted[rows] + steps), p, SURVEY)
            tried = pmap.chart(reached.points[:, -1]) - charted[rows] - steps
            surprise = (tried - residuals[rows] - apply(jacobians[rows], steps)) / norm(steps)[:, None] ** 2
        work += int(reached.steps.sum())
        better = norm(tried) < norm(residuals[rows])
        damping[rows] = np.where(better, np.minimum(2 * damping[rows], 1.0), 0.25 * damping[rows])
        rows = rows[better]
        jacobians[rows] += surprise[better, :, None] * steps[better, None, :]
        charted[rows] += steps[better]
        residuals[rows] = tried[better]
    return np.where(norm(residuals)[:, None] < SAME_POINT, charted, np.nan), work


def _unfolded(pmap: PoincareMap, charted: Array, p: int) -> tuple[Guesses, int]:
    """Guesses of all crossings from one: half propagated forward and half backward, so that errors grow least."""
    parts = [charted[:, None]]
    work = 0
    for returns in (p // 2, p // 2 + 1 - p):
        if returns:
            reached = pmap.iterate(pmap.unchart(charted), returns, SURVEY)
            parts.append(pmap.chart(reached.points)[:, :: np.sign(returns)])
            work += int(reached.steps.sum())
    return Guesses(np.concatenate(parts, axis=1)), work


def shoot_in_turn(pmap: PoincareMap, guesses: Array, p: int) -> tuple[Cycles, int]:
    """Refine charted guesses (M, 2) by single shooting, then multiple shooting, then damped quasi-Newton steps.

    Each solver gets the guesses that those before it failed on. Returns the cycles and the work.
    """
    single, single_work = single_shooting(pmap, guesses, p)
    chains, unfolding_work = _unfolded(pmap, np.where(np.isnan(single), guesses, single), p)
    first = multiple_shooting(pmap, chains)
    work = single_work + unfolding_work + first.work

    damped, damped_work = quasi_newton(pmap, np.delete(guesses, first.rows, axis=0), p)
    chains, unfolding_work = _unfolded(pmap, damped, p)
    second = multiple_shooting(pmap, chains)
    return Cycles.joined([first.cycles, second.cycles]), work + damped_work + unfolding_work + second.work
