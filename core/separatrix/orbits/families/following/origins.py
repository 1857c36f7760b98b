"""Where families start: linear theory, small circles, Kepler ellipses, and orbits that are known already."""

from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import REFINE, Event
from separatrix.models.system import System
from separatrix.orbits.families.following.continuation import Start, floors
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.families.following.mass_ratio import carried
from separatrix.orbits.mesh import (
    PLANAR,
    X_AXIS,
    XZ_PLANE,
    Form,
    along_nodes,
    along_paths,
    even_mesh,
    jacobi_rows,
    moved,
    node_fractions,
    scales_of,
    vectors_of,
)
from separatrix.runner import Runner

NODES = 8
ROUTH = 0.5 * (1 - (23 / 27) ** 0.5)  # above this mu, L4 and L5 have no oscillation in the plane
FIRST_SIZE = 1e-4  # of a family's first orbit, in units of its distance from the nearer body
_MOST_NODES = 60
_FIRST_LONG_SIZE = 4e-5  # in radians along P2's orbit: C then differs from that of L4 by its last few digits
_KEPLER_MU = 1e-6  # so small that a Kepler ellipse is a close guess
_SCANNED_REACHES = np.linspace(0.15, 0.8, 3000)  # in Hill radii
_LONGEST_HALF_LOOP = 2.5


def from_equilibrium(system: System, point: int, mode: str) -> Start:
    """A small oscillation about L1 to L5. The mode is "vertical", or "short" or "long" in the plane."""
    rest = np.append(system.lagrange_points[point - 1], np.zeros(3))
    rate, shape = _oscillation(system, point, mode)
    if mode == "vertical":
        form = Form(X_AXIS, XZ_PLANE) if point <= 3 else Form()
    else:
        form = PLANAR if point <= 3 else Form(planar=True)
    mesh = even_mesh(2 * NODES if mode == "long" else NODES)
    span = 2 * np.pi / rate / form.parts
    waves = np.append(shape, 1j * rate * shape) * np.exp(1j * rate * span * node_fractions(mesh))[:, None]
    direction = vectors_of(waves.real / np.abs(shape).max(), 0.0)
    size = _FIRST_LONG_SIZE if mode == "long" else FIRST_SIZE * system.distances(rest).min()
    at_rest = vectors_of(np.tile(rest, (len(waves), 1)), span)
    return Start(form, mesh, moved(system, form, at_rest, size * direction), direction)


def _oscillation(system: System, point: int, mode: str) -> tuple[float, Array]:
    """The rate, and the complex amplitudes (3,) of position."""
    offsets = system.lagrange_points[point - 1] - system.centres[:, None] * (1, 0, 0)
    ranges = np.linalg.norm(offsets, axis=1)
    pulls = system.masses / ranges**3
    if mode == "vertical":
        return np.sqrt(pulls.sum()), np.array([0, 0, -1j])
    hessian = np.diag([1.0, 1, 0]) - pulls.sum() * np.eye(3) + 3 * (offsets.T * pulls / ranges**2) @ offsets
    # The squares of the two rates have this sum and this product. At L4, the determinant would lose a small mu.
    total = 4 - hessian[0, 0] - hessian[1, 1]
    product = np.linalg.det(hessian[:2, :2]) if point <= 3 else 6.75 * system.mu * (1 - system.mu)
    if total**2 < 4 * product:
        raise ConvergenceError(f"L{point} has no oscillation in the plane when mu is above {ROUTH:.4f}")
    fast = 0.5 * (total + np.sqrt(total**2 - 4 * product))
    rate = np.sqrt(fast if mode == "short" else product / fast)
    return rate, np.array([-1, (rate**2 + hessian[0, 0]) / (hessian[0, 1] + 2j * rate), 0])


def downhill(system: System, form: Form, mesh: Array, vector: Array) -> Start:
    """A start in the direction in which C falls fastest."""
    return Start(form, mesh, vector, -jacobi_rows(system, vector[None])[0] * scales_of(system, vector) ** 2)


def _on_axis(system: System, x: float, vy: float, span: float, count: int = NODES) -> Start:
    meshes, vectors = along_paths(system, PLANAR, np.array([[x, 0, 0, 0, vy, 0]]), np.array([span]), count)
    return downhill(system, PLANAR, meshes[0], vectors[0])


def from_circle(system: System, body: int, sense: int, radius: float | None = None) -> Start:
    """A circular orbit about P1 (0) or P2 (1), by default a small one: prograde for 1, and retrograde for -1."""
    if radius is None:
        undisturbed = 0.1 * (1.0, system.hill_radius)[body]
        radius = max(2 * floors(system)[body], min(0.9 * system.radii[body], undisturbed))
    rate = sense * np.sqrt(system.masses[body] / radius**3) - 1
    return _on_axis(system, system.centres[body] + radius, rate * radius, np.pi / abs(rate))


def from_wide_circle(system: System, radius: float, runner: Runner) -> Start:
    """A prograde circle about P1 that P2 disturbs too much to guess, continued in mu from nearly zero."""
    kepler = replace(system, mu=min(_KEPLER_MU, system.mu))
    start = carried(from_circle(kepler, 0, 1, radius), kepler, system, runner)
    return downhill(system, PLANAR, start.mesh, start.vector)


def from_distant_prograde(system: System) -> Start:
    """Of the prograde loops about P2 at the energy of L2, the one that reaches most nearly as far on both sides."""
    centre = system.centres[1]
    reaches = system.hill_radius * _SCANNED_REACHES
    starts = np.zeros((len(reaches), 7))
    starts[:, 1] = centre + reaches
    starts[:, 5] = np.sqrt(np.maximum(system.potential(starts[:, 1]) - system.lagrange_jacobi[1], 0))
    stops = np.full(len(starts), _LONGEST_HALF_LOOP)
    returns = CR3BP(system).crossings(starts, stops, Event((0.0, 1.0, 0.0), direction=-1), REFINE, most=1)
    x = returns.states[:, 0]
    vx = returns.states[:, 3]
    square = np.flatnonzero(
        (vx[:-1] * vx[1:] < 0) & (np.diff(returns.owners) == 1) & (np.maximum(x[:-1], x[1:]) < centre)
    )
    if not len(square):
        raise ConvergenceError(f"no prograde loop about {system.bodies[1]} was found at the energy of L2")
    best = square[np.abs(np.log((centre - x[square]) / reaches[returns.owners[square]])).argmin()]
    start = starts[returns.owners[best]]
    return _on_axis(system, start[1], start[5], returns.times[best])


def apsis_of(p: int, q: int, eccentricity: float) -> tuple[float, float]:
    """The distance and the inertial speed at a resonant ellipse's periapsis; for a negative eccentricity, apoapsis."""
    axis = (q / p) ** (2 / 3)
    radius = axis * (1 - eccentricity)
    return radius, np.sqrt(2 / radius - 1 / axis)


def from_ellipse(system: System, p: int, q: int, eccentricity: float, runner: Runner, side: int = 1) -> Start:
    """An ellipse that goes p times round P1 while P2 goes q times, continued in mu from nearly zero.

    It starts at periapsis, or for a negative eccentricity at apoapsis: towards P2 for `side` 1, and away for -1.
    """
    radius, speed = apsis_of(p, q, eccentricity)
    kepler = replace(system, mu=min(_KEPLER_MU, system.mu))
    start = _on_axis(kepler, side * radius - kepler.mu, side * (speed - radius), np.pi * q, NODES + 2 * max(p, q))
    start = carried(start, kepler, system, runner, keep_jacobi=True)
    return downhill(system, PLANAR, start.mesh, start.vector)


def from_nodes(system: System, nodes: Array) -> Start:
    """The orbit through nodes (n, 7), with no symmetry assumed."""
    form = Form(planar=not nodes[:, 3::3].any())
    meshes, vectors = along_nodes(
        system, form, nodes[None], int(np.clip(nodes[-1, 0] + len(nodes), NODES, _MOST_NODES))
    )
    return downhill(system, form, meshes[0], vectors[0])


def from_step(curve: Curve, step: int) -> Start:
    """The orbit at which one step of a curve starts, heading the same way."""
    vector, _, derivative, _ = curve.knots[step]
    return Start(curve.form, curve.meshes[step], vector, derivative)
