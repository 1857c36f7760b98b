"""Find the manoeuvres in a table of states: wherever a state is not where the one before it would have coasted.

A model of point masses leaves out oblateness and light pressure, so a miss counts only if it is more than those could
cause. Neighbouring misses are one burn. Its equivalent impulse is where the coast before it, carried on, comes nearest
to the coast after it, carried back. Where those do not meet, the file has joined two solutions.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import Model
from separatrix.trajectories.events import Manoeuvre, Moment

SMALLEST_BURN_MPS = 0.05
SMALLEST_AT_A_JUMP_MPS = 2.0  # two solutions for one coast may differ by less
_QUICKEST_DRIFT_S = 3600.0  # or by a speed that would open the jump between them in longer than this
_SMALLEST_IMPULSE = 1e-7  # nondimensional, between two states of one time: less is the rounding of their digits
_SMALLEST_MISS_MPS = 0.005  # in one interval: a burn may be spread over several
_UNMODELLED_MPS2 = 2e-6  # light pressure, venting and the small pulses of attitude control
_OVER_USUAL = 5.0  # times a file's median miss in acceleration, which shows how well the model suits it
_LARGEST_USUAL_MPS2 = 2e-5  # a median above this is thrust, and not the model's fault
_OBLATENESS = {"Earth": 1.2e-3, "Moon": 6e-4, "Mars": 2.5e-3, "Sun": 0.0}  # J2, with room for the higher terms
_ANY_OBLATENESS = 0.017  # Saturn's is the largest of a planet
_ATMOSPHERE_KM = {"Earth": 125.0, "Mars": 125.0, "Venus": 200.0, "Titan": 1000.0}  # under this, a miss is drag
_SMALLEST_JUMP_KM = 0.5
_BENDING = 0.1  # of delta-v times duration: how far the coasts may miss each other when the thrust turns
_MEETING_STEPS = 3


@dataclass(frozen=True, eq=False)
class FoundBurn(Manoeuvre):
    """The impulse that stands for a real burn, which lay between the nondimensional times `start` and `stop`."""

    start: float = field()  # or a dataclass would take the impulse's own `start` for a default
    stop: float = field()

    @property
    def altitudes_km(self) -> Array:
        """Above P1 and P2."""
        offsets = [self.model.about(np.array([self.time]), self.state[None], body)[0, :3] for body in range(2)]
        return self.model.system.altitudes_km(np.linalg.norm(offsets, axis=1))

    @property
    def within_s(self) -> float:
        """The time between the last sample before it and the first after it."""
        return (self.stop - self.start) * self.model.system.time_s


@dataclass(frozen=True, eq=False)
class Jump(Moment):
    """A step in position, which no manoeuvre explains."""

    distance_km: float
    speed_mps: float


@dataclass(frozen=True)
class Misses:
    """For each interval between samples: the `offsets` (n - 1, 6) of its end from a coast, along the axes of `about`,
    and the coast's `least_distance` (n - 1, 2) from the two bodies.
    """

    offsets: Array
    least_distance: Array

    @classmethod
    def of(cls, model: Model, nodes: Array) -> "Misses":
        times = nodes[1:, 0]
        coasted = model.propagate(nodes[:-1], times)
        offsets = model.about(times, nodes[1:, 1:], 1) - model.about(times, coasted.states, 1)
        return cls(np.nan_to_num(offsets), coasted.least_distance)


def _explained_mps2(model: Model, least_distance: Array) -> Array:
    """The most that the two bodies' shapes can pull, which is 3 J2 GM R² / r⁴; infinite in an atmosphere."""
    system = model.system
    total = np.zeros(len(least_distance))
    for body, name in enumerate(system.bodies):
        distance = np.maximum(least_distance[:, body], max(system.radii[body], np.finfo(float).eps))
        oblateness = _OBLATENESS.get(name, _ANY_OBLATENESS)
        total += 3 * oblateness * model.gm(body) * system.radii[body] ** 2 / distance**4
        total[system.altitudes_km(least_distance)[:, body] < _ATMOSPHERE_KM.get(name, -np.inf)] = np.inf
    return total * system.speed_mps / system.time_s


def _unexplained(model: Model, nodes: Array, misses: Misses) -> Array:
    """Whether each interval holds more than the model's own errors."""
    system = model.system
    seconds = np.diff(nodes[:, 0]) * system.time_s
    distance_km, speed_mps = np.linalg.norm(misses.offsets.reshape(-1, 2, 3), axis=2).T
    distance_km = distance_km * system.length_km
    speed_mps = speed_mps * system.speed_mps
    lasting = seconds > 0
    usual = min(np.median(speed_mps[lasting] / seconds[lasting]), _LARGEST_USUAL_MPS2)
    allowed_mps = np.full(len(seconds), _SMALLEST_MISS_MPS)
    accelerations = _explained_mps2(model, misses.least_distance) + max(_UNMODELLED_MPS2, _OVER_USUAL * usual)
    allowed_mps[lasting] += accelerations[lasting] * seconds[lasting]
    return ~lasting | (speed_mps > allowed_mps) | (distance_km > _SMALLEST_JUMP_KM + 1e-3 * allowed_mps * seconds)


def _brackets(nodes: Array, unexplained: Array) -> tuple[Array, Array]:
    """The samples (N, 7) before and after each run of unexplained intervals.

    A run that takes no time is of impulses that the file itself marks, one straight after another. They stay apart.
    """
    edges = np.diff(np.r_[0, unexplained, 0])
    pairs: list[tuple[int, int]] = []
    for first, last in np.flatnonzero(edges).reshape(-1, 2).tolist():
        at_one_time = nodes[first, 0] == nodes[last, 0]
        pairs += list(pairwise(range(first, last + 1))) if at_one_time else [(first, last)]
    firsts, lasts = np.array(pairs, np.intp).reshape(-1, 2).T
    return nodes[firsts], nodes[lasts]


def _meeting(model: Model, firsts: Array, lasts: Array) -> tuple[Array, Array, Array]:
    """The times (N,) at which coasts from `firsts` and back from `lasts` are nearest, and the states of each then."""
    times = 0.5 * (firsts[:, 0] + lasts[:, 0])
    for step in range(_MEETING_STEPS + 1):
        before = model.propagate(firsts, times).states
        after = model.propagate(lasts, times).states
        if step < _MEETING_STEPS:
            apart, parting = np.hsplit(model.about(times, after, 1) - model.about(times, before, 1), 2)
            late = (apart * parting).sum(axis=1) / np.maximum((parting * parting).sum(axis=1), np.finfo(float).tiny)
            times = np.clip(times - np.nan_to_num(late), firsts[:, 0], lasts[:, 0])
    return times, before, after


def burns_and_jumps(model: Model, nodes: Array, misses: Misses) -> tuple[tuple[FoundBurn, ...], tuple[Jump, ...]]:
    system = model.system
    firsts, lasts = _brackets(nodes, _unexplained(model, nodes, misses))
    burns = []
    jumps = []
    if len(firsts):
        for first, last, time, before, after in zip(firsts, lasts, *_meeting(model, firsts, lasts), strict=True):
            burn = FoundBurn(model, float(time), before, (after - before)[3:], float(first[0]), float(last[0]))
            step = np.diff(model.about(np.full(2, time), np.array([before, after]), 1)[:, :3], axis=0)
            distance_km = float(np.linalg.norm(step) * system.length_km)
            least_mps = SMALLEST_BURN_MPS if burn.within_s else _SMALLEST_IMPULSE * system.speed_mps
            if distance_km > _SMALLEST_JUMP_KM + _BENDING * 1e-3 * burn.delta_v_mps * burn.within_s:
                jumps.append(Jump(model, burn.time, before, distance_km, burn.delta_v_mps))
                least_mps = max(SMALLEST_AT_A_JUMP_MPS, 1e3 * distance_km / _QUICKEST_DRIFT_S)
            if burn.delta_v_mps > least_mps:
                burns.append(burn)
    return tuple(burns), tuple(jumps)
