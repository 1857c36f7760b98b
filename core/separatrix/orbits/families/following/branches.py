"""Where families are born on another, and the first orbit of each.

Where a pair of multipliers passes through exp(±2πi/k), the parent, taken k times round, has a second direction in
which to go: the null vector of its shooting equations. Which symmetry the new family keeps is found by trying each.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError
from separatrix.orbits.brackets import Brackets
from separatrix.orbits.families.family import Bifurcation, Family
from separatrix.orbits.families.following.continuation import Start
from separatrix.orbits.families.following.origins import NODES
from separatrix.orbits.families.members import multipliers_in
from separatrix.orbits.families.mirrors import flipped_z
from separatrix.orbits.families.roots import measure_at
from separatrix.orbits.mesh import (
    AXIAL,
    HALO,
    SPAN,
    Form,
    along_paths,
    node_fractions,
    scales_of,
    states_at,
    states_of,
    vectors_of,
)
from separatrix.orbits.shooting import close, linearised

# How many times round the parent a new orbit goes. On a planar parent, each also has a "vertical" kind.
COVERS = {"tangent": 1, "period-doubling": 2, "period-tripling": 3, "period-quadrupling": 4}
_FIRST_OFFSET = 5e-4  # scaled, from the parent
_FIRST_RESONANT_OFFSET = 4e-3  # beyond doubling, the branches part only at a higher order in the offset
_PROBE = 1e-3  # of a step, for the parent's own direction
_NULL = 1e-3  # a singular value this much smaller than the next is zero
_SECANTS = 8
_ANGLES_TRIED = 8


@dataclass(frozen=True)
class Branch:
    """A family that is born on another.

    Attributes
    ----------
    name : str
        Its parent's, then the kind of bifurcation and its number among those: "DRO/period-tripling-1".
    bifurcation : Bifurcation
        Where. The place of a tripling or quadrupling is interpolated between members.
    second : bool
        Whether it is the other of two that are born there. Its name then ends in "b".
    """

    name: str
    bifurcation: Bifurcation
    second: bool = False


@dataclass(frozen=True)
class Offshoot:
    """The parent as an orbit of one form, with its two weakest directions and how nearly null the first is."""

    form: Form
    mesh: Array
    vector: Array
    directions: Array
    weakest: float
    is_null: bool

    def start(self, offset: float, angle: float = 0.0) -> Start:
        direction = np.cos(angle) * self.directions[0] + np.sin(angle) * self.directions[1]
        return Start(self.form, self.mesh, self.vector + offset * direction, direction)


def covers_of(kind: str) -> int | None:
    return COVERS.get(kind.removeprefix("vertical "))


def branches(family: Family) -> list[Branch]:
    """Every family that is born on this one with up to four times its period.

    Parameters
    ----------
    family : Family
        A computed one; an imported table has none.

    Returns
    -------
    list of Branch
        In order along the family. `compute_family` and `Catalog.family` take their names.
    """
    found = []
    numbers: Counter[str] = Counter()
    for bifurcation in sorted([*family.bifurcations, *_resonances(family)], key=lambda each: each.place):
        if covers := covers_of(bifurcation.kind):
            numbers[bifurcation.kind] += 1
            name = f"{family.name}/{bifurcation.kind.replace(' ', '-')}-{numbers[bifurcation.kind]}"
            found.append(Branch(name, bifurcation))
            if covers != 2:  # the two sides of a doubling are one orbit, half a period apart
                found.append(Branch(f"{name}b", bifurcation, second=True))
    return found


def _resonance_test(rows: Array, kind: str, *, planar: bool) -> Array:
    """A value for each row that changes sign where a pair of multipliers passes a root of unity."""
    multipliers = multipliers_in(rows)
    offsets = multipliers + 1 / multipliers - 2 * np.cos(2 * np.pi / COVERS[kind.removeprefix("vertical ")])
    return (offsets[:, int(kind.startswith("vertical"))] if planar else offsets.prod(axis=1)).real


def _resonances(family: Family) -> list[Bifurcation]:
    if family.curve is None:
        return []
    planar = family.curve.form.planar
    kinds = [kind for kind, covers in COVERS.items() if covers > 2]
    rows = family.rows
    found = []
    for kind in kinds + [f"vertical {kind}" for kind in kinds if planar]:
        values = _resonance_test(rows, kind, planar=planar)
        for before in np.flatnonzero((values[:-1] * values[1:] < 0) & family.curve.joined(rows["place"])):
            fraction = values[before] / (values[before] - values[before + 1])
            between = (
                np.interp(fraction, (0, 1), rows[key][before : before + 2]) for key in ("place", "jacobi", "period")
            )
            found.append(Bifurcation(kind, *map(float, between)))
    return found


def _exact_place(parent: Family, resonance: Bifurcation) -> float:
    assert parent.curve is not None
    planar = parent.curve.form.planar
    after = np.searchsorted(parent.rows["place"], resonance.place)
    rows = parent.rows[[after - 1, after]]
    brackets = Brackets(*rows["place"][:, None].copy(), *_resonance_test(rows, resonance.kind, planar=planar)[:, None])
    for _ in range(_SECANTS):
        places = brackets.guesses()
        rows = measure_at(parent.system, parent.curve, places).rows
        brackets.narrow(places, _resonance_test(rows, resonance.kind, planar=planar))
    return float(places[0])


def offshoot(parent: Family, place: float, form: Form, end: int = 0, covers: int = 1) -> Offshoot:
    """The parent, taken `covers` times round from its first state (`end` 0) or its last (-1), in another form."""
    system = parent.system
    curve = parent.curve
    assert curve is not None
    beside = place + (_PROBE if place - curve.steps_of(np.array(place)) < 0.5 else -_PROBE)
    _, vectors, _ = curve.orbits_at(system, np.array([place, beside]))
    firsts = states_of(vectors)[:, end]
    periods = vectors[:, SPAN] * curve.form.parts
    spans = periods * covers / form.parts
    count = (curve.meshes.shape[1] - 1) if curve.form.parts < 4 else NODES
    count = (count + count // 2 * (covers - 1)) * (2 if curve.form.symmetric and not form.symmetric else 1)
    (mesh,), _ = along_paths(system, form, firsts[:1], spans[:1], count)

    # Every node is reached within half a period of the first state, so that no error grows over the covers.
    phases = np.tile((node_fractions(mesh) * covers / form.parts + 0.5) % 1 - 0.5, (2, 1))
    states = states_at(system, np.array([[np.nan, 0.0]] * 2), vectors_of(firsts[:, None], periods), phases)
    here, there = vectors_of(states, spans)

    free = form.unknowns(len(here))
    scales = scales_of(system, here)
    jacobian = linearised(system, form, mesh[None], here[None]).jacobians[0] * scales[free]
    jacobian[-1] = ((there - here) / scales)[free]
    jacobian /= np.linalg.norm(jacobian, axis=1, keepdims=True)
    _, sizes, singular_vectors = np.linalg.svd(jacobian)
    directions = np.zeros((2, len(here)))
    directions[:, free] = singular_vectors[[-1, -2]]
    largest = np.abs(directions).argmax(axis=1)  # the sign of a singular vector is arbitrary, and must not be
    directions *= np.sign(directions[[0, 1], largest])[:, None] * scales
    return Offshoot(form, mesh, here, directions, float(sizes[-1]), bool(sizes[-1] < _NULL * sizes[-2]))


def northern(shoot: Offshoot) -> Start:
    """The side of an offshoot whose greatest distance from the plane is above it."""
    return on_northern_side(shoot.start(_FIRST_OFFSET))


def on_northern_side(start: Start) -> Start:
    heights = states_of(start.vector)[:, 2]
    if heights[np.abs(heights).argmax()] >= 0:
        return start
    return replace(start, vector=flipped_z(start.vector), direction=flipped_z(start.direction))


def start_of(parent: Family, branch: Branch) -> Start:
    """The first orbit of a branch."""
    assert parent.curve is not None
    kind = branch.bifurcation.kind
    covers = COVERS[kind.removeprefix("vertical ")]
    vertical = kind.startswith("vertical")
    place = branch.bifurcation.place if covers <= 2 else _exact_place(parent, branch.bifurcation)
    candidates = _symmetric_forms(parent.curve.form, covers, vertical=vertical)
    shoots = [offshoot(parent, place, form, end, covers) for form, end in candidates]
    if covers <= 2 and shoots:
        best = min(shoots, key=lambda shoot: shoot.weakest)
        shoots = [best] if best.is_null or vertical or covers == 2 else []
    if not shoots:
        shoots = [offshoot(parent, place, Form(planar=parent.curve.form.planar and not vertical), 0, covers)]
        if covers > 2:
            return _without_symmetry(parent, shoots[0], covers, second=branch.second)

    offset = _FIRST_OFFSET if covers <= 2 else _FIRST_RESONANT_OFFSET
    if len(shoots) == 2:
        return shoots[branch.second].start(offset)
    north_is_opposite = vertical and northern(shoots[0]).direction @ shoots[0].directions[0] < 0
    return shoots[0].start(offset, np.pi * (branch.second != north_is_opposite))


def _symmetric_forms(parent: Form, covers: int, *, vertical: bool) -> list[tuple[Form, int]]:
    """The different ways in which the covered parent is symmetric: a form, and the parent's end that it starts at."""
    if not parent.symmetric:
        return []
    even = covers % 2 == 0
    if vertical:
        return [(HALO, 0), (HALO, -1) if even else (AXIAL, 0)]
    first = Form(parent.start, parent.start, parent.planar), 0
    last = Form(parent.end, parent.end, parent.planar), -1
    return [first, last] if even or parent.start != parent.end else [first]


def _without_symmetry(parent: Family, shoot: Offshoot, covers: int, *, second: bool) -> Start:
    """The null space is then a plane, in which the two branches alternate every π / covers."""
    system = parent.system
    starts = [
        shoot.start(_FIRST_RESONANT_OFFSET, a) for a in np.linspace(0, np.pi / covers, _ANGLES_TRIED, endpoint=False)
    ]
    weights = scales_of(system, shoot.vector) ** -2
    meshes = np.array([start.mesh for start in starts])
    borders = np.array([start.direction for start in starts]) * weights
    closed = close(system, shoot.form, meshes, np.array([start.vector for start in starts]), borders)
    if not closed.converged.any():
        raise ConvergenceError("no first orbit converged beside the bifurcation")
    along, across = shoot.directions @ (weights * (closed.vectors[closed.converged.argmax()] - shoot.vector))
    angle = np.arctan2(across, along) % (np.pi / covers)
    return shoot.start(_FIRST_RESONANT_OFFSET, angle + second * np.pi / covers)
