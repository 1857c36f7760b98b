"""Cheap changes of destination: the planning paper, section 6.6.

A manoeuvre that keeps C turns the velocity, and so moves the spacecraft along a line of the section. Every stable
manifold that crosses the line within the budget is a new destination. The line is also grown forward, like a manifold.
Once its n-th image is whole, it meets the start of a stable manifold at every option that arrives within n returns,
however little of that manifold has been grown. Slower options come from where its early images meet the rest.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows, distinct
from separatrix.errors import InputError, require_count, require_positive
from separatrix.maps.planar.arcs.arc import Arc, Draft, finished
from separatrix.maps.planar.arcs.chains import Solved, ragged
from separatrix.maps.planar.arcs.destinations import Destinations
from separatrix.maps.planar.arcs.listing import ArcList
from separatrix.maps.planar.arcs.look_ahead import LATE, Allowance, line_cubics, with_next_image
from separatrix.maps.planar.arcs.manoeuvres import Guess, Manoeuvres
from separatrix.maps.planar.arcs.tails import descend
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.engine import EXACT
from separatrix.runner import Runner
from separatrix.wording import counted

MOST_LATER = 20
MOST_RETURNS = 12  # grown from a manoeuvre line
USUAL_RETURNS = 5
_EARLY_RETURNS = 3  # these have few options, and so are followed for their longest time whatever the later ones get
_LONGEST_LEGS = 15.0  # for Earth-Moon, the mean time of the returns at most: longer ones wind ever closer to escape
# The work that a list gets unless `days` is given: with these two, the later returns cost about as much as the early.
_USUAL_CUBICS = 2900  # of the last image; an earlier one, which is smaller at the same horizon, gets half
_USUAL_OPTIONS = 700  # after the early returns
_MOST_EARLY_CUBICS = 25_000  # of an early image, which then has about 10,000 options
_MOST_CUBICS = 500_000  # of any image, whatever `days` asks for: their options take a gigabyte
_LOOK_AHEAD = 700  # cubics: a line with fewer after the complete returns is grown on, by at most so many a return
_SAME_MANOEUVRE = 1e-8  # in the section's coordinates, two solutions for one option agree to this...
_SAME_ARRIVAL = 2e-5  # ...and to this in the time and the position of the return at which they have arrived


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
        if crossing:
            nodes[crossing + 1 :, 0] += self.nodes[crossing, 0]
        points = np.concatenate([self.points[: crossing + 1], solved.points])
        nearest = np.minimum(solved.least_distance, self.nearest[crossing])
        return Solved(points, nodes, nearest, solved.residual, solved.divided)


class _Wanted(NamedTuple):
    """How complete a list is to be. `flight` is nondimensional, and None for as long as the usual work reaches."""

    returns: int
    flight: float | None
    effort: int


def _longest_flight(pmap: PoincareMap, returns: int) -> float:
    return _LONGEST_LEGS * returns / pmap.system.scale


def _look_ahead(pmap: PoincareMap, line: Array, wanted: _Wanted, runner: Runner) -> tuple[Array, Array]:
    """The manoeuvre line and its images, as cubics; and up to which flight time each is whole, from depth 0 on."""
    cubics = line_cubics(pmap, line)
    horizons = [wanted.flight or _longest_flight(pmap, wanted.returns)]
    for depth in range(1, wanted.returns + 1):
        runner.report("Looking ahead", (depth - 1) / wanted.returns)
        usual = _USUAL_CUBICS if depth == wanted.returns else _USUAL_CUBICS // 2
        if wanted.flight:
            allowance = Allowance(_MOST_CUBICS)
        elif depth <= _EARLY_RETURNS:
            allowance = Allowance(usual, _MOST_EARLY_CUBICS, _longest_flight(pmap, _EARLY_RETURNS))
        else:
            allowance = Allowance(usual)
        cubics, horizon = with_next_image(pmap, cubics, depth, horizons[-1], allowance, runner)
        horizons.append(horizon)
    for depth in range(wanted.returns + 1, MOST_RETURNS + 1):
        if len(cubics) > _LOOK_AHEAD:
            break
        cubics, _ = with_next_image(pmap, cubics, depth, _longest_flight(pmap, depth), Allowance(_LOOK_AHEAD), runner)
    return cubics, np.array(horizons)


def _from_crossing(
    destinations: Destinations, coast: _Coast, crossing: int, budget_mps: float, wanted: _Wanted, runner: Runner
) -> tuple[ArcList, Array]:
    """The options of a manoeuvre at one crossing, and the flight time up to which each return has them all."""
    pmap = destinations.pmap
    manoeuvres = Manoeuvres(pmap, coast.points[crossing], budget_mps)
    cubics, horizons = _look_ahead(pmap, manoeuvres.line, wanted, runner.part(0, 0.3))
    arrivals = destinations.neighbourhoods.arrivals(cubics, horizons)
    if not wanted.flight:
        sure = np.where(np.arange(len(horizons)) <= _EARLY_RETURNS, _longest_flight(pmap, _EARLY_RETURNS), 0.0)
        optional = arrivals.flights[arrivals.flights > sure[arrivals.depths[:, 0]]]
        horizons = np.minimum(horizons, np.maximum(sure, Allowance(_USUAL_OPTIONS).horizon(optional, np.inf)))
    arrivals = arrivals[arrivals.flights <= horizons[arrivals.depths[:, 0]] + LATE]
    options = destinations.options(cubics, arrivals, horizons[-1], wanted.effort, runner)

    charted, lengths, _ = descend(cubics, options.cubics, options.fractions)
    guesses = [
        Guess(np.concatenate([head, tail.points[-2::-1]]), len(head) - 1, tail.line)
        for head, tail in zip(ragged(pmap.unchart(charted), lengths), options.tails, strict=True)
    ]
    solved = manoeuvres.solve(guesses, runner.part(0.4, 1))
    drafts = [
        Draft(coast.before(crossing, chain), crossing + 1, None, tail)
        for chain, tail in zip(solved, options.tails, strict=True)
    ]
    arcs = finished(drafts)
    affordable = (arc for arc in arcs if 0 < arc.delta_v_mps <= budget_mps)
    return ArcList(affordable, len(drafts) - len(arcs)), horizons


def _once_each(arcs: list[Arc]) -> list[Arc]:
    """Five returns can part manoeuvres that agree to ten digits, so options are also compared by their arrivals."""
    if not arcs:
        return arcs
    numbers: dict[object, int] = {}
    goals = np.array([numbers.setdefault(arc.destination, len(numbers)) for arc in arcs])
    starts = np.array([arc.point for arc in arcs])
    arrivals = np.array([arc.nodes[arc.nodes[:-1, 0].searchsorted(arc.flight), :3] for arc in arcs])
    marks = np.column_stack([2 * goals, starts / _SAME_MANOEUVRE, arrivals / _SAME_ARRIVAL])
    return [arcs[i] for i in np.flatnonzero(distinct(marks, 1.0))]


def _guarantee(stable: list[Manifold], days: Array) -> str:
    """In words, from the `days` up to which each return is complete, from return 0 on."""
    returns = len(days) - 1
    if not returns:
        return ""
    text = f"Every option free of impact that arrives within {counted(returns, 'return')} of its manoeuvre is listed, "
    text += f"if they take at most {days[-1]:,.0f} days"
    if returns > _EARLY_RETURNS and days[_EARLY_RETURNS] > days[-1] + 1:
        text += f" ({days[_EARLY_RETURNS]:,.0f} for up to {_EARLY_RETURNS} returns)"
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
    days: float | None = None,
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
        Every option free of impact that arrives within this many returns of its manoeuvre is wanted...
    days : float, optional
        ...if those returns take no longer than this. Options multiply with time, so by default it is as long as
        about a thousand of them allow, and at most 65 days for each return in the Earth-Moon system.
    effort : int
        Each manifold also gives the fastest option that is found on it, and this many more are shared among them.
    runner : Runner, optional

    Returns
    -------
    ArcList
        Cheapest first. Its `complete_returns` and `complete_days` say how far it is complete.
    """
    stable = [manifold for manifold in manifolds if manifold.kind == "stable"]
    if not stable:
        raise InputError("there is no stable manifold to reroute onto: grow one first")
    pmap = stable[0].pmap
    if any(manifold.pmap is not pmap and manifold.pmap != pmap for manifold in stable):
        raise InputError("the manifolds are on different maps: a reroute keeps its Jacobi constant")
    places = sorted({require_count("each of crossings", crossing, 0, MOST_LATER) for crossing in crossings})
    wanted = _Wanted(
        require_count("returns", returns, 0, MOST_RETURNS),
        None if days is None else require_positive("days", days, 1e9) / pmap.system.time_days,
        require_count("effort", effort, 0, 10**7),
    )
    Manoeuvres(pmap, point, budget_mps)  # refuses a bad point or budget
    runner = runner or Runner()

    coast = _Coast.of(pmap, as_rows("point", point, 2)[0], max(places, default=0))
    destinations = Destinations(stable)
    arcs: list[Arc] = []
    unconverged = 0
    horizons = np.full(wanted.returns + 1, wanted.flight or _longest_flight(pmap, wanted.returns))
    for done, crossing in enumerate(places):
        if crossing < len(coast.points):
            part = runner.part(done / len(places), (done + 1) / len(places))
            found, reached = _from_crossing(destinations, coast, crossing, budget_mps, wanted, part)
            arcs += found
            unconverged += found.unconverged
            horizons = np.minimum(horizons, reached)
    arcs = _once_each(sorted(arcs, key=lambda arc: arc.delta_v_mps))
    complete_days = horizons * pmap.system.time_days
    return ArcList(arcs, unconverged, _guarantee(stable, complete_days), wanted.returns, float(complete_days[-1]))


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
