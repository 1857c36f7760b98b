"""The least delta-v of a batch of shooting problems, by a damped Newton method that stays on the equations.

Each step minimises a quadratic model, with the exact Hessian of the Lagrangian, and is then closed again. It is kept if
the cost has fallen. The size of an impulse is rounded off near zero, by less and less. Its curvature is taken in
primal-dual form, with the primer vector as the dual, which sends an impulse that does not pay straight to zero. Method:
Andersen, Christiansen, Conn and Overton, SIAM Journal on Scientific Computing 22 (2000).
"""

from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.solvers.closing import EXACTLY, Watcher, close, held_targets
from separatrix.solvers.problem import Guesses, Problem
from separatrix.solvers.shooting import Stopping
from separatrix.solvers.steps import Quadratic, Step, change_metric, solve_step

_ROUGHLY = Stopping(most_iterations=7, closed=3e-7, noise=3e-6, patience=1)  # the cost is corrected for what is left
_BRIEFLY = replace(EXACTLY, most_iterations=12, patience=2)
_FIRST_ROUNDING = 0.03  # of the total delta-v
_LAST_ROUNDING = 1e-7  # in the problem's unit, as all that follow are
_ROUNDING_FACTOR = 0.25
_LONGEST_PRIMER = 0.999  # at 1, a size has no curvature along its impulse
_LONGEST_STEP = 0.3
_FIRST_DAMPING = 0.1
_DAMPING_FOR_COSTATES = 1e-5  # so slight that they obey the adjoint equations even away from an optimum
_DAMPING_RANGE = 1e-8, 1e6
_BOUND_ROUNDS = 4  # tries at guessing which bounds a step meets
_SLIGHT_FRACTION = 0.01  # a manoeuvre below this fraction of the total, and below the next, is removed if that is cheap
_SLIGHT = 3e-3
_VANISHED = 1e-5


@dataclass(frozen=True)
class Effort:
    """How far a descent goes: until a step gains less than the fraction `precision`, or for `most_iterations`."""

    most_iterations: int = 150
    precision: float = 1e-6


class _Descent:
    """The state of each trajectory's descent. Costs are in the problem's unit."""

    def __init__(self, problem: Problem, guesses: Guesses, design: Array, pull: float) -> None:
        count = len(guesses)
        self.problem = problem
        self.guesses = guesses.copy()
        self.design = design
        self.pull = change_metric(problem, design).weighted(np.full(count, pull / design.shape[1]))
        self.damping = np.full(count, _FIRST_DAMPING)
        self.rounding = np.maximum(_FIRST_ROUNDING * self._small_sizes(guesses), _LAST_ROUNDING)
        self.targets = held_targets(guesses, guesses.values)
        self.joint_multipliers = np.zeros(guesses.defects.shape)
        self.condition_multipliers = np.zeros(guesses.values.shape)
        self.hessians = self.pull.weighted(np.zeros(count))
        self.moved = np.zeros(count, bool)  # since its Hessian was made

    def _small_sizes(self, guesses: Guesses) -> Array:
        """The total delta-v, with no impulse counted for more than one unit."""
        return (np.minimum(guesses.sizes / self.problem.unit, 1.0) * guesses.adjustable).sum(axis=1)

    def _rounded_sizes(self, active: Array, impulses: Array) -> Array:
        return np.hypot(np.linalg.norm(impulses, axis=2) / self.problem.unit, self.rounding[active, None])

    def _costs(self, active: Array, nodes: Array, impulses: Array) -> Array:
        sizes = self._rounded_sizes(active, impulses) * self.guesses.adjustable[active]
        return sizes.sum(axis=1) + self.pull[active].values(nodes - self.design[active])

    def _merits(self, active: Array, guesses: Guesses, step: Step) -> Array:
        """The cost that each would have if it were closed exactly, to first order."""
        of_defects = (step.joint_multipliers * guesses.defects).sum(axis=(1, 2)) / self.problem.unit
        equalities = np.where(guesses.low == guesses.high, guesses.values - guesses.low, 0.0)
        of_conditions = (step.condition_multipliers * equalities).sum(axis=1)
        return self._costs(active, guesses.nodes, guesses.impulses) + of_defects + of_conditions

    def _impulse_model(self, active: Array, guesses: Guesses) -> tuple[Array, Array]:
        """The gradient of the cost by each impulse, and the inverse of its damped curvature."""
        sizes = self._rounded_sizes(active, guesses.impulses)
        cost_gradients = guesses.impulses / (self.problem.unit * sizes[..., None])
        primers = self.joint_multipliers[active][..., 3:]
        primers *= _LONGEST_PRIMER / np.maximum(np.linalg.norm(primers, axis=2, keepdims=True), _LONGEST_PRIMER)
        outer = primers[..., :, None] * cost_gradients[..., None, :]
        curvature = (np.eye(3) - 0.5 * (outer + outer.swapaxes(2, 3))) / sizes[..., None, None]
        problem = self.problem  # a size that is held at its limit curves as much more as it is dearer
        prices = np.linalg.norm(problem.size_gradients(guesses.impulses), axis=2)
        prices *= np.maximum(self.condition_multipliers[active][:, problem.size_rows], 0.0)
        curvature[:, problem.limited] *= 1 + prices[..., None, None]
        return cost_gradients, np.linalg.inv(curvature)

    def _step(self, active: Array, guesses: Guesses) -> tuple[Step, Array]:
        """The step, and the targets that it holds: bounds that it would pass, but none that it would leave."""
        problem = self.problem
        metric = change_metric(problem, guesses.nodes).weighted(self.damping[active])
        curvature = self.hessians[active] + self.pull[active] + metric
        node_gradients = self.pull[active].gradients(guesses.nodes - self.design[active])
        impulse_gradients, compliance = self._impulse_model(active, guesses)
        targets = held_targets(guesses, guesses.values, self.targets[active])
        step = solve_step(problem, guesses, targets, curvature, compliance, (node_gradients, impulse_gradients))
        for _ in range(_BOUND_ROUNDS):
            sides = np.where(targets == guesses.low, -1.0, 1.0)
            leaving = (guesses.low < guesses.high) & (sides * step.condition_multipliers < 0)
            within = np.clip(step.values, guesses.low, guesses.high)
            passing = np.isnan(targets) & (np.abs(within - step.values) > 0)
            again = np.flatnonzero((leaving | passing).any(axis=1))
            if not len(again):
                break
            targets = np.where(passing, within, np.where(leaving, np.nan, targets))
            cost_gradients = node_gradients[again], impulse_gradients[again]
            step[again] = solve_step(
                problem, guesses[again], targets[again], curvature[again], compliance[again], cost_gradients
            )
        return step, targets

    def _update_hessians(self, active: Array) -> None:
        stale = active[self.moved[active]]
        if len(stale):
            multipliers = self.joint_multipliers[stale], self.condition_multipliers[stale]
            self.hessians[stale] = Quadratic(*self.problem.hessians(self.guesses[stale], *multipliers))
            self.moved[stale] = False

    def estimate_multipliers(self, active: Array) -> None:
        """From a step that knows no curvature of the equations."""
        step, _ = self._step(active, self.guesses[active])
        self.joint_multipliers[active] = np.nan_to_num(step.joint_multipliers)
        self.condition_multipliers[active] = np.nan_to_num(step.condition_multipliers)
        self.moved[active] = True

    def iterate(self, active: Array, precision: float) -> tuple[Array, Array]:
        """Try one step of each. Returns which were kept, and which have finished."""
        problem = self.problem
        self._update_hessians(active)
        guesses = self.guesses[active]
        step, targets = self._step(active, guesses)
        lengths = step.lengths(problem, guesses)
        fractions = _LONGEST_STEP / np.maximum(lengths, _LONGEST_STEP)
        nodes, impulses = step.taken(guesses, fractions)
        costs = self._costs(active, guesses.nodes, guesses.impulses)
        expected = costs - self._costs(active, nodes, impulses) - self.hessians[active].values(nodes - guesses.nodes)
        negligible = precision * self._small_sizes(guesses) + _LAST_ROUNDING

        gains = np.full(len(active), -np.inf)
        tried = guesses.copy()
        hopeful = np.flatnonzero(expected > 0)
        if len(hopeful):
            moved = problem.moved(guesses[hopeful], nodes[hopeful], impulses[hopeful])
            tried[hopeful], closed = close(problem, moved, _ROUGHLY, targets=targets[hopeful], gently=True)
            with np.errstate(all="ignore"):
                differences = self._merits(active, guesses, step) - self._merits(active, tried, step)
            gains[hopeful[closed]] = differences[hopeful[closed]]

        kept = gains > 0
        self.guesses[active[kept]] = tried[kept]
        self.targets[active[kept]] = targets[kept]
        self.joint_multipliers[active[kept]] = step.joint_multipliers[kept]
        self.condition_multipliers[active[kept]] = step.condition_multipliers[kept]
        self.moved[active[kept]] = True

        whole = fractions == 1
        factors = np.select([~kept, gains < 0.25 * expected, (gains > 0.6 * expected) & whole], [5.0, 2.0, 0.25], 1.0)
        factors = np.maximum(factors, np.where(whole, 0.0, np.minimum(np.nan_to_num(1 / fractions, nan=5.0), 5.0)))
        idle = np.abs(expected) < negligible
        undamped = self.damping[active] * lengths < 30 * np.sqrt(negligible * _FIRST_DAMPING)
        self.damping[active] = np.maximum(self.damping[active] * factors, _DAMPING_RANGE[0])

        sharp = self.rounding[active] <= np.maximum(_LAST_ROUNDING, negligible)
        sharpen = idle | (kept & (gains < self.rounding[active]))
        self.rounding[active[sharpen]] = np.maximum(_ROUNDING_FACTOR * self.rounding[active[sharpen]], _LAST_ROUNDING)
        return kept, (idle & sharp & undamped) | (self.damping[active] > _DAMPING_RANGE[1])


def descend(
    problem: Problem,
    guesses: Guesses,
    effort: Effort,
    *,
    design: Array | None = None,
    pull: float = 0.0,
    watch: Watcher | None = None,
) -> Guesses:
    """From closed guesses, the nearest minima of delta-v, closed to about 1e-7.

    A `pull` adds that weight of the mean square distance from the `design` (P, n, 7) to the cost.
    """
    descent = _Descent(problem, guesses, guesses.nodes if design is None else design, pull)
    active = np.flatnonzero(guesses.adjustable.any(axis=1))
    if len(active):
        descent.estimate_multipliers(active)
    for _ in range(effort.most_iterations):
        if not len(active):
            break
        kept, finished = descent.iterate(active, effort.precision)
        if watch:
            watch(descent.guesses[active[kept]])
        active = active[~finished]
    return descent.guesses


def costates(problem: Problem, guesses: Guesses) -> Array:
    """The multipliers (P, n - 1, 6) of the joints. The last three of each are Lawden's primer vector.

    At an optimum the primer has length 1 at each impulse. Where it is longer, a further impulse along it would pay.
    """
    within = np.clip(guesses.values, guesses.low, guesses.high)
    closed = replace(guesses, defects=np.zeros(guesses.defects.shape), values=within)
    descent = _Descent(problem, closed, guesses.nodes, 0.0)
    descent.rounding[:] = _LAST_ROUNDING
    descent.damping[:] = _DAMPING_FOR_COSTATES
    descent.estimate_multipliers(np.arange(len(guesses)))
    return descent.joint_multipliers


def without(problem: Problem, guesses: Guesses, removed: Array, stopping: Stopping = _BRIEFLY) -> tuple[Guesses, Array]:
    """Closed again, with these impulses (P, n - 1) forbidden; and for which that could be done."""
    forbidden = replace(guesses, adjustable=guesses.adjustable & ~removed)
    moved = problem.moved(forbidden, guesses.nodes, guesses.impulses * ~removed[..., None])
    return close(problem, moved, stopping, gently=True)


def pruned(problem: Problem, guesses: Guesses) -> tuple[Guesses, Array]:
    """Closed exactly, without the slight manoeuvres whose work the others can do cheaply; and which could be closed.

    On an unstable path a tiny manoeuvre may be vital, so smaller and smaller ones are tried, and at last none.
    """
    unit = problem.unit
    totals = guesses.sizes.sum(axis=1)
    slight = np.maximum(np.minimum(_SLIGHT_FRACTION * totals, _SLIGHT * unit), _VANISHED * unit)
    result = guesses.copy()
    done = np.zeros(len(guesses), bool)
    last_tried = np.ones(guesses.adjustable.shape, bool)
    for fraction in (1.0, 0.1, 0.01, 1e-3, 1e-4, 0.0):
        removed = guesses.adjustable & (guesses.sizes < fraction * slight[:, None])
        pending = np.flatnonzero(~done & ((removed != last_tried).any(axis=1) | (fraction == 1)))
        last_tried = removed
        if len(pending):
            tidy, closed = without(problem, guesses[pending], removed[pending])
            cheap = tidy.sizes.sum(axis=1) <= (totals + slight)[pending]
            closed &= cheap | ~removed[pending].any(axis=1)
            result[pending[closed]] = tidy[closed]
            done[pending[closed]] = True
    return result, done
