"""The path that station-keeping holds, cut at the *stations* where it burns, with its transition matrices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.engine import EITHER, Event
from separatrix.models.model import Model, Samples
from separatrix.solvers.correction.real_versions import gentlest_time
from separatrix.trajectories.crossings import PlaneEvent
from separatrix.trajectories.periodic.orbit import Orbit
from separatrix.trajectories.periodic.stability import tidal_strength
from separatrix.trajectories.trajectory import Trajectory

MOST_STATIONS = 20_000
XZ_PLANE = Event((0.0, 1.0, 0.0), 0.0, EITHER)
_GROWTH_BETWEEN_BURNS = 10.0
_GROWTH_TO_TARGET = 1500.0  # beyond it, what a burn does there is no longer nearly linear
_MOST_REVOLUTIONS_AHEAD = 6.75  # from an NRHO's apolune, that takes in the seventh perilune
_CLOSE_PASS = 10.0  # times the tide of the median moment: a burn there is too sensitive to its timing
_OFF_STATION = 0.0137  # of a coast: no symmetry puts a crossing there
# The least time between burns on a stable orbit, where they would chase the noise of navigation; and the most on a very
# unstable one, where an error may grow far more within a revolution than over it.
_USUAL_COAST = 1.0
_UNSTABLE = 1.05  # a multiplier above this counts


@dataclass(frozen=True)
class Rhythm:
    """A path's mean `period`, the time of its `first` gentlest point, and the sizes (6,) of its `multipliers`."""

    period: float
    first: float
    multipliers: Array

    @classmethod
    def of_orbit(cls, orbit: Orbit) -> Rhythm:
        return cls(orbit.period, gentlest_time(orbit), np.abs(orbit.multipliers))

    @classmethod
    def of_coast(cls, coast: Trajectory) -> Rhythm:
        """For one that goes round and round, crossing y = 0 once each way. Its multipliers come by repeated QR."""
        times = coast.crossings(PlaneEvent(direction=1))[:, 0]
        if len(times) < 3 or np.ptp(np.diff(times)) > 0.5 * np.diff(times).mean():
            raise InputError(f"{coast.label!r} does not go round an orbit: it needs three regular crossings of y = 0")
        period = float(np.diff(times).mean())
        first = gentlest_time(coast.between(coast.start, coast.start + period))
        cuts = np.arange(first, coast.stop - _OFF_STATION * period, period / 3)
        cuts = cuts[: len(cuts) - (len(cuts) - 1) % 3]
        basis = np.eye(6)
        growths = []
        for matrix in _transitions(coast.model, np.column_stack([cuts, coast.at(cuts)])):
            basis, triangle = np.linalg.qr(matrix @ basis)
            growths.append(np.log(np.abs(np.diag(triangle))))
        settled = np.reshape(growths, (-1, 3, 6)).sum(axis=1)[len(growths) // 6 :].mean(axis=0)
        # The drift along the path grows in proportion to time, which over a short one passes for a slow exponential.
        return cls(period, first, np.exp(np.where(settled > 0.25 * settled.max(), settled, 0.0)))

    @property
    def unstable_modes(self) -> int:
        return min(int((self.multipliers > _UNSTABLE).sum()), 2)

    @property
    def _exponent(self) -> float:
        return float(np.log(max(self.multipliers.max(), _UNSTABLE)))

    @property
    def usual_step(self) -> float:
        """The time between burns."""
        if not self.unstable_modes:
            return self.period * float(np.ceil(_USUAL_COAST / self.period))
        count = self._exponent / np.log(_GROWTH_BETWEEN_BURNS)
        return self.period / float(np.ceil(max(count, self.period / _USUAL_COAST))) if count > 1 else self.period

    @property
    def horizon(self) -> float:
        """How far ahead a burn aims."""
        return self.period * min(np.log(_GROWTH_TO_TARGET) / self._exponent, _MOST_REVOLUTIONS_AHEAD)

    @property
    def spare(self) -> float:
        """The length of path that is needed beyond the last burn."""
        return self.horizon + max(self.period, self.usual_step)


def _transitions(model: Model, nodes: Array) -> Array:
    matrices = model.propagate(nodes[:-1], nodes[1:, 0], stm=True).stm
    assert matrices is not None
    return matrices


def repeated(orbit: Orbit, until: float) -> Trajectory:
    """Whole revolutions, up to this time at least."""
    count = int((until - orbit.start) / orbit.period) + 1
    if count > MOST_STATIONS:
        raise InputError(f"that is {count:,} revolutions of {orbit.label}, and at most {MOST_STATIONS:,} are simulated")
    nodes = np.tile(orbit.nodes[:-1], (count + 1, 1, 1))
    nodes[:, :, 0] += orbit.period * np.arange(count + 1)[:, None]
    return Trajectory(orbit.model, nodes.reshape(-1, 7)[: count * (len(orbit.nodes) - 1) + 1], orbit.label)


@dataclass(frozen=True, eq=False)
class Reference:
    """Nodes (n, 7) at the `stations`, of which the first `count` + 1 are visited."""

    model: Model
    rhythm: Rhythm
    stations: Array
    count: int

    @classmethod
    def along(cls, coast: Trajectory, rhythm: Rhythm, span: float, step: float) -> Reference:
        """Evenly in time from the gentlest point; or half a step later, if that keeps them further from a body."""
        count = max(round(span / step), 1)
        if count > MOST_STATIONS:
            raise InputError(f"that is {count:,} burns, and at most {MOST_STATIONS:,} are simulated")

        def tides(times: Array) -> Array:
            return tidal_strength(coast.system, coast.at(np.minimum(rhythm.first + times, coast.stop)))

        usual = np.median(tides(np.linspace(0, rhythm.period, 50)))
        worst = [tides(step * (np.arange(np.ceil(rhythm.period / step - 1e-9)) + shift)).max() for shift in (0.0, 0.5)]
        shift = 0.5 if worst[0] > max(_CLOSE_PASS * usual, worst[1]) else 0.0
        times = np.arange(rhythm.first + shift * step, coast.stop - _OFF_STATION * step, step)
        return cls(coast.model, rhythm, np.column_stack([times, coast.at(times)]), min(count, len(times) - 2))

    @cached_property
    def transitions(self) -> Array:
        """From each station to the next, (n - 1, 6, 6)."""
        return _transitions(self.model, self.stations)

    @cached_property
    def crossings(self) -> Samples:
        """Of y = 0, each owned by the station before it. The search is cut elsewhere, since a station may be on one."""
        times = self.stations[:, 0]
        cuts = times[:-1] + _OFF_STATION * np.diff(times)
        starts = np.column_stack([cuts, self.model.propagate(self.stations[:-1], cuts).states])
        nodes = self.model.crossings(starts, np.r_[cuts[1:], times[-1]], XZ_PLANE).nodes
        return Samples(np.searchsorted(times[:-1], nodes[:, 0], side="right") - 1, nodes)
