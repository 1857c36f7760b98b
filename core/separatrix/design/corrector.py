"""Close the gaps of an itinerary into one trajectory, with the least delta-v.

Multiple shooting between patch points, with free times. The first and last states stay as they are; a manoeuvre is
allowed at every patch point. The sum of their sizes is minimised by reweighted least squares, one sparse Newton step
at a time, with a weak pull towards the design so that it stays recognisable. That sum drives most of them to zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from separatrix.arrays import Array
from separatrix.design.itinerary import Itinerary, Leg
from separatrix.dynamics.engine import EXACT
from separatrix.dynamics.flow import path_through, propagate
from separatrix.dynamics.proof import LARGEST_GAP, leg_gaps
from separatrix.dynamics.system import System
from separatrix.errors import ConvergenceError, InputError
from separatrix.runner import Runner

_PATCH_TIME = 0.7  # between patch points: errors grow by less than a hundredfold
_LARGEST_UNIT = 0.15  # lengths and speeds below are in Hill radii, or in up to this for a design that stays far from P2
_PULL = 0.02  # the weight of the mean square distance from the design, against delta-v
_SMOOTHINGS = np.geomspace(1e-2, 1e-7, 6)  # a manoeuvre's size is rounded off below these in turn
_SLIGHT = 0.01  # a manoeuvre below this share of the total is removed, if the others can cheaply do its work
_NO_MANOEUVRE = 2e-7
_LONGEST_STEP = 0.1
_CLOSED = 1e-12
_MOST_ITERATIONS = 40  # at each smoothing


@dataclass(frozen=True, eq=False)
class Correction:
    """The continuous itinerary, and for each leg the furthest that it was moved and the change of its duration."""

    before: Itinerary
    after: Itinerary
    shifts_km: list[float]
    delays_days: list[float]
    iterations: int


def _patch_points(system: System, nodes: Array) -> Array:
    """Rows of state and duration along a coast, evenly spread but away from close passes."""
    path, span = path_through(system, nodes), nodes[-1, 0] - nodes[0, 0]
    count = int(np.ceil(span / _PATCH_TIME))
    nearby = nodes[0, 0] + span / count * (np.arange(1, count)[:, None] + np.linspace(-0.3, 0.3, 7))
    states = path.at(nearby.ravel())
    gentlest = np.linalg.norm(system.rates(states), axis=1).reshape(nearby.shape).argmin(axis=1) + 7 * np.arange(
        count - 1
    )
    times = np.r_[nodes[0, 0], nearby.ravel()[gentlest], nodes[-1, 0]]
    return np.column_stack([np.vstack([nodes[0, 1:], states[gentlest]]), np.diff(times)])


class _Problem:
    """The unknowns are N patches (N, 7). Joint j comes before patch j, and joint N after the last."""

    def __init__(self, itinerary: Itinerary) -> None:
        self.system, patches, owners = itinerary.system, [], []
        for place, leg in enumerate(itinerary.legs):
            for coast in np.split(leg.flown, np.flatnonzero(np.diff(leg.flown[:, 0]) == 0) + 1):
                if len(coast) > 1:
                    patches.append(_patch_points(self.system, coast))
                    owners += [place] * len(patches[-1])
        if len(set(owners)) < len(itinerary.legs):
            raise InputError("a leg of no duration cannot be corrected: remove it")
        self.design, self.owners = np.concatenate(patches), np.array(owners)
        self.first, self.last = itinerary.legs[0].flown[0, 1:], itinerary.legs[-1].flown[-1, 1:]
        self.burns = np.ones(len(owners) + 1, bool)
        to_p2 = self.system.distances(self.design)[:, 1].min()
        self.unit = max(self.system.hill_radius, min(float(to_p2), _LARGEST_UNIT))
        self.scales = np.tile([*[self.unit] * 6, 1.0], len(owners))

    def jumps(self, patches: Array) -> tuple[Array, sparse.csr_array]:
        """The jumps (N + 1, 6) of the state at the joints, and their derivative, both scaled."""
        count, flown = len(patches), propagate(self.system, patches[:, :6], patches[:, 6], EXACT, stm=True)
        assert flown.stm is not None
        jumps = np.vstack([patches[:, :6], self.last]) - np.vstack([self.first, flown.states])
        slopes = np.concatenate([flown.stm, self.system.rates(flown.states)[..., None] / self.unit], axis=2)
        ends = sparse.bsr_array((slopes, np.arange(count), np.r_[0, np.arange(count + 1)]), (6 * count + 6, 7 * count))
        return jumps / self.unit, sparse.csr_array(sparse.kron(sparse.eye_array(count + 1, count), np.eye(6, 7)) - ends)

    def sizes(self, patches: Array) -> Array:
        """Of the manoeuvre at each joint."""
        return np.linalg.norm(self.jumps(patches)[0][:, 3:], axis=1)

    @property
    def free(self) -> Array:
        """Which jumps (N + 1, 6) may stay."""
        return self.burns[:, None] & (np.arange(6) >= 3)

    def step(self, patches: Array, smoothing: float | None, damping: float) -> tuple[Array, float, float]:
        """A Newton step in scaled units, the largest forbidden jump, and the cost. With no smoothing it only closes."""
        jumps, slopes = self.jumps(patches)
        if not (np.isfinite(jumps).all() and np.isfinite(slopes.data).all()):
            raise ConvergenceError("the correction ran into the centre of a body; trim the legs to narrow the gaps")
        free, offsets, count = self.free.ravel(), (patches - self.design).ravel() / self.scales, patches.size
        pull, sizes = _PULL / len(patches), np.hypot(np.linalg.norm(jumps[self.burns, 3:], axis=1), smoothing or 0.0)
        # A manoeuvre is a soft constraint whose give is its own size; that is the reweighting, in a stable form.
        give = np.zeros(len(free))
        give[free] = sizes.repeat(3) if smoothing else 1e12
        matrix = sparse.block_array(
            [[sparse.eye_array(count) * (pull + damping), slopes.T], [slopes, sparse.diags_array(-give)]]
        )
        solution = splu(sparse.csc_array(matrix)).solve(np.r_[-pull * offsets * bool(smoothing), -jumps.ravel()])
        return (
            solution[:count],
            float(np.abs(jumps.ravel()[~free]).max()),
            float(sizes.sum() + 0.5 * pull * offsets @ offsets),
        )

    def moved(self, patches: Array, step: Array) -> Array:
        change = (step * self.scales).reshape(-1, 7) * min(1.0, _LONGEST_STEP / max(np.abs(step).max(), 1e-300))
        change[:, 6] = np.maximum(change[:, 6], -0.8 * patches[:, 6])
        return patches + change

    def legs(self, itinerary: Itinerary, patches: Array) -> tuple[Leg, ...]:
        """A manoeuvre between two legs belongs to the later one."""
        arrivals = np.vstack([self.first, propagate(self.system, patches[:, :6], patches[:, 6], EXACT).states])
        departures, legs = np.vstack([patches[:, :6], self.last]), []
        arrivals = np.where(self.free, arrivals, departures)
        for place, leg in enumerate(itinerary.legs):
            own = np.flatnonzero(self.owners == place)
            joints, times, nodes = np.r_[own, own[-1] + 1], np.r_[0.0, np.cumsum(patches[own, 6])], []
            for joint, time in zip(joints, times, strict=True):
                nodes.append(np.r_[time, arrivals[joint]])
                if self.burns[joint] and (joint < joints[-1] or joint == len(patches)):
                    nodes.append(np.r_[time, departures[joint]])
            legs.append(Leg(self.system, leg.label, np.array(nodes), 0.0, float(times[-1])))
        return tuple(legs)


def _close(problem: _Problem, patches: Array, runner: Runner) -> tuple[Array, float, int]:
    """Remove the forbidden jumps by the least change. Returns the patches, the jump that is left, and the steps."""
    best, least = patches, np.inf
    for taken in range(_MOST_ITERATIONS):
        runner.check()
        step, gap, _ = problem.step(patches, None, 1.0)
        if gap < least:
            best, least = patches, gap
        elif least < LARGEST_GAP:
            return best, least, taken
        if gap < _CLOSED:
            return best, least, taken
        patches = problem.moved(patches, step)
    return best, least, _MOST_ITERATIONS


def _descend(problem: _Problem, patches: Array, smoothing: float, runner: Runner) -> tuple[Array, int]:
    """Lower the cost from closed patches. A step is kept only if the cost is lower once it has been closed again."""
    damping, iterations = 0.0, 0
    step, _, cost = problem.step(patches, smoothing, damping)
    for _ in range(_MOST_ITERATIONS):
        tried, gap, taken = _close(problem, problem.moved(patches, step), runner)
        following, _, new_cost = problem.step(tried, smoothing, 0.2 * damping)
        iterations += taken + 1
        if gap < LARGEST_GAP and new_cost <= cost:
            patches, step, damping, gain, cost = tried, following, 0.2 * damping, cost - new_cost, new_cost
            if gain < 1e-3 * cost:
                break
        elif (damping := max(8 * damping, 0.05)) < 1e6:
            step = problem.step(patches, smoothing, damping)[0]
        else:
            break
    return patches, iterations


def _pruned(problem: _Problem, patches: Array, runner: Runner) -> Array:
    """Forbid the slight manoeuvres: as many as can go while the rest still close the gaps."""
    sizes = problem.sizes(patches)
    for least in (max(_SLIGHT * sizes.sum(), _NO_MANOEUVRE), _NO_MANOEUVRE):
        problem.burns = sizes > least
        problem.burns[np.argsort(sizes)[-2:]] = True  # with fewer, fixed ends leave the equations singular
        tidy, gap, _ = _close(problem, patches, runner)
        if gap < 100 * _CLOSED:
            tidy, _ = _descend(problem, tidy, _SMOOTHINGS[-1], runner)
            if problem.sizes(tidy).sum() <= (1 + _SLIGHT) * sizes.sum() + _NO_MANOEUVRE:
                patches = tidy
                break
    problem.burns = problem.sizes(patches) > 100 * _CLOSED
    return patches


def correct(itinerary: Itinerary, runner: Runner | None = None) -> Correction:
    """One continuous trajectory near the itinerary, with the least delta-v nearby. The itinerary is not changed."""
    problem, runner = _Problem(itinerary), runner or Runner()
    system, (patches, gap, iterations) = problem.system, _close(problem, problem.design, runner)
    if gap >= LARGEST_GAP:
        widest = int(np.argmax([gap.distance_km for gap in itinerary.gaps] or [0]))
        raise ConvergenceError(
            f"the gap after leg {widest + 1} is too wide to close; trim the legs, or add one between"
        )
    for done, smoothing in enumerate(_SMOOTHINGS):
        runner.report("Correcting", done / len(_SMOOTHINGS))
        patches, taken = _descend(problem, patches, smoothing, runner)
        iterations += taken
    patches = _pruned(problem, patches, runner)
    after = Itinerary(itinerary.name, problem.legs(itinerary, patches))
    for place, leg in enumerate(after.legs):
        coasts = np.diff(leg.nodes[:, 0]) > 0
        if leg_gaps(system, leg.nodes[:-1][coasts], leg.nodes[1:][coasts]).max() > LARGEST_GAP:
            raise ConvergenceError(f"leg {place + 1} passes too near to the centre of a body to be proven")
    shifts = np.linalg.norm((patches - problem.design)[:, :3], axis=1) * system.length_km
    return Correction(
        itinerary, after, [float(shifts[problem.owners == place].max()) for place in range(len(after.legs))],
        [new.days - old.days for old, new in zip(itinerary.legs, after.legs, strict=True)], iterations,
    )  # fmt: skip
