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
# The fractions of a leg's time at which the extra nodes lie. The second row is for a leg whose extra node falls in a
# well too. That is no rare chance: a symmetric leg that has another close pass has it at exactly half its time.
_EXTRA = np.array([[0.5, 0.9], [0.42, 0.85]])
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
    rows = rows[_in_a_well(system, ends[rows])]
    extra_nodes = np.empty((len(starts), _EXTRA.shape[1], 7))
    for fractions in _EXTRA:
        if not len(rows):
            break
        extra, in_parts = _check_in_parts(model, starts[rows], ends[rows], fractions)
        better = in_parts < residuals[rows]
        residuals[rows[better]] = in_parts[better]
        divided[rows[better]] = True
        extra_nodes[rows[better]] = extra[better]
        badly_placed = _in_a_well(system, extra.reshape(-1, 7)).reshape(len(rows), -1).any(axis=1)
        rows = rows[badly_placed & (residuals[rows] > LARGEST_RESIDUAL)]
    return CheckedLegs(residuals, divided, extra_nodes[divided])


def _in_a_well(system: System, nodes: Array) -> Array:
    """Which nodes (N, 7) are poor places to compare two states."""
    return np.asarray(np.linalg.norm(system.rates(nodes[:, 1:]), axis=1) > GENTLE * min(system.scale, 1.0))


def _check_in_parts(model: CR3BP, starts: Array, ends: Array, fractions: Array) -> tuple[Array, Array]:
    """Extra nodes (N, k, 7) at k fractions of each leg, found from its end, and the largest residual (N,) at them."""
    times = (starts[:, :1] + fractions * (ends[:, :1] - starts[:, :1])).ravel()
    states = model.propagate(ends.repeat(len(fractions), axis=0), times, EXACT).states
    extra = np.column_stack([times, states]).reshape(len(starts), -1, 7)
    nodes = np.concatenate([starts[:, None], extra, ends[:, None]], axis=1)
    residuals = model.residuals(nodes[:, :-1].reshape(-1, 7), nodes[:, 1:].reshape(-1, 7))
    return extra, residuals.reshape(len(starts), -1).max(axis=1)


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
    before = np.repeat(np.flatnonzero(checked.divided) + 1, _EXTRA.shape[1])
    return np.insert(nodes, before, checked.extra_nodes.reshape(-1, 7), axis=0)


def acceptable(system: System, residuals: Array, defects: Array, least_distance: Array) -> Array:
    """Which of M chains have converged, from their residuals, their defects in the chart and their distances (M, 2).

    Next to a centre, a Cartesian state cannot hold its energy to the digits that the residual asks for. The chart is
    regular there, so a chain that closes in it is listed all the same, with the residual that it has and a warning.
    """
    brief = (least_distance**3 < _BRIEF_PASS**2 * system.masses).any(axis=1)
    return (residuals <= LARGEST_RESIDUAL) | (brief & (defects <= _LARGEST_DEFECT) & np.isfinite(residuals))
