"""The Keplerian map of Ross and Scheeres (2007), as Morimitsu, Bando and Hokamoto use it in their Eq. 10.

At each periapsis the energy gets a kick that depends on the angle alone, and between two the orbit is a conic about
P1. It is the periapsis map to first order in mu, for orbits near one semi-major axis that keep clear of P2.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number
from separatrix.maps.planar.apsis import Apsis
from separatrix.maps.planar.poincare import PoincareMap, Returns
from separatrix.maps.planar.sections import Section
from separatrix.models.engine import Status

_ANGLES = 2048  # of the table, over half a turn
_PANELS = 100  # of each integral
_STEPS_PER_RETURN = 5  # the work of a return, as steps of the integrator


def kicks(axis: float, eccentricity: float, angles: Array) -> Array:
    """The change of angular momentum, per unit mu, from the apoapsis before each periapsis to the one after."""
    places, weights = np.polynomial.legendre.leggauss(8)
    anomaly = np.pi * ((2 * np.arange(_PANELS)[:, None] + places + 1) / _PANELS - 1).ravel()
    position = axis * (np.cos(anomaly) - eccentricity + 1j * np.sqrt(1 - eccentricity**2) * np.sin(anomaly))
    turning = position * np.exp(-1j * axis**1.5 * (anomaly - eccentricity * np.sin(anomaly)))
    seen = np.exp(1j * np.asarray(angles))[..., None] * turning
    durations = np.tile(weights, _PANELS) * np.pi / _PANELS * np.sqrt(axis) * np.abs(position)
    return -(seen.imag * (np.abs(seen - 1) ** -3 - 1)) @ durations


@lru_cache(maxsize=8)
def _table(axis: float, eccentricity: float) -> Array:
    """The cubic (4, N) of each interval from -pi to pi."""
    from scipy.interpolate import CubicSpline

    angles = np.linspace(-np.pi, np.pi, 2 * _ANGLES + 1)
    half = kicks(axis, eccentricity, angles[_ANGLES + 1 : -1])  # the kick is odd
    return CubicSpline(angles, np.r_[0.0, -half[::-1], 0.0, half, 0.0], bc_type="periodic").c


@dataclass(frozen=True)
class KeplerianMap(PoincareMap):
    """The periapsis map about P1 to first order in mu, in the coordinates (angle, a). A point's a is before its kick.

    Parameters
    ----------
    system : System
    jacobi : float
    axis : float
        The nondimensional semi-major axis at which the kick is tabulated.
    time_limit, escape_radius : float, optional
        As for `PoincareMap`.
    """

    section: Section = field(init=False)
    axis: float = field(kw_only=True)
    is_flow = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._squared_eccentricity(require_number("the Keplerian axis", self.axis, 1e-3, 1e3)) > 0:
            raise InputError(f"no orbit with a = {self.axis:g} about {self.system.bodies[0]} has C = {self.jacobi:g}")
        eccentricity = np.sqrt(self._squared_eccentricity(self.axis))
        overtakes = (1 + eccentricity) * self.system.masses[0] > (self.axis * (1 - eccentricity)) ** 3
        object.__setattr__(self, "section", Apsis(sense="prograde" if overtakes else "retrograde", coordinates="angle"))

    @property
    def mirrored(self) -> bool:
        return False

    def _squared_eccentricity(self, axes: Any) -> Any:
        """By Tisserand's relation."""
        mu = self.system.mu
        return 1 - (0.5 * (self.jacobi - (1 - mu) / axes - mu * mu) - mu) ** 2 / ((1 - mu) * axes)

    def kick(self, angles: Array) -> tuple[Array, Array]:
        """The change of energy at periapsis angles in radians, and its derivative; both nondimensional."""
        width = np.pi / _ANGLES
        row, rest = np.divmod(np.nan_to_num(angles) + np.pi, width)
        cubics = _table(self.axis, float(np.sqrt(self._squared_eccentricity(self.axis))))
        a, b, c, d = self.system.mu * cubics.take(row.astype(int), axis=1, mode="wrap")
        return ((a * rest + b) * rest + c) * rest + d, (3 * a * rest + 2 * b) * rest + c

    @np.errstate(all="ignore")
    def iterate_chunk(self, points: Array, returns: int, tolerance: float, **options: Any) -> Returns:
        """It has no path between its points: no least distances, no windings, and no impacts."""
        jacobians = options["jacobians"]
        heading = np.sign(returns)
        shape = len(points), abs(returns)
        reached = np.empty((*shape, 2))
        times = np.empty(shape)
        derivatives = np.empty((*shape, 2, 2))
        angles, axes = points.T
        started = (axes > 0) & np.isfinite(angles)
        energies = np.where(started, -0.5 / axes, np.nan)
        angle_by_seed = np.outer(np.ones(len(axes)), (1, 0))
        energy_by_seed = np.outer(0.5 / axes**2, (0, 1))
        for k in range(shape[1]):
            for part in ("kick", "drift")[::heading]:
                if part == "kick":
                    kick, kick_by_angle = self.kick(angles)
                    energies = np.where(energies + heading * kick < 0, energies + heading * kick, np.nan)
                    if jacobians:
                        energy_by_seed = energy_by_seed + heading * kick_by_angle[:, None] * angle_by_seed
                else:
                    times[:, k] = heading * 2 * np.pi / (-2 * energies * np.sqrt(-2 * energies))
                    angles = (angles - times[:, k] + np.pi) % (2 * np.pi) - np.pi
                    if jacobians:
                        angle_by_seed = angle_by_seed + (1.5 * times[:, k] / energies)[:, None] * energy_by_seed
            reached[:, k, 0] = angles + 0 * energies  # NaN once it has escaped
            reached[:, k, 1] = -0.5 / energies
            if jacobians:
                derivatives[:, k, 0] = angle_by_seed
                derivatives[:, k, 1] = energy_by_seed * (0.5 / energies**2)[:, None]
        count = np.isfinite(reached[..., 1]).sum(axis=1)
        status = np.where(count == shape[1], Status.DONE, np.where(started, Status.ESCAPED, Status.FORBIDDEN))
        zero_while_bound = 0 * reached[..., :1]
        return Returns(
            points=reached,
            times=np.cumsum(times, axis=1),
            count=count,
            status=status.astype(np.int8),
            states=np.broadcast_to(np.nan, (*shape, 6)),
            least_distance=zero_while_bound + np.ones(2),
            steps=_STEPS_PER_RETURN * count + 1,
            jacobians=derivatives if jacobians else None,
            turns=zero_while_bound[..., 0] if options["windings"] else None,
            angles=zero_while_bound + np.ones(3) if options["windings"] else None,
        )
