"""Grow two manifolds where they are about to intersect.

A new connection appears where the image of one manifold's frontier falls on the frontier of the other. One return of a
few points tells roughly where each waiting stretch will go, at a small part of the cost of drawing it.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count
from separatrix.maps.planar.manifolds.forest import joined
from separatrix.maps.planar.manifolds.growth import grow_further
from separatrix.maps.planar.manifolds.manifold import MOST_SEGMENTS, Limits, Manifold, along, curve
from separatrix.models.engine import SURVEY
from separatrix.runner import Runner

_ROUNDS = 4  # for each of the two, in turn
_MOST_PROBED = 20_000  # of the waiting stretches, with the shortest flights
_PROBES = np.array([0.25, 0.75])  # along each
_YIELD = 8  # segments that a chosen stretch gives, with its descendants
_NEAR = 0.02  # in the chart: nearer than this, a short flight matters more than a near miss
_FURTHEST = 100.0  # stands for the distance of a probe that does not return


def _promise(manifold: Manifold, waiting: Array, target: KDTree, runner: Runner) -> Array:
    """For each waiting stretch, a score that is low where its image lands near the target, soon and without impact."""
    pmap = manifold.pmap
    fractions = along(waiting["span"].repeat(len(_PROBES), axis=0), np.tile(_PROBES, len(waiting)))
    points, _ = curve(manifold.segments.take(waiting["parent"].repeat(len(_PROBES))), fractions)
    reached = pmap.iterate(points, manifold.heading * manifold.stride, SURVEY, runner=runner)
    charted = pmap.chart(reached.points[:, -1])
    landed = np.isfinite(charted).all(axis=1)
    if not manifold.orbit.impacts:
        landed &= (reached.least_distance >= pmap.system.radii).all(axis=(1, 2))
    distances = np.full(len(points), _FURTHEST)
    distances[landed] = target.query(charted[landed])[0]
    flights = waiting["flight"].repeat(len(_PROBES)) + np.nan_to_num(np.abs(reached.times[:, -1]))
    return ((distances + _NEAR) * (1 + flights)).reshape(len(waiting), -1).min(axis=1)


def _towards(manifold: Manifold, other: Manifold, segments: int, limits: Limits, runner: Runner) -> Manifold:
    usable = np.flatnonzero(manifold.promising)
    usable = usable[np.argsort(manifold.pending["flight"][usable], kind="stable")[:_MOST_PROBED]]
    frontier = other.pmap.chart(other.segments["ends"][other.clear].mean(axis=1))
    frontier = frontier[np.isfinite(frontier).all(axis=1)]
    if not len(usable) or not len(frontier):
        return manifold
    scores = _promise(manifold, manifold.pending[usable], KDTree(frontier), runner)
    chosen = np.zeros(len(manifold.pending), bool)
    chosen[usable[np.argsort(scores, kind="stable")[: segments // _YIELD + 1]]] = True
    total = min((len(manifold) + segments) * (1 + manifold.stride // 8), MOST_SEGMENTS)
    limits = replace(limits, segments=total, stop_at_impact=True)
    (grown,) = grow_further([replace(manifold, pending=manifold.pending[chosen])], limits, runner)
    pending = joined([manifold.pending[~chosen], grown.pending])
    return replace(grown, pending=pending, cut_short=manifold.cut_short or grown.cut_short)


def grow_to_meet(
    leaving: Manifold,
    arriving: Manifold,
    segments: int = 20_000,
    *,
    limits: Limits | None = None,
    runner: Runner | None = None,
) -> tuple[Manifold, Manifold]:
    """Grow two manifolds further, where that is likeliest to give connections free of impact.

    Parameters
    ----------
    leaving, arriving : Manifold
        An unstable and a stable one, of one map.
    segments : int
        The most that are added to each.
    limits : Limits, optional
        Its depth and flight time still hold.
    runner : Runner, optional

    Returns
    -------
    leaving, arriving : Manifold
        Their segments keep their numbers.
    """
    if (leaving.kind, arriving.kind) != ("unstable", "stable") or leaving.pmap != arriving.pmap:
        raise InputError("an unstable and a stable manifold of one map are needed, in that order")
    step = require_count("segments", segments, _ROUNDS, MOST_SEGMENTS) // _ROUNDS
    limits = limits or Limits()
    runner = runner or Runner()
    for done in range(_ROUNDS):
        part = runner.part(done / _ROUNDS, (done + 1) / _ROUNDS, "Growing where they meet")
        leaving = _towards(leaving, arriving, step, limits, part.part(0, 0.5))
        arriving = _towards(arriving, leaving, step, limits, part.part(0.5, 1))
    return leaving, arriving
