"""Where on the section a manoeuvre at constant C can put the spacecraft.

Such a manoeuvre turns the velocity. On a plane, that slides the point along a vertical line. It moves an apsis, which
then comes a little sooner or later than the manoeuvre, along a curve.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows, norm
from separatrix.errors import InputError, require_positive
from separatrix.maps.planar.arcs.chains import Chain, Solved, solve_with_retries
from separatrix.maps.planar.poincare import PoincareMap, follow
from separatrix.maps.planar.residuals import check_legs
from separatrix.models.engine import EXACT
from separatrix.models.model import LARGEST_RESIDUAL
from separatrix.runner import Runner
from separatrix.trajectories.propagation import propagate

_STRAIGHT_PIECES = 4
_CURVED_PIECES = 48
_STEEPEST = 0.5 * np.pi - 1e-6  # a manoeuvre does not turn the velocity past the section
_NUDGE = 1e-6  # radians, for the tangent of the curve
_STAGES = 30  # of the second try at a chain: at Titan, 10 save half of those that fail, and 30 nearly all
_ROUNDS = 3  # of solving on that tangent


class Guess(NamedTuple):
    """A `Chain` that is to start just after a manoeuvre."""

    points: Array
    junction: int
    last_line: Array


class Manoeuvres:
    """`line` holds points (n, 2) in order along what the budget reaches. They are not wrapped."""

    def __init__(self, pmap: PoincareMap, point: ArrayLike, budget_mps: float) -> None:
        system = pmap.system
        here = as_rows("point", point, 2)
        named = f"the state {here.ravel().tolist()}"
        pmap.require_flow("reroutes")
        if len(here) != 1 or not pmap.allowed(here).all():
            raise InputError(f"{named} is not allowed at C = {pmap.jacobi:g}")
        self.pmap = pmap
        self.point = here[0]
        self._state = pmap.states(here)[0]
        distances = system.distances(self._state)
        if (inside := distances < system.radii).any():
            raise InputError(f"{named} is inside {system.bodies[inside.argmax()]}")
        if distances.min() > pmap.escape_radius:
            raise InputError(f"{named} has left the system; its numbers must be nondimensional")
        speed = float(np.linalg.norm(self._state[3:]))
        turn = 2 * np.arcsin(min(require_positive("budget", budget_mps) / (2 * speed * system.speed_mps), 1.0))
        self.line = self._straight_line(speed, turn) if pmap.section.flat else self._curved_line(turn)

    def _straight_line(self, speed: float, turn: float) -> Array:
        headings = np.clip(np.arcsin(self.point[1] / speed) + np.array([-turn, turn]), -_STEEPEST, _STEEPEST)
        low, high = np.column_stack([np.full(2, self.point[0]), speed * np.sin(headings)])
        return np.linspace(low, high, _STRAIGHT_PIECES + 1)

    def _curved_line(self, turn: float) -> Array:
        self._lead = np.fmin(-0.25 * self.pmap.iterate(self.point, -1).times[0, 0], 1.0)
        turns = min(turn, 1.0) * np.linspace(-1, 1, _CURVED_PIECES + 1)
        points, delays = self._apses(turns)
        near = np.abs(delays) < self._lead
        lost = np.cumsum(~near)
        kept = near & (lost == lost[_CURVED_PIECES // 2])
        if kept.sum() < 2:
            raise InputError("any manoeuvre within this budget removes this apsis; try a smaller one")
        self._turns = turns[kept]
        return points[kept]

    def _turned(self, turns: Array) -> Array:
        states = np.tile(self._state, (len(turns), 1))
        velocities = complex(*self._state[3:5]) * np.exp(1j * turns)
        states[:, 3] = velocities.real
        states[:, 4] = velocities.imag
        return states

    def _apses(self, turns: Array) -> tuple[Array, Array]:
        """The points that these turns lead to, and how long after the manoeuvre they come."""
        earlier = propagate(self.pmap.system, self._turned(turns), -self._lead, EXACT).states
        reached = follow(self.pmap, earlier, 1, EXACT)
        return self.point + self.pmap.difference(reached.points[:, 0], self.point), reached.times[:, 0] - self._lead

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        """The turns that lead nearest to these points, and the curve's tangent lines (N, 2, 2) there."""
        turns = self._turns[norm(self.pmap.difference(points[:, None], self.line)).argmin(axis=1)]
        for _ in range(_ROUNDS + 1):
            reached = self._apses(turns)[0]
            tangents = (self._apses(turns + _NUDGE)[0] - reached) / _NUDGE
            ahead = (self.pmap.difference(points, reached) * tangents).sum(axis=1)
            turns = turns + np.nan_to_num(ahead / norm(tangents) ** 2)
        return turns, np.nan_to_num(np.stack([reached, tangents / norm(tangents)[:, None]], axis=1))

    def solve(self, guesses: list[Guess], runner: Runner) -> list[Solved | None]:
        """The trajectory from just after a manoeuvre for each guess, or None."""
        if not self.pmap.section.flat:
            return self._solve_on_the_curve(guesses, runner)
        line = np.array([self.point, (0, 1)])
        return self._solve([Chain(g.points, g.junction, line, g.last_line) for g in guesses], runner)

    def _solve(self, chains: list[Chain], runner: Runner) -> list[Solved | None]:
        return solve_with_retries(self.pmap, chains, runner, (_STAGES,))

    def _solve_on_the_curve(self, guesses: list[Guess], runner: Runner) -> list[Solved | None]:
        """Each round starts the chains on the curve's tangent at their last solution."""
        points = {index: guess.points for index, guess in enumerate(guesses)}
        for done in range(_ROUNDS):
            lines = self._nearest(np.reshape([chain[0] for chain in points.values()], (-1, 2)))[1]
            chains = [
                Chain(chain, guesses[index].junction, line, guesses[index].last_line)
                for (index, chain), line in zip(points.items(), lines, strict=True)
            ]
            found = self._solve(chains, runner.part(done / _ROUNDS, (done + 1) / _ROUNDS))
            going = {i: solved for i, solved in zip(points, found, strict=True) if solved and len(solved.nodes) > 1}
            points = {index: solved.points for index, solved in going.items()}

        turns = self._nearest(np.reshape([chain[0] for chain in points.values()], (-1, 2)))[0]
        results: list[Solved | None] = [None] * len(guesses)
        delays = self._apses(turns)[1]
        for (index, solved), state, delay in zip(going.items(), self._turned(turns), delays, strict=True):
            nodes = solved.nodes.copy()
            nodes[:, 0] += delay
            nodes[0] = np.r_[0.0, state]
            first_leg = check_legs(self.pmap.system, nodes[:1], nodes[1:2])
            residual = float(first_leg.residuals[0])
            if residual <= max(LARGEST_RESIDUAL, 2 * solved.residual):
                divided = solved.divided or bool(first_leg.divided[0])
                results[index] = replace(solved, nodes=nodes, residual=max(residual, solved.residual), divided=divided)
        return results
