"""When a chain of crossings has converged: the one rule for the orbits and the arcs of a map.

A crossing deep in a well is a poor place to compare two states: the rounding of C alone makes a leg arrive a moment
early, and in that moment the velocity swings. Such a leg gets two more nodes, from its end backward, and is checked at
those.
"""

from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import EXACT
from separatrix.models.model import LARGEST_RESIDUAL
from separatrix.models.system import System

GENTLE = 30.0  # an acceleration: where it is larger, a moment's error puts a state far from its orbit
_EXTRA = np.array([0.5, 0.9])  # the fractions of a leg's time at which the extra nodes lie
_BRIEF_PASS = 6e-5  # sqrt(r³ / GM) at the periapsis: 590 km from the centre of the Earth, or 135 km from the Moon's
_LARGEST_DEFECT = 1e-8  # in the chart
_LARGEST_TRIM = 1e-11  # of C


class CheckedLegs(NamedTuple):
    residuals: Array  # (N,): infinite where a node is missing
    divided: Array  # (N,): whether a leg has extra nodes
    extra_nodes: Array  # (divided.sum(), 2, 7)


def check_legs(system: System, starts: Array, ends: Array) -> CheckedLegs:
    """Propagate each leg between nodes (N, 7) again."""
    model = CR3BP(system)
    residuals = np.full(len(starts), np.inf)
    divided = np.zeros(len(starts), bool)
    whole = np.isfinite(starts).all(axis=1) & np.isfinite(ends).all(axis=1)
    if whole.any():
        residuals[whole] = model.residuals(starts[whole], ends[whole])
    rows = np.flatnonzero(whole & (residuals > LARGEST_RESIDUAL) & (ends[:, 0] > starts[:, 0]))
    rows = rows[np.linalg.norm(system.rates(ends[rows, 1:]), axis=1) > GENTLE * min(system.scale, 1.0)]
    if not len(rows):
        return CheckedLegs(residuals, divided, np.empty((0, len(_EXTRA), 7)))
    times = (starts[rows, :1] + _EXTRA * (ends[rows, :1] - starts[rows, :1])).ravel()
    states = model.propagate(ends[rows].repeat(len(_EXTRA), axis=0), times, EXACT).states
    extra = np.column_stack([times, states]).reshape(len(rows), -1, 7)
    nodes = np.concatenate([starts[rows, None], extra, ends[rows, None]], axis=1)
    in_parts = model.residuals(nodes[:, :-1].reshape(-1, 7), nodes[:, 1:].reshape(-1, 7))
    in_parts = in_parts.reshape(len(rows), -1).max(axis=1)
    better = in_parts < residuals[rows]
    residuals[rows[better]] = in_parts[better]
    divided[rows[better]] = True
    return CheckedLegs(residuals, divided, extra[better])


def with_speeds_matched(system: System, nodes: Array) -> Array:
    """Closed chains (M, p + 1, 7), with the speed and the time of each leg trimmed so that it meets its end.

    Deep in a well, the last digit of a position is worth thousands of the last digit of C, and an unstable leg shows
    that. A change of speed can make up for it, at a cost in C that is far below the residual allowed.
    """
    starts = nodes[:, :-1].reshape(-1, 7)
    ends = nodes[:, 1:].reshape(-1, 7)
    reached = CR3BP(system).propagate(starts, ends[:, 0], EXACT, stm=True)
    assert reached.stm is not None
    by_speed = np.einsum("nij,nj->ni", reached.stm[:, :, 3:], starts[:, 4:])
    jacobians = np.nan_to_num(np.stack([by_speed, system.rates(ends[:, 1:])], axis=-1))
    defects = np.nan_to_num(ends[:, 1:] - reached.states)
    factors, delays = np.einsum("nij,nj->in", np.linalg.pinv(jacobians), defects)
    slight = np.abs(2 * factors * (starts[:, 4:] ** 2).sum(axis=1)) < _LARGEST_TRIM
    matched = nodes.copy()
    matched[:, :-1, 4:] *= 1 + (factors * slight).reshape(len(nodes), -1, 1)
    matched[:, 1:, 0] += np.cumsum((delays * slight).reshape(len(nodes), -1), axis=1)
    matched[:, -1, 1:] = matched[:, 0, 1:]
    return matched


def with_extra_nodes(system: System, nodes: Array) -> Array:
    """The nodes (n, 7) of a chain, with those that its legs were checked at."""
    checked = check_legs(system, nodes[:-1], nodes[1:])
    before = np.repeat(np.flatnonzero(checked.divided) + 1, len(_EXTRA))
    return np.insert(nodes, before, checked.extra_nodes.reshape(-1, 7), axis=0)


def acceptable(system: System, residuals: Array, defects: Array, least_distance: Array) -> Array:
    """Which of M chains have converged, from their residuals, their defects in the chart and their distances (M, 2).

    Next to a centre, a Cartesian state cannot hold its energy to the digits that the residual asks for. The chart is
    regular there, so a chain that closes in it is listed all the same, with the residual that it has and a warning.
    """
    brief = (least_distance**3 < _BRIEF_PASS**2 * system.masses).any(axis=1)
    return (residuals <= LARGEST_RESIDUAL) | (brief & (defects <= _LARGEST_DEFECT) & np.isfinite(residuals))
