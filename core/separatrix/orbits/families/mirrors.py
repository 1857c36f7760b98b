"""Families that are mirror images: north and south in the plane of the primaries, and L4 and L5 in the x axis."""

import re
from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.orbits.families.family import Family
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.families.members import STATE
from separatrix.orbits.mesh import SPAN, node_fractions, states_of, vectors_of

_FLIP_Z = np.array([1, 1, -1, 1, 1, -1])
_FLIP_Y_AND_TIME = np.array([1, -1, 1, -1, 1, -1])
_OPPOSITES = {"north": "south", "south": "north", "L4": "L5", "L5": "L4"}
_SIDED = re.compile(r"\b(north|south|L4|L5)\b")


def _opposite(text: str) -> str:
    return _SIDED.sub(lambda match: _OPPOSITES[match[0]], text)


def mirror_name(name: str) -> str | None:
    """The name of a named family's mirror image, if that is another family."""
    return _opposite(name) if _SIDED.search(name) and "/" not in name else None


def flipped_z(vectors: Array) -> Array:
    return vectors_of(states_of(vectors) * _FLIP_Z + 0.0, vectors[..., SPAN])


def _flipped_y(curve: Curve) -> Curve:
    """The image runs backward through the same nodes. Its last two segments meet half way between theirs."""
    fractions = 1 - node_fractions(curve.meshes)[:, ::-1]
    meshes = np.insert(fractions, -1, fractions[:, -2:].mean(axis=1), axis=1)
    knots = vectors_of(states_of(curve.knots)[..., ::-1, :] * _FLIP_Y_AND_TIME + 0.0, curve.knots[..., SPAN])
    return replace(curve, meshes=meshes, knots=knots)


def mirror_image(family: Family) -> Family:
    """The family of the `mirror_name`, with no computing."""
    triangular = family.name.startswith(("L4", "L5"))
    rows = family.rows.copy()
    for name, sign in zip(STATE, _FLIP_Y_AND_TIME if triangular else _FLIP_Z, strict=True):
        rows[name] = sign * rows[name] + 0.0  # the sum turns -0 into 0
    curve = family.curve
    if curve is not None:
        curve = _flipped_y(curve) if triangular else replace(curve, knots=flipped_z(curve.knots))
    return replace(
        family,
        name=_opposite(family.name),
        rows=rows,
        begins=_opposite(family.begins),
        ends=_opposite(family.ends),
        curve=curve,
    )
