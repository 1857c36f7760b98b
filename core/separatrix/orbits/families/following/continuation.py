"""A family of periodic orbits as a problem for `solvers.continuation`: its meshes, its doubts, and where it ends."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError
from separatrix.models.system import System
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.mesh import SPAN, Form, gentle_meshes, jacobi_rows, moved, remeshed, scales_of, states_of
from separatrix.orbits.shooting import close
from separatrix.runner import Runner
from separatrix.solvers import continuation
from separatrix.solvers.continuation import Problem, Solution, Step
from separatrix.trajectories.periodic.stability import tidal_strength

CLOSED = "it closes on itself"
MEETS = "it meets another family"
_STUCK = "its equations are too nearly singular to take a first step"
_STEP_OVER_BRANCH = 2e-3  # a longer step past a branch point or a fold may have jumped to a nearby family
_STEP_AT_END = 1e-4  # how nearly a family is followed to one that it meets
_MOST_STEPS = 1500
_MOST_WORK = 6_000_000  # steps of the integrator
_REMESH_STEPS = 12
_REMESH_GROWTH = 2.5  # of the tidal acceleration at any node
_TANGENT_PROBE = 1e-7  # a scaled step along the tangent, to carry it to a new mesh
_FEWEST_STEPS_IN_LOOP = 6
_LOOP_MISS = 0.045  # of a step: a chord that turns by the most allowed misses its curve by less
_FARTHEST = 12.0
_DEEP_FLOORS = (2.5e-4, 3e-4)  # from P1, and in Hill radii from P2: a little under the last halos of JPL's catalog


@dataclass(frozen=True)
class Start:
    """An orbit or a close guess, and roughly the direction in which to leave it."""

    form: Form
    mesh: Array
    vector: Array
    direction: Array

    def turned(self) -> Start:
        return replace(self, direction=-self.direction)


@dataclass(frozen=True)
class Bounds:
    """How far a family is followed: between two periods, down to a C, and if `deep`, almost to a body's centre.

    With a reason `at_fold`, it also ends where C first turns back.
    """

    shortest: float = 0.0
    longest: float = np.inf
    deep: bool = False
    at_fold: str = ""
    least_jacobi: float = -np.inf


@dataclass(frozen=True)
class Traced:
    """A curve, and why it stops on either side."""

    curve: Curve
    begins: str
    ends: str


def floors(system: System, *, deep: bool = False) -> Array:
    """The distances from P1 and P2 at which a family ends. They lie under the surfaces, since it may come out again."""
    usual = np.minimum(0.5 * system.radii, [0.01, 0.004 * system.hill_radius])
    usual = np.maximum(usual, [1e-3, 2e-3 * system.mu**0.5])  # for points: nearer in, rounding x alone changes C
    shrinkage = min(system.scale, 1.0) ** 0.5  # at a smaller mu, halos come nearer still before their period doubles
    return np.minimum(usual, np.multiply(_DEEP_FLOORS, (1, shrinkage * system.hill_radius))) if deep else usual


@dataclass(frozen=True, eq=False)
class _Orbit(Solution):
    mesh: Array
    jacobi_trend: float
    orientation: float
    least_distance: Array


class _Family(Problem[_Orbit]):
    def __init__(self, system: System, form: Form, bounds: Bounds) -> None:
        self.system = system
        self.form = form
        self.bounds = bounds
        self.floors = floors(system, deep=bounds.deep)
        self.extrapolates = form.symmetric  # without symmetry, nothing would correct the cubic's error in phase
        self.work = 0
        self.intersecting = False
        self.steps_on_mesh = 0
        self.tides_when_meshed: Array | None = None

    def solved(self, mesh: Array, guess: Array, direction: Array) -> _Orbit | None:
        border = direction / scales_of(self.system, guess) ** 2
        closed = close(self.system, self.form, mesh[None], guess[None], border[None])
        self.work += closed.steps
        if not closed.converged[0]:
            return None
        return _Orbit(
            vector=closed.vectors[0],
            tangent=closed.tangents[0],
            scales=scales_of(self.system, closed.vectors[0]),
            iterations=closed.iterations,
            mesh=mesh,
            jacobi_trend=np.sign(jacobi_rows(self.system, closed.vectors)[0] @ closed.tangents[0]),
            orientation=closed.orientation[0],
            least_distance=closed.least_distance[0],
        )

    def corrected(self, origin: _Orbit, guess: Array) -> _Orbit | None:
        guess = moved(self.system, self.form, origin.vector, guess - origin.vector)
        return self.solved(origin.mesh, guess, origin.tangent)

    def adapted(self, point: _Orbit) -> _Orbit:
        tides = self._tides(point)
        if self.tides_when_meshed is None:
            self.tides_when_meshed = tides
        if self.steps_on_mesh >= _REMESH_STEPS or (tides > _REMESH_GROWTH * self.tides_when_meshed).any():
            point = self._remeshed(point)
            self.steps_on_mesh = 0
            self.tides_when_meshed = self._tides(point)
        return point

    def _tides(self, point: _Orbit) -> Array:
        return tidal_strength(self.system, states_of(point.vector)[1:-1])

    def _remeshed(self, point: _Orbit) -> _Orbit:
        (mesh,) = gentle_meshes(self.system, self.form, point.mesh[None], point.vector[None], len(point.mesh) - 1)
        if np.allclose(mesh, point.mesh):
            return point
        vectors = np.array([point.vector, point.vector + _TANGENT_PROBE * point.tangent])
        here, ahead = remeshed(self.system, np.array([point.mesh] * 2), vectors, np.array([mesh] * 2))
        return self.solved(mesh - mesh[0], here, ahead - here) or point

    def accepts(self, step: Step[_Orbit], length: float) -> bool:
        folds = step.start.jacobi_trend != step.end.jacobi_trend
        period_folds = np.sign(step.start.tangent[SPAN]) != np.sign(step.end.tangent[SPAN])
        branches = step.start.orientation != step.end.orientation
        short = length <= _STEP_OVER_BRANCH
        # Where a family meets a more symmetric one, it goes on as its own mirror image, and so C turns back.
        if folds and (period_folds or branches or self.bounds.at_fold) and short:
            self.intersecting = True
            self.shortest_step = _STEP_AT_END
            self.stalled = MEETS if period_folds or branches else self.bounds.at_fold
        doubtful = folds or (branches and self.form.symmetric)
        return not doubtful or (short and not self.intersecting)

    def reason_to_end(self, steps: list[Step[_Orbit]]) -> str:
        self.steps_on_mesh += 1
        point = steps[-1].end
        period = point.vector[SPAN] * self.form.parts
        allowed = np.clip(period, self.bounds.shortest, self.bounds.longest)
        too_deep = point.least_distance < self.floors
        if len(steps) >= _FEWEST_STEPS_IN_LOOP and _passes(steps[-1], steps[0].start.vector):
            return CLOSED
        if too_deep.any():
            return f"it runs into {self.system.bodies[too_deep.argmax()]}"
        if period != allowed:
            return f"its period passes {allowed:.4g}, where it is no longer followed"
        if self.bounds.least_jacobi > -np.inf and self.system.jacobi(point.vector[:6]) < self.bounds.least_jacobi:
            return f"its C falls below {self.bounds.least_jacobi:g}, where it is no longer followed"
        if np.abs(states_of(point.vector)[:, :3]).max() > _FARTHEST:
            return "it leaves the system"
        if len(steps) >= _MOST_STEPS or self.work > _MOST_WORK:
            return f"it goes on, but the limit of work was reached after {len(steps)} steps"
        return ""


def _passes(step: Step[_Orbit], vector: Array) -> bool:
    """Whether a step passes through an orbit, judged by the first state and the span, which no mesh changes."""
    compared = [*range(6), SPAN]
    offset = ((step.start.vector - vector) / step.start.scales)[compared]
    chord = step.chord[compared]
    fraction = -(offset @ chord) / (chord @ chord)
    return bool(0 <= fraction <= 1 and np.linalg.norm(offset + fraction * chord) < _LOOP_MISS * np.linalg.norm(chord))


def follow(system: System, start: Start, bounds: Bounds, runner: Runner) -> tuple[Curve, str]:
    """The family from a start, in its direction; and why it ends there."""
    problem = _Family(system, start.form, bounds)
    first = problem.solved(start.mesh, start.vector, start.direction)
    if first is None:
        raise ConvergenceError(_STUCK)
    steps, reason = continuation.follow(problem, first, runner)
    if not steps:
        raise ConvergenceError(_STUCK)
    meshes = np.array([step.start.mesh for step in steps])
    knots = np.array([step.knots for step in steps])
    return Curve(start.form, meshes, knots, np.zeros(len(steps), int)), reason


def follow_both_ways(system: System, start: Start, bounds: Bounds, runner: Runner) -> Traced:
    """The whole family through a start, running in its direction."""
    behind, begins = follow(system, start.turned(), bounds, runner)
    if begins == CLOSED:
        return Traced(behind.reversed(), CLOSED, CLOSED)
    ahead, ends = follow(system, start, bounds, runner)
    return Traced(behind.reversed().then(ahead), begins, ends)
