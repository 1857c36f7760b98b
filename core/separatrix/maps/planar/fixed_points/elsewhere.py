"""Carry periodic orbits to another section of the same energy."""

from collections import defaultdict

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.fixed_points.solving.refinement import verified_orbits
from separatrix.maps.planar.poincare import PoincareMap, follow
from separatrix.models.engine import REFINE
from separatrix.trajectories.propagation import propagate

_MOST_IN_A_LEG = 10
_LEAD = 1.37e-3  # a node is often on the other section too, so each leg is started this much later
_SAME_PERIOD = 1e-5  # relative: the last digit of C moves the period of a small Lyapunov orbit by a tenth of this


def crossings_on(pmap: PoincareMap, states: Array, spans: Array) -> dict[int, Array]:
    """Charted guesses (M, p, 2), for each p, of cycles given by their states (N, k, 6) and the times (N, k) between.

    Each leg is propagated from its own node, so that the crossings are good however unstable the orbit is.
    """
    later = propagate(pmap.system, states.reshape(-1, 6), _LEAD).states
    limited = PoincareMap(pmap.system, pmap.jacobi, pmap.section, time_limit=float(spans.max(initial=1.0)))
    reached = follow(limited, later, _MOST_IN_A_LEG, REFINE)
    within_leg = (reached.times <= spans.reshape(-1, 1)).reshape(len(spans), -1)
    guesses = defaultdict(list)
    for points, kept in zip(pmap.chart(reached.points).reshape(len(spans), -1, 2), within_leg, strict=True):
        guesses[int(kept.sum())].append(points[kept])
    return {p: np.array(chains) for p, chains in guesses.items() if p}


def orbit_on(pmap: PoincareMap, nodes: Array, method: str) -> PeriodicOrbit | None:
    """The orbit through these nodes as one of this map, if it crosses the section and converges there."""
    for guess in crossings_on(pmap, nodes[None, :-1, 1:], np.diff(nodes[:, 0])[None]).values():
        for orbit in verified_orbits(pmap, guess, method)[0]:
            if abs(orbit.period / nodes[-1, 0] - 1) < _SAME_PERIOD:
                return orbit
    return None
