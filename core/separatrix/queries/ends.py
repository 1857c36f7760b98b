"""End points from text, as the commands and the window take them."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, unknown_name
from separatrix.formats.flights.reading import read_trajectory
from separatrix.formats.text import number_in
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.orbits.families.family import EXACT_KEYS
from separatrix.orbits.families.names import family_name
from separatrix.orbits.tori.end_point import OnTorus
from separatrix.orbits.tori.family import torus_round
from separatrix.orbits.tori.torus import Torus
from separatrix.runner import Runner
from separatrix.store.catalog import Catalog
from separatrix.trajectories.ends.conics import CircularOrbit, EllipticOrbit, Entry
from separatrix.trajectories.ends.end_points import EndPoint
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.ends.states import DatedState, FixedState
from separatrix.trajectories.events import Moment
from separatrix.trajectories.trajectory import Trajectory

EXAMPLES = '"earth altitude_km=200", "L2-halo-south period_days=6.5624", "state X Y Z VX VY VZ" or "flight.oem"'
_KEY = re.compile(r"(?:^|[\s,;]+)([A-Za-z][\w-]*)\s*=\s*")
_CONIC_KEYS = ("altitude_km", "inclination_deg", "periapsis_km", "apoapsis_km", "angle_deg")
_FILE_KEYS = ("epoch", "kernel", "spacecraft")
_FILE_ENDING = re.compile(r"\.[A-Za-z]\w*$")


@dataclass(frozen=True)
class End:
    """An end `point`; the `moment` of a flight that it is, if it is one; and `notes` on what was chosen."""

    point: EndPoint
    moment: Moment | None = None
    notes: tuple[str, ...] = ()
    epoch_s: float | None = None  # the moment's date

    @property
    def sun_angle(self) -> float:
        """At its moment, or else 0."""
        angles = self.moment.model.sun_angles(np.array([self.moment.time])) if self.moment else None
        return 0.0 if angles is None else float(angles[0])

    def state_in(self, model: Model) -> Array:
        """One state (6,) on it, at the model's time 0."""
        if self.moment is None or isinstance(self.point, DatedState):  # which scales its own speeds
            return self.point.first_state(model)
        state = self.point.first_state(model)
        return np.r_[state[:3], state[3:] * model.speed_scales(np.zeros(1))[0]]


def head_and_values(text: str) -> tuple[str, dict[str, str]]:
    head, *parts = _KEY.split(text.strip())
    keys = [key.casefold().replace("-", "_") for key in parts[0::2]]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"{twice} is given twice in {text!r}")
    return head.strip().strip("\"'"), dict(
        zip(keys, (value.strip().strip("\"'") for value in parts[1::2]), strict=True)
    )


def numbers_of(values: dict[str, str], known: Collection[str]) -> dict[str, float]:
    for key in values:
        if key not in known:
            raise unknown_name("key", key, known)
    return {key: number_in(key, value) for key, value in values.items()}


def _state(words: str) -> FixedState:
    words = words.strip(" ()[]")
    cells = [cell.strip(",;") for cell in words.split()] if " " in words else re.split("[,;]", words)
    cells = [cell for cell in cells if cell]
    if len(cells) != 6:
        raise InputError(f"a state is six numbers, x y z vx vy vz, not {len(cells)}")
    return FixedState(
        [number_in(name, cell) for name, cell in zip(("x", "y", "z", "vx", "vy", "vz"), cells, strict=True)]
    )


def _conic(body: str, values: dict[str, str]) -> EndPoint:
    numbers = numbers_of(values, _CONIC_KEYS)
    shapes = {
        frozenset(["altitude_km"]): CircularOrbit,
        frozenset(["periapsis_km", "apoapsis_km"]): EllipticOrbit,
        frozenset(["altitude_km", "angle_deg"]): Entry,
    }
    shape = shapes.get(frozenset(numbers) - {"inclination_deg"})
    if shape is None:
        raise InputError(
            f"about {body}, give altitude_km for a circular orbit, periapsis_km and apoapsis_km for an elliptic one, "
            "or altitude_km and angle_deg for an entry"
        )
    return shape(body, **numbers)


def _member(system: System, name: str, values: dict[str, str], catalog: Catalog, runner: Runner | None) -> End:
    """Or with an `amplitude_km`, the torus of that size round the member."""
    mode = values.pop("mode", None)
    typed = {"jacobi" if key == "c" else key: value for key, value in values.items()}
    numbers = numbers_of(typed, (*EXACT_KEYS, "amplitude_km"))
    amplitude_km = numbers.pop("amplitude_km", None)
    if len(numbers) != 1:
        raise InputError(f"choose a member of {name} by one of {', '.join(EXACT_KEYS)}, as in '{name} jacobi=3.1'")
    if mode and amplitude_km is None:
        raise InputError("a mode is for a torus: give its amplitude_km too")
    members = catalog.family(system, name, runner).require_at(**numbers)
    chosen = next((member for member in members if not member.impacts), members[0])
    notes = chosen.warnings
    if len(members) > 1:
        facts = f"C = {chosen.jacobi:.6f} and a period of {chosen.period_days:.4f} days"
        notes = (f"Of {len(members)} such members of {name}, this one has {facts}.", *notes)
    if amplitude_km is None:
        return End(OnOrbit(chosen), notes=notes)
    return End(OnTorus(torus_round(chosen, amplitude_km, mode, runner=runner)), notes=notes)


def at_moment(moment: Moment) -> End:
    """The state of any flight at one moment, with its date if it has one."""
    if moment.epoch_s is None:
        return End(FixedState(moment.state, moment.model.system), moment)
    return End(DatedState.of(moment.model, moment.time, moment.state), moment, epoch_s=moment.epoch_s)


def _in_file(system: System, path: Path, values: dict[str, str]) -> End:
    for key in values:
        if key not in _FILE_KEYS:
            raise unknown_name("key", key, _FILE_KEYS)
    kernels = [values["kernel"]] if "kernel" in values else []
    flight = read_trajectory(path, system, kernels=kernels, spacecraft=values.get("spacecraft"))
    moment = flight.moment_at(values.get("epoch"))
    epoch_s = None if flight.epoch_s is None else flight.epoch_s + moment.time * flight.system.time_s
    return replace(at_moment(moment), notes=flight.notes, epoch_s=epoch_s)


def read_end(text: str, system: System, catalog: Catalog | None = None, runner: Runner | None = None) -> End:
    head, values = head_and_values(text)
    if not head:
        raise InputError(f"an end point is written as {EXAMPLES}, not {text!r}")
    if head.casefold().startswith("state") and not head[5:6].isalpha() and not _FILE_ENDING.search(head):
        numbers_of(values, ())
        return End(_state(head[5:]))
    bodies = {name.casefold(): system.bodies[index % 2] for index, name in enumerate((*system.bodies, "P1", "P2"))}
    if head.casefold() in bodies:
        return End(_conic(bodies[head.casefold()], values))
    if _FILE_ENDING.search(head) or Path(head).expanduser().is_file():
        return _in_file(system, Path(head).expanduser(), values)
    if set(values) & set(_CONIC_KEYS) - set(EXACT_KEYS):
        raise unknown_name(f"body of {system.name}", head, system.bodies)
    if " " in head:
        raise InputError(f"an end point is written as {EXAMPLES}, not {text!r}")
    return _member(system, family_name(head), values, catalog or Catalog(), runner)


def as_end(end: Any, system: System, runner: Runner | None = None, catalog: Catalog | None = None) -> End:
    """Whatever may stand for an end point: one itself, its text, an orbit, a torus, a moment, or six numbers."""
    if isinstance(end, End):
        return end
    if isinstance(end, str):
        return read_end(end, system, catalog, runner)
    owner = getattr(getattr(end, "model", end), "system", None) or getattr(
        getattr(end, "orbit", None), "system", system
    )
    if abs(owner.mu / system.mu - 1) > 1e-14:
        raise InputError(f"an end point is in the system {owner.name}, with mu = {owner.mu:.12g}, and not in this one")
    if isinstance(end, EndPoint):
        return End(end)
    if isinstance(end, Moment):
        return at_moment(end)
    if isinstance(end, Torus):
        return End(OnTorus(end))
    if hasattr(end, "period"):
        return End(OnOrbit(end))
    if isinstance(end, Trajectory):
        return at_moment(Moment(end.model, end.start, end.states[0]))
    return End(FixedState(end))


def end_point(text: str, system: System, catalog: Catalog | None = None, runner: Runner | None = None) -> EndPoint:
    """An end point from its description.

    Parameters
    ----------
    text : str
        A circular orbit, "moon altitude_km=100 inclination_deg=90"; an elliptic one, "earth periapsis_km=250
        apoapsis_km=35786"; an entry, "earth altitude_km=120 angle_deg=-6"; a member of a family, "L2-halo-south
        period_days=6.5624", or with "amplitude_km=8000" the torus round it; a nondimensional state,
        "state 0.8455 0 0 -0.186 0.47 0"; or the state of a file, "orion.oem epoch=2022-11-25T00:00".
    system : System
    catalog : Catalog, optional
        By default the user's own. A family that it lacks is computed, and kept.
    runner : Runner, optional

    Returns
    -------
    CircularOrbit, EllipticOrbit, Entry, OnOrbit, OnTorus or FixedState
    """
    return read_end(text, system, catalog, runner).point
