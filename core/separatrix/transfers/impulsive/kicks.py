"""Random manoeuvres, drawn so that many of them lead somewhere. Their sizes follow the scales of the request."""

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import Osculating, length
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.trajectories.ends.states import FixedState
from separatrix.transfers.impulsive.request import FORWARD, Request

# In Hill speeds. After a nudge an arc follows the orbit's manifold, if it has one; after a kick it goes its own way.
_NUDGES = 0.001, 0.1
_NUDGED_FRACTION = 0.3
_SPREAD_ALONG = 0.3  # of the directions of those manoeuvres that are meant to be along the velocity
_COASTING_FRACTION = 0.15  # of the arcs from one state, which wait for a better place to manoeuvre
# From a conic, the apoapsis is aimed near the other end, or up to six times further, or the arc escapes.
_NEAR_THE_OTHER_END = {0: (0.75, 1.35), 1: (0.6, 1.6)}  # by the body: P1's tide moves an apoapsis about P2
_BEYOND_THE_OTHER_END = 1.0, 6.0
_NEAR_BEYOND_ESCAPING = {0: (0.7, 0.22, 0.08), 1: (0.55, 0.1, 0.35)}
_DRAWS_FOR_LATITUDE = 6  # of which the nearest to the plane of the primaries is taken


def _log_uniform(low: float, high: float, count: int, random: np.random.Generator) -> Array:
    return np.exp(random.uniform(np.log(low), np.log(high), count))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(length(vectors), 1e-300)[:, None]


def kicks(request: Request, states: Array, random: np.random.Generator) -> Array:
    """Changes of velocity (N, 3): half in any direction, and half with or against the motion."""
    count = len(states)
    hill_speed = min(request.system.hill_radius, request.largest_kick)
    small, middling = (hill_speed * size for size in _NUDGES)
    sizes = np.where(
        random.random(count) < _NUDGED_FRACTION,
        _log_uniform(small, middling, count, random),
        _log_uniform(middling, request.largest_kick, count, random),
    )
    directions = random.normal(size=(count, 3))
    along = _unit(states[:, 3:]) * random.choice([-1.0, 1.0], (count, 1)) + _SPREAD_ALONG * directions
    directions = np.where(random.random((count, 1)) < 0.5, along, directions)
    if request.planar:
        directions[:, 2] = 0.0
    return sizes[:, None] * _unit(directions)


def periapsis_kicks(request: Request, nodes: Array, body: int, random: np.random.Generator) -> Array:
    """Changes of velocity (N, 3) along the motion about a body, which raise or lower the energy of a flyby."""
    seen = Osculating(request.model, nodes[:, 0], nodes[:, 1:], body)
    gains = random.uniform(-0.5, 1.0, len(nodes)) * request.largest_kick
    speeds = np.sqrt(np.maximum(seen.speed**2 + gains * np.abs(gains), seen.circular_speed**2))
    return seen.velocity * (speeds / seen.speed - 1)[:, None]


def _conic_states(request: Request, end: ConicEnd, times: Array, random: np.random.Generator) -> Array:
    """About P1, the other end is near the plane of the primaries, and so must the line of apses be."""
    draws = _DRAWS_FOR_LATITUDE if request.system.place_of(end.body) == 0 and not request.planar else 1
    states = end.states(request.model, times.repeat(draws), random, planar=request.planar).reshape(-1, draws, 6)
    return states[np.arange(len(times)), np.abs(states[..., 2]).argmin(axis=1)]


def _conic_launches(
    request: Request, end: ConicEnd, direction: int, times: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    count = len(times)
    body = request.system.place_of(end.body)
    states = _conic_states(request, end, times, random)
    seen = Osculating(request.model, times, states, body)
    distances = random.choice(request.system.distances(request.examples[-direction])[:, body], count)
    if request.flyby_km is not None:
        distances = np.maximum(distances, 1.0 - body)
    if body == 1:
        distances = np.minimum(distances, request.system.hill_radius)
    near = distances * _log_uniform(*_NEAR_THE_OTHER_END[body], count, random)
    beyond = distances * _log_uniform(*_BEYOND_THE_OTHER_END, count, random)
    escaping = 0.5 * random.uniform(0, request.largest_kick, count) ** 2
    energies = np.choose(
        random.choice(3, count, p=_NEAR_BEYOND_ESCAPING[body]),
        [-seen.gm / (seen.distance + near), -seen.gm / (seen.distance + beyond), escaping],
    )
    speeds = np.sqrt(2 * (energies + seen.gm / seen.distance))
    return states, seen.velocity * (speeds / seen.speed - 1)[:, None]


def launches(request: Request, direction: int, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Nodes (N, 7) on the end of a direction, and the nodes from which arcs leave them."""
    end = request.end(direction)
    times = np.zeros(count)
    if request.sun_period and not (direction == FORWARD and request.starts_at_zero):
        times = random.uniform(0, request.sun_period, count)
    if isinstance(end, ConicEnd):
        states, changes = _conic_launches(request, end, direction, times, random)
    else:
        states = end.states(request.model, times, random, planar=request.planar)
        changes = kicks(request, states, random)
    if isinstance(end, FixedState):
        changes[random.random(count) < _COASTING_FRACTION] = 0.0
    roots = np.column_stack([times, states])
    starts = roots.copy()
    starts[:, 4:] += changes
    if request.planar:
        roots[:, 3::3] = starts[:, 3::3] = 0.0
    return (roots if end.takes_manoeuvre else starts), starts
