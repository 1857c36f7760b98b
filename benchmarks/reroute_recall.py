"""How many of the options that a dense scan of the manoeuvre finds are in the reroute list, from random states.

python benchmarks/reroute_recall.py PROJECT [STATES [SEED]]

The scan uses no manifold and no curve. It propagates each turn of the velocity from the spacecraft, and solves for
those whose later returns close in on a saddle.
"""

import re
import sys
from collections import Counter

import numpy as np
from scipy.spatial import KDTree

import separatrix as sx
from measure import show
from separatrix.arrays import apply, cross, norm
from separatrix.maps.planar.arcs.manoeuvres import Manoeuvres

BUDGETS_MPS = (5, 20, 50)
EVEN = 50_000  # samples, before the scan is made denser...
APART = 0.01  # ...wherever neighbours return this far apart in the chart...
CLOSEST = 1e-13  # ...down to this difference in the manoeuvre
CLOSE = 0.1  # of the neighbourhood: an option must come this near to the orbit...
FURTHER = 6  # ...within this many returns of its arrival
SAME = 1e-3  # in the chart, at every return


def scan(pmap, point, budget_mps, days):
    """The speeds along the section (N,) after the manoeuvre, and their returns (N, n, 2); NaN for late ones."""

    def returns(speeds):
        starts = np.column_stack([np.full(len(speeds), point[0]), speeds])
        reached = limited.iterate(starts, len(days), 1e-11, stop_at_surface=True)
        return np.where((reached.times * pmap.system.time_days < days + 5)[..., None], reached.points, np.nan)

    limited = sx.PoincareMap(pmap.system, pmap.jacobi, pmap.section, time_limit=(days[0] + 5) / pmap.system.time_days)
    speeds = np.linspace(*Manoeuvres(pmap, point, budget_mps).line[[0, -1], 1], EVEN)
    points = returns(speeds)
    found = [(speeds, points)]
    low, high, at_low, at_high = speeds[:-1], speeds[1:], pmap.chart(points[:-1]), pmap.chart(points[1:])
    while len(low):
        lost = np.isnan(at_low[..., 0]) & np.isnan(at_high[..., 0])
        coarse = ~(lost | (norm(at_high - at_low) < APART)).all(axis=1) & (high - low > CLOSEST)
        low, high, at_low, at_high = low[coarse], high[coarse], at_low[coarse], at_high[coarse]
        middle = 0.5 * (low + high)
        found.append((middle, returns(middle)))
        at_middle = pmap.chart(found[-1][1])
        low, high = np.r_[low, middle], np.r_[middle, high]
        at_low, at_high = np.r_[at_low, at_middle], np.r_[at_middle, at_high]
    speeds, points = map(np.concatenate, zip(*found, strict=True))
    return np.sort(speeds), points[np.argsort(speeds)]


class Crossings:
    """Those of some saddles, end to end."""

    def __init__(self, manifolds):
        self.pmap, self.arrival = manifolds[0].pmap, manifolds[0].arrival
        orbits = [manifold.orbit for manifold in manifolds]
        self.orbits = [orbit for orbit in orbits for _ in orbit.points]
        self.points = np.concatenate([orbit.points for orbit in orbits])
        self.stable = np.concatenate([orbit.eigenvectors[:, 1] for orbit in orbits])
        self.jacobians = np.concatenate([orbit.jacobians for orbit in orbits])
        steps = np.concatenate([np.r_[np.ones(orbit.crossings - 1, int), 1 - orbit.crossings] for orbit in orbits])
        self.following = np.arange(len(steps)) + steps
        self.preceding = np.argsort(self.following)

    def side(self, points, goals):
        """How far points are from the stable eigenvectors at these crossings, with a sign."""
        return cross(self.stable[goals], points - self.points[goals])

    def offsets(self, points, goals):
        return self.arrival.offsets(self.pmap, points, self.points[goals])

    def stay_beside(self, points, goals):
        """Whether points on the eigenvectors stay in the neighbourhood, in the linear map."""
        beside = np.ones(len(goals), bool)
        for _ in range(max(orbit.crossings for orbit in self.orbits)):
            size = ((points - self.points[goals]) * self.stable[goals]).sum(axis=1, keepdims=True)
            moved = apply(self.jacobians[goals], size * self.stable[goals])
            goals = self.following[goals]
            points = self.points[goals] + moved
            beside &= self.offsets(points, goals) < 1
        return beside


def closing_in(crossings, x, speeds, goals, n):
    """Newton's method puts return n, and each later one in turn, on the eigenvector. Gives the speeds; NaN for none."""
    pmap, found, rows = crossings.pmap, np.full(len(speeds), np.nan), np.arange(len(speeds))
    for count in range(n, n + FURTHER + 1):
        for _ in range(3):
            starts = np.column_stack([np.full(len(speeds), x), speeds])
            reached = pmap.iterate(starts, count, 1e-14, jacobians=True, jacobian_tolerance=1e-6)
            last = reached.points[:, -1]
            speeds = speeds - crossings.side(last, goals) / cross(
                crossings.stable[goals], reached.jacobians[:, -1, :, 1]
            )
        offsets = crossings.offsets(last, goals)
        passed = [goals]
        for _ in range(count - n):
            passed.append(crossings.preceding[passed[-1]])
        inside = [crossings.offsets(reached.points[:, -1 - i], back) < 1 for i, back in enumerate(passed)]
        good = np.all(inside, axis=0) & (reached.least_distance > pmap.system.radii).all(axis=(1, 2))
        done = good & (offsets < CLOSE) & (count > n)
        true = done & crossings.stay_beside(last, goals)
        found[rows[true]] = speeds[true]
        rows, speeds, goals = rows[good & ~done], speeds[good & ~done], crossings.following[goals[good & ~done]]
    return found


def scanned_options(manifolds, point, budget_mps, days):
    """(orbit, returns (n, 2) up to the first beside it, speed) of each option; `days` (n,) bounds each return."""
    pmap, crossings = manifolds[0].pmap, Crossings(manifolds)
    speeds, points = scan(pmap, point, budget_mps, days)
    for n in range(1, len(days) + 1):
        # Neighbours that return on opposite sides of a stable eigenvector, near its crossing, bracket a candidate.
        charted = pmap.chart(points[:, n - 1])
        rows = np.flatnonzero(norm(np.diff(charted, axis=0)) < APART)
        near = KDTree(charted[rows]).sparse_distance_matrix(KDTree(pmap.chart(crossings.points)), 0.08, 2, "ndarray")
        rows, goals = rows[near["i"]], near["j"]
        before, after = (crossings.side(points[rows + i, n - 1], goals) for i in (0, 1))
        chosen = (before * after < 0) & (crossings.offsets(points[rows, n - 1], goals) < 1.5)
        rows, goals = rows[chosen], goals[chosen]
        guesses = speeds[rows] + np.diff(speeds)[rows] * (before / (before - after))[chosen]
        found = closing_in(crossings, point[0], guesses, goals, n)

        reached = pmap.iterate(np.column_stack([np.full(len(found), point[0]), found]), n, 1e-14)
        true = (speeds[0] < found) & (found < speeds[-1]) & (crossings.offsets(reached.points[:, -1], goals) < 1)
        true &= reached.times[:, -1] * pmap.system.time_days < days[n - 1]
        if n > 1:
            true &= ~(crossings.offsets(reached.points[:, -2], crossings.preceding[goals]) < 1)
        for i in np.flatnonzero(true):
            yield crossings.orbits[goals[i]], reached.points[i], found[i]


def compare(manifolds, point, budget_mps):
    """The list, the options that the scan finds within its guarantee, and those of them that it lacks."""
    pmap = manifolds[0].pmap
    arcs = sx.reroutes(manifolds, point, budget_mps)
    stated = re.search(r"\(([\d,]+) for up to 3 returns", arcs.guarantee)
    early_days = float(stated[1].replace(",", "")) - 0.5 if stated else arcs.complete_days
    days = np.where(np.arange(arcs.complete_returns) < 3, early_days, arcs.complete_days)
    promised = [manifold for manifold in manifolds if manifold.leaves_the_orbit and not manifold.orbit.impacts]
    options = list(scanned_options(promised, point, budget_mps, days))
    listed = {}
    for arc in arcs:
        listed.setdefault(arc.destination, []).append(pmap.chart(arc.points[2:]))

    def is_listed(orbit, points, _):
        charted = pmap.chart(points)
        return any(
            norm(own[: len(points)] - charted[: len(own)]).max(initial=0) < SAME for own in listed.get(orbit, [])
        )

    return arcs, options, [option for option in options if not is_listed(*option)]


def main(path, states=6, seed=0):
    result, rng = sx.open_project(path).maps[0], np.random.default_rng(int(seed))
    manifolds = [manifold for manifold in result.manifolds if manifold.kind == "stable"]
    points = result.pmap.random_points(result.study.bounds, 10 * int(states), rng)
    points = points[(result.pmap.system.distances(result.pmap.states(points)) > result.pmap.system.radii).all(axis=1)]
    scanned, missed = Counter(), Counter()
    for number, point in enumerate(points[: int(states)]):
        budget_mps = BUDGETS_MPS[number % len(BUDGETS_MPS)]
        arcs, options, lacking = compare(manifolds, point, budget_mps)
        scanned.update(len(points) for _, points, _ in options)
        missed.update(len(points) for _, points, _ in lacking)
        title = f"{point.round(4)}, {budget_mps} m/s: {len(arcs):,} options, complete to {arcs.complete_days:.0f} days"
        show(title, f"{len(lacking)} of {len(options):,} missed")
    for returns in sorted(scanned):
        show(f"arriving at return {returns}", f"{missed[returns]} of {scanned[returns]:,} missed")


if __name__ == "__main__":
    main(*sys.argv[1:])
