"""Legs of the map held by their middles.

A Newton step that slides the start of a leg along its stable direction misses that curve by the square of the step,
and the leg magnifies the miss. From the middle, the same change is a small step, and each half magnifies by only
the root. That widens the basin of an orbit with a sensitive leg about as much as the leg is sensitive.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, apply, inverse, product
from separatrix.maps.planar.poincare import PoincareMap, follow
from separatrix.models import engine
from separatrix.models.engine import SURVEY

JACOBIAN_COST = 3  # the work of a step that carries the map's Jacobian, in plain steps
_VARIATION_COST = 2  # and of one that carries a single variation


class Accuracy(NamedTuple):
    """The tolerances of the integrator for the points, and for their Jacobians."""

    points: float
    jacobians: float

    @classmethod
    def rough(cls, pmap: PoincareMap) -> "Accuracy":
        """For guesses. Newton's method needs its Jacobian to fewer digits than its residual.

        Rougher points would lose orbits whose index is small through a cancellation: a step magnifies their errors.
        """
        return cls(pmap.rough_tolerance, pmap.rough_tolerance**0.7)


FINE = Accuracy(SURVEY, SURVEY)  # the Jacobians then tell an isolated orbit from a point of a resonant torus


@dataclass(frozen=True)
class Legs:
    """N legs in the chart, with the work that they took."""

    starts: Array  # (N, 2)
    ends: Array  # (N, 2)
    times: Array  # (N,)
    jacobians: Array  # (N, 2, 2)
    work: int


def in_chart(pmap: PoincareMap, starts: Array, ends: Array, jacobians: Array) -> Array:
    """Jacobians between points of the section, as Jacobians between their charts."""
    with np.errstate(all="ignore"):
        return product(product(pmap.chart_derivative(ends), jacobians), inverse(pmap.chart_derivative(starts)))


def legs_from(pmap: PoincareMap, charted: Array, returns: int = 1, accuracy: Accuracy = FINE) -> Legs:
    """Some returns of charted points (N, 2), each taken as one leg."""
    starts = pmap.unchart(charted)
    reached = pmap.iterate(starts, returns, accuracy.points, jacobians=True, jacobian_tolerance=accuracy.jacobians)
    assert reached.jacobians is not None
    ends = reached.points[:, -1]
    jacobians = in_chart(pmap, starts, ends, reached.jacobians[:, -1])
    return Legs(charted, pmap.chart(ends), reached.times[:, -1], jacobians, JACOBIAN_COST * int(reached.steps.sum()))


def middles_of(pmap: PoincareMap, charted: Array, times: Array | None, tolerance: float) -> tuple[Array, int]:
    """The states half way along the legs from charted points (N, 2), and the work. `times` are theirs, if known."""
    if not pmap.is_flow:  # a leg then has no middle, and is held by its start
        return charted, 0
    states = pmap.states(pmap.unchart(charted))
    work = 0
    if times is None:
        whole = follow(pmap, states, 1, tolerance, distances=False)
        times = whole.times[:, 0]
        work = int(whole.steps.sum())
    half = engine.run(pmap.system, states, pmap.jacobi, 0.5 * times, tolerance, distances=False)
    return half.states[:, 0], work + int(half.steps.sum())


def middles_after(
    pmap: PoincareMap, charted: Array, times: Array, steps: Array, accuracy: Accuracy
) -> tuple[Array, int]:
    """The same, once the starts have taken steps (N, 2) in the chart.

    It gives what `Halves.moved` would, from half of each leg and one variation.
    """
    from separatrix.kernels import cycles  # numba takes a while to import

    if not pmap.is_flow:
        return charted + steps, 0
    points = pmap.unchart(charted)
    states = pmap.states(points)
    directions = np.zeros((len(states), 1, 7))
    with np.errstate(all="ignore"):
        shifts = apply(inverse(pmap.chart_derivative(points)), steps)
        directions[:, 0, :6] = np.einsum("nd,ndi->ni", shifts, pmap.section.lift_derivative(pmap.system, states))
    half = engine.run(
        pmap.system,
        states,
        pmap.jacobi,
        0.5 * times,
        accuracy.points,
        directions=directions,
        variation_tolerance=accuracy.jacobians,
        timed=False,
        distances=False,
    )
    middles = np.ascontiguousarray(half.states[:, 0])
    changes = np.zeros((len(middles), 2, 7))
    cycles.across_the_flow(pmap.system.mu, middles, changes)
    cycles.vary_middles(pmap.system.mu, pmap.jacobi, changes, np.ascontiguousarray(half.variations[:, 0, 0]), middles)
    return middles, _VARIATION_COST * int(half.steps.sum())


class Halves:
    """N legs, propagated both ways from their middles to the section."""

    def __init__(self, pmap: PoincareMap, middles: Array, accuracy: Accuracy) -> None:
        from separatrix.kernels import cycles  # numba takes a while to import

        self._pmap = pmap
        self._middles = np.ascontiguousarray(middles)
        if not pmap.is_flow:
            self.legs = legs_from(pmap, middles)
            return
        count = len(middles)
        self._changes = np.zeros((count, 2, 7))
        cycles.across_the_flow(pmap.system.mu, self._middles, self._changes)
        reached = follow(
            pmap,
            np.concatenate([middles, middles]),
            1,
            accuracy.points,
            jacobian_tolerance=accuracy.jacobians,
            changes=np.concatenate([self._changes, self._changes]),
            headings=np.repeat([-1.0, 1.0], count),
            distances=False,
        )
        assert reached.jacobians is not None
        points = np.ascontiguousarray(reached.points[:, 0])
        charts = np.ascontiguousarray(pmap.chart_derivative(points))
        jacobians = np.empty((count, 2, 2))
        self._per_start = np.empty((count, 2, 2))
        cycles.join_halves(charts, np.ascontiguousarray(reached.jacobians[:, 0]), jacobians, self._per_start)
        charted = pmap.chart(points)
        times = reached.times[count:, 0] - reached.times[:count, 0]
        self.legs = Legs(charted[:count], charted[count:], times, jacobians, JACOBIAN_COST * int(reached.steps.sum()))

    def moved(self, steps: Array) -> Array:
        """The middles after the starts have taken steps (N, 2) in the chart, on the map's energy."""
        from separatrix.kernels import cycles

        pmap = self._pmap
        if not pmap.is_flow:
            return self._middles + steps
        middles = self._middles.copy()
        cycles.move_middles(pmap.system.mu, pmap.jacobi, self._changes, self._per_start, steps, middles)
        return middles
