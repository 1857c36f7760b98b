"""The Poincaré map: the one interface that images, fixed points, manifolds and arcs work through."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import InputError, require_count, require_number, require_positive
from separatrix.maps.planar.sections import Plane, Section
from separatrix.maps.window import Window
from separatrix.models import engine
from separatrix.models.engine import ESCAPE_RADIUS, REFINE, SURVEY, Status
from separatrix.models.system import System
from separatrix.runner import Runner, slices

MOST_RETURNS = 10_000_000  # of one seed
MOST_RECORDS = 100_000_000  # of a batch, at about 100 bytes each
RETURNS_PER_CHUNK = 12_000  # a few hundredths of a second
LEG_TIME_LIMIT = 40.0  # over the Hill radius: a slow drift once around P1 takes about a tenth of that
_MOST_SKIPPED = 60  # crossings of the event that are off the section, beyond three for each return
_SMALLEST_CHUNK = 32  # seeds: fewer leave the integrator's lanes idle
_WORTH_A_THREAD = 200  # returns
_MOST_SCATTERINGS = 50
_ROUGH = 1e-5  # for Earth-Moon: a hundredth of a pixel, and of the basin of an unstable orbit


@dataclass(frozen=True)
class Returns:
    """The returns of N seeds. Rows are NaN after a seed's last return; the seed itself is not among them.

    Attributes
    ----------
    points : ndarray, shape (N, n, 2)
        In the section's coordinates.
    times : ndarray, shape (N, n)
        Since the seed, nondimensional; negative when running backward.
    count : ndarray, shape (N,)
        The returns made.
    status : ndarray, shape (N,)
        A `Status`.
    states : ndarray, shape (N, n, 6)
    least_distance : ndarray, shape (N, n, 2)
        To P1 and P2, on the leg that ends at this return.
    steps : ndarray, shape (N,)
        Of the integrator: a measure of work that is the same in every run.
    jacobians : ndarray, shape (N, n, 2, 2), or None
        Of this return by the seed.
    turns : ndarray, shape (N, n), or None
        How often on the leg the path runs parallel to the section.
    angles : ndarray, shape (N, n, 3), or None
        Swept since the seed by (x, vx), (x, vy) and (vx, vy), in radians.
    """

    points: Array
    times: Array
    count: Array
    status: Array
    states: Array
    least_distance: Array
    steps: Array
    jacobians: Array | None = None
    turns: Array | None = None
    angles: Array | None = None

    def __repr__(self) -> str:
        seeds, returns, _ = self.points.shape
        return f"<Returns: {seeds:,} seeds, of which {(self.count == returns).sum():,} made all {returns:,}>"

    @classmethod
    def joined(cls, parts: list[Returns]) -> Returns:
        """The returns of several batches of seeds, one after another."""
        names = [column.name for column in fields(cls) if getattr(parts[0], column.name) is not None]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


@dataclass(frozen=True)
class PoincareMap:
    """The planar first-return map at one Jacobi constant. The primaries are points, unless `iterate` is told otherwise.

    Parameters
    ----------
    system : System
    jacobi : float
        In JPL's convention.
    section : Plane or Apsis, optional
        By default y = 0 with vy > 0, in the coordinates (x, vx).
    time_limit : float, optional
        A seed is out of time when one leg lasts longer; nondimensional. By default it scales with the system.
    escape_radius : float, optional
        A seed has escaped beyond this nondimensional distance.
    """

    system: System
    jacobi: float
    section: Section = field(default_factory=Plane)
    time_limit: float | None = field(default=None, kw_only=True)
    escape_radius: float = field(default=ESCAPE_RADIUS, kw_only=True)
    is_flow = True  # and not an approximation of it

    def __post_init__(self) -> None:
        if not isinstance(self.system, System):
            raise InputError(f"system must be a System, such as System.named('earth-moon'), not {self.system!r}")
        object.__setattr__(self, "jacobi", require_number("jacobi", self.jacobi))
        require_positive("escape_radius", self.escape_radius)
        if self.time_limit is not None:
            require_positive("time_limit", self.time_limit)

    def states(self, points: ArrayLike) -> Array:
        """The states (..., 6) of points (..., 2). A forbidden point has a NaN in its velocity."""
        return self.section.lift(self.system, self.jacobi, np.asarray(points, float))

    def allowed(self, points: ArrayLike) -> Array:
        """Whether a spacecraft of this energy can be at each of the points (..., 2)."""
        return np.asarray(np.isfinite(self.states(points)).all(axis=-1))

    @property
    def mirrored(self) -> bool:
        """Whether the mirror image in the x axis reverses the map."""
        return self.section.mirrored

    @property
    def longest_leg(self) -> float:
        """The time after which a seed is out of time."""
        return self.time_limit or LEG_TIME_LIMIT / self.system.hill_radius

    @property
    def rough_tolerance(self) -> float:
        """The loosest tolerance that still resolves the neighbourhood of P2: enough for pictures and first guesses."""
        return max(_ROUGH * min(1.01 * self.system.scale, 1.0) ** 2, SURVEY)

    @property
    def shifts(self) -> Array:
        """The offsets (n, 2) at which to draw a curve, so that what runs over the wrap comes in on the other side."""
        return np.outer([0, -1, 1] if self.section.wraps else [0], (2 * np.pi, 0.0))

    def wrapped(self, points: Array) -> Array:
        """With an angle brought between -pi and pi."""
        if not self.section.wraps:
            return points
        with np.errstate(invalid="ignore"):
            return points - np.round(points[..., :1] / (2 * np.pi)) * (2 * np.pi, 0)

    def difference(self, points: Array, others: Array) -> Array:
        """`points - others`, the short way round."""
        return self.wrapped(points - others)

    def require_flow(self, wanted: str) -> None:
        if not self.is_flow:
            raise InputError(f"the Keplerian map has no true trajectories: {wanted} need the periapsis map")

    def require_allowed(self, window: Window) -> None:
        """Refuse a window in which a spacecraft of this energy can be nowhere."""
        points = self.section.trial_points(self.system, window)
        if not (self.allowed(points) & window.contains(points)).any():
            raise InputError(
                f"the window {list(window)} is wholly forbidden at C = {self.jacobi:g}: lower C, or move it"
            )

    def random_points(self, window: Window, count: int, rng: np.random.Generator) -> Array:
        """Allowed points of the window. There may be fewer than `count`."""
        found = [np.empty((0, 2))]
        while sum(map(len, found)) < count and len(found) <= _MOST_SCATTERINGS:
            found.append(self.section.scatter(self.system, self.jacobi, window, count, rng))
        return np.concatenate(found)[:count]

    def chart(self, points: Array) -> Array:
        """The section's chart of points (..., 2): coordinates in which nearness means the same everywhere."""
        return self.section.chart(self.system, self.jacobi, points)

    def chart_derivative(self, points: Array) -> Array:
        return self.section.chart_derivative(self.system, self.jacobi, points)

    def unchart(self, charted: Array) -> Array:
        return self.section.unchart(self.system, self.jacobi, charted)

    def iterate_chunk(self, points: Array, returns: int, tolerance: float, **options: Any) -> Returns:
        """One chunk of `iterate`, with no check of its input."""
        return follow(self, self.states(points), returns, tolerance, **options)

    def iterate(
        self,
        points: ArrayLike,
        returns: int = 1,
        tolerance: float = REFINE,
        *,
        jacobians: bool = False,
        windings: bool = False,
        stop_at_surface: bool = False,
        runner: Runner | None = None,
        jacobian_tolerance: float | None = None,
    ) -> Returns:
        """Follow points for some returns. A seed's result is the same to the bit in any batch or number of threads.

        Parameters
        ----------
        points : array_like, shape (N, 2)
        returns : int
            Negative to run backward in time.
        tolerance : float
            Of one step of the integrator, relative.
        jacobians : bool
            Fill `jacobians` of the result.
        windings : bool
            Fill `turns` and `angles` of the result.
        stop_at_surface : bool
            End a seed where it meets a body.
        runner : Runner, optional
        jacobian_tolerance : float, optional
            A looser tolerance for the Jacobians alone, which makes them much cheaper. The points do not change.

        Returns
        -------
        Returns
        """
        seeds = as_rows("points", points, 2)
        returns = require_count("returns", returns, -MOST_RETURNS, MOST_RETURNS)
        if returns == 0:
            raise InputError("returns must not be 0: the seed is not a return")
        if len(seeds) * abs(returns) > MOST_RECORDS:
            raise InputError(f"points times returns must be at most {MOST_RECORDS:,}; iterate them in parts")
        work = partial(
            self.iterate_chunk,
            returns=returns,
            tolerance=tolerance,
            jacobians=jacobians,
            windings=windings,
            stop_at_surface=stop_at_surface,
            jacobian_tolerance=jacobian_tolerance,
        )
        if runner is None or len(seeds) * abs(returns) < _WORTH_A_THREAD:
            return work(seeds)
        chunk = RETURNS_PER_CHUNK // (abs(returns) * (4 if jacobians else 1))
        pieces = slices(len(seeds), max(_SMALLEST_CHUNK, min(chunk, len(seeds) // 2 + 1)))
        parts = []
        for part in runner.map(work, ((seeds[piece],) for piece in pieces)):
            parts.append(part)
            runner.report("Iterating", len(parts) / len(pieces))
        return Returns.joined(parts)


def _keep_held(whole: engine.Run, seeds: Array, run: engine.Run, rows: Array, held: Array) -> None:
    """Write the crossings of some rows of a run that are `held` on the section over the records of their seeds."""
    wanted = whole.times.shape[1] - 1
    legs = np.cumsum(held, axis=1) - held  # the return that each crossing leads up to
    by_leg = np.arange(len(rows))[:, None], legs
    nearest = np.full((*run.times[rows].shape, 2), np.inf)
    turns = np.zeros(nearest.shape[:2])
    np.fmin.at(nearest, by_leg, run.nearest[rows, :-1])
    np.add.at(turns, by_leg, run.tallies[rows, :-1, :1].sum(axis=2))

    row, crossing = np.nonzero(held & (legs < wanted))
    leg = legs[row, crossing]
    for name in ("times", "states", "nearest", "variations", "tallies"):
        kept = getattr(run, name)[rows[row], crossing]
        getattr(whole, name)[seeds, :-1] = np.nan
        getattr(whole, name)[seeds[row], leg] = kept
    whole.nearest[seeds[row], leg] = nearest[row, leg]
    whole.tallies[seeds[row], leg, :1] = turns[row, leg, None]


def _sifted(pmap: PoincareMap, propagate: Callable[[Array | slice, int], engine.Run], wanted: int) -> engine.Run:
    """A run without the crossings that are off the section. A seed that has any is propagated again, for more."""
    whole = propagate(slice(None), wanted)
    run = whole
    seeds = np.arange(len(run.count))
    capacity = wanted
    while True:
        held = pmap.section.holds(pmap.system, pmap.jacobi, run.states[:, :-1])
        counts = held.sum(axis=1)
        short = (counts < wanted) & (run.status == Status.DONE)
        again = short & (capacity < 4 * wanted + _MOST_SKIPPED)
        changed = np.flatnonzero(~again & ((counts < run.count) | (run is not whole)))
        _keep_held(whole, seeds[changed], run, changed, held[changed])
        ended = np.where(short[changed], Status.OUT_OF_TIME, run.status[changed])
        whole.status[seeds[changed]] = np.where(counts[changed] >= wanted, Status.DONE, ended)
        whole.count[seeds[changed]] = np.minimum(counts[changed], wanted)
        if not again.any():
            return whole
        seeds = seeds[again]
        capacity = 2 * capacity + 2
        run = propagate(seeds, capacity)
        whole.steps[seeds] += run.steps


def _winding_angles(states: Array) -> Array:
    x = states[..., 0]
    vx = states[..., 3]
    vy = states[..., 4]
    # Adding zero turns -0.0 into 0.0, which is how the engine reads it.
    return np.stack([np.arctan2(vx + 0.0, x), np.arctan2(vy + 0.0, x), np.arctan2(vy + 0.0, vx)], axis=-1)


def follow(
    pmap: PoincareMap,
    states: Array,
    returns: int,
    tolerance: float,
    *,
    jacobians: bool = False,
    windings: bool = False,
    stop_at_surface: bool = False,
    jacobian_tolerance: float | None = None,
    changes: Array | None = None,
    headings: Array | None = None,
    distances: bool = True,
) -> Returns:
    """The returns of any states (N, 6) at the map's energy.

    `jacobians` needs states on the section. For others, give `changes` (N, D, 6) that keep C, to differentiate by; a
    seventh column of zeros, for C, saves a copy.
    `headings` (N,) of 1 and -1 give each state its own direction of time. Without `distances`, the least distances
    are left infinite.
    """
    system = pmap.system
    section = pmap.section
    if jacobians:
        changes = section.lift_derivative(system, states)
    directions = changes
    if changes is not None and changes.shape[2] == 6:
        directions = np.zeros((*changes.shape[:2], 7))
        directions[..., :6] = changes
    span = np.copysign(pmap.longest_leg, returns)

    def propagate(rows: Array | slice, capacity: int) -> engine.Run:
        return engine.run(
            system,
            states[rows],
            pmap.jacobi,
            span if headings is None else span * headings[rows],
            tolerance,
            capacity=capacity,
            event=section.event,
            tallies=windings,
            directions=None if directions is None else directions[rows],
            stop_at_surface=stop_at_surface,
            escape_radius=pmap.escape_radius,
            variation_tolerance=jacobian_tolerance,
            timed=False,
            distances=distances,
        )

    run = propagate(slice(None), abs(returns)) if section.flat else _sifted(pmap, propagate, abs(returns))
    reached = run.states[:, :-1]
    turns = angles = derivative = None
    if windings:
        turns = run.tallies[:, :-1, 0]
        angles = 2 * np.pi * run.tallies[:, :-1, 1:] + _winding_angles(reached) - _winding_angles(states)[:, None]
    if changes is not None:
        derivative = section.project_changes(system, reached, run.variations[:, :-1, :, :6]).swapaxes(-1, -2)
    return Returns(
        points=section.project(system, reached),
        times=run.times[:, :-1],
        count=run.count,
        status=run.status,
        states=reached,
        least_distance=run.nearest[:, :-1],
        steps=run.steps,
        jacobians=derivative,
        turns=turns,
        angles=angles,
    )
