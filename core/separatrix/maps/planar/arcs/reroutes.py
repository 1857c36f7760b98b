"""Cheap changes of destination: the planning paper, section 6.6.

A manoeuvre that keeps C turns the velocity, and so moves the spacecraft along a line of the section. Every stable
manifold that crosses the line within the budget is a new destination. The line is also grown forward, like a manifold.
Once its n-th image is whole, it meets the start of a stable manifold at every option that arrives within n returns,
however little of that manifold has been grown.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows, distinct, ranks_within, starts_of
from separatrix.errors import InputError, require_count
from separatrix.maps.planar.arcs.arc import Arc, Draft, finished
from separatrix.maps.planar.arcs.chains import Solved
from separatrix.maps.planar.arcs.intersections import Intersections
from separatrix.maps.planar.arcs.listing import ArcList
from separatrix.maps.planar.arcs.manoeuvres import Guess, Manoeuvres
from separatrix.maps.planar.arcs.tails import descend, scattered_tails
from separatrix.maps.planar.manifolds.forest import Forest, Tree, joined
from separatrix.maps.planar.manifolds.manifold import PENDING, SEGMENT, Arrival, Limits, Manifold, Spacing
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.engine import EXACT
from separatrix.runner import Runner, slices
from separatrix.wording import counted

MOST_LATER = 20
MOST_RETURNS = 12  # grown from a manoeuvre line
USUAL_RETURNS = 3
_MOST_SEGMENTS = 80_000  # for the returns that are to be complete
_LOOK_AHEAD = 2000  # segments: a line that has fewer by then is grown on
_LONGEST_LEGS = 15.0  # for Earth-Moon, the mean time of those returns at most: longer ones wind ever closer to escape
_MANIFOLDS_PER_CHUNK = 100
_FINER = 40  # than on a manifold, discontinuities are located: options crowd beside them
_SAME_MANOEUVRE = 1e-8
_SAFE_PER_IMPACT = 4  # beyond the complete returns, this many options free of impact are refined for each other one


@dataclass(frozen=True)
class _Coast:
    """The unchanged path: the spacecraft's crossings, and the least distances on the way to each."""

    points: Array
    nodes: Array
    nearest: Array

    @classmethod
    def of(cls, pmap: PoincareMap, point: Array, later: int) -> _Coast:
        points = [point]
        times = [0.0]
        nearest = [np.full(2, np.inf)]
        for _ in range(later):  # leg by leg, so that each starts exactly from its node
            reached = pmap.iterate(points[-1], 1, EXACT, stop_at_surface=True)
            if not (reached.count[0] and pmap.allowed(reached.points).all()):
                break
            points.append(reached.points[0, 0])
            times.append(times[-1] + reached.times[0, 0])
            nearest.append(np.minimum(nearest[-1], reached.least_distance[0, 0]))
        return cls(np.array(points), np.column_stack([times, pmap.states(points)]), np.array(nearest))

    def before(self, crossing: int, solved: Solved | None) -> Solved | None:
        """A chain that starts with a manoeuvre at this crossing, with the coast up to it in front."""
        if solved is None:
            return None
        nodes = np.concatenate([self.nodes[: crossing + 1], solved.nodes])
        nodes[crossing + 1 :, 0] += self.nodes[crossing, 0]
        points = np.concatenate([self.points[: crossing + 1], solved.points])
        nearest = np.minimum(solved.least_distance, self.nearest[crossing])
        return Solved(points, nodes, nearest, solved.residual, solved.divided)


def _horizon_days(pmap: PoincareMap, returns: int) -> float:
    return _LONGEST_LEGS * returns * pmap.system.time_days / pmap.system.scale


def _planted(pmap: PoincareMap, line: Array) -> Tree:
    roots = np.zeros(len(line) - 1, SEGMENT)
    roots["ends"] = np.stack([line[:-1], line[1:]], axis=1) + (pmap.wrapped(line) - line)[:-1, None]
    roots["parent"] = -1
    roots["nearest"] = np.inf
    pending = np.zeros(len(roots), PENDING)
    pending["span"] = (0, 1)
    pending["parent"] = np.arange(len(roots))
    nowhere = np.full((1, 2), np.nan)
    return Tree(roots, pending, nowhere, np.zeros(1), nowhere)


def _look_ahead(pmap: PoincareMap, line: Array, returns: int, runner: Runner) -> tuple[Array, int]:
    """The manoeuvre line and its images, as segments; and for how many of the `returns` they are whole."""
    tree = _planted(pmap, line)
    spacing = Spacing.scaled(pmap.system)
    spacing = replace(spacing, upstream=spacing.upstream / _FINER)
    whole = 0
    for depth in range(1, MOST_RETURNS + 1):
        if depth > returns and len(tree.segments) > _LOOK_AHEAD / 3:
            break
        segments = _MOST_SEGMENTS if depth <= returns else _LOOK_AHEAD
        limits = Limits(segments, depth, _horizon_days(pmap, depth), stop_at_impact=True)
        (tree,) = Forest(pmap, [tree], 1, spacing, Arrival(), limits, by_depth=True).grow(runner)
        if tree.cut_short:
            break
        whole = min(depth, returns)
    return tree.segments, whole


def _met(index: SegmentIndex, manifolds: list[Array], firsts: Array) -> tuple[Array, Array, Array]:
    """Where the segments of some manifolds cross the index: those segments, the pairs, and the fractions.

    The segments of each manifold are numbered on from its own one of `firsts`.
    """
    parts = []
    for segments, first in zip(manifolds, firsts.tolist(), strict=True):
        pairs, fractions = index.crossings(segments["ends"])
        met = segments.take(pairs[:, 1])
        met["parent"][met["parent"] >= 0] += first
        pairs[:, 1] += first
        parts.append((met, pairs, fractions))
    all_met, all_pairs, all_fractions = zip(*parts, strict=True)
    return joined(list(all_met)), np.concatenate(all_pairs), np.concatenate(all_fractions)


def _intersections(stable: list[Manifold], firsts: Array, ahead: Array, runner: Runner) -> Intersections:
    index = SegmentIndex(ahead["ends"], wraps=stable[0].pmap.section.wraps)
    pieces = slices(len(stable), _MANIFOLDS_PER_CHUNK)
    chunks = ((index, [manifold.segments for manifold in stable[piece]], firsts[piece]) for piece in pieces)
    met, pairs, fractions = zip(*runner.map(_met, chunks), strict=True)
    all_pairs = np.concatenate(pairs)
    return Intersections.of(ahead.take(all_pairs[:, 0]), joined(list(met)), all_pairs, np.concatenate(fractions))


def _shortlist(stable: list[Manifold], owners: Array, found: Intersections, whole: int, effort: int) -> Array:
    """A mask of all options within the whole returns, and of each manifold's fastest few others, mostly safe ones."""
    sizes = np.array([len(manifold) for manifold in stable])
    strides = np.array([manifold.stride for manifold in stable])
    clear_orbits = np.array([not manifold.orbit.impacts for manifold in stable])
    early = (found.depths[:, 0] + strides[owners] * found.depths[:, 1] <= whole) & clear_orbits[owners]
    impacts = (found.nearest < stable[0].pmap.system.radii).any(axis=1)
    ranks = ranks_within(2 * owners + impacts, found.flights)
    ranks = np.where(impacts, _SAFE_PER_IMPACT * ranks + 1.5, ranks)
    return early | (ranks_within(owners, ranks) <= (effort * sizes // sizes.sum())[owners])


def _from_crossing(
    stable: list[Manifold], coast: _Coast, crossing: int, budget_mps: float, returns: int, effort: int, runner: Runner
) -> ArcList:
    pmap = stable[0].pmap
    manoeuvres = Manoeuvres(pmap, coast.points[crossing], budget_mps)
    ahead, whole = _look_ahead(pmap, manoeuvres.line, returns, runner.part(0, 0.3, "Looking ahead"))
    firsts = starts_of(np.array([len(manifold) for manifold in stable]))
    found = _intersections(stable, firsts, ahead, runner).once_each()
    if not len(found):
        return ArcList(complete_returns=whole)
    owners = np.searchsorted(firsts, found.pairs[:, 1], "right") - 1
    chosen = _shortlist(stable, owners, found, whole, effort)
    found = found[chosen]
    owners = owners[chosen]
    heads, _ = descend(ahead, found.pairs[:, 0], found.fractions[:, 0])
    tails = scattered_tails(
        [stable[owner] for owner in owners], found.pairs[:, 1] - firsts[owners], found.fractions[:, 1]
    )
    guesses = [
        Guess(np.concatenate([head, tail.points[-2::-1]]), len(head) - 1, tail.line)
        for head, tail in zip(heads, tails, strict=True)
    ]
    solved = manoeuvres.solve(guesses, runner.part(0.3, 1))
    drafts = [Draft(coast.before(crossing, solved[i]), crossing + 1, None, tail) for i, tail in enumerate(tails)]
    arcs = finished(drafts)
    affordable = (arc for arc in arcs if 0 < arc.delta_v_mps <= budget_mps)
    return ArcList(affordable, len(drafts) - len(arcs), complete_returns=whole)


def _guarantee(stable: list[Manifold], returns: int, days: float) -> str:
    if not returns:
        return ""
    text = f"Every option free of impact that arrives within {counted(returns, 'return')} and {days:,.0f} days"
    text += " of its manoeuvre is listed"
    unfinished = sum(not (manifold.orbit.impacts or manifold.leaves_the_orbit) for manifold in stable)
    if unfinished:
        text += f", but for {unfinished:,} of {len(stable):,} orbits, whose manifolds must first be grown further"
    return f"{text}."


def reroutes(
    manifolds: Sequence[Manifold],
    point: ArrayLike,
    budget_mps: float,
    *,
    crossings: Iterable[int] = (0,),
    returns: int = USUAL_RETURNS,
    effort: int = 200,
    runner: Runner | None = None,
) -> ArcList:
    """The ways onto stable manifolds from a point of the section, by one manoeuvre that keeps C.

    Parameters
    ----------
    manifolds : sequence of Manifold
        Unstable ones are passed over.
    point : array_like, shape (2,)
        In the section's coordinates. Flight time counts from here.
    budget_mps : float
        The largest delta-v.
    crossings : iterable of int
        Where the manoeuvre may be made: 0 is the point itself, 1 its next return, and so on.
    returns : int
        Every option free of impact that arrives within this many returns of its manoeuvre is wanted.
    effort : int
        Each manifold that is met gives its fastest option in any case, and this many more are shared among them.
    runner : Runner, optional

    Returns
    -------
    ArcList
        Cheapest first. Its `complete_returns` is less than `returns` if the line's images grow too tangled to follow.
    """
    stable = [manifold for manifold in manifolds if manifold.kind == "stable"]
    if not stable:
        raise InputError("there is no stable manifold to reroute onto: grow one first")
    pmap = stable[0].pmap
    if any(manifold.pmap is not pmap and manifold.pmap != pmap for manifold in stable):
        raise InputError("the manifolds are on different maps: a reroute keeps its Jacobi constant")
    wanted = sorted({require_count("each of crossings", crossing, 0, MOST_LATER) for crossing in crossings})
    require_count("returns", returns, 0, MOST_RETURNS)
    require_count("effort", effort, 0, 10**7)
    Manoeuvres(pmap, point, budget_mps)  # refuses a bad point or budget
    runner = runner or Runner()

    coast = _Coast.of(pmap, as_rows("point", point, 2)[0], max(wanted, default=0))
    parts = []
    for done, crossing in enumerate(wanted):
        if crossing < len(coast.points):
            part = runner.part(done / len(wanted), (done + 1) / len(wanted))
            parts.append(_from_crossing(stable, coast, crossing, budget_mps, returns, effort, part))
    arcs = sorted((arc for found in parts for arc in found), key=lambda arc: arc.delta_v_mps)
    if arcs:
        numbers = {manifold.orbit: number for number, manifold in enumerate(stable)}
        marks = np.array([(*arc.point, arc.destination and numbers[arc.destination]) for arc in arcs])
        arcs = [arcs[i] for i in np.flatnonzero(distinct(marks, _SAME_MANOEUVRE))]
    whole = min((found.complete_returns or 0 for found in parts), default=returns)
    days = _horizon_days(pmap, whole)
    return ArcList(arcs, sum(found.unconverged for found in parts), _guarantee(stable, whole, days), whole, days)


def trade_front(arcs: Sequence[Arc]) -> list[Arc]:
    """The Pareto front of some arcs.

    Parameters
    ----------
    arcs : sequence of Arc

    Returns
    -------
    list of Arc
        Those free of impact that no other beats in both delta-v and flight time, cheapest first.
    """
    front: list[Arc] = []
    for arc in sorted(arcs, key=lambda arc: (arc.delta_v_mps, arc.flight)):
        if not arc.impacts and (not front or arc.flight < front[-1].flight):
            front.append(arc)
    return front
