"""An invariant torus, known by one closed curve on it that the flow turns into itself."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count, require_number, require_positive
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import Propagation
from separatrix.models.system import System
from separatrix.orbits.mesh import advanced
from separatrix.orbits.tori import fourier
from separatrix.orbits.tori.joining import joined
from separatrix.plottable import Plottable
from separatrix.trajectories.trajectory import Trajectory
from separatrix.trajectories.verification import pass_warnings
from separatrix.trajectories.views import as_trajectory

INVARIANT = 1e-6  # the largest residual of a verified torus
MOST_REVOLUTIONS = 1000
_NODE_SPACING = 0.6  # in time: errors grow only a few times over it
_FINE = 4  # angles for each point of the curve, where an extreme is looked for
_TURNS_FOR_GROWTH = 1000
_NEUTRAL = 1.005  # shear alone grows by less than this in each of the later turns
_FORGETTING = 25.0  # e-foldings after which any vector lies along the unstable direction
_MOST_TURNS_FOR_DIRECTION = 400
_ARBITRARY = np.cos(np.arange(1.0, 7.0))


@dataclass(frozen=True, eq=False)
class Torus(Plottable):
    """A two-dimensional torus of quasi-periodic orbits.

    After each `period`, the state at any angle of the `curve` has moved on to that angle plus `rotation`.

    Attributes
    ----------
    system : System
    label : str
    curve : ndarray, shape (N, 6)
        States at the angles 2πk/N, for an odd N. Between them the curve is their trigonometric polynomial.
    period : float
        Nondimensional.
    rotation : float
        In radians.
    """

    system: System = field(repr=False)
    label: str
    curve: Array = field(repr=False)
    period: float
    rotation: float

    @property
    def period_days(self) -> float:
        """The period in days."""
        return self.period * self.system.time_days

    @cached_property
    def jacobi(self) -> float:
        """The Jacobi constant, in JPL's convention."""
        return float(self.system.jacobi(self.curve).mean())

    @property
    def planar(self) -> bool:
        """Whether it lies in the plane of the primaries."""
        return not self.curve[:, 2::3].any()

    def _once_round(self, angles: Array, *, stm: bool = False) -> Propagation:
        nodes = np.column_stack([np.zeros(len(angles)), fourier.evaluated(self.curve, angles)])
        return CR3BP(self.system).propagate(nodes, np.full(len(angles), self.period), stm=stm)

    @cached_property
    def residual(self) -> float:
        """The largest error of invariance over one period, half way between the points that were solved for."""
        angles = fourier.grid(len(self.curve)) + np.pi / len(self.curve)
        defects = self._once_round(angles).states - fourier.evaluated(self.curve, angles + self.rotation)
        return float(np.nan_to_num(np.abs(defects), nan=np.inf).max())

    @cached_property
    def altitudes_km(self) -> Array:
        """The least altitudes (2,) of the whole torus above P1 and P2."""
        distances = self._once_round(fourier.grid(_FINE * len(self.curve))).least_distance
        return self.system.altitudes_km(distances.min(axis=0))

    @property
    def impacts(self) -> bool:
        """Whether part of it is under a surface."""
        return bool(self.altitudes_km.min() < 0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each impact and near collision, and one if its residual is too large."""
        warnings = pass_warnings(self.system, self.altitudes_km)
        if self.residual > INVARIANT:
            return (*warnings, f"Is not verified: its error of invariance is {self.residual:.1e}.")
        return warnings

    @cached_property
    def amplitude_km(self) -> float:
        """Half the greatest distance between two points of the curve: the radius of a thin torus's tube."""
        from scipy.spatial.distance import pdist  # slow to import

        positions = fourier.evaluated(self.curve[:, :3], fourier.grid(512))
        return float(0.5 * pdist(positions).max() * self.system.length_km)

    @cached_property
    def amplitudes_km(self) -> Array:
        """Half the extent in x and in y, and the greatest distance from the plane, to about four digits."""
        starts = np.column_stack([np.zeros(192), fourier.evaluated(self.curve, fourier.grid(192))])
        x, y, z = CR3BP(self.system).sample(starts, np.full(len(starts), self.period), 12).states[:, :3].T
        return np.array([0.5 * np.ptp(x), 0.5 * np.ptp(y), np.abs(z).max()]) * self.system.length_km

    def states_at(self, angles: ArrayLike, times: ArrayLike = 0.0) -> Array:
        """Any states of the torus.

        Parameters
        ----------
        angles : array_like
            On the curve at time 0, in radians.
        times : array_like
            Nondimensional, in any revolution. They broadcast with the angles.

        Returns
        -------
        ndarray, shape (..., 6)
        """
        angles, times = np.broadcast_arrays(np.asarray(angles, float), np.asarray(times, float))
        if not (np.isfinite(angles) & np.isfinite(times)).all():
            raise InputError("the angles and times of a torus must be finite")
        turns = np.round(times / self.period).ravel()
        starts = fourier.evaluated(self.curve, angles.ravel() + turns * self.rotation)
        return advanced(self.system, starts, times.ravel() - turns * self.period).reshape(*angles.shape, 6)

    def surface(self, along: int = 96, across: int = 48) -> Array:
        """Positions (along + 1, across + 1, 3) on a grid that closes both ways, and is finest at close passes."""
        along = require_count("along", along, 3, 2000)
        across = require_count("across", across, 3, 2000)
        steps = CR3BP(self.system).sample(np.append(0.0, self.curve[0])[None], np.array([self.period]), 2).times
        times = np.interp(np.linspace(0, len(steps) - 1, along + 1), np.arange(len(steps)), steps)[:, None]
        angles = np.linspace(0, 2 * np.pi, across + 1) - self.rotation * times / self.period
        return self.states_at(angles, times)[..., :3]

    def trajectory(self, revolutions: float = 10.0, angle: float = 0.0) -> Trajectory:
        """A quasi-periodic orbit on the torus, continuous to the usual residual however long it is.

        Parameters
        ----------
        revolutions : float
            Its duration, in periods.
        angle : float
            Where on the curve it starts, in radians.

        Returns
        -------
        Trajectory
        """
        revolutions = require_positive("revolutions", revolutions, MOST_REVOLUTIONS)
        per_period = 2 * int(0.5 * self.period / _NODE_SPACING) + 3  # odd, to miss a close pass at half the period
        times = np.arange(np.ceil(revolutions * per_period - 1e-6) + 1) * self.period / per_period
        times[-1] = revolutions * self.period
        nodes = np.column_stack([times, self.states_at(require_number("angle", angle), times)])
        model = CR3BP(self.system)
        return Trajectory(model, joined(model, nodes), self.label)

    @cached_property
    def _transitions(self) -> Array:
        matrices = self._once_round(fourier.grid(len(self.curve)), stm=True).stm
        assert matrices is not None
        return matrices

    @cached_property
    def multiplier(self) -> float:
        """The factor by which an offset from the torus grows in each period, on average; 1 for a stable torus."""
        vector = _ARBITRARY
        growths = []
        for matrix in fourier.evaluated(self._transitions, self.rotation * np.arange(_TURNS_FOR_GROWTH)):
            vector = matrix @ vector
            growths.append(np.linalg.norm(vector))
            vector = vector / growths[-1]
        factor = float(np.exp(np.average(np.log(growths), weights=birkhoff_weights(len(growths)))))
        return factor if factor > _NEUTRAL else 1.0

    @property
    def stability_index(self) -> float:
        """(m + 1/m) / 2 for the `multiplier` m, as for a periodic orbit."""
        return 0.5 * (self.multiplier + 1 / self.multiplier)

    def directions(self, kind: str) -> Array:
        """The "unstable" or "stable" direction (N, 6) at each point of the curve, of length 1 in position."""
        if self.multiplier == 1:
            raise InputError(f"{self.label} is stable: it has no tubes to leave or arrive by")
        return self._directions[kind]

    @cached_property
    def _directions(self) -> dict[str, Array]:
        return {kind: self._direction(kind) for kind in ("unstable", "stable")}

    def _direction(self, kind: str) -> Array:
        """Any vector turns into it, when it is carried to the point from far enough in the past or the future."""
        count = min(int(_FORGETTING / np.log(self.multiplier)) + 2, _MOST_TURNS_FOR_DIRECTION)
        vectors = np.tile(_ARBITRARY, (len(self.curve), 1))[..., None]
        for turns in range(count, 0, -1):
            if kind == "unstable":
                vectors = fourier.shifted(self._transitions, -turns * self.rotation) @ vectors
            else:
                vectors = np.linalg.solve(fourier.shifted(self._transitions, (turns - 1) * self.rotation), vectors)
            vectors /= np.linalg.norm(vectors[:, :3], axis=1, keepdims=True)
        agree = np.sign((vectors[1:] * vectors[:-1]).sum(axis=(1, 2)))
        return vectors[..., 0] * np.cumprod(np.append(1.0, agree))[:, None]

    def require_true(self) -> None:
        """Raise `InputError` if it is far from invariant, so that no design is built on it."""
        if self.residual > 100 * INVARIANT:
            raise InputError(f"{self.label} is not invariant: its residual is {self.residual:.1e}")


as_trajectory.register(Torus, Torus.trajectory)  # from the angle 0, for the default number of revolutions


def birkhoff_weights(count: int) -> Array:
    """With these, the mean of a quasi-periodic sequence converges faster than any power (Das and others 2017)."""
    fractions = (np.arange(count) + 0.5) / count
    return np.exp(-1 / (fractions * (1 - fractions)))
