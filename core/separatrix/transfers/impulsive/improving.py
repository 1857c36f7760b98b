"""Drafts through the optimiser, a batch at a time: joined up, made cheaper, and at last made exact."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.runner import Runner
from separatrix.solvers.closing import EXACTLY, close
from separatrix.solvers.conditions import Condition, Floor, Flyby, elapsed, start_time
from separatrix.solvers.end_conditions import conditions_of_end
from separatrix.solvers.optimiser import Effort, costates, descend, pruned, without
from separatrix.solvers.problem import Guesses, Problem
from separatrix.solvers.shooting import Stopping
from separatrix.trajectories.trajectory import Trajectory
from separatrix.transfers.impulsive.drafts import Draft, drafts_of_guesses, patch_points_of
from separatrix.transfers.impulsive.request import FORWARD, Request

_TOLERANCE = 1e-11  # of the integrator, until the last closing
_JOINING = Stopping(most_iterations=25, closed=3e-7, noise=3e-6, patience=4)
_PRECISION = 2e-5
_WORTH_A_MANOEUVRE = 1.05  # a primer this long
_JUST_INSIDE = 1 - 1e-9  # of a limit, so that rounding cannot pass it


class _Batch:
    """Drafts as one shooting problem. Those that fail a step are dropped."""

    def __init__(self, request: Request, drafts: Sequence[Draft], runner: Runner, tolerance: float | None) -> None:
        self.request = request
        self.runner = runner
        nodes, burns = patch_points_of(request, drafts)
        self.problem = Problem(request.model, self._conditions(nodes, tolerance), request.unit, tolerance)
        self.guesses = self.problem.start_from(nodes, burns)
        self.guesses.high[:, 0] = [_JUST_INSIDE * draft.limit for draft in drafts]
        if request.takes_longest:
            self.guesses.low[:, 0] = self.guesses.high[:, 0] = request.longest
        self.limits = np.array([draft.limit for draft in drafts])

    def _conditions(self, nodes: Array, tolerance: float | None) -> list[Condition]:
        """The first is the flight time."""
        request = self.request
        model = request.model
        last = nodes.shape[1] - 1
        conditions: list[Condition] = [
            elapsed(last, -np.inf, request.longest),
            elapsed(1, 0.0, 0.0),
            *conditions_of_end(request.departure, model, 0, nodes[0, 0]),
            *conditions_of_end(request.arrival, model, last, nodes[0, last]),
        ]
        if request.held_at_zero is not None and not model.autonomous:
            conditions.append(replace(start_time(0.0), node=0 if request.held_at_zero == FORWARD else last))
        if request.flyby_km is not None:
            conditions.append(Flyby(model, last + 1, request.flyby_radius))
        lowest_km = np.array([request.departure.lowest_km(model), request.arrival.lowest_km(model)])
        winding = request.departure.winding, request.arrival.winding
        for floor in request.intent.floors(request.system):
            first_km, last_km = lowest_km[:, request.system.place_of(str(floor.body))]
            conditions.append(Floor(floor, model, last + 1, (first_km, last_km), tolerance, winding=winding))
        return conditions

    def _check(self, guesses: Guesses) -> None:
        self.runner.check()

    def _keep(self, guesses: Guesses, kept: Array) -> None:
        self.guesses = guesses[kept]
        self.limits = self.limits[kept]

    def join(self, stopping: Stopping) -> None:
        if len(self.guesses):
            self._keep(*close(self.problem, self.guesses, stopping, watch=self._check))

    def lower(self, iterations: int) -> None:
        if len(self.guesses):
            self.guesses = descend(self.problem, self.guesses, Effort(iterations, _PRECISION), watch=self._check)

    def _extra_manoeuvres(self) -> Array:
        """The smallest of each that has too many, as a mask (P, n - 1)."""
        sizes = np.where(self.guesses.adjustable, self.guesses.sizes, np.inf)
        too_many = self.guesses.adjustable.sum(axis=1) > self.request.most_manoeuvres
        return too_many[:, None] & (np.arange(sizes.shape[1]) == sizes.argmin(axis=1)[:, None])

    def drop_extra_manoeuvres(self) -> None:
        while len(self.guesses) and (removed := self._extra_manoeuvres()).any():
            self._keep(*without(self.problem, self.guesses, removed, _JOINING))

    def add_manoeuvres(self) -> None:
        """Where the primer vector is longest, in those that may have one more."""
        if not len(self.guesses):
            return
        primers = np.linalg.norm(costates(self.problem, self.guesses)[..., 3:], axis=2)
        adjustable = self.guesses.adjustable
        primers[adjustable] = 0.0
        primers[:, [0, -1]] = 0.0
        allowed = (adjustable.sum(axis=1) < self.request.most_manoeuvres) & (primers.max(axis=1) > _WORTH_A_MANOEUVRE)
        adjustable[allowed, primers.argmax(axis=1)[allowed]] = True

    def prune(self) -> None:
        if len(self.guesses):
            self._keep(*pruned(self.problem, self.guesses))

    def drafts(self) -> list[Draft]:
        return drafts_of_guesses(self.request, self.guesses, self.limits)


def improved(request: Request, drafts: Sequence[Draft], iterations: int, adding: bool, runner: Runner) -> list[Draft]:
    """Those that can be joined up, after so many iterations towards the least delta-v.

    If `adding` is set, a manoeuvre is added where the primer vector says that it would pay.
    """
    with np.errstate(all="ignore"):
        batch = _Batch(request, drafts, runner, _TOLERANCE)
        batch.join(_JOINING)
        if adding:
            batch.add_manoeuvres()
        batch.lower(iterations // 2)
        batch.drop_extra_manoeuvres()
        batch.lower(iterations - iterations // 2)
        return batch.drafts()


def finished(request: Request, drafts: Sequence[Draft], runner: Runner) -> list[tuple[Draft, Trajectory]]:
    """Those that can be closed exactly within the bounds, without their needless manoeuvres."""
    with np.errstate(all="ignore"):
        batch = _Batch(request, drafts, runner, None)
        batch.join(replace(EXACTLY, most_iterations=20, patience=4))
        batch.drop_extra_manoeuvres()
        batch.prune()
        trajectories = [batch.guesses.trajectory(request.model, index) for index in range(len(batch.guesses))]
        return [pair for pair in zip(batch.drafts(), trajectories, strict=True) if pair[1].verified]
