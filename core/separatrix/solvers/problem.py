"""Trajectories with manoeuvres as a multiple-shooting problem, many of one shape at a time.

The unknowns of each are n nodes and n - 1 impulses. *Joint* j is where the segment from node j meets node j + 1, whose
state is that after impulse j. The first node is the state before any manoeuvre at the start, and the second has its
time: a segment that takes no time stays so.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import Model
from separatrix.solvers.conditions import Condition
from separatrix.solvers.curvature import segment_hessians, track_hessians
from separatrix.solvers.shooting import linearise
from separatrix.solvers.tracks import Track

_LARGEST_UNIT = 0.15
_REACH_PER_DISTANCE = 3.0  # deep in a well, a short way is a large change,
_SPEED_FRACTION = 0.2  # and a high speed a small one
_OUT_OF_REACH = 1e3  # the least distance of a track from the bodies: floors do not apply to it
_FAR_FRACTION = 0.5  # far outside P2's neighbourhood, a long way is a small change


def unit_for(model: Model, nodes: Array) -> float:
    """The unit of lengths and speeds: the Hill radius, or more for a design that stays far from P2."""
    nearest = float(model.system.distances(nodes[..., 1:])[..., 1].min())
    return max(model.system.hill_radius, min(nearest, _LARGEST_UNIT))


@dataclass(frozen=True)
class Guesses:
    """P trajectories on their way to a solution, with the problem linearised about each. The first axis is P.

    Attributes
    ----------
    nodes : ndarray, shape (P, n, 7)
    impulses : ndarray, shape (P, n - 1, 3)
    adjustable : ndarray, shape (P, n - 1)
        Which impulses may change. The others keep their value, which is usually zero.
    low, high : ndarray, shape (P, m)
        The bounds of the conditions.
    defects : ndarray, shape (P, n - 1, 6)
        At each joint: the node's state, less the impulse and the end of the segment.
    by_start, by_stop : ndarray, shapes (P, n - 1, 6, 7) and (P, n - 1, 6)
        The derivatives of each segment's end by its first node, and by its stop time.
    values, gradients : ndarray, shapes (P, m) and (P, m, 7)
        Of the conditions.
    """

    nodes: Array
    impulses: Array
    adjustable: Array
    low: Array
    high: Array
    defects: Array
    by_start: Array
    by_stop: Array
    values: Array
    gradients: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, chosen: Array) -> Guesses:
        """A copy of some."""
        return Guesses(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def __setitem__(self, chosen: Array, others: Guesses) -> None:
        for column in fields(self):
            getattr(self, column.name)[chosen] = getattr(others, column.name)

    def copy(self) -> Guesses:
        return self[np.arange(len(self))]

    @property
    def sound(self) -> Array:
        """Which could be linearised."""
        parts = self.defects, self.by_start, self.by_stop, self.values, self.gradients
        return np.isfinite(sum(part.reshape(len(self), -1).sum(axis=1) for part in parts))

    @property
    def sizes(self) -> Array:
        """Of the impulses, (P, n - 1)."""
        return np.linalg.norm(self.impulses, axis=2)


@dataclass(frozen=True)
class Problem:
    """What the trajectories of a batch share: the `model`, the `conditions`, and the `unit` of lengths and speeds.

    `tracks` holds, by the index of its first node, each segment that follows a known path and is not propagated.
    `largest` holds, by joint, the size that an impulse may have. Each is one more row after those of the conditions:
    the size over that limit.
    """

    model: Model
    conditions: Sequence[Condition]
    unit: float
    tracks: Mapping[int, Track] = field(default_factory=dict)
    largest: Mapping[int, float] = field(default_factory=dict)

    @cached_property
    def at(self) -> Array:
        """The node of each row of the conditions."""
        return np.concatenate([*(condition.at for condition in self.conditions), self.limited + 1])

    @cached_property
    def limited(self) -> Array:
        """The joints whose impulses have a `largest` size."""
        return np.array(list(self.largest), int)

    @property
    def size_rows(self) -> slice:
        """Those of the `limited` impulses."""
        return slice(len(self.at) - len(self.limited), None)

    def _size_values(self, impulses: Array) -> Array:
        return np.linalg.norm(impulses[:, self.limited], axis=2) / list(self.largest.values())

    def size_gradients(self, impulses: Array) -> Array:
        """Of those rows (P, k, 3), each by its own impulse in `unit`s."""
        limited = impulses[:, self.limited]
        sizes = np.maximum(np.linalg.norm(limited, axis=2), np.finfo(float).tiny)
        return limited / sizes[..., None] * (self.unit / np.array(list(self.largest.values())))[:, None]

    @cached_property
    def since(self) -> Array:
        """The node from which each row is measured; -1 for a row that has none."""
        origins = [np.full(len(each.at), -1 if each.since is None else each.since) for each in self.conditions]
        return np.concatenate([*origins, np.full(len(self.limited), -1)])

    def _propagated(self, joints: int) -> Array | slice:
        """The segments that follow no track."""
        return np.setdiff1d(np.arange(joints), list(self.tracks)) if self.tracks else slice(None)

    @cached_property
    def rows(self) -> list[slice]:
        """Those of each condition."""
        stops = np.cumsum([len(condition.at) for condition in self.conditions]).tolist()
        return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]

    def start_from(self, nodes: Array, burns: Array, impulses: Array | None = None) -> Guesses:
        """Guesses at nodes (P, n, 7), whose joints `burns` (P, n - 1) take up their jumps of velocity as impulses."""
        bounds = [condition.bounds(nodes) for condition in self.conditions]
        bounds.append((np.full((len(nodes), len(self.limited)), -np.inf), np.ones((len(nodes), len(self.limited)))))
        low, high = (np.hstack(parts) for parts in zip(*bounds, strict=True))
        given = np.zeros((*burns.shape, 3)) if impulses is None else impulses
        guesses = self._linearised(nodes.copy(), given, burns.copy(), low, high)
        taken_up = np.where(burns[..., None], guesses.defects[..., 3:], 0.0)
        guesses.defects[..., 3:] -= taken_up
        guesses.values[:, self.size_rows] = self._size_values(given + taken_up)
        return replace(guesses, impulses=given + taken_up)

    def moved(self, guesses: Guesses, nodes: Array, impulses: Array) -> Guesses:
        """The same problems, linearised about other nodes and impulses."""
        return self._linearised(nodes, impulses, guesses.adjustable, guesses.low, guesses.high)

    def _linearised(self, nodes: Array, impulses: Array, adjustable: Array, low: Array, high: Array) -> Guesses:
        joints = impulses.shape[:2]
        ends = np.empty((*joints, 6))
        by_start = np.empty((*joints, 6, 7))
        by_stop = np.empty((*joints, 6))
        least_distance = np.full((*joints, 2), _OUT_OF_REACH)
        free = self._propagated(joints[1])
        starts = nodes[:, :-1][:, free].reshape(-1, 7)
        stops = nodes[:, 1:, 0][:, free].ravel()
        segments = linearise(self.model, starts, stops, planar=_planar(nodes))
        ends[:, free] = segments.ends.reshape(len(nodes), -1, 6)
        by_start[:, free] = segments.by_start.reshape(len(nodes), -1, 6, 7)
        by_stop[:, free] = segments.by_stop_time.reshape(len(nodes), -1, 6)
        least_distance[:, free] = segments.least_distance.reshape(len(nodes), -1, 2)
        for joint, track in self.tracks.items():
            ends[:, joint], by_start[:, joint], by_stop[:, joint] = track.ends(nodes[:, joint], nodes[:, joint + 1, 0])
        defects = nodes[:, 1:, 1:] - ends
        defects[..., 3:] -= impulses
        with np.errstate(all="ignore"):
            measured = [condition.evaluate(nodes, least_distance) for condition in self.conditions]
        measured.append((self._size_values(impulses), np.zeros((len(nodes), len(self.limited), 7))))
        return Guesses(
            nodes=nodes,
            impulses=impulses,
            adjustable=adjustable,
            low=low,
            high=high,
            defects=defects,
            by_start=by_start,
            by_stop=by_stop,
            values=np.concatenate([values for values, _ in measured], axis=1),
            gradients=np.concatenate([gradients for _, gradients in measured], axis=1),
        )

    def scales(self, nodes: Array) -> Array:
        """What counts as a large change of each number of the nodes (P, n, 7)."""
        distances = self.model.system.distances(nodes[..., 1:]).min(axis=-1, keepdims=True)
        scales = np.ones(nodes.shape)
        scales[..., 1:4] = np.minimum(np.maximum(self.unit, _FAR_FRACTION * distances), _REACH_PER_DISTANCE * distances)
        scales[..., 4:] = np.maximum(self.unit, _SPEED_FRACTION * np.linalg.norm(nodes[..., 4:], axis=-1)[..., None])
        return scales

    def hessians(self, guesses: Guesses, joint_multipliers: Array, condition_multipliers: Array) -> tuple[Array, Array]:
        """Of the Lagrangian: by each node (P, n, 7, 7), and by each node and the next one's time (P, n - 1, 7).

        The multipliers are those of the defects in `unit`s (P, n - 1, 6), and of the conditions (P, m).
        """
        nodes = guesses.nodes
        scales = self.scales(nodes)
        ends = nodes[:, 1:].copy()
        ends[..., 1:] -= guesses.defects
        ends[..., 4:] -= guesses.impulses
        by_nodes = np.zeros((*nodes.shape, 7))
        multipliers = -joint_multipliers / self.unit
        of_segments = np.empty((*ends.shape[:2], 8, 8))
        free = self._propagated(ends.shape[1])
        with np.errstate(all="ignore"):
            of_segments[:, free] = segment_hessians(
                self.model,
                nodes[:, :-1][:, free].reshape(-1, 7),
                ends[:, free].reshape(-1, 7),
                guesses.by_start[:, free, :, 1:].reshape(-1, 6, 6),
                (scales[:, :-1][:, free].reshape(-1, 7), scales[:, 1:][:, free].reshape(-1, 7)),
                multipliers[:, free].reshape(-1, 6),
                planar=_planar(nodes),
            ).reshape(len(nodes), -1, 8, 8)
            for joint in self.tracks:
                derivatives = guesses.by_start[:, joint], guesses.by_stop[:, joint]
                of_segments[:, joint] = track_hessians(
                    self.model, ends[:, joint], *derivatives, scales[:, joint + 1], multipliers[:, joint]
                )
            of_segments[instants(nodes)] = 0.0
            by_nodes[:, :-1] += of_segments[..., :7, :7]
            by_nodes[:, 1:, 0, 0] += of_segments[..., 7, 7]
            for condition, rows in zip(self.conditions, self.rows, strict=True):
                condition.add_hessians(nodes, scales, condition_multipliers[:, rows], by_nodes)
        return np.nan_to_num(by_nodes, posinf=0, neginf=0), np.nan_to_num(of_segments[..., :7, 7], posinf=0, neginf=0)


def instants(nodes: Array) -> Array:
    """Which segments (P, n - 1) between nodes (P, n, 7) take no time, and so only part two impulses."""
    return np.diff(nodes[..., 0], axis=1) == 0


def _planar(nodes: Array) -> bool:
    return not nodes[..., 3::3].any()
