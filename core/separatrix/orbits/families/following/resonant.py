"""The families of a p:q resonance with P2: in the plane, stable and unstable, and out of it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError
from separatrix.models.system import System
from separatrix.orbits.families.following.branches import on_northern_side
from separatrix.orbits.families.following.continuation import Bounds, Start, Traced, follow_both_ways
from separatrix.orbits.families.following.mass_ratio import carried
from separatrix.orbits.families.following.origins import NODES, apsis_of, from_ellipse
from separatrix.orbits.families.measures import measure
from separatrix.orbits.mesh import HALO, SPAN, Form, along_paths, scales_of, states_of
from separatrix.orbits.shooting import close
from separatrix.runner import Runner

# A resonance has two symmetric families, which collisions with P2 cut into stretches. The eccentricity that one starts
# from picks the stretch: these are the ones that JPL's catalog means by its names.
_USUAL_ECCENTRICITY = 0.7
_JPL_ECCENTRICITIES = {(1, 3): -0.7, (1, 4): -0.7, (4, 3): -0.7, (3, 2): 0.4}
_ECCENTRICITIES = (0.4, 0.25, 0.55, 0.15, 0.7, 0.08, 0.85)  # tried in turn, for any other
_PERIODS = (0.6, 1.25)  # of the exact resonance's
_TILTED_ELLIPSES = (0.4, -0.4, 0.65, -0.65, 0.2), (0.6, 1.1), (1, -1)  # eccentricities, radians, and sides of P1
_WEAK_MU = 1e-3  # an ellipse is a fair guess, and the equations are not yet too nearly singular
_SAME_RESONANCE = 0.01  # relative, in the period
_LEAST_HEIGHT = 0.02


def _bounds(q: int, at_fold: str = "") -> Bounds:
    return Bounds(2 * np.pi * q * _PERIODS[0], 2 * np.pi * q * _PERIODS[1], at_fold=at_fold)


def planar_resonant(system: System, p: int, q: int, kind: str, runner: Runner) -> Traced:
    """The branch that is "stable" or "unstable" in the plane where it starts; for "", the family of JPL's catalog.

    The two branches may be one curve, which changes its stability wherever C turns back. So each ends at a fold.
    """
    bounds = _bounds(q, "C turns back, and its stability changes" if kind else "")
    for start in _starts(system, p, q, runner, usual_first=not kind):
        with suppress(ConvergenceError):
            if not kind or _is_stable(system, start) == (kind == "stable"):
                return follow_both_ways(system, start, bounds, runner)
    raise ConvergenceError(f"no Kepler ellipse that was tried leads to {f'an orbit that is {kind}' if kind else 'it'}")


def inclined_resonant(system: System, p: int, q: int, form: Form, runner: Runner) -> Traced:
    """A spatial family that need not touch the plane: the first that damped shooting reaches from tilted ellipses."""
    weak = replace(system, mu=min(system.mu, _WEAK_MU))
    states = np.array([_tilted(weak, p, q, form, *ellipse) for ellipse in product(*_TILTED_ELLIPSES)])
    meshes, guesses = along_paths(weak, form, states, np.full(len(states), np.pi * q), NODES + 2 * max(p, q))
    closed = close(weak, form, meshes, guesses, borders=None)
    heights = states_of(closed.vectors)[..., 2]
    resonant = np.abs(closed.vectors[:, SPAN] / (np.pi * q) - 1) < _SAME_RESONANCE
    spatial = np.abs(heights).max(axis=1) > _LEAST_HEIGHT
    for index in np.flatnonzero(closed.converged & resonant & spatial):
        start = Start(form, meshes[index], closed.vectors[index], closed.tangents[index])
        with suppress(ConvergenceError):
            start = carried(start, weak, system, runner)
            return follow_both_ways(system, on_northern_side(start), _bounds(q), runner)
    raise ConvergenceError("it branches from none of the planar families, and no inclined ellipse leads to it")


def _tilted(system: System, p: int, q: int, form: Form, eccentricity: float, tilt: float, side: int) -> Array:
    """A state at an apsis: out of the plane for the symmetry of a halo, and at a node for that of an axial orbit."""
    radius, speed = apsis_of(p, q, eccentricity)
    if form == HALO:
        x = side * radius * np.cos(tilt)
        return np.array([x - system.mu, 0, radius * np.sin(tilt), 0, side * speed - x, 0])
    return np.array([side * radius - system.mu, 0, 0, 0, side * (speed * np.cos(tilt) - radius), speed * np.sin(tilt)])


def _starts(system: System, p: int, q: int, runner: Runner, *, usual_first: bool) -> Iterator[Start]:
    ellipses = [(_JPL_ECCENTRICITIES.get((p, q), _USUAL_ECCENTRICITY), 1)] if usual_first else []
    for eccentricity in _ECCENTRICITIES:
        # If p and q are both odd, half a period turns periapsis towards P2 into apoapsis towards it.
        ellipses += [(eccentricity, 1), (eccentricity, -1) if p * q % 2 else (-eccentricity, 1)]
    for eccentricity, side in ellipses:
        with suppress(ConvergenceError):
            yield from_ellipse(system, p, q, eccentricity, runner, side)


def _is_stable(system: System, start: Start) -> bool:
    border = start.direction / scales_of(system, start.vector) ** 2
    closed = close(system, start.form, start.mesh[None], start.vector[None], border[None])
    if not closed.converged[0]:
        raise ConvergenceError("the ellipse does not close")
    (row,) = measure(system, start.form, start.mesh[None], closed.vectors, np.zeros(1)).rows
    return bool(row["multiplier_1_imag"])
