"""The section of periapses or apoapses about one of the primaries."""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, inverse, norm
from separatrix.errors import unknown_name
from separatrix.maps.window import Window
from separatrix.models.engine import Event
from separatrix.models.system import System

CHOICES = {
    "body": ("P1", "P2"),
    "kind": ("periapsis", "apoapsis"),
    "sense": ("prograde", "retrograde"),
    "coordinates": ("xy", "angle"),
}
_SAME_SHEET = 1e-4  # relative, in distance


@dataclass(frozen=True)
class Apsis:
    """A section of apses about one of the primaries.

    Parameters
    ----------
    body : {"P1", "P2"}
    kind : {"periapsis", "apoapsis"}
    sense : {"prograde", "retrograde"}
        In which the apsis is passed, as seen in the rotating frame.
    coordinates : {"xy", "angle"}
        The position; or the direction from the body and the osculating semi-major axis about it. Near the other body,
        two apses can share an angle and an axis. Only that nearer to a Kepler orbit is on the section.
    """

    body: str = "P1"
    kind: str = "periapsis"
    sense: str = "prograde"
    coordinates: str = "xy"
    mirrored = True
    flat = False

    def __post_init__(self) -> None:
        for key, known in CHOICES.items():
            if getattr(self, key) not in known:
                raise unknown_name(f"{key} of an apsis", str(getattr(self, key)), known)

    def __str__(self) -> str:
        return f"{self.sense} {self.kind} about {self.body}"

    @property
    def place(self) -> int:
        return CHOICES["body"].index(self.body)

    @property
    def side(self) -> int:
        return 1 if self.kind == "periapsis" else -1

    @property
    def turn(self) -> int:
        return 1 if self.sense == "prograde" else -1

    @property
    def wraps(self) -> bool:
        return self.coordinates == "angle"

    @property
    def labels(self) -> tuple[str, str]:
        return ("angle", "a") if self.wraps else ("x", "y")

    @property
    def units(self) -> tuple[str, str]:
        return ("rad", "km") if self.wraps else ("km", "km")

    @property
    def mirror(self) -> tuple[int, int]:
        return (-1, 1) if self.wraps else (1, -1)

    @property
    def event(self) -> Event:
        return Event(direction=self.side, body=self.place)

    def _offsets(self, system: System, states: Array) -> Array:
        """Positions from the body, as complex numbers."""
        return system.offsets(states[..., 0])[self.place] + 1j * states[..., 1]

    def offsets_of(self, system: System, jacobi: float, points: Array) -> Array:
        if not self.wraps:
            return self._offsets(system, points)
        from separatrix.kernels.apses import apsis_radii  # numba takes a while to import

        towards = (1 - 2 * self.place) * np.cos(points[..., 0]).ravel()
        axes = points[..., 1].flatten()
        radii = apsis_radii(system.masses[self.place], jacobi, float(self.side), towards, axes)
        return radii.reshape(points.shape[:-1]) * np.exp(1j * points[..., 0])

    def states_at(self, system: System, jacobi: float, offsets: Array, height: float = 0.0) -> Array:
        """Apses at these places, moving parallel to the plane. The velocity is NaN where there is none."""
        states = np.zeros((*np.shape(offsets), 6))
        states[..., 0] = system.centres[self.place] + offsets.real
        states[..., 1] = offsets.imag
        states[..., 2] = height
        offsets = self._offsets(system, states)
        speeds = np.sqrt(system.potential(states[..., 0], states[..., 1], height) - jacobi)
        velocities = 1j * self.turn * speeds * offsets / np.abs(offsets)
        states[..., 3] = velocities.real
        states[..., 4] = velocities.imag
        reach = np.stack([offsets.real, offsets.imag, states[..., 2]], axis=-1)
        bending = speeds**2 + (reach * system.rates(states)[..., 3:]).sum(axis=-1)
        states[..., 3:5] = np.where(self.side * bending[..., None] > 0, states[..., 3:5], np.nan)
        return states

    @np.errstate(all="ignore")
    def lift(self, system: System, jacobi: float, points: Array) -> Array:
        states = self.states_at(system, jacobi, self.offsets_of(system, jacobi, points))
        if self.wraps:  # the conic that was found may run the other way round
            same = np.abs(self.project(system, states)[..., 1:] / points[..., 1:] - 1) < 1e-6
            states[..., 3:5] = np.where(same, states[..., 3:5], np.nan)
        return states

    @np.errstate(all="ignore")
    def holds(self, system: System, jacobi: float, states: Array) -> Array:
        offsets = self._offsets(system, states)
        held = self.turn * (offsets.real * states[..., 4] - offsets.imag * states[..., 3]) > 0
        if self.wraps:
            held &= np.abs(self.offsets_of(system, jacobi, self.project(system, states)) / offsets - 1) < _SAME_SHEET
        return held

    def _conic(self, system: System, states: Array) -> tuple[Array, Array, Array]:
        """The position, the inertial velocity and the semi-major axis."""
        offsets = self._offsets(system, states)
        moving = states[..., 3] + 1j * (states[..., 4] + offsets)
        return offsets, moving, 1 / (2 / np.abs(offsets) - np.abs(moving) ** 2 / system.masses[self.place])

    @np.errstate(all="ignore")
    def project(self, system: System, states: Array) -> Array:
        if not self.wraps:
            return states[..., :2]
        offsets, _, axes = self._conic(system, states)
        return np.stack([np.angle(offsets), axes], axis=-1)

    @np.errstate(all="ignore")
    def project_changes(self, system: System, states: Array, changes: Array) -> Array:
        if not self.wraps:
            return changes[..., :2]
        offsets, moving, axes = self._conic(system, states[..., None, :])
        shifts = changes[..., 0] + 1j * changes[..., 1]
        gained = (moving.conj() * (changes[..., 3] + 1j * (changes[..., 4] + shifts))).real / system.masses[self.place]
        spread = shifts / offsets
        return np.stack([spread.imag, 2 * axes**2 * (gained + spread.real / np.abs(offsets))], axis=-1)

    @np.errstate(all="ignore")
    def lift_derivative(self, system: System, states: Array) -> Array:
        offsets = self._offsets(system, states)[..., None]
        velocities = (states[..., 3] + 1j * states[..., 4])[..., None]
        rises = system.potential_gradient(states[..., :3])[..., :2]
        kicks = velocities * (0.5 * rises / np.abs(velocities) ** 2 + 1j * (np.array([1, 1j]) / offsets).imag)
        by_place = np.zeros((*states.shape[:-1], 2, 6))
        by_place[..., :2] = np.eye(2)
        by_place[..., 3] = kicks.real
        by_place[..., 4] = kicks.imag
        return inverse(self.project_changes(system, states, by_place)) @ by_place if self.wraps else by_place

    def poles(self, system: System) -> Array:
        return np.empty(0)

    def _reach(self, system: System) -> float:
        return 0.25 * (system.hill_radius if self.place else 1.0)

    @np.errstate(all="ignore")
    def chart(self, system: System, jacobi: float, points: Array) -> Array:
        """The position, with its length replaced by the root of that. It has no wrap, whatever the coordinates."""
        offsets = self.offsets_of(system, jacobi, points)
        charted = offsets / np.sqrt(np.abs(offsets) * self._reach(system))
        return np.stack([charted.real, charted.imag], axis=-1)

    @np.errstate(all="ignore")
    def chart_derivative(self, system: System, jacobi: float, points: Array) -> Array:
        offsets = self.offsets_of(system, jacobi, points)[..., None]
        shifts = np.array([1, 1j])
        if self.wraps:
            shifts = self.lift_derivative(system, self.states_at(system, jacobi, offsets[..., 0]))[..., :2] @ shifts
        changes = (shifts - 0.5 * offsets * (shifts / offsets).real) / np.sqrt(np.abs(offsets) * self._reach(system))
        return np.stack([changes.real, changes.imag], axis=-2)

    def _uncharted(self, system: System, charted: Array) -> Array:
        return (charted[..., 0] + 1j * charted[..., 1]) * norm(charted) * self._reach(system)

    @np.errstate(all="ignore")
    def unchart(self, system: System, jacobi: float, charted: Array) -> Array:
        offsets = self._uncharted(system, charted)
        if self.wraps:
            return self.project(system, self.states_at(system, jacobi, offsets))
        return np.stack([system.centres[self.place] + offsets.real, offsets.imag], axis=-1)

    @np.errstate(all="ignore")
    def separation(self, system: System, jacobi: float, points: Array, others: Array) -> tuple[Array, Array]:
        ours = self.offsets_of(system, jacobi, points)
        theirs = self.offsets_of(system, jacobi, others)
        return np.abs(ours - theirs), np.abs(np.angle(ours / theirs))

    def scatter(self, system: System, jacobi: float, window: Window, count: int, rng: np.random.Generator) -> Array:
        points = window.at(rng.random((count, 2)))
        return points[np.isfinite(self.lift(system, jacobi, points)).all(axis=1)]

    def trial_points(self, system: System, window: Window) -> Array:
        return window.pixels(256, 256)
