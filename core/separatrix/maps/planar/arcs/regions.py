"""The regions that a flight visits in turn: the itinerary of Koon, Lo, Marsden and Ross.

A flight is in the interior or the exterior when it is well away from P2, and inside L1's or outside L2's distance from
P1. It visits the secondary when it passes P2, through the plane x = 1 - mu. A turn about a Lyapunov orbit is neither.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from separatrix.arrays import Array, owners_of
from separatrix.errors import InputError, unknown_name
from separatrix.maps.planar.manifolds.budget import well_away
from separatrix.maps.planar.manifolds.manifold import Manifold, curve
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import SURVEY
from separatrix.models.system import System

Regions = tuple[str, ...]

NAMES = ("interior", "secondary", "exterior")
_NOWHERE = -1
_PASSING = 2.0  # Hill radii
_SAMPLES = 2  # in each step of the integrator


def in_turn(visits: Sequence[str]) -> Regions:
    """Without immediate repeats."""
    return tuple(region for region, _ in groupby(visits))


def regions_of_legs(system: System, states: Array, spans: Array) -> list[Regions]:
    """Those of N legs, from their first states (N, 6) and signed durations, in the order reached."""
    visits: list[list[str]] = [[] for _ in spans]
    moving = np.flatnonzero(np.isfinite(spans) & (spans != 0))
    if len(moving):
        firsts = np.column_stack([np.zeros(len(moving)), states[moving]])
        samples = CR3BP(system).sample(firsts, spans[moving], _SAMPLES, SURVEY)
        places = _places(system, samples.states, samples.owners)
        owners = moving[samples.owners[places != _NOWHERE]]
        places = places[places != _NOWHERE]
        entered = (np.diff(places, prepend=_NOWHERE) != 0) | (np.diff(owners, prepend=-1) != 0)
        for owner, place in zip(owners[entered].tolist(), places[entered].tolist(), strict=True):
            visits[owner].append(NAMES[place])
    return [tuple(regions) for regions in visits]


def _places(system: System, states: Array, owners: Array) -> Array:
    """For each sample, an index into `NAMES`, or `_NOWHERE`."""
    to_p1, to_p2 = system.distances(states).T
    inner, outer = system.lagrange_points[:2, 0] - system.centres[0]
    away = to_p2 > well_away(system)
    beyond = states[:, 0] > system.centres[1]
    passing = np.zeros(len(states), bool)
    passing[1:] = (beyond[1:] != beyond[:-1]) & (owners[1:] == owners[:-1])
    passing &= to_p2 < min(_PASSING * system.hill_radius, well_away(system))
    return np.select([away & (to_p1 < inner), passing, away & (to_p1 > outer)], range(len(NAMES)), _NOWHERE)


def regions_of_chains(system: System, chains: Sequence[Array]) -> list[Regions]:
    """Those of the flights through each list of nodes (n, 7)."""
    firsts = np.concatenate([nodes[:-1] for nodes in chains])
    stops = np.concatenate([nodes[1:, 0] for nodes in chains])
    owners = owners_of(np.array([len(nodes) - 1 for nodes in chains]))
    visits: list[list[str]] = [[] for _ in chains]
    for owner, regions in zip(
        owners.tolist(), regions_of_legs(system, firsts[:, 1:], stops - firsts[:, 0]), strict=True
    ):
        visits[owner] += regions
    return [in_turn(regions) for regions in visits]


def regions_of_segments(manifold: Manifold, numbers: Array) -> dict[int, Regions]:
    """Those between the orbit and the middles of these segments, from the orbit outward."""
    pmap = manifold.pmap
    segments = manifold.segments
    needed = np.zeros(len(segments), bool)
    while len(numbers):
        numbers = np.unique(numbers[(numbers >= 0) & ~needed[numbers]])
        needed[numbers] = True
        numbers = segments["parent"][numbers]
    outside = np.flatnonzero(needed & (segments["depth"] > 0))
    middles = curve(segments[outside], np.full(len(outside), 0.5))[0]
    spans = pmap.iterate(middles, -manifold.heading * manifold.stride, SURVEY).times[:, -1]
    inward = regions_of_legs(pmap.system, pmap.states(middles), spans)

    found: dict[int, Regions] = dict.fromkeys(np.flatnonzero(needed).tolist(), ())
    for number, parent, leg in zip(outside.tolist(), segments["parent"][outside].tolist(), inward, strict=True):
        found[number] = in_turn(found[parent] + leg[::-1])
    return found


def parse_regions(system: System, regions: str | Sequence[str]) -> Regions:
    """From words such as "interior, Moon, exterior", in which P2 may have its own name."""
    words = regions.replace("→", ",").replace(";", ",").split(",") if isinstance(regions, str) else regions
    known = {name: name for name in NAMES} | dict.fromkeys((system.bodies[1].casefold(), "p2"), "secondary")
    parsed = []
    for word in filter(None, (str(word).strip() for word in words)):
        if word.casefold() not in known:
            raise unknown_name("region", word, ("interior", system.bodies[1], "exterior"))
        parsed.append(known[word.casefold()])
    if not parsed:
        raise InputError(f"name the regions in turn, such as: interior, {system.bodies[1]}, exterior")
    return in_turn(parsed)


def regions_text(system: System, regions: Regions) -> str:
    """As a user would write them."""
    return ", ".join(system.bodies[1] if region == "secondary" else region for region in regions) or "none"
