"""Where a family of tori starts: the centres of a periodic orbit, and the thinnest torus along one's eigenvector."""

import re
from collections.abc import Sequence

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError, InputError, unknown_name
from separatrix.models.cr3bp import CR3BP, PLANAR_COMPONENTS
from separatrix.orbits.families.members import Member
from separatrix.orbits.tori import fourier
from separatrix.orbits.tori.invariance import Equations, Solved, vector_of
from separatrix.trajectories.periodic.orbit import Orbit, OrbitBase
from separatrix.trajectories.periodic.stability import tidal_strength

MODES = ("vertical", "planar")
_FIRST_POINTS = 15
_FIRST_SIZE = 5e-4  # scaled
_ON_CIRCLE = 1e-6  # a centre's multipliers are this near to size 1,
_LEAST_ANGLE = 1e-4  # and further than this from the real axis
_GROWTH_PER_CURVE = 30.0  # of an error, from one curve to the next


def centre_modes(orbit: OrbitBase) -> list[str]:
    """Those of the `MODES` in which an orbit has tori round it."""
    return list(_centres(_from_gentlest(orbit)))


def member_with_tori(members: Sequence[Member], mode: str | None) -> Member:
    """The first that has tori of a mode, or else the very first. Off the plane, an only centre has either name."""
    for member in members:
        modes = centre_modes(member)
        if modes and (mode is None or mode in modes or not member.planar):
            return member
    return members[0]


def _from_gentlest(orbit: OrbitBase) -> Orbit:
    """The same orbit from its node that is furthest from a close pass, where a torus's curve is roundest."""
    nodes = orbit.nodes
    first = int(tidal_strength(orbit.system, nodes[:-1, 1:]).argmin())
    later = nodes[1 : first + 1].copy()
    later[:, 0] += orbit.period
    nodes = np.vstack([nodes[first:], later])
    nodes[:, 0] -= nodes[0, 0]
    return Orbit(CR3BP(orbit.system), nodes, orbit.label)


def _centres(orbit: Orbit) -> dict[str, tuple[complex, Array]]:
    """The multiplier and eigenvector of each mode. Off the plane, "vertical" is the one that moves more along z."""
    found = []
    for pair, multiplier in enumerate(orbit.multipliers[[0, 2]]):
        if abs(abs(multiplier) - 1) < _ON_CIRCLE and abs(multiplier.imag) > _LEAST_ANGLE:
            multiplier = complex(multiplier.real, abs(multiplier.imag))
            components = [PLANAR_COMPONENTS, [2, 5]][pair] if orbit.planar else list(range(6))
            vector = np.zeros(6, complex)
            vector[components] = (
                np.linalg.svd((orbit.monodromy - multiplier * np.eye(6))[np.ix_(components, components)]).Vh[-1].conj()
            )
            found.append((multiplier, vector))
    found.sort(key=lambda centre: -np.linalg.norm(centre[1][2::3]))
    if len(found) == 1 and orbit.planar:
        return {"vertical" if found[0][1][2::3].any() else "planar": found[0]}
    return dict(zip(MODES, found, strict=False))


def first_torus(orbit: OrbitBase, mode: str | None, *, keep_jacobi: bool) -> tuple[Equations, Solved, str]:
    """The equations of a family, its thinnest torus, and its mode."""
    if mode is not None and mode not in MODES:
        raise unknown_name("mode", str(mode), MODES)
    parent = _from_gentlest(orbit)
    centres = _centres(parent)
    if not centres:
        raise InputError(f"{orbit.label} has no centre at C = {orbit.jacobi:.7g}, and so no tori round it")
    if mode is None or (len(centres) == 1 and not parent.planar):
        mode = next(iter(centres))
    if mode not in centres:
        raise InputError(
            f"{orbit.label} has no {mode} centre at C = {orbit.jacobi:.7g}; it has a {next(iter(centres))} one"
        )
    multiplier, eigenvector = centres[mode]

    curves = 2 * int(0.5 * np.log(2 * parent.stability_index) / np.log(_GROWTH_PER_CURVE) + 0.5) + 1
    planar = parent.planar and mode == "planar"
    equations = Equations(orbit.system, _label(orbit.label), curves, planar, orbit.jacobi if keep_jacobi else None)
    starts = np.tile(parent.nodes[0], (curves, 1))
    times = parent.period * np.arange(curves) / curves
    matrices = parent.model.propagate(starts, times, stm=True).stm
    assert matrices is not None
    offsets = ((matrices @ eigenvector)[:, None] * np.exp(1j * fourier.grid(_FIRST_POINTS))[:, None]).real
    centre = vector_of(parent.at(times)[:, None] + 0 * offsets, parent.period, float(np.angle(multiplier)))
    direction = vector_of(offsets, 0.0, 0.0)
    direction /= np.linalg.norm(direction / equations.scales_of(centre))
    first = equations.solve(centre + _FIRST_SIZE * direction, direction)
    if first is None:
        raise ConvergenceError(f"no first torus converged round {orbit.label}: its centre may be at a resonance")
    return equations, first, mode


def _label(parent: str) -> str:
    lissajous = re.fullmatch(r"(L[123])-(lyapunov|vertical)", parent)
    return f"{lissajous[1]} Lissajous" if lissajous else f"quasi-{parent}"
