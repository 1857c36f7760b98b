"""The names of families, and which one each is born on."""

import re
from math import gcd

from separatrix.errors import InputError, unknown_name
from separatrix.models.system import System
from separatrix.orbits.families.following.branches import COVERS

MOST_TURNS = 20  # in a resonance
_SIDES = ("north", "south")
_RESONANCES = ((1, 1), (1, 2), (1, 3), (1, 4), (2, 1), (2, 3), (3, 1), (3, 2), (3, 4), (4, 1), (4, 3))

# Those of JPL's catalog, which `Catalog.build` computes.
FAMILIES = (
    *(f"L{k}-{kind}" for k in (1, 2, 3) for kind in ("lyapunov", "halo-north", "halo-south", "vertical", "axial")),
    *(f"L{k}-{kind}" for k in (4, 5) for kind in ("short", "long", "vertical", "axial")),
    *(f"{insect}-{side}" for insect in ("butterfly", "dragonfly") for side in _SIDES),
    *("DRO", "DPO", "LPO-east", "LPO-west"),
    *(f"resonant-{p}-{q}" for p, q in _RESONANCES),
)
ABOUT_P1 = ("P1-DRO", "P1-LPO", "P1-DPO")
RESONANT_KINDS = ("stable", "unstable", *_SIDES, "axial")

_KNOWN = {name.casefold(): name for name in (*FAMILIES, *ABOUT_P1)}
_RESONANT = re.compile(rf"resonant-([0-9]{{1,4}})-([0-9]{{1,4}})(?:-({'|'.join(RESONANT_KINDS)}))?")
_BRANCH = re.compile(rf"(vertical-)?({'|'.join(COVERS)})-[1-9][0-9]{{0,3}}b?")
_CARRIED = "from-"


def family_name(name: str) -> str:
    """A family's name in its proper spelling, from any letter case, and with "3:2" for "3-2"."""
    root, *steps = (part.strip() for part in str(name).casefold().replace(":", "-").split("/"))
    for step in steps:
        if step.startswith(_CARRIED):
            _system_in(step)
        elif not _BRANCH.fullmatch(step):
            raise InputError(
                f"{step!r} names no branch; write one as in L2-halo-south/period-doubling-1, or DRO/from-earth-moon"
            )
    return "/".join([_KNOWN.get(root) or _resonant_name(root, str(name)), *steps])


def _system_in(step: str) -> System:
    return System.named(step.removeprefix(_CARRIED).replace("mu-", "mu="))


def carried_name(name: str, origin: System) -> str:
    """The name of a family of one system, once it has been continued in mu to another."""
    named = origin.name in System.names() and origin == System.named(origin.name)
    return f"{name}/{_CARRIED}{origin.name if named else f'mu-{origin.mu!r}'}"


def origin_of(name: str) -> tuple[System, str] | None:
    """The system and the family that a `carried_name` was made from; None for another name."""
    source, _, step = name.rpartition("/")
    return (_system_in(step), source) if step.startswith(_CARRIED) else None


def _resonant_name(root: str, typed: str) -> str:
    resonance = resonance_of(root)
    if resonance is None:
        raise unknown_name("family", typed, _KNOWN.values())
    p, q, kind = resonance
    if not (1 <= p <= MOST_TURNS and 1 <= q <= MOST_TURNS):
        raise InputError(f"both numbers of a resonance must be from 1 to {MOST_TURNS}, not {p}:{q}")
    common = gcd(p, q)
    if common > 1:
        raise InputError(f"the resonance {p}:{q} is written {p // common}:{q // common}")
    return f"resonant-{p}-{q}" + (f"-{kind}" if kind else "")


def resonance_of(name: str) -> tuple[int, int, str] | None:
    """The turns of the orbit and of P2, and one of the `RESONANT_KINDS` or ""; None for another family."""
    match = _RESONANT.fullmatch(name)
    return (int(match[1]), int(match[2]), match[3] or "") if match else None


def parent_of(name: str) -> str | None:
    """The family that must be computed before this one."""
    name = family_name(name)
    if "/" in name:
        return None if origin_of(name) else name.rpartition("/")[0]
    if resonance := resonance_of(name):
        p, q, kind = resonance
        return f"resonant-{p}-{q}" if kind in (*_SIDES, "axial") else None
    match name.split("-"):
        case ["L4" | "L5" as point, "axial"]:
            return f"{point}-vertical"
        case [point, "halo", _] | [point, "axial"]:
            return f"{point}-lyapunov"
        case ["butterfly" | "dragonfly", side]:
            return f"L2-halo-{side}"
    return "LPO-west" if name == "DPO" else None
