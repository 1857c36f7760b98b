"""Designs that no map gives, from a first guess and the corrector: Lissajous orbits, and parking-orbit departures."""

from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError, InputError, require_number, require_positive, unknown_name
from separatrix.models.cr3bp import CR3BP
from separatrix.models.elements import Osculating
from separatrix.models.engine import Event
from separatrix.models.system import System
from separatrix.orbits.tubes.tube import ApsisEvent, Tube
from separatrix.runner import Runner
from separatrix.solvers.correction.corrector import correct
from separatrix.solvers.correction.outcome import Correction
from separatrix.trajectories.designs.constraints import Constraint
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import MOST_REVOLUTIONS, Leg
from separatrix.trajectories.ends.conics import CircularOrbit
from separatrix.trajectories.trajectory import Trajectory

_COLLINEAR = ("L1", "L2", "L3")
_NODES_PER_TURN = 16
_MOST_INSERTIONS = 4000
_AIMING_ROUNDS = 12
_AIMED = 1e-3  # the relative miss of a periapsis that the corrector can take from there


def _linear_motion(system: System, centre: Array, y_amplitude: float, z_amplitude: float, revolutions: float) -> Array:
    """Nodes of the bounded motion about a collinear point, from the highest z."""
    stiffness = float((system.masses / system.distances(centre) ** 3).sum())
    rate = np.sqrt(1 - 0.5 * stiffness + 0.5 * np.sqrt(9 * stiffness**2 - 8 * stiffness))
    flatness = 2 * rate / (rate**2 + 1 + 2 * stiffness)
    times = np.linspace(0, revolutions * 2 * np.pi / rate, int(np.ceil(revolutions * _NODES_PER_TURN)) + 1)
    rates = np.array([rate, rate, np.sqrt(stiffness)])
    waves = np.array([-flatness * y_amplitude, -1j * y_amplitude, z_amplitude]) * np.exp(1j * rates * times[:, None])
    return np.column_stack([times, centre + waves.real, (1j * rates * waves).real])


def lissajous(
    system: System,
    point: str,
    y_amplitude_km: float,
    z_amplitude_km: float,
    revolutions: float = 5.0,
    runner: Runner | None = None,
) -> Correction:
    """A Lissajous orbit with no manoeuvre, from the linear motion as a first guess.

    Parameters
    ----------
    system : System
    point : {"L1", "L2", "L3"}
    y_amplitude_km, z_amplitude_km : float
        Exact at the first turning points of y and z. Later turns differ, the more so the larger the orbit is.
    revolutions : float
    runner : Runner, optional

    Returns
    -------
    Correction
    """
    if str(point).upper() not in _COLLINEAR:
        raise unknown_name("collinear point", str(point), _COLLINEAR)
    centre = system.lagrange_points[_COLLINEAR.index(point.upper())]
    wide = require_positive("y_amplitude_km", y_amplitude_km)
    tall = require_positive("z_amplitude_km", z_amplitude_km)
    revolutions = require_number("revolutions", revolutions, 0.5, MOST_REVOLUTIONS)
    nodes = _linear_motion(system, centre, wide / system.length_km, tall / system.length_km, revolutions)
    guess = Trajectory(CR3BP(system), nodes, f"{point.upper()} Lissajous")
    quarter = 0.25 * guess.days / revolutions
    constraints = [
        Constraint("z_km", tall, 0.0),
        Constraint("vz_mps", 0.0, 0.0),
        Constraint("y_km", wide, quarter),
        Constraint("vy_mps", 0.0, quarter),
    ]
    return correct(Itinerary.of(guess), runner, constraints=constraints, manoeuvres=(), ends="free")


def _falls(model: CR3BP, apoapses: Array, body: int, radius: float) -> tuple[Array, Array]:
    """Slow apoapses (N, 6) until the periapsis before each has this radius; NaN where that fails.

    Returns the slowed states, and nodes (N, 7) at those periapses, with the apoapses at time 0.
    """
    count = len(apoapses)
    seen = Osculating(model, np.zeros(count), apoapses, body)
    aimed = np.full(count, radius)
    starts = np.column_stack([np.zeros(count), apoapses])
    for _ in range(_AIMING_ROUNDS):  # aim a conic lower or higher by as much as the true periapsis missed
        speeds = np.sqrt(2 * seen.gm * aimed / (seen.distance * (seen.distance + aimed)))
        starts[:, 4:] = apoapses[:, 3:] + seen.velocity * (speeds / seen.speed - 1)[:, None]
        found = model.crossings(starts, np.full(count, -2 * np.pi), Event(direction=1, body=body), most=1)
        periapses = np.full((count, 7), np.nan)
        periapses[found.owners] = found.nodes
        reached = model.system.distances(periapses[:, 1:])[:, body]
        aimed = aimed * np.clip(radius / reached, 0.5, 2.0)
    return np.where(np.abs(reached / radius - 1)[:, None] < _AIMED, starts[:, 1:], np.nan), periapses


def from_parking_orbit(
    tube: Tube, body: str, altitude_km: float, inclination_deg: float | None = None, runner: Runner | None = None
) -> Correction:
    """Two manoeuvres from a circular orbit about a body onto a stable tube.

    Every apoapsis of the tube is tried as the place of the second, and the cheapest is corrected and optimised.

    Parameters
    ----------
    tube : Tube
    body : str
    altitude_km : float
    inclination_deg : float, optional
    runner : Runner, optional

    Returns
    -------
    Correction
        Its itinerary ends where the tube's arc does, one step from the orbit. Its intent is from the circular orbit to
        that orbit itself, so a later correction adds a small last manoeuvre.
    """
    if tube.kind != "stable":
        raise InputError("a transfer from a parking orbit arrives by a stable tube")
    runner = runner or Runner()
    system = tube.system
    model = CR3BP(system)
    index = system.place_of(body)
    parking = CircularOrbit(system.bodies[index], altitude_km, inclination_deg)
    apoapses = tube.crossings(ApsisEvent(body, "apoapsis"), runner.part(0, 0.2))
    tried = np.arange(0, len(apoapses), len(apoapses) // _MOST_INSERTIONS + 1)
    slowed, periapses = _falls(model, apoapses.nodes[tried, 1:], index, parking.contact(system).radius)
    seen = Osculating(model, periapses[:, 0], periapses[:, 1:], index)
    injections = seen.velocity * (1 - seen.circular_speed / seen.speed)[:, None]
    costs = np.linalg.norm(injections, axis=1) + np.linalg.norm(slowed - apoapses.nodes[tried, 1:], axis=1)
    if not np.isfinite(costs).any():
        raise ConvergenceError(f"no apoapsis of this tube can be reached from {altitude_km:g} km above {body}")

    best = int(np.nanargmin(costs))
    parked = periapses[best] - np.r_[np.zeros(4), injections[best]]
    climb = Trajectory(
        model, np.vstack([parked, periapses[best], np.r_[0.0, slowed[best]]]), f"From {altitude_km:g} km"
    )
    coast = Trajectory(model, apoapses.nodes_to(int(tried[best])), f"Into {tube.label}")
    constraints = Constraint.parking_orbit(body, altitude_km)
    if inclination_deg is not None:
        constraints.append(Constraint("inclination_deg", inclination_deg, body=body))
    design = Itinerary(f"{system.bodies[index]} → {tube.label}", (Leg.of(climb), Leg.of(coast)))
    done = correct(
        design, runner.part(0.2, 1), constraints=constraints, manoeuvres=["start", climb.days], ends="fixed end"
    )
    intent = Intent(parking, tube.end_point, manoeuvres=("start", done.after.legs[0].days, "end"))
    return replace(done, after=replace(done.after, intent=intent))
