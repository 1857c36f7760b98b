"""A spacecraft, and what burns cost it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array
from separatrix.errors import InputError, require_positive
from separatrix.trajectories.events import Burn

STANDARD_GRAVITY = 9.80665  # m/s²


@dataclass(frozen=True)
class Spacecraft:
    """A mass and an engine.

    Parameters
    ----------
    mass_kg : float
        At the start, with its propellant.
    isp_s : float
        The specific impulse.
    thrust_n : float, optional
        Without it, a burn has no duration.
    dry_mass_kg : float, optional
        With no propellant left. A trajectory that needs more than it carries has a warning.
    """

    mass_kg: float
    isp_s: float
    thrust_n: float | None = None
    dry_mass_kg: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        required = {"mass_kg": self.mass_kg, "isp_s": self.isp_s}
        vars(self).update({name: require_positive(name, value) for name, value in (required | given).items()})
        if self.dry_mass_kg is not None and self.dry_mass_kg > self.mass_kg:
            raise InputError(f"dry_mass_kg, {self.dry_mass_kg:g}, must not be more than mass_kg, {self.mass_kg:g}")

    @property
    def exhaust_mps(self) -> float:
        """The effective exhaust speed, g0 Isp."""
        return STANDARD_GRAVITY * self.isp_s

    def masses_kg(self, delta_v_mps: ArrayLike) -> Array:
        """The mass that is left after each of these totals of delta-v: the rocket equation, m0 exp(-Δv / (g0 Isp))."""
        return self.mass_kg * np.exp(-np.asarray(delta_v_mps, float) / self.exhaust_mps)

    def after(self, delta_v_mps: float) -> Spacecraft:
        """The same spacecraft once it has spent this much. If that is more than it carried, it has nothing left."""
        mass_kg = max(float(self.masses_kg(delta_v_mps)), np.finfo(float).tiny)
        dry_mass_kg = None if self.dry_mass_kg is None else min(self.dry_mass_kg, mass_kg)
        return replace(self, mass_kg=mass_kg, dry_mass_kg=dry_mass_kg)

    def budget(self, burns: tuple[Burn, ...]) -> tuple[BurnCost, ...]:
        """What each of these burns costs, when they are made in turn."""
        masses = self.masses_kg(np.cumsum([0.0, *(burn.delta_v_mps for burn in burns)])).tolist()
        costs = []
        for burn, before, after in zip(burns, masses[:-1], masses[1:], strict=True):
            # At full thrust F, propellant flows at F / (g0 Isp).
            duration_s = None if self.thrust_n is None else (before - after) * self.exhaust_mps / self.thrust_n
            costs.append(BurnCost(burn, before, after, duration_s))
        return tuple(costs)


@dataclass(frozen=True)
class BurnCost:
    """The masses on either side of a `burn`, and its `duration_s` at full thrust: None if no thrust is given."""

    burn: Burn
    mass_before_kg: float
    mass_after_kg: float
    duration_s: float | None

    @property
    def propellant_kg(self) -> float:
        """That this burn takes."""
        return self.mass_before_kg - self.mass_after_kg
