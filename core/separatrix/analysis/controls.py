"""The two laws of station-keeping. Each gives the burns (N, 3) for the estimated nodes (N, 7) at a station.

Floquet-mode control: Gómez, Howell, Masdemont and Simó (1998). Control of the x-axis crossing: Guzzetti, Zimovan,
Howell and Davis, AAS 17-395.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from separatrix.analysis.reference import XZ_PLANE, Reference
from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.model import Model

TOLERANCE = 1e-11  # of the integrator: far below any error of navigation
_MOST_ITERATIONS = 4
_SETTLED = 0.02  # a change that is this fraction of a burn ends the iteration
_NOISE = 1e-9  # and so does one below this, nondimensional
_MUCH_WORSE = 3.0
_NO_MODE = "The orbit has no unstable mode, so Floquet-mode control never burns."
_UNSEEN_MODE = "Control of the x-axis crossing lets an error of this orbit grow."
_TRUSTED = 3.0  # times the first-order burn and its rounding: an iteration that goes further has lost its way


@dataclass(frozen=True)
class FloquetBurn:
    """The least burn that cancels the unstable modes: `gain` (3, 6) times the offset from the reference `state`."""

    state: Array
    gain: Array

    def __call__(self, model: Model, nodes: Array) -> Array:
        return (nodes[:, 1:] - self.state) @ self.gain.T


def floquet_burns(reference: Reference) -> list[FloquetBurn]:
    """The modes' adjoints are what grows when carried backward, so the path need not be periodic."""
    modes = reference.rhythm.unstable_modes
    adjoints = np.linalg.svd(reference.transitions[-1]).U[:, :modes]
    burns = []
    for station, matrix in zip(reference.stations[-2::-1], reference.transitions[::-1], strict=True):
        adjoints = np.linalg.qr(matrix.T @ adjoints).Q
        burns.append(FloquetBurn(station[1:], -np.linalg.pinv(adjoints[3:].T) @ adjoints.T))
    return burns[::-1][: reference.count]


@dataclass(frozen=True)
class CrossingBurn:
    """The least burn that gives the reference's vx at a later crossing of y = 0.

    Attributes
    ----------
    station, target : ndarray, shape (7,)
        The reference's nodes now, and at that crossing.
    gradient : ndarray, shape (6,)
        Of vx there by the state now.
    window : float
        The crossing is looked for within this time of the reference's.
    """

    station: Array
    target: Array
    gradient: Array
    window: float

    @property
    def gain(self) -> Array:
        """To first order, the burn is this matrix (3, 6) times the offset from the station."""
        return -np.outer(self.gradient[3:], self.gradient) / (self.gradient[3:] @ self.gradient[3:])

    def _misses(self, model: Model, nodes: Array) -> Array:
        """NaN for an arc that has no such crossing."""
        opening = nodes[:, 0] + (self.target[0] - self.station[0] - self.window)
        opening = np.maximum(opening, nodes[:, 0])
        near = np.column_stack([opening, model.propagate(nodes, opening, TOLERANCE).states])
        sound = np.flatnonzero(np.isfinite(near).all(axis=1))
        event = XZ_PLANE._replace(direction=np.sign(self.target[5]))
        found = model.crossings(near[sound], opening[sound] + 2 * self.window, event, TOLERANCE, most=1)
        errors = np.full(len(nodes), np.nan)
        errors[sound[found.owners]] = found.states[:, 3] - self.target[4]
        return errors

    def __call__(self, model: Model, nodes: Array) -> Array:
        """Newton's method along the reference's gradient. Where it fails, the first-order burn stands."""
        slope = np.linalg.norm(self.gradient[3:])
        direction = self.gradient[3:] / slope
        offsets = nodes[:, 1:] - self.station[1:]
        linear = -offsets @ self.gradient / slope
        reach = _TRUSTED * (np.abs(linear) + np.linalg.norm(offsets[:, 3:], axis=1)) + _NOISE
        sizes = linear.copy()
        active = np.arange(len(nodes))
        for _ in range(_MOST_ITERATIONS):
            burnt = nodes[active]
            burnt[:, 4:] += sizes[active, None] * direction
            changes = -self._misses(model, burnt) / slope
            sizes[active] += changes
            astray = ~(np.abs(sizes - linear) <= reach)[active]
            sizes[active[astray]] = linear[active[astray]]
            active = active[~astray & (np.abs(changes) > _SETTLED * np.abs(sizes[active]) + _NOISE)]
            if not len(active):
                break
        return sizes[:, None] * direction


ControlBurn = FloquetBurn | CrossingBurn


def crossing_burns(reference: Reference) -> list[CrossingBurn]:
    """Each aims at the crossing within the horizon whose vx it moves most; if none is within it, at the next."""
    model = reference.model
    stations = reference.stations
    crossings = reference.crossings
    matrices = model.propagate(stations[crossings.owners], crossings.times, stm=True).stm
    assert matrices is not None
    rates = model.rates(crossings.times, crossings.states)
    gradients = matrices[:, 3] - (rates[:, 3] / rates[:, 1])[:, None] * matrices[:, 1]
    gaps = np.diff(np.r_[-np.inf, crossings.times, np.inf])
    windows = np.minimum(0.5 * np.minimum(gaps[1:], gaps[:-1]), 0.25 * reference.rhythm.period)

    burns = []
    for index in range(len(stations) - 2, -1, -1):
        now = stations[index, 0]
        owned, later = np.searchsorted(crossings.owners, [index, index + 1])
        beyond = np.searchsorted(crossings.times, now + reference.rhythm.spare)
        gradients[later:beyond] = gradients[later:beyond] @ reference.transitions[index]
        if index >= reference.count:
            continue
        ahead = np.arange(owned, beyond)[crossings.times[owned:beyond] - now > windows[owned:beyond]]
        if not len(ahead):
            raise InputError("this orbit does not cross y = 0 on every revolution; use Floquet-mode control")
        within = ahead[: max(np.searchsorted(crossings.times[ahead], now + reference.rhythm.horizon), 1)]
        best = within[np.linalg.norm(gradients[within, 3:], axis=1).argmax()]
        burns.append(CrossingBurn(stations[index], crossings.nodes[best], gradients[best].copy(), windows[best]))
    return burns[::-1]


def _log_growth(reference: Reference, burns: Sequence[ControlBurn]) -> float:
    """Of the worst offset over the whole flight, to first order, with these burns made."""
    carried = np.eye(6)
    total = 0.0
    for burn, matrix in zip(burns, reference.transitions, strict=False):
        carried = matrix @ np.vstack([carried[:3], carried[3:] + burn.gain @ carried])
        size = np.linalg.norm(carried)
        carried /= size
        total += np.log(size)
    return total


def control_law(reference: Reference, control: str | None) -> tuple[str, Sequence[ControlBurn], tuple[str, ...]]:
    """The control, its burns, and notes. Unless it is named, it is "crossing" where that holds the orbit."""
    by_modes = floquet_burns(reference)
    notes = () if reference.rhythm.unstable_modes else (_NO_MODE,)
    if control == "floquet":
        return control, by_modes, notes
    try:
        by_crossings = crossing_burns(reference)
    except InputError:
        if control:
            raise
        return "floquet", by_modes, notes
    if _log_growth(reference, by_crossings) <= _log_growth(reference, by_modes) + np.log(_MUCH_WORSE):
        return "crossing", by_crossings, ()
    return (control, by_crossings, (_UNSEEN_MODE,)) if control else ("floquet", by_modes, (_UNSEEN_MODE, *notes))
