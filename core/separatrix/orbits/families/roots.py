"""Members at any places of a curve, and the places at which a quantity has a given value."""

from collections.abc import Iterator

import numpy as np

from separatrix.arrays import Array
from separatrix.models.system import System
from separatrix.orbits.brackets import Brackets
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.families.measures import Measured, measure
from separatrix.orbits.mesh import jacobi_rows
from separatrix.orbits.shooting import close
from separatrix.runner import Runner, slices
from separatrix.trajectories.periodic.stability import TESTS

_NODES_PER_CHUNK = 500
_MOST_SECANTS = 30
_SUBDIVISIONS = 16
_SHRINKAGE = 1e-10  # a root is found when its value, or its last move, is this fraction of its bracket
_ROUNDING = 1e-15
_JACOBI_NOISE = 1e-4
_JACOBI_EXACT = 1e-10
_LENIENCY = 1e4  # one that stops short by less than this factor is still a root; the rest are jumps


def chunks_of(curve: Curve, total: int) -> list[slice]:
    return slices(total, _NODES_PER_CHUNK // curve.meshes.shape[1])


def measure_at(system: System, curve: Curve, places: Array) -> Measured:
    meshes, vectors, converged = curve.orbits_at(system, places)
    measured = measure(system, curve.form, meshes, vectors, places)
    measured.residuals[~converged] = np.inf
    return measured


def measure_many(system: System, curve: Curve, places: Array, runner: Runner) -> Iterator[Measured]:
    pieces = chunks_of(curve, len(places))
    for done, part in enumerate(runner.map(measure_at, ((system, curve, places[piece]) for piece in pieces))):
        runner.report("Computing members", done / len(pieces))
        yield part


def round_folds(curve: Curve, places: Array, values: Array, wanted: Array) -> Array:
    """More places beside each member at which the values turn back just short of one that is wanted."""
    before = np.diff(values)[:-1]
    after = np.diff(values)[1:]
    joined = curve.joined(places)
    shortfall = values[1:-1] - wanted[:, None]
    hidden = (after * shortfall > 0) & (np.abs(shortfall) < np.abs(before) + np.abs(after))
    folds = np.flatnonzero((before * after < 0) & joined[:-1] & joined[1:] & hidden.any(axis=0))
    return np.linspace(places[folds], places[folds + 2], _SUBDIVISIONS + 2)[1:-1].ravel()


def roots(system: System, curve: Curve, places: Array, values: Array, wanted: Array, keys: list[str]) -> Measured:
    """The orbits between pairs of places (M, 2), with values (M, 2), at which quantities are as `wanted` (M,).

    Each of the `keys` is a column or one of the `TESTS`. Where there is no such orbit, the residual is infinite.
    """
    brackets = Brackets(*places.T.copy(), *(values.T - wanted))
    enough = np.maximum(_SHRINKAGE * np.abs(values[:, 1] - values[:, 0]), _ROUNDING * np.abs(wanted))
    active = np.arange(len(places))
    for _ in range(_MOST_SECANTS):
        guesses = brackets.guesses()[active]
        measured = measure_at(system, curve, guesses)
        found = np.array([_value(measured, index, keys[root]) for index, root in enumerate(active)]) - wanted[active]
        sound = np.isfinite(found) & np.isfinite(measured.residuals)
        moved = np.abs(guesses - brackets.newer[active])
        brackets.narrow(guesses[sound], found[sound], active[sound])
        active = active[sound & (np.abs(found) > enough[active]) & (moved > _SHRINKAGE)]
        if not len(active):
            break
    meshes, vectors, converged = curve.orbits_at(system, brackets.newer)
    residuals = np.abs(brackets.at_newer)
    exact = residuals <= _LENIENCY * (enough + _ROUNDING * np.abs(wanted))
    noisy = np.flatnonzero((residuals > enough) & (residuals < _JACOBI_NOISE) & (np.array(keys) == "jacobi"))
    if len(noisy):
        vectors[noisy], mended = _at_jacobi(system, curve, brackets.newer[noisy], vectors[noisy], wanted[noisy])
        exact[noisy] |= mended
    measured = measure(system, curve.form, meshes, vectors, brackets.newer)
    measured.residuals[~(converged & exact)] = np.inf
    return measured


def _at_jacobi(system: System, curve: Curve, places: Array, vectors: Array, wanted: Array) -> tuple[Array, Array]:
    """Near a Kepler orbit, rounding scatters C at one place. These orbits are corrected at the C that is wanted."""
    steps = curve.steps_of(places)
    chords = curve.knots[steps, 1] - curve.starts[steps]
    rows = jacobi_rows(system, vectors)
    slides = (wanted - system.jacobi(vectors[:, :6])) / (rows * chords).sum(axis=1)
    closed = close(system, curve.form, curve.meshes[steps], vectors + slides.clip(-1, 1)[:, None] * chords, rows)
    exact = closed.converged & (np.abs(system.jacobi(closed.vectors[:, :6]) - wanted) < _JACOBI_EXACT)
    return np.where(exact[:, None], closed.vectors, vectors), exact


def _value(measured: Measured, index: int, key: str) -> float:
    return measured.tests[index, TESTS.index(key)] if key in TESTS else measured.rows[key][index]
