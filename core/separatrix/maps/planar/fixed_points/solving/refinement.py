"""From a closed chain to a listed orbit: polish it to rounding, verify it, and measure it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import ConvergenceError, InputError, require_count
from separatrix.maps.planar.fixed_points.geometry import Shape, shapes_of
from separatrix.maps.planar.fixed_points.orbit import KEPLERIAN, PeriodicOrbit
from separatrix.maps.planar.fixed_points.solving.cycles import cyclic_step, largest, planar_indices, reversed_order
from separatrix.maps.planar.fixed_points.solving.shooting import shoot_in_turn
from separatrix.maps.planar.fixed_points.solving.solvers import MOST_CROSSINGS, MapSolver
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.planar.residuals import acceptable, check_legs, with_speeds_matched
from separatrix.models import engine
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import EXACT
from separatrix.models.model import LARGEST_RESIDUAL
from separatrix.trajectories.trajectory import Trajectory

_MOST_POLISHES = 4  # from the survey's accuracy, one Newton step reaches rounding unless a leg is very sensitive
_SETTLED = 2e-11  # a chain whose defects and steps are below this needs no more: a hundredth of the residual allowed
_STEP_TOLERANCE = 1e-7  # of Jacobians that only give a step
_INDEX_TOLERANCE = 1e-11  # of those that are kept
_VERTICAL_TOLERANCE = 1e-8
_ROUNDING_AT_MOST = 1e-5  # a larger residual is not due to the last digit of a node
_LARGEST_NOISE = 3 * LARGEST_RESIDUAL  # what trimming may leave: the orbit is then listed with a warning
_LEFT_FIRST = 1e-4  # breaks the tie between two perpendicular crossings


@dataclass(frozen=True)
class _Polished:
    """M chains of p legs, as closed as rounding allows."""

    points: Array  # (M, p, 2)
    ends: Array  # (M, p, 2): of the legs
    times: Array  # (M, p)
    jacobians: Array  # (M, p, 2, 2)
    least_distance: Array  # (M, 2)

    def nodes(self, pmap: PoincareMap) -> Array:
        count, p = self.times.shape
        nodes = np.zeros((count, p + 1, 7))
        nodes[:, 1:, 0] = np.cumsum(self.times, axis=1)
        nodes[..., 1:] = pmap.states(self.points)[:, np.arange(p + 1) % p]
        return nodes


def _from_squarest_crossing(charted: Array) -> Array:
    """Each cycle started at its most nearly perpendicular crossing; of two, at the one further left."""
    first = (np.abs(charted[..., 1]) + _LEFT_FIRST * charted[..., 0]).argmin(axis=1)
    order = (first[:, None] + np.arange(charted.shape[1])) % charted.shape[1]
    return np.take_along_axis(charted, order[..., None], axis=1)


def _polish(pmap: PoincareMap, points: Array, *, closed: bool) -> _Polished:
    """Newton's method at the tightest tolerance. Chains that may be `closed` already are first only checked."""
    count, p = points.shape[:2]
    result = _Polished(
        points=points.copy(),
        ends=np.empty_like(points),
        times=np.empty((count, p)),
        jacobians=np.empty((count, p, 2, 2)),
        least_distance=np.empty((count, 2)),
    )
    rows = np.arange(count)
    for done in range(_MOST_POLISHES + 1):
        final = closed or done > 0
        starts = result.points[rows]
        tolerance = _INDEX_TOLERANCE if final else _STEP_TOLERANCE
        legs = pmap.iterate(starts.reshape(-1, 2), 1, EXACT, jacobians=True, jacobian_tolerance=tolerance)
        assert legs.jacobians is not None
        result.ends[rows] = legs.points.reshape(-1, p, 2)
        result.times[rows] = legs.times.reshape(-1, p)
        result.jacobians[rows] = legs.jacobians.reshape(-1, p, 2, 2)
        result.least_distance[rows] = legs.least_distance.reshape(-1, p, 2).min(axis=1)

        defects = pmap.difference(result.ends[rows], np.roll(starts, -1, axis=1))
        steps = cyclic_step(result.jacobians[rows], defects)
        sizes = np.maximum(np.abs(starts), 1.0)
        unsettled = np.maximum(largest(defects / sizes), largest(steps / sizes)) > (_SETTLED if final else -1.0)
        rows = rows[unsettled]
        if done == _MOST_POLISHES or not len(rows):
            break
        result.points[rows] = pmap.wrapped(starts + steps)[unsettled]
    return result


def _vertical_indices(pmap: PoincareMap, nodes: Array) -> Array:
    states = nodes[:, :-1, 1:].reshape(-1, 6)
    spans = np.diff(nodes[..., 0]).ravel()
    directions = np.broadcast_to(np.eye(7)[[2, 5]], (len(states), 2, 7))
    run = engine.run(pmap.system, states, pmap.jacobi, spans, _VERTICAL_TOLERANCE, directions=directions, spatial=True)
    legs = run.variations[:, 0][:, :, [2, 5]].swapaxes(1, 2)
    return planar_indices(legs.reshape(len(nodes), -1, 2, 2))


def _orbit(pmap: PoincareMap, chains: _Polished, row: int, nodes: Array, shape: Shape, **more: Any) -> PeriodicOrbit:
    measures = {"least_distance": chains.least_distance[row], **more}
    return PeriodicOrbit(
        system=pmap.system,
        jacobi=pmap.jacobi,
        nodes=nodes,
        points=chains.points[row],
        jacobians=chains.jacobians[row],
        regions=shape.regions,
        resonance=shape.resonance,
        name=shape.name,
        **measures,
    )


def _keplerian_orbits(pmap: PoincareMap, chains: _Polished) -> list[PeriodicOrbit]:
    """Fixed points of the Keplerian map. Their nodes are not those of a true orbit, and their method says so."""
    nodes = chains.nodes(pmap)
    residuals = largest(pmap.difference(chains.ends, np.roll(chains.points, -1, axis=1)))
    turns = np.round(nodes[:, -1, 0] / (2 * np.pi))
    indices = planar_indices(chains.jacobians)
    orbits = []
    for row in np.flatnonzero((residuals <= LARGEST_RESIDUAL) & np.isfinite(largest(nodes)) & (turns > 0)):
        drawn = Trajectory(CR3BP(pmap.system), nodes[row]).path()
        resonance = Fraction(chains.times.shape[1], int(turns[row])).as_integer_ratio()
        orbit = _orbit(
            pmap,
            chains,
            int(row),
            nodes[row],
            Shape((), resonance, None),
            planar_index=float(indices[row]),
            vertical_index=1.0,
            least_distance=pmap.system.distances(drawn.states).min(axis=0),
            gap=float(residuals[row]),
            method=KEPLERIAN,
        )
        orbits.append(orbit)
    return orbits


def _checked(pmap: PoincareMap, nodes: Array) -> tuple[Array, Array]:
    """The residual of each chain (M, p + 1, 7), and whether it needs extra nodes."""
    checked = check_legs(pmap.system, nodes[:, :-1].reshape(-1, 7), nodes[:, 1:].reshape(-1, 7))
    divided = np.asarray(checked.divided.reshape(len(nodes), -1).any(axis=1))
    return checked.residuals.reshape(len(nodes), -1).max(axis=1), divided


def _verified(pmap: PoincareMap, chains: _Polished) -> tuple[Array, Array, list[dict[str, Any]]]:
    """The rows of the chains that have converged, with their nodes, and the outcomes of their checks."""
    nodes = chains.nodes(pmap)
    residuals, divided = _checked(pmap, nodes)
    rows = np.flatnonzero((residuals > LARGEST_RESIDUAL) & (residuals < _ROUNDING_AT_MOST))
    if len(rows):
        matched = with_speeds_matched(pmap.system, nodes[rows])
        new_residuals, new_divided = _checked(pmap, matched)
        better = new_residuals < residuals[rows]
        nodes[rows[better]] = matched[better]
        residuals[rows[better]] = new_residuals[better]
        divided[rows[better]] = new_divided[better]
    defects = largest(pmap.chart(chains.ends) - pmap.chart(np.roll(chains.points, -1, axis=1)))
    converged = acceptable(pmap.system, residuals, defects, chains.least_distance)
    converged[rows] |= residuals[rows] <= _LARGEST_NOISE
    rows = np.flatnonzero(converged & np.isfinite(largest(chains.jacobians)))
    return rows, nodes[rows], [{"gap": float(residuals[row]), "divided": bool(divided[row])} for row in rows]


def verified_orbits(
    pmap: PoincareMap, charted: Array, method: str, with_mirror: Array | None = None
) -> tuple[list[PeriodicOrbit], int]:
    """The orbits of closed chains, and the number that did not converge. Names are not yet made unique.

    `charted` is (M, p, 2). The chains in the mask `with_mirror` also give their mirror images, at less cost.
    """
    chains = _polish(pmap, pmap.unchart(_from_squarest_crossing(charted)), closed=False)
    if not pmap.is_flow:
        orbits = _keplerian_orbits(pmap, chains)
        return orbits, len(charted) - len(orbits)
    wanted = len(charted) + (0 if with_mirror is None else int(with_mirror.sum()))
    rows, nodes, checks = _verified(pmap, chains)
    if not len(rows):
        return [], wanted
    indices = planar_indices(chains.jacobians[rows])
    vertical = _vertical_indices(pmap, nodes)
    shapes = shapes_of(pmap, nodes, indices)
    measures = [
        {"planar_index": planar, "vertical_index": out_of_plane, "method": method}
        for planar, out_of_plane in zip(indices.tolist(), vertical.tolist(), strict=True)
    ]
    orbits = [_orbit(pmap, chains, row, nodes[i], shapes[i], **checks[i], **measures[i]) for i, row in enumerate(rows)]
    if with_mirror is not None and with_mirror[rows].any():
        twins = np.flatnonzero(with_mirror[rows])
        images = _polish(pmap, reversed_order(chains.points[rows[twins]]) * pmap.section.mirror, closed=True)
        for row, own_nodes, check in zip(*_verified(pmap, images), strict=True):
            twin = twins[row]
            orbits.append(_orbit(pmap, images, row, own_nodes, shapes[twin].mirrored(), **check, **measures[twin]))
    return orbits, wanted - len(orbits)


def refine_orbit(pmap: PoincareMap, point: ArrayLike, crossings: int | MapSolver = 1) -> PeriodicOrbit:
    """The periodic orbit near a point of the section.

    Parameters
    ----------
    pmap : PoincareMap
    point : array_like, shape (2,)
        A guess of one crossing, in the section's coordinates.
    crossings : int or MapSolver
        The returns after which the orbit closes; or a solver, whose result from the point is refined.

    Returns
    -------
    PeriodicOrbit
        With its least period, which may have fewer crossings. Its `warnings` tell of any impact.

    Raises
    ------
    ConvergenceError
        If no orbit is reached.
    """
    guess = as_rows("point", point, 2)
    if len(guess) != 1 or not pmap.allowed(guess).all():
        raise InputError(f"the point {guess.ravel().tolist()} is not one allowed point at C = {pmap.jacobi:g}")
    if isinstance(crossings, MapSolver):
        solver = crossings
        reached, _ = solver.solve(pmap, guess)
        if not np.isfinite(reached).all():
            raise ConvergenceError(f"{solver} does not converge from {guess[0].tolist()}")
        guess = reached
        crossings = solver.returns
    cycles, _ = shoot_in_turn(pmap, pmap.chart(guess), require_count("crossings", crossings, 1, MOST_CROSSINGS))
    for least in cycles.by_least_period():
        orbits, _ = verified_orbits(pmap, least.charted, "given")
        if orbits:
            return orbits[0]
    raise ConvergenceError(f"no orbit with {crossings} crossings was found near {guess[0].tolist()}")
