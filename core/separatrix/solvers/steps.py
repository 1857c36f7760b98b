"""One step of a batch of shooting problems: the least of a quadratic model, on the linearised equations.

The conditions for that are one sparse linear system, with a block for each trajectory. Its unknowns are the scaled
changes of the nodes, then the multipliers of the defects, then those of the conditions. Impulses are eliminated.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from separatrix.arrays import Array
from separatrix.solvers.problem import Guesses, Problem, instants

_SLACK = 1e-13  # every equation gives by this much, so that one that repeats another does no harm
_SCHEDULE = 1e-3  # the weight of a node's time, against that of the time between two nodes
_SPAN_SCALE = 2.0  # a large change of a short segment's duration is this many times the duration


@dataclass(frozen=True)
class Quadratic:
    """A quadratic form in the changes of the nodes of P trajectories.

    `by_nodes` (P, n, 7, 7) is its diagonal blocks. `by_next_time` (P, n - 1, 7) couples a node to the next one's time.
    """

    by_nodes: Array
    by_next_time: Array

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic(self.by_nodes + other.by_nodes, self.by_next_time + other.by_next_time)

    def __getitem__(self, chosen: Array) -> Quadratic:
        return Quadratic(self.by_nodes[chosen], self.by_next_time[chosen])

    def __setitem__(self, chosen: Array, others: Quadratic) -> None:
        self.by_nodes[chosen] = others.by_nodes
        self.by_next_time[chosen] = others.by_next_time

    def weighted(self, weights: Array) -> Quadratic:
        return Quadratic(self.by_nodes * weights[:, None, None, None], self.by_next_time * weights[:, None, None])

    def gradients(self, changes: Array) -> Array:
        """Its matrix times changes (P, n, 7)."""
        product = np.einsum("pnij,pnj->pni", self.by_nodes, changes)
        product[:, :-1] += self.by_next_time * changes[:, 1:, :1]
        product[:, 1:, 0] += (self.by_next_time * changes[:, :-1]).sum(axis=2)
        return product

    def values(self, changes: Array) -> Array:
        return 0.5 * (changes * self.gradients(changes)).sum(axis=(1, 2))


def span_scales(nodes: Array) -> Array:
    """What counts as a large change (P, n - 1) of each segment's duration."""
    scales = np.minimum(1.0, _SPAN_SCALE * np.diff(nodes[..., 0], axis=1))
    scales[instants(nodes)] = 1.0  # those are held at zero
    return np.maximum(scales, 1e-9)


def change_metric(problem: Problem, nodes: Array) -> Quadratic:
    """The measure of a change of the nodes: of each state against its scales, and of each segment's duration."""
    weights = problem.scales(nodes) ** -2
    by_span = span_scales(nodes) ** -2
    weights[..., 0] = _SCHEDULE
    weights[:, :-1, 0] += by_span
    weights[:, 1:, 0] += by_span
    return Quadratic(weights[..., None] * np.eye(7), -by_span[..., None] * np.eye(7)[0])


@dataclass(frozen=True)
class Step:
    """Changes of the `nodes` and `impulses`, the conditions' `values` that they lead to, and the multipliers.

    The last three multipliers of a joint are Lawden's primer vector there.
    """

    nodes: Array
    impulses: Array
    values: Array
    joint_multipliers: Array
    condition_multipliers: Array

    def __setitem__(self, chosen: Array, others: Step) -> None:
        for name, array in vars(self).items():
            array[chosen] = getattr(others, name)

    def lengths(self, problem: Problem, guesses: Guesses) -> Array:
        """The largest scaled change (P,) of any state or duration."""
        of_states = np.abs(self.nodes / problem.scales(guesses.nodes))[..., 1:].max(axis=(1, 2))
        of_spans = np.abs(np.diff(self.nodes[..., 0], axis=1) / span_scales(guesses.nodes)).max(axis=1)
        return np.maximum(of_states, of_spans)

    def taken(self, guesses: Guesses, fractions: Array) -> tuple[Array, Array]:
        """The nodes and impulses after these fractions (P,) of it."""
        nodes = guesses.nodes + fractions[:, None, None] * self.nodes
        no_time = instants(guesses.nodes)
        for joint in np.flatnonzero(no_time.any(axis=0)):  # to the last digit, since equal times mark a burn
            nodes[no_time[:, joint], joint + 1, 0] = nodes[no_time[:, joint], joint, 0]
        return nodes, guesses.impulses + fractions[:, None, None] * self.impulses


class _Matrix:
    """Entries of P equal blocks on a diagonal. Indices count within a block, and broadcast against the values."""

    def __init__(self, count: int, size: int) -> None:
        self._offsets = size * np.arange(count)
        self._size = count * size
        self._parts: list[tuple[Array, Array, Array]] = []

    def add(self, rows: Array, columns: Array, values: Array, *, mirrored: bool = False) -> None:
        zeros = np.zeros(values.shape[1:], np.intc)
        rows = (rows + zeros).ravel()
        columns = (columns + zeros).ravel()
        values = values.reshape(len(self._offsets), -1)
        blocks, entries = values.nonzero()
        offsets = self._offsets[blocks]
        part = rows[entries] + offsets, columns[entries] + offsets, values[blocks, entries]
        self._parts.append(part)
        if mirrored:
            self._parts.append((part[1], part[0], part[2]))

    def solve(self, wanted: Array) -> Array:
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._size, self._size))
        try:
            return splu(matrix).solve(wanted.ravel()).reshape(wanted.shape)
        except RuntimeError:  # exactly singular
            return np.full(wanted.shape, np.nan)


def solve_step(
    problem: Problem,
    guesses: Guesses,
    targets: Array,
    curvature: Quadratic,
    compliance: Array,
    cost_gradients: tuple[Array, Array] | None = None,
) -> Step:
    """The step that closes the defects, and brings each condition to its target, at the least of a quadratic cost.

    Parameters
    ----------
    problem : Problem
    guesses : Guesses
        All of them sound.
    targets : ndarray, shape (P, m)
        NaN for a condition that is not held.
    curvature : Quadratic
        Of the cost by the nodes.
    compliance : ndarray, shape (P, n - 1, 3, 3)
        The inverse of its curvature by each impulse, in the problem's unit.
    cost_gradients : pair of ndarray, shapes (P, n, 7) and (P, n - 1, 3), optional
        Its gradients by the nodes, and by the impulses in that unit.
    """
    count, length = guesses.nodes.shape[:2]
    unit = problem.unit
    scales = problem.scales(guesses.nodes)
    held = np.isfinite(targets)
    compliance = compliance * guesses.adjustable[..., None, None]
    node_gradients, impulse_gradients = cost_gradients or (
        np.zeros(guesses.nodes.shape),
        np.zeros(guesses.impulses.shape),
    )

    unknowns = np.arange(7 * length).reshape(length, 7)
    joints = unknowns.size + np.arange(6 * (length - 1)).reshape(-1, 6)
    conditions = unknowns.size + joints.size + np.arange(targets.shape[1])
    matrix = _Matrix(count, unknowns.size + joints.size + len(conditions))

    matrix.add(unknowns[:, :, None], unknowns[:, None], curvature.by_nodes * scales[..., None] * scales[:, :, None])
    matrix.add(unknowns[:-1], unknowns[1:, :1], curvature.by_next_time * scales[:, :-1], mirrored=True)

    matrix.add(joints[:, :, None], unknowns[:-1, None], guesses.by_start * scales[:, :-1, None] / -unit, mirrored=True)
    matrix.add(joints, unknowns[1:, :1], guesses.by_stop / -unit, mirrored=True)
    matrix.add(joints, unknowns[1:, 1:], scales[:, 1:, 1:] / unit, mirrored=True)
    matrix.add(joints, joints, np.full(guesses.defects.shape, -_SLACK))
    matrix.add(joints[:, 3:, None], joints[:, None, 3:], -compliance)

    gradients = guesses.gradients * held[..., None]
    relative = (problem.since >= 0)[:, None]
    by_origins = -gradients * relative * scales[:, problem.since]
    matrix.add(conditions[:, None], unknowns[problem.at], gradients * scales[:, problem.at], mirrored=True)
    matrix.add(conditions[:, None], unknowns[problem.since], by_origins, mirrored=True)
    matrix.add(conditions, conditions, np.where(held, -_SLACK, 1.0))

    closing = guesses.defects / -unit
    closing[..., 3:] -= np.einsum("pnij,pnj->pni", compliance, impulse_gradients)
    reaching = np.where(held, targets - guesses.values, 0.0)

    # A row on an impulse's size sees the impulse only through the multipliers, since that has been eliminated.
    limited, size_rows = problem.limited, problem.size_rows
    size_gradients = problem.size_gradients(guesses.impulses)
    held_sizes = size_gradients * held[:, size_rows, None]
    yielding = np.einsum("pkij,pkj->pki", compliance[:, limited], held_sizes)
    matrix.add(joints[limited, 3:], conditions[size_rows, None], yielding, mirrored=True)
    matrix.add(conditions[size_rows], conditions[size_rows], -(yielding * held_sizes).sum(axis=2))
    reaching[:, size_rows] += (yielding * impulse_gradients[:, limited]).sum(axis=2)

    wanted = np.hstack([(-node_gradients * scales).reshape(count, -1), closing.reshape(count, -1), reaching])
    solution = matrix.solve(wanted)

    nodes = solution[:, unknowns] * scales
    joint_multipliers = solution[:, joints]
    impulses = unit * np.einsum("pnij,pnj->pni", compliance, joint_multipliers[..., 3:] - impulse_gradients)
    impulses[:, limited] -= unit * yielding * solution[:, conditions[size_rows], None]
    seen = nodes[:, problem.at] - nodes[:, problem.since] * relative
    values = guesses.values + (guesses.gradients * seen).sum(axis=2)
    values[:, size_rows] += (size_gradients * impulses[:, limited]).sum(axis=2) / unit
    return Step(nodes, impulses, values, joint_multipliers, solution[:, conditions])
