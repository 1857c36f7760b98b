"""Start manifolds, and grow them further."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from separatrix.errors import InputError, unknown_name
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.manifolds.forest import Forest, Tree
from separatrix.maps.planar.manifolds.manifold import KINDS, Arrival, Limits, Manifold, Spacing
from separatrix.maps.planar.manifolds.roots import leg_times, plant, stride_of
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.runner import Runner, slices

_SAME_STATE = 1e-9
_SEGMENTS_PER_FOREST = 120_000  # enough that each round is a large batch, and few enough that its queue is short


def start_manifold(
    pmap: PoincareMap, orbit: PeriodicOrbit, kind: str, spacing: Spacing | None = None, arrival: Arrival | None = None
) -> Manifold:
    """A manifold that has only its roots."""
    if kind not in KINDS:
        raise unknown_name("kind of manifold", kind, KINDS)
    if orbit.kind != "saddle":
        raise InputError(f"{orbit.label} is a {orbit.kind}, not a saddle: it has no manifolds to leave or arrive by")
    same_energy = (orbit.system, orbit.jacobi) == (pmap.system, pmap.jacobi)
    if not same_energy or np.abs(pmap.states(orbit.points[0]) - orbit.nodes[0, 1:]).max() > _SAME_STATE:
        raise InputError(f"{orbit.label} was found on another map: its system, Jacobi constant or section differs")
    stride = stride_of(orbit)
    roots, pending = plant(pmap, orbit, 1 if kind == "unstable" else -1, stride)
    spacing = spacing or Spacing.scaled(pmap.system)
    return Manifold(pmap, orbit, kind, roots, pending, stride, spacing, arrival or Arrival())


def start_manifolds(
    pmap: PoincareMap,
    wanted: Sequence[tuple[PeriodicOrbit, str]],
    spacing: Spacing | None,
    arrival: Arrival | None,
    runner: Runner,
) -> list[Manifold]:
    """Each belongs to the very orbit that was given, also if another process started it from a copy."""
    started = runner.map(start_manifold, ((pmap, *key, spacing, arrival) for key in wanted))
    return [replace(manifold, pmap=pmap, orbit=orbit) for manifold, (orbit, _) in zip(started, wanted, strict=True)]


def _as_tree(manifold: Manifold) -> Tree:
    orbit = manifold.orbit
    heading = manifold.heading
    closing = orbit.eigenvectors[:, (1 + heading) // 2]
    return Tree(manifold.segments, manifold.pending, orbit.points, leg_times(orbit, heading, manifold.stride), closing)


def _mirror_sources(manifolds: Sequence[Manifold]) -> dict[int, int]:
    """For each stable manifold that is the mirror image of an unstable one in the list, the place of that one."""
    unstable = defaultdict(list)
    sources = {}
    keys = [(m.pmap, m.spacing, m.arrival, len(m), m.orbit.crossings, round(m.orbit.period, 6)) for m in manifolds]
    for i, manifold in enumerate(manifolds):
        if manifold.kind == "unstable" and manifold.pmap.mirrored:
            unstable[keys[i]].append(i)
    for i, manifold in enumerate(manifolds):
        for j in unstable[keys[i]] if manifold.kind == "stable" else ():
            mirrored = manifolds[j].orbit.points * manifold.pmap.section.mirror
            if np.abs(manifold.pmap.difference(mirrored, manifold.orbit.points[0])).max(axis=1).min() < _SAME_STATE:
                sources[i] = j
    return sources


def _may_be_mirrored(manifold: Manifold, source: Manifold) -> bool:
    """Whether the source's mirror image would keep the numbers of its segments, or it has none to keep."""
    if len(manifold) == 2 * manifold.orbit.crossings:
        return True
    return np.array_equal(manifold.segments["ends"], source.segments["ends"] * source.pmap.section.mirror)


def grow_further(manifolds: Iterable[Manifold], limits: Limits, runner: Runner | None = None) -> list[Manifold]:
    """Grow manifolds on to new limits.

    Parameters
    ----------
    manifolds : iterable of Manifold
    limits : Limits
    runner : Runner, optional

    Returns
    -------
    list of Manifold
        Their segments keep their numbers, and nothing is computed twice.
    """
    result = list(manifolds)
    runner = runner or Runner()
    sources = _mirror_sources(result)
    alike = defaultdict(list)
    for i, manifold in enumerate(result):
        if i not in sources or not _may_be_mirrored(manifold, result[sources[i]]):
            sources.pop(i, None)
            alike[manifold.pmap, manifold.heading * manifold.stride, manifold.spacing, manifold.arrival].append(i)
    size = max(_SEGMENTS_PER_FOREST // limits.segments, 2)
    total = len(result) - len(sources)
    done = 0
    for (pmap, returns, spacing, arrival), members in alike.items():
        for group in (members[piece] for piece in slices(len(members), size)):
            forest = Forest(pmap, [_as_tree(result[i]) for i in group], returns, spacing, arrival, limits)
            for i, tree in zip(group, forest.grow(runner.part(done / total, (done + len(group)) / total)), strict=True):
                result[i] = replace(result[i], segments=tree.segments, pending=tree.pending, cut_short=tree.cut_short)
            done += len(group)
    for i, source in sources.items():
        result[i] = result[source].mirrored(result[i].orbit)
    return result


def grow_manifolds(
    pmap: PoincareMap,
    orbits: Iterable[PeriodicOrbit],
    kinds: Sequence[str] = KINDS,
    limits: Limits | None = None,
    *,
    spacing: Spacing | None = None,
    arrival: Arrival | None = None,
    runner: Runner | None = None,
) -> list[Manifold]:
    """Grow the manifolds of several saddles, which costs less than one at a time.

    Parameters
    ----------
    pmap : PoincareMap
    orbits : iterable of PeriodicOrbit
    kinds : sequence of {"unstable", "stable"}
    limits : Limits, optional
    spacing : Spacing, optional
        By default it is scaled to the system.
    arrival : Arrival, optional
    runner : Runner, optional

    Returns
    -------
    list of Manifold
        Orbit by orbit, and for each in the order of `kinds`.
    """
    runner = runner or Runner()
    started = start_manifolds(pmap, [(orbit, kind) for orbit in orbits for kind in kinds], spacing, arrival, runner)
    return grow_further(started, limits or Limits(), runner)


def grow_manifold(
    pmap: PoincareMap,
    orbit: PeriodicOrbit,
    kind: str,
    limits: Limits | None = None,
    *,
    spacing: Spacing | None = None,
    arrival: Arrival | None = None,
    runner: Runner | None = None,
) -> Manifold:
    """Grow one manifold of a saddle.

    Parameters
    ----------
    pmap : PoincareMap
    orbit : PeriodicOrbit
    kind : {"unstable", "stable"}
    limits, spacing, arrival, runner : optional
        As for `grow_manifolds`.

    Returns
    -------
    Manifold
    """
    return grow_manifolds(pmap, [orbit], [kind], limits, spacing=spacing, arrival=arrival, runner=runner)[0]
