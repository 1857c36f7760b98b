"""Transfers between two tubes: the crossings of one that nearly meet crossings of the other, found by a KD-tree.

Positions and velocities are divided by the user's limits on them, so that every acceptable partner of a crossing lies
within a distance of √2. The search widens until no neighbour that is left could beat the best so far.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from separatrix.arrays import Array
from separatrix.errors import InputError, require_positive, unknown_name
from separatrix.models.cr3bp import CR3BP
from separatrix.models.system import System
from separatrix.orbits.tubes.tube import Crossings
from separatrix.runner import Runner, slices
from separatrix.trajectories.base import TrajectoryBase
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Designed, Leg
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.trajectory import Trajectory

RANKINGS = ("delta_v_mps", "gap_km", "flight_days")
_PAIR = np.dtype([("leaving", int), ("arriving", int), *((name, float) for name in RANKINGS)])
_REACH = 2**0.5
_NEIGHBOURS = 8  # at first, and this many times more in each further round
_COMPARISONS_AT_ONCE = 500_000  # about 50 MB
_CROSSINGS_PER_CHUNK = 20_000
_SAME_TIME = 0.25  # two pairs are one transfer if both of their flights agree to this,
_SAME_PLACE = 0.03  # and their places to this many Hill radii
_AT_HOME = 0.05  # Hill radii: two tubes of one orbit meet trivially this near to it


@dataclass(frozen=True, eq=False)
class TubePair(TrajectoryBase, Designed):
    """An arc of an unstable tube that nearly meets an arc of a stable one.

    Attributes
    ----------
    leaving, arriving : Crossings
    numbers : (int, int)
        Of the crossing in each.
    gap_km, delta_v_mps : float
        The differences in position and in velocity there.
    flight_days : float
        From one arc's first state to the other's.
    """

    leaving: Crossings = field(repr=False)
    arriving: Crossings = field(repr=False)
    numbers: tuple[int, int]
    gap_km: float
    delta_v_mps: float
    flight_days: float

    @property
    def system(self) -> System:
        """That of its tubes."""
        return self.leaving.tube.system

    @property
    def label(self) -> str:
        """The names of the two orbits."""
        return f"{self.leaving.tube.label} → {self.arriving.tube.label}"

    @property
    def node(self) -> Array:
        """The time and state (7,) at which the leaving arc crosses."""
        return self.leaving.nodes[self.numbers[0]]

    @cached_property
    def _arcs(self) -> tuple[Array, Array]:
        return self.leaving.nodes_to(self.numbers[0]), self.arriving.nodes_to(self.numbers[1])

    @cached_property
    def itinerary(self) -> Itinerary:
        """The two arcs as legs, with their gap still open. `correct` closes it."""
        model = CR3BP(self.system)
        labels = f"From {self.leaving.tube.label}", f"Into {self.arriving.tube.label}"
        legs = [Leg.of(Trajectory(model, nodes, label)) for label, nodes in zip(labels, self._arcs, strict=True)]
        orbits = (crossings.tube.end_point for crossings in (self.leaving, self.arriving))
        origin, destination = (end if isinstance(end, OnOrbit) else None for end in orbits)
        leaving, arriving = (
            replace(legs[0], asymptotes=(origin, None)),
            replace(legs[1], asymptotes=(None, destination)),
        )
        return Itinerary(self.label, (leaving, arriving))

    @cached_property
    def trajectory(self) -> Trajectory:
        """Both arcs on one clock, with a manoeuvre where they meet. The open gap shows in its residual."""
        first, second = self._arcs
        later = second.copy()
        later[:, 0] = first[-1, 0] + (second[:, 0] - second[0, 0])
        return Trajectory(CR3BP(self.system), np.vstack([first, later]), self.label)

    def _faults(self) -> tuple[str, ...]:
        """Its gap is no fault: it is what `gap_km` measures."""
        return ()


def pair_tubes(
    leaving: Crossings,
    arriving: Crossings,
    gap_km: float,
    delta_v_mps: float,
    days: float | None = None,
    *,
    by: str = "delta_v_mps",
    distinct: bool = True,
    runner: Runner | None = None,
) -> list[TubePair]:
    """Pair each crossing of an unstable tube with its best partner on a stable one.

    Parameters
    ----------
    leaving, arriving : Crossings
        Of the unstable tube, and of the stable one.
    gap_km, delta_v_mps : float
        The largest differences in position and in velocity.
    days : float, optional
        The longest flight. By default, any.
    by : {"delta_v_mps", "gap_km", "flight_days"}
        What makes a partner the best, and orders the result.
    distinct : bool
        Neighbouring arcs give nearly the same transfer; keep only the best of those.
    runner : Runner, optional

    Returns
    -------
    list of TubePair
        The best first.
    """
    system = leaving.tube.system
    if (leaving.tube.kind, arriving.tube.kind, system) != ("unstable", "stable", arriving.tube.system):
        raise InputError("a transfer leaves by an unstable tube and arrives by a stable one of the same system")
    if by not in RANKINGS:
        raise unknown_name("ranking", str(by), RANKINGS)
    if days is None:
        days = (leaving.tube.span - arriving.tube.span) * system.time_days
    limits = {
        "delta_v_mps": require_positive("delta_v_mps", delta_v_mps),
        "gap_km": require_positive("gap_km", gap_km),
        "flight_days": require_positive("days", days),
    }
    pairs = _all_pairs(leaving, arriving, limits, by, runner or Runner())
    pairs = pairs[np.argsort(pairs[by], kind="stable")]
    if distinct and len(pairs):
        pairs = pairs[_distinct(leaving, arriving, pairs)]
    return [
        TubePair(leaving, arriving, (first, second), gap_km=gap, delta_v_mps=cost, flight_days=flight)
        for first, second, cost, gap, flight in pairs.tolist()
    ]


def _all_pairs(leaving: Crossings, arriving: Crossings, limits: dict[str, float], by: str, runner: Runner) -> Array:
    system = leaving.tube.system
    longest = limits["flight_days"] / system.time_days
    scales = np.repeat(
        [longest, limits["gap_km"] / system.length_km, limits["delta_v_mps"] / system.speed_mps], (1, 3, 3)
    )
    same_orbit = np.array_equal(leaving.tube.orbit_nodes, arriving.tube.orbit_nodes)
    departures = _usable(leaving, longest, same_orbit)
    arrivals = _usable(arriving, longest, same_orbit)
    if not (len(departures) and len(arrivals)):
        return np.empty(0, _PAIR)

    tree = KDTree(arriving.nodes[arrivals, 1:] / scales[1:], balanced_tree=False, compact_nodes=False)
    times = arriving.nodes[arrivals, 0] / longest
    pieces = slices(len(departures), _CROSSINGS_PER_CHUNK)
    chunks = ((tree, times, leaving.nodes[departures[piece]] / scales, by) for piece in pieces)
    parts = []
    for piece, part in zip(pieces, runner.map(_best_partners, chunks), strict=True):
        part["leaving"] = departures[piece][part["leaving"]]
        part["arriving"] = arrivals[part["arriving"]]
        parts.append(part)
        runner.report("Pairing", piece.stop / len(departures))
    pairs = np.concatenate(parts)
    for name, limit in limits.items():
        pairs[name] *= limit
    return pairs


def _usable(side: Crossings, longest: float, same_orbit: bool) -> Array:
    usable = np.abs(side.nodes[:, 0]) <= longest
    if same_orbit:
        system = side.tube.system
        orbit = KDTree(Trajectory(CR3BP(system), side.tube.orbit_nodes).path(samples=200).states)
        distances, _ = orbit.query(side.nodes[:, 1:], distance_upper_bound=_AT_HOME * system.hill_radius)
        usable &= np.isinf(distances)
    return np.flatnonzero(usable)


def _best_partners(tree: KDTree, times: Array, nodes: Array, by: str) -> Array:
    """The best pair of each scaled node that has any, with its figures as fractions of the limits."""
    found = []
    pending = np.arange(len(nodes))
    count = _NEIGHBOURS
    while len(pending):
        unsure = []
        for piece in slices(len(pending), max(_COMPARISONS_AT_ONCE // count, 1)):
            pairs, farthest = _best_of_nearest(tree, times, nodes, pending[piece], count, by)
            # A better partner is under the best in one of gap and delta-v, and under 1 in the other.
            rival = _REACH if by == "flight_days" else np.hypot(1.0, np.minimum(pairs[by], 1.0))
            sure = farthest > rival
            found.append(pairs[sure & np.isfinite(pairs[by])])
            unsure.append(pairs["leaving"][~sure])
        pending = np.concatenate(unsure)
        count = min(count * _NEIGHBOURS, tree.n + 1)
    return np.concatenate(found)


def _best_of_nearest(tree: KDTree, times: Array, nodes: Array, rows: Array, count: int, by: str) -> tuple[Array, Array]:
    """Pairs from `count` neighbours, infinite in `by` where none fits; and the distance of the last neighbour."""
    distances, partners = tree.query(nodes[rows, 1:], count, distance_upper_bound=_REACH)
    near = np.isfinite(distances[:, 0])
    rows = rows[near]
    partners = np.minimum(partners[near], tree.n - 1)  # a missing neighbour is numbered n
    offsets = tree.data[partners] - nodes[rows, None, 1:]
    figures = {
        "delta_v_mps": np.linalg.norm(offsets[..., 3:], axis=-1),
        "gap_km": np.linalg.norm(offsets[..., :3], axis=-1),
        "flight_days": nodes[rows, :1] - times[partners],
    }
    fits = np.logical_and.reduce([values <= 1 for values in figures.values()])
    figures[by] = np.where(fits, figures[by], np.inf)
    best = np.arange(len(rows)), figures[by].argmin(axis=1)
    pairs = np.empty(len(rows), _PAIR)
    pairs["leaving"] = rows
    pairs["arriving"] = partners[best]
    for name, values in figures.items():
        pairs[name] = values[best]
    return pairs, distances[near, -1]


def _distinct(leaving: Crossings, arriving: Crossings, pairs: Array) -> Array:
    """A mask of the pairs that are not much the same transfer as an earlier one."""
    departures = leaving.nodes[pairs["leaving"]]
    arrivals = arriving.nodes[pairs["arriving"]]
    places = departures[:, 1:4] / (_SAME_PLACE * leaving.tube.system.hill_radius)
    marks = np.column_stack([departures[:, 0] / _SAME_TIME, arrivals[:, 0] / _SAME_TIME, places])
    tree = KDTree(marks)
    kept = np.ones(len(pairs), bool)
    for index, mark in enumerate(marks):
        if kept[index]:
            kept[tree.query_ball_point(mark, 1.0, p=np.inf)] = False
            kept[index] = True
    return kept
