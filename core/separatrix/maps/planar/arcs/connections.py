"""Heteroclinic and homoclinic connections: where an unstable manifold intersects a stable one."""

from collections.abc import Sequence

import numpy as np

from separatrix.arrays import Array, distinct
from separatrix.errors import ConvergenceError, InputError, require_count, require_number, unknown_name
from separatrix.maps.planar.arcs.arc import Arc, Draft, find_regions, finished
from separatrix.maps.planar.arcs.chains import Chain, solve_chains
from separatrix.maps.planar.arcs.intersections import Intersections
from separatrix.maps.planar.arcs.listing import ArcList
from separatrix.maps.planar.arcs.regions import Regions, in_turn, parse_regions, regions_of_segments
from separatrix.maps.planar.arcs.tails import tails
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.system import System
from separatrix.runner import Runner

ORDERS = ("fastest", "simplest")
_SAME_TRAJECTORY = 1e-5  # in flight time, and in the chart where it has left the first orbit
_COST_MARGIN = 0.25  # the cost estimated from an intersection is within this of the true one
_DISTANCE_MARGIN = 0.5  # and its least distances are at least this fraction of the true ones
_IMPACT_COST = 1e6  # more than any flight that clears the bodies


def _require_pair(leaving: Manifold, arriving: Manifold) -> None:
    if (leaving.kind, arriving.kind) != ("unstable", "stable"):
        raise InputError("a connection leaves by an unstable manifold and arrives by a stable one, in that order")
    if leaving.pmap != arriving.pmap:
        raise InputError("the two manifolds are on different maps: a connection keeps its Jacobi constant")


def _refined(leaving: Manifold, arriving: Manifold, found: Intersections, runner: Runner) -> list[Arc]:
    outward = tails(leaving, found.pairs[:, 0], found.fractions[:, 0])
    inward = tails(arriving, found.pairs[:, 1], found.fractions[:, 1])
    chains = [
        Chain(np.concatenate([out.points, into.points[-2::-1]]), len(out.points) - 1, out.line, into.line)
        for out, into in zip(outward, inward, strict=True)
    ]
    solved = solve_chains(leaving.pmap, chains, runner)
    return finished([Draft(solved[i], chain.junction, outward[i], inward[i]) for i, chain in enumerate(chains)])


def _once_each(pmap: PoincareMap, arcs: list[Arc]) -> list[Arc]:
    if not arcs:
        return arcs
    left = [arc.points[min(int(np.searchsorted(arc.nodes[:, 0], 0.0, "right")), len(arc.points) - 1)] for arc in arcs]
    marks = np.column_stack([[arc.flight for arc in arcs], pmap.chart(np.array(left))])
    return [arcs[i] for i in np.flatnonzero(distinct(marks, _SAME_TRAJECTORY))]


def _intersections(leaving: Manifold, arriving: Manifold, pairs: Array, fractions: Array) -> Intersections:
    found = Intersections.of(leaving.segments.take(pairs[:, 0]), arriving.segments.take(pairs[:, 1]), pairs, fractions)
    return found[found.flights > 0]  # an orbit's own manifolds also cross at the orbit


def _through(leaving: Manifold, arriving: Manifold, found: Intersections, regions: Regions) -> Intersections:
    outward = regions_of_segments(leaving, found.pairs[:, 0])
    found = found[np.array([_starts(regions, outward[number]) for number in found.pairs[:, 0].tolist()], bool)]
    inward = regions_of_segments(arriving, found.pairs[:, 1])
    whole = (in_turn(outward[ours] + inward[theirs][::-1]) for ours, theirs in found.pairs.tolist())
    return found[np.array([visited == regions for visited in whole], bool)]


def _starts(regions: Regions, first: Regions) -> bool:
    return regions[: len(first)] == first


def _costs(system: System, order: str, flights: Array, returns: Array, nearest: Array) -> Array:
    """What a list is sorted by. A slow drift once round P1 takes about one over the Hill radius."""
    if order == "fastest":
        return flights
    return returns + flights * system.hill_radius + _IMPACT_COST * (nearest < system.radii).any(axis=1)


def _sorted(system: System, order: str, arcs: list[Arc]) -> tuple[list[Arc], Array]:
    flights = np.array([arc.flight for arc in arcs])
    returns = np.array([order == "simplest" and arc.returns for arc in arcs])
    costs = _costs(system, order, flights, returns, np.reshape([arc.least_distance for arc in arcs], (-1, 2)))
    return [arcs[i] for i in np.argsort(costs, kind="stable")], np.sort(costs)


def connections(
    leaving: Manifold,
    arriving: Manifold,
    *,
    limit: int | None = None,
    min_altitude_km: float | None = None,
    regions: str | Sequence[str] | None = None,
    order: str = "fastest",
    runner: Runner | None = None,
) -> ArcList:
    """The connections where two manifolds intersect, each trajectory once.

    Parameters
    ----------
    leaving, arriving : Manifold
        An unstable and a stable one, of one map. For homoclinic connections, they are of one orbit.
    limit : int, optional
        Only the first so many are refined.
    min_altitude_km : float, optional
        Keep only those that stay this high above both bodies.
    regions : str or sequence of str, optional
        Keep only those that visit just these in turn, such as "interior, Moon, exterior".
    order : {"fastest", "simplest"}
        The simplest are those free of impact with the fewest returns, where a long flight counts as more of them.
    runner : Runner, optional

    Returns
    -------
    ArcList
        A list of `Arc`, which also counts the intersections that did not converge.
    """
    _require_pair(leaving, arriving)
    if order not in ORDERS:
        raise unknown_name("order", str(order), ORDERS)
    pmap = leaving.pmap
    system = pmap.system
    runner = runner or Runner()
    floor = -np.inf if min_altitude_km is None else require_number("min_altitude_km", min_altitude_km)
    wanted_regions = None if regions is None else parse_regions(system, regions)

    found = _intersections(leaving, arriving, *leaving.index.crossings(arriving.segments["ends"]))
    found = found[system.altitudes_km(found.nearest / _DISTANCE_MARGIN).min(axis=1) >= floor]
    found = found.once_each()
    if wanted_regions:
        found = _through(leaving, arriving, found, wanted_regions)
    estimates = _costs(system, order, found.flights, found.depths @ (leaving.stride, arriving.stride), found.nearest)
    found = found[np.argsort(estimates, kind="stable")]
    estimates = np.sort(estimates)

    wanted = len(found) if limit is None else require_count("limit", limit, 1, 10**9)
    arcs: list[Arc] = []
    unconverged = done = 0
    stop = wanted
    while done < min(stop, len(found)):
        tried = found[done:stop]
        refined = _refined(leaving, arriving, tried, runner)
        unconverged += len(tried) - len(refined)
        refined = [arc for arc in refined if arc.altitudes_km.min() >= floor]
        if wanted_regions:
            find_regions(refined)
            refined = [arc for arc in refined if arc.regions == wanted_regions]
        arcs, costs = _sorted(system, order, _once_each(pmap, arcs + refined))
        done = stop
        stop = 2 * stop + 8
        if len(arcs) >= wanted:
            stop = int(np.searchsorted(estimates, costs[wanted - 1] + _COST_MARGIN))
    return ArcList(arcs[:wanted], unconverged)


def connection_through(leaving: Manifold, arriving: Manifold, segments: Sequence[int], shares: Sequence[float]) -> Arc:
    """The connection at one intersection: of these two segments, at these fractions of their lengths."""
    _require_pair(leaving, arriving)
    found = _intersections(leaving, arriving, np.array([segments]), np.array([shares]))
    for arc in _refined(leaving, arriving, found, Runner()):
        return arc
    raise ConvergenceError("this crossing does not refine to a true connection; try another")
