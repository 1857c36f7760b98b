"""A member of a family: a periodic orbit, with the row of numbers by which it is listed and found."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import LARGEST_RESIDUAL
from separatrix.models.system import System
from separatrix.orbits.nearest import STATE
from separatrix.trajectories.path import Path
from separatrix.trajectories.periodic.orbit import Orbit, OrbitBase
from separatrix.trajectories.periodic.stability import all_six

# The multipliers are the larger of each pair; for a planar orbit, the first pair is that in the plane.
COLUMNS = (
    *STATE,
    "jacobi",
    "period",
    "stability_index",
    *(f"multiplier_{pair}_{part}" for pair in (1, 2) for part in ("real", "imag")),
    *(f"{axis}_amplitude_km" for axis in "xyz"),
    "periapsis_km",
    "altitude_p1_km",
    "altitude_p2_km",
    "place",
)
ROW = np.dtype([(name, float) for name in COLUMNS])
OPEN_RESIDUAL = 1e-7  # rounding at a near collision stays under this; above it, the nodes are no orbit


@dataclass(frozen=True, eq=False)
class Member(OrbitBase):
    """One orbit of a family: a view of the periodic orbit that is its `trajectory`.

    Attributes
    ----------
    system : System
    family : str
    row : structured scalar
        Its `COLUMNS`.
    nodes : ndarray, shape (n, 7)
        Times and states over one period, nondimensional. The last state repeats the first.
    gap : float
        Its `residual`.
    """

    system: System = field(repr=False)
    family: str
    row: np.void = field(repr=False)
    nodes: Array = field(repr=False)
    gap: float = field(repr=False)

    def __repr__(self) -> str:
        sizes = f"{self.period_days:,.4f} days, stability index {self.stability_index:.4g}"
        return f"<{type(self).__name__} {self.label}: C = {self.jacobi:.8g}, {sizes}>"

    @cached_property
    def trajectory(self) -> Orbit:
        """The orbit itself, with its monodromy matrix."""
        return Orbit(CR3BP(self.system), self.nodes, self.label)

    @property
    def label(self) -> str:
        """The name under which it is shown."""
        return self.family

    @property
    def state(self) -> Array:
        """A state (6,) on it: on a plane or axis of symmetry, if it has one."""
        return np.array([self.row[name] for name in STATE])

    @property
    def jacobi(self) -> float:
        """The Jacobi constant, in JPL's convention."""
        return float(self.row["jacobi"])

    @property
    def stability_index(self) -> float:
        """(|m| + 1/|m|) / 2 for the largest multiplier m: 1 for a stable orbit."""
        return float(self.row["stability_index"])

    @property
    def multipliers(self) -> Array:
        """Six complex numbers: two reciprocal pairs, larger first, then 1 and 1. A pair in the plane comes first."""
        return all_six(*multipliers_in(self.row))

    @property
    def planar(self) -> bool:
        """Whether it lies in the plane of the primaries."""
        return self.trajectory.planar

    @property
    def planar_index(self) -> float | None:
        """(m + 1/m) / 2 for the pair in the plane, with its sign; None for an orbit that leaves the plane."""
        return float(self.multipliers[:2].mean().real) if self.planar else None

    @property
    def amplitudes_km(self) -> Array:
        """Half the extent in x and in y, and the greatest distance from the plane."""
        return np.array([self.row[f"{axis}_amplitude_km"] for axis in "xyz"])

    @property
    def altitudes_km(self) -> Array:
        """The least altitudes (2,) above P1 and P2."""
        return np.array([self.row["altitude_p1_km"], self.row["altitude_p2_km"]])

    @property
    def residual(self) -> float:
        """The largest miss of any node when the one before it is propagated again, nondimensional."""
        return self.gap

    def _faults(self) -> tuple[str, ...]:
        if not self.gap <= OPEN_RESIDUAL:
            return (f"Does not close: its residual is {self.gap:.1e}.",)
        if self.gap > LARGEST_RESIDUAL:
            return (f"Is not verified: its residual is {self.gap:.1e}.",)
        return ()

    def require_true(self) -> None:
        """Raise `InputError` if it does not close, so that no design is built on it."""
        if not self.gap <= OPEN_RESIDUAL:
            raise InputError(f"this row of {self.label} is not a periodic orbit: its residual is {self.gap:.1e}")

    def path(self) -> Path:
        """Dense samples of one period, for drawing."""
        return self.trajectory.path()


def states_in(rows: Array) -> Array:
    """The states (M, 6) of rows."""
    return np.column_stack([rows[name] for name in STATE])


def clear_of_bodies(rows: Array) -> Array:
    """Whether each row stays above both surfaces."""
    return np.minimum(rows["altitude_p1_km"], rows["altitude_p2_km"]) >= 0


def multipliers_in(rows: Array | np.void) -> Array:
    """The larger multiplier (..., 2) of each pair."""
    pairs = [rows[f"multiplier_{pair}_real"] + 1j * rows[f"multiplier_{pair}_imag"] for pair in (1, 2)]
    return np.stack(pairs, axis=-1)
