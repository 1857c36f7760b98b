"""Reroutes from one state to whole families: each is screened against one bundle, and its best member is optimised."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.orbits.families.family import Family
from separatrix.runner import Runner
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.transfers.impulsive.arcs.bundles import Halves, grow_bundles
from separatrix.transfers.impulsive.arcs.matching import best_pairs, nearest_pairs
from separatrix.transfers.impulsive.drafts import paths_of_pairs
from separatrix.transfers.impulsive.exploring import USUAL_APSES, Exploration
from separatrix.transfers.impulsive.request import BACKWARD, FORWARD, Request
from separatrix.transfers.impulsive.search import search_from
from separatrix.transfers.impulsive.trials import Trial
from separatrix.transfers.results import Transfer, Transfers

_MEMBERS = 5  # of each family, spread over those whose Jacobi constant the budget can reach
_ARCS_FROM_THE_STATE = 2500
_ARCS_FROM_A_MEMBER = 200
_GUESSES = 30
_HOPE = 1.5, 0.25  # a first guess may cost this many budgets, plus so many Hill speeds
_PATIENCE = 1  # generations
_LISTED = 3  # the cheapest, besides the front


def _halves(request: Request, direction: int, count: int, seed: Sequence[int]) -> Halves:
    with np.errstate(all="ignore"):
        bundles = grow_bundles(request, direction, count, USUAL_APSES, np.random.default_rng(seed))
    return Halves.joined([bundle.halves for bundle in bundles])


def _rows_in_reach(request: Request, family: Family, forward: Halves) -> Array:
    """A burn changes C by twice its size times the speed, so the budget reaches furthest at the fastest point."""
    start_jacobi = float(request.system.jacobi(forward.roots[0, 1:]))
    fastest = float(np.quantile(np.linalg.norm(forward.tips[:, 4:], axis=1), 0.99))
    rows = family.rows
    usable = np.abs(rows["jacobi"] - start_jacobi) <= request.budget * (2 * fastest + request.budget)
    for floor_km, column in zip(request.floors_km, ("altitude_p1_km", "altitude_p2_km"), strict=True):
        usable &= rows[column] >= (floor_km or 0.0)
    rows = rows[usable]
    nearest_first = np.argsort(np.abs(rows["jacobi"] - start_jacobi))
    ranks = np.unique((np.linspace(0, 0.8, _MEMBERS) ** 2 * len(rows)).astype(int))
    return rows[nearest_first[ranks]] if len(rows) else rows


def _reroutes(request: Request, family: Family, forward: dict[bool, Halves], seed: int, runner: Runner) -> Transfers:
    """To the member of a family that looks cheapest. `forward` has the bundle for planar requests, and for others."""
    best: tuple[Request, Array] | None = None
    least = _HOPE[0] * request.budget + _HOPE[1] * request.system.hill_radius
    for number, member in enumerate(family.members(_rows_in_reach(request, family, forward[False]))):
        runner.check()
        if not member.trajectory.verified:
            continue
        to_member = replace(request, arrival=OnOrbit(member))
        backward = _halves(to_member, BACKWARD, _ARCS_FROM_A_MEMBER, (seed, 1, number))
        with np.errstate(all="ignore"):
            pairs = nearest_pairs(to_member, forward[to_member.planar], backward)
            pairs = best_pairs(to_member, pairs, _GUESSES)
        if (estimate := float(pairs.estimates(to_member).min(initial=np.inf))) < least:
            least = estimate
            best = to_member, paths_of_pairs(to_member, pairs)
    if best is None:
        return Transfers()
    to_member, paths = best
    trial = Trial(to_member, (seed, 2), Exploration(_ARCS_FROM_A_MEMBER, guesses=0), _PATIENCE, guesses=paths)
    return search_from(trial, _LISTED, Runner(cancel=runner.cancel))


def to_families(
    request: Request,
    families: Sequence[Family],
    runner: Runner,
    seed: int,
    report: Callable[[Transfers], object] | None = None,
) -> Transfers:
    """Reroutes within the budget of a request whose departure is one state. Its arrival is not used."""
    in_the_plane = replace(request, arrival=request.departure)
    forward = {False: _halves(replace(in_the_plane, spatial=True), FORWARD, _ARCS_FROM_THE_STATE, (seed, 0))}
    if in_the_plane.planar:
        forward[True] = _halves(in_the_plane, FORWARD, _ARCS_FROM_THE_STATE, (seed, 0))
    found: list[Transfer] = []
    results = Transfers()
    work = ((request, family, forward, seed, runner) for family in families)
    for done, reroutes in enumerate(runner.map(_reroutes, work), 1):
        runner.report("Trying the families", done / len(families))
        found = sorted([*found, *reroutes], key=lambda transfer: transfer.delta_v_mps)
        results = Transfers(tuple(found), results.unconverged + reroutes.unconverged)
        if report and len(reroutes):
            report(results)
    return results
