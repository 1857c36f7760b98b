"""How far each real force moves a design: which of them matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.real.forces import Force, GravityField, LightPressure, checked_forces, force_name
from separatrix.models.real.orientation import ORIENTED
from separatrix.runner import Runner
from separatrix.trajectories.trajectory import Trajectory
from separatrix.trajectories.views import HasTrajectory, as_trajectory

USUAL_LIGHT = LightPressure(10, 1000, 1.5)
_STEPS_PER_SAMPLE = 4  # of the integrator
_MOST_SAMPLES = 1000


@dataclass(frozen=True, eq=False)
class ForceEffects(HasTrajectory):
    """What each force does to a design whose first state and manoeuvres stay as they are.

    Attributes
    ----------
    trajectory : Trajectory
    names : tuple of str
    included : tuple of bool
        Whether the design's model has the force. If so, the effect is that of leaving it out.
    days : ndarray, shape (N,)
    drifts_km : ndarray, shape (forces, N)
        To first order. NaN once it is beyond the Hill radius, where that means nothing.
    """

    trajectory: Trajectory = field(repr=False)
    names: tuple[str, ...]
    included: tuple[bool, ...]
    days: Array = field(repr=False)
    drifts_km: Array = field(repr=False)

    @property
    def lines(self) -> list[str]:
        """For each force, its largest effect in words."""
        lines = []
        for name, included, drifts in zip(self.names, self.included, self.drifts_km, strict=True):
            size = np.nanmax(drifts)
            effect = f"{size:,.3f} km" if size < 10 else f"{size:,.0f} km"
            if np.isnan(drifts[-1]):
                effect = f"over {effect} by day {self.days[np.nanargmax(drifts)]:.3g}"
            lines.append(f"{name}{'' if included else ', left out'}: {effect}")
        return lines


def _short_name(force: Force) -> str:
    if isinstance(force, LightPressure):
        return f"Light on {force.area_m2 / force.mass_kg:.3g} m²/kg"
    return str(replace(force, source=""))


def _usual_forces(model: Ephemeris) -> list[Force]:
    fields = [GravityField.published(name) for name in map(str.capitalize, model.radii_km) if name in ORIENTED]
    light = [USUAL_LIGHT] if model.body_states(np.zeros(1), "Sun") is not None else []
    return list({force_name(force): force for force in (*fields, *light, *model.forces)}.values())


def _segments(trajectory: Trajectory) -> tuple[Array, Array]:
    """Short ones (N, 7) that cover it, with their stops (N,)."""
    paths = [coast.path().nodes for coast in trajectory.coasts]
    stride = max(sum(map(len, paths)) // _MOST_SAMPLES, _STEPS_PER_SAMPLE)
    starts = np.vstack([nodes[:-1:stride] for nodes in paths])
    return starts, np.r_[starts[1:, 0], trajectory.stop]


def force_effects(design: Any, forces: Sequence[Force] | None = None, runner: Runner | None = None) -> ForceEffects:
    """How far each force would move a design of the ephemeris, if nothing were done about it.

    Parameters
    ----------
    design : Itinerary or Trajectory
    forces : sequence of GravityField and LightPressure, optional
        By default its own, the packaged fields that it lacks, and light pressure on 0.01 m²/kg.
    runner : Runner, optional

    Returns
    -------
    ForceEffects
    """
    runner = runner or Runner()
    trajectory = as_trajectory(design)
    model = trajectory.model
    if not (isinstance(model, Ephemeris) and trajectory.coasts):
        raise InputError(f"{trajectory.label!r} does not coast in the ephemeris: correct it there first")
    chosen = checked_forces(_usual_forces(model) if forces is None else forces)
    starts, stops = _segments(trajectory)
    with_all = model.propagate(starts, stops, stm=True)
    assert with_all.stm is not None
    pushes = np.zeros((len(starts), 6, len(chosen)))
    for index, force in enumerate(chosen):
        runner.report("Weighing the forces", index / len(chosen))
        others = [each for each in model.forces if force_name(each) != force_name(force)]
        changed = model.with_forces(others if force in model.forces else [*others, force])
        pushes[..., index] = changed.propagate(starts, stops).states - with_all.states

    system = model.system
    drifts = np.zeros((len(chosen), len(starts) + 1))
    offsets = np.zeros((6, len(chosen)))
    scales = np.linalg.norm(model.frames(stops)[1][:, :3, 0], axis=1)  # the rotating frame stretches
    for index, (matrix, push) in enumerate(zip(with_all.stm, pushes, strict=True)):
        offsets = matrix @ offsets + push
        offsets[:, np.linalg.norm(offsets[:3], axis=0) > system.hill_radius] = np.nan
        drifts[:, index + 1] = np.linalg.norm(offsets[:3], axis=0) * scales[index]
    days = np.r_[trajectory.start, stops] * system.time_days
    included = tuple(force in model.forces for force in chosen)
    return ForceEffects(trajectory, tuple(map(_short_name, chosen)), included, days, drifts * system.length_km)
