"""The version of a periodic orbit that exists among the real bodies: many revolutions, with no manoeuvre."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from separatrix.analysis.sky import Epoch, ephemeris_at
from separatrix.arrays import Array
from separatrix.errors import InputError, require_number, require_positive
from separatrix.models.model import Model
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.runner import Runner
from separatrix.solvers.correction.corrector import correct
from separatrix.trajectories.designs.constraints import Constraint
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import MOST_REVOLUTIONS
from separatrix.trajectories.ends.end_points import FreeEnd
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.periodic.orbit import Orbit, OrbitBase
from separatrix.trajectories.periodic.stability import tidal_strength
from separatrix.trajectories.trajectory import Trajectory
from separatrix.trajectories.views import as_orbit

_SPARE_REVOLUTIONS = 1  # at each end, since a free end strays; they are cut off afterwards
_NODES_PER_REVOLUTION = 32
_CLOCK_STEP = 0.05
_NEARLY_THE_SAME = 0.04  # of an orbit's size
_SINGULAR = 1e-11  # of the largest singular value: the flow's own direction is one that the monodromy keeps


def periodic_orbit(orbit: object) -> Orbit | None:
    """The `Orbit` of a member of a family, a fixed point of a map, an end point, or an itinerary of one such leg."""
    if isinstance(orbit, Itinerary):
        orbit = orbit.legs[0].orbit if len(orbit.legs) == 1 else None
    return as_orbit(orbit) if isinstance(orbit, OrbitBase | OnOrbit) else None


def required_orbit(orbit: object) -> Orbit:
    if (found := periodic_orbit(orbit)) is None:
        raise InputError(f"a periodic orbit is needed, not a {type(orbit).__name__}")
    return found


def gentlest_time(trajectory: Trajectory) -> float:
    """Where the tides are weakest, such as the apolune of an NRHO."""
    path = trajectory.path()
    return float(path.times[tidal_strength(trajectory.system, path.states).argmin()])


def real_period(orbit: Orbit, model: Ephemeris, span: float) -> float:
    """The mean period of its version in the ephemeris, over a flight of this length.

    A system's unit of time need not be that of the real bodies: JPL's for the Earth and the Moon is 2% longer. The
    period in days is kept, as a resonance needs, if an orbit of nearly the same shape has it. Otherwise the shape is.
    """
    natural = orbit.period * model.from_circular(np.outer([0.0, span], np.eye(7)[0]))[1, 0] / span
    state = orbit.at_phases(gentlest_time(orbit))
    monodromy = orbit.model.propagate(np.c_[[0.0], state], np.array([orbit.period]), stm=True).stm
    assert monodromy is not None
    along_the_family = np.linalg.lstsq(monodromy[0] - np.eye(6), orbit.system.rates(state)[0], rcond=_SINGULAR)[0]
    missed = (monodromy[0] - np.eye(6)) @ along_the_family - orbit.system.rates(state)[0]
    change = np.linalg.norm(along_the_family[:3]) * abs(natural - orbit.period)
    exists = np.linalg.norm(missed) < 0.01 * np.linalg.norm(orbit.system.rates(state))
    size = np.ptp(orbit.path().states[:, :3], axis=0).max()
    return orbit.period if exists and change < _NEARLY_THE_SAME * size else float(natural)


def orbit_clock(orbit: Orbit, model: Model, period: float, span: float) -> Callable[[Array], Array]:
    """From times of the ephemeris up to `span`, the revolutions made by the version that has this `real_period`.

    One that keeps its shape runs faster while the primaries are nearer to each other.
    """
    if period == orbit.period:
        return lambda times: times / period
    knots = np.linspace(0, span, int(span / _CLOCK_STEP) + 2)
    turns = model.to_circular(np.outer(knots, np.eye(7)[0]))[:, 0] / orbit.period
    return lambda times: np.interp(times, knots, turns)


def _guess(orbit: Orbit, model: Ephemeris, first: float, revolutions: int, *, same_period: bool) -> Array:
    """Nodes of the orbit from its time `first`, with its shape in the real frame."""
    elapsed = np.linspace(0, revolutions * orbit.period, revolutions * _NODES_PER_REVOLUTION + 1)
    nodes = np.column_stack([elapsed, orbit.at_phases(first + elapsed)])
    if not same_period:
        return model.from_circular(nodes)
    nodes[:, 4:] *= model.speed_scales(elapsed)[:, None]
    return nodes


def real_orbit(orbit: object, epoch: Epoch, days: float, phase: float = 0.0, runner: Runner | None = None) -> Itinerary:
    """A periodic orbit in the ephemeris, at a given phase on a given date.

    Its mean period in days is kept if that changes its size by under 4%, as for an NRHO or a DRO; else its shape is.

    Parameters
    ----------
    orbit : Orbit, Member or PeriodicOrbit
    epoch : date or Ephemeris
        An ephemeris also gives the kernels and the forces.
    days : float
    phase : float
        At the epoch, as a fraction of the period since the orbit's first state.
    runner : Runner, optional

    Returns
    -------
    Itinerary
        One verified coast.
    """
    orbit = required_orbit(orbit)
    system = orbit.system
    model = ephemeris_at(system, epoch)
    model = model.suited_to(None, lambda: orbit.altitudes_km)
    span = require_positive("days", days, MOST_REVOLUTIONS * orbit.period_days) / system.time_days
    first = gentlest_time(orbit)
    period = real_period(orbit, model, span)
    ahead = (require_number("phase", phase) + (orbit.start - first) / orbit.period) % 1
    lead = (ahead + _SPARE_REVOLUTIONS) * period
    revolutions = int(np.ceil((lead + span) / period)) + _SPARE_REVOLUTIONS

    same_period = period == orbit.period
    earlier = model.later(-lead)
    early = ahead + _SPARE_REVOLUTIONS - orbit_clock(orbit, earlier, period, lead)(np.array([lead]))[0]
    nodes = _guess(orbit, earlier, first + early * orbit.period, revolutions, same_period=same_period)

    def free_coast(trajectory: Trajectory) -> Itinerary:
        held = (Constraint("days", trajectory.days, "end"),) if same_period else ()
        return Itinerary.of(trajectory, Intent(FreeEnd(), FreeEnd(), constraints=held, manoeuvres=()))

    whole = correct(free_coast(Trajectory(earlier, nodes, orbit.label)), runner).after.trajectory
    nodes = whole.between(lead, lead + span).nodes.copy()
    nodes[:, 0] -= lead
    return free_coast(Trajectory(model, nodes, orbit.label))
