"""Where to start tracing a manifold in a window: on its own segments, and on strands that it has not yet grown.

New strands are found from both ends. A line across the window is grown the other way in time, and wherever that meets
the manifold's last generation, the manifold's continuation must cross the line.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from separatrix.arrays import Array, apply, norm
from separatrix.maps.planar.manifolds.forest import Forest, Tree
from separatrix.maps.planar.manifolds.manifold import (
    PENDING,
    SEGMENT,
    Limits,
    Manifold,
    along,
    curve,
    fraction_of_curve,
)
from separatrix.maps.planar.manifolds.tracing import Chains, Grid
from separatrix.runner import Runner

_LEAST_STRETCH = 1e5  # from a chain's first point to its last, so that the first hardly moves
_SEGMENT_ERROR = 1e-5  # the most by which a stored segment is off its manifold
_MOST_LEGS = 80
_PROBE_SEGMENTS = 700
_PROBE_RETURNS = 4  # over which the window's two diagonals are compared
_IMPACT_DELAY = 10.0  # a strand whose arcs hit a body counts as this much slower


@dataclass(frozen=True)
class Seed:
    """A guessed chain (n, 2) of a manifold.

    Attributes
    ----------
    directions : (2, 2) array
        Of the manifold, at the first point and at the last.
    top, top_fraction : int, float
        The segment that the first point is on, and its parameter there.
    known : int
        The index of the last point that is on a stored segment.
    flight, depth : float, int
        At that point.
    goal : (2,) array
        Where the last point should be, as nearly as the manifold allows.
    senses : tuple of int
        Whether to trace away from the orbit (1), towards it (-1), or both.
    """

    manifold: Manifold = field(repr=False)
    points: Array
    directions: Array
    top: int
    top_fraction: float
    known: int
    flight: float
    depth: int
    goal: Array
    senses: tuple[int, ...] = (1, -1)


def _lineage(segments: Array, numbers: Array, fractions: Array, stretch: float) -> tuple[Array, Array, Array]:
    """Points on cubics and their preimages, back to a root or until the curve has shrunk by `stretch`.

    Returns
    -------
    numbers, fractions : (M, L) arrays
        From each point backward; -1 and NaN after the last.
    points : (M, L, 2) array
    """
    all_numbers = np.full((len(numbers), _MOST_LEGS + 1), -1)
    all_fractions = np.full(all_numbers.shape, np.nan)
    all_points = np.full((*all_numbers.shape, 2), np.nan)
    rows = np.arange(len(numbers))
    chords = np.diff(segments["ends"][numbers], axis=1)[:, 0]
    scales = stretch / np.maximum(norm(chords), 1e-300)
    for level in range(_MOST_LEGS + 1):
        here = segments.take(numbers)
        points, tangents = curve(here, fractions)
        all_numbers[rows, level] = numbers
        all_fractions[rows, level] = fractions
        all_points[rows, level] = points
        going = (here["parent"] >= 0) & (scales * norm(tangents) > 1)
        if not going.any():
            break
        spans = here["span"].astype(float)
        rows = rows[going]
        numbers = here["parent"][going]
        fractions = along(spans, fractions)[going]
        scales = (scales * np.maximum(np.abs(spans[:, 1] - spans[:, 0]), 1e-7))[going]
    return all_numbers, all_fractions, all_points


def seeds_on(manifold: Manifold, grid: Grid, numbers: Array, fractions: Array) -> list[Seed]:
    """Seeds at these parameters of these segments' cubics."""
    if not len(numbers):
        return []
    segments = manifold.segments
    stretch = max(_LEAST_STRETCH, _SEGMENT_ERROR / grid.pixel.min())
    lines, line_fractions, points = _lineage(segments, numbers, fractions, stretch)
    lasts = (lines >= 0).sum(axis=1) - 1
    tops = lines[np.arange(len(lines)), lasts]
    top_fractions = line_fractions[np.arange(len(lines)), lasts]
    directions = np.stack([curve(segments[tops], top_fractions)[1], curve(segments[numbers], fractions)[1]], axis=1)
    flights = along(segments["flight"][numbers], fractions)
    depths = segments["depth"][numbers]
    return [
        Seed(
            manifold,
            points=points[row, last::-1],
            directions=directions[row],
            top=int(tops[row]),
            top_fraction=float(top_fractions[row]),
            known=int(last),
            flight=float(flights[row]),
            depth=int(depths[row]),
            goal=points[row, 0],
        )
        for row, last in enumerate(lasts)
    ]


def grow_probe(like: Manifold, grid: Grid, runner: Runner) -> Array:
    """The segments of a diagonal of the window, and of its images towards the orbits of such manifolds."""
    pmap = grid.pmap
    returns = -like.heading * like.stride
    diagonals = grid.window.size * np.array([(1.0, 1.0), (1.0, -1.0)])
    trial = pmap.iterate(grid.centre, -like.heading * _PROBE_RETURNS, jacobians=True)
    assert trial.jacobians is not None
    stretched = norm(apply(trial.jacobians[0, max(trial.count[0] - 1, 0)], diagonals))
    diagonal = diagonals[int(stretched[1] > stretched[0])]  # the one that lies more across the strands
    root = np.zeros(1, SEGMENT)
    root["ends"] = grid.centre + np.outer((-0.5, 0.5), diagonal)
    root["span"] = 0, 1
    root["parent"] = -1
    root["nearest"] = np.inf
    pending = np.zeros(1, PENDING)
    pending["span"] = 0, 1
    nowhere = np.full((1, 2), np.nan)
    tree = Tree(root, pending, nowhere, np.zeros(1), nowhere)
    spacing = replace(like.spacing, upstream=min(like.spacing.upstream, 0.01 * float(norm(diagonal))))
    forest = Forest(pmap, [tree], returns, spacing, like.arrival, Limits(_PROBE_SEGMENTS), by_depth=True)
    return forest.grow(runner)[0].segments


def _has_child(segments: Array, numbers: Array, fractions: Array) -> Array:
    """Whether the image of each of these points is on a stored segment."""
    children = segments[np.isin(segments["parent"], numbers)]
    # With parameters from 0 to 1, twice the parent's number plus the parameter puts all spans on one line.
    spans = 2.0 * children["parent"][:, None] + children["span"]
    places = 2.0 * numbers + fractions
    return np.searchsorted(np.sort(spans[:, 0]), places, "right") > np.searchsorted(np.sort(spans[:, 1]), places)


def new_seeds(manifold: Manifold, grid: Grid, probe: Array, most: int) -> list[Seed]:
    """Seeds on the fastest strands that cross the probe's root, and that the manifold does not have."""
    segments = manifold.segments
    pairs, chord_fractions = manifold.index.crossings(probe["ends"][1:])
    numbers = pairs[:, 0]
    met = pairs[:, 1] + 1
    fractions = fraction_of_curve(segments.take(numbers), chord_fractions[:, 0])
    flights = along(segments["flight"][numbers], fractions) + along(probe["flight"][met], chord_fractions[:, 1])
    nearest = np.minimum(segments["nearest"][numbers], probe["nearest"][met])
    flights += _IMPACT_DELAY * (nearest < grid.pmap.system.radii).any(axis=1)
    fresh = np.flatnonzero(~_has_child(segments, numbers, fractions))
    chosen = fresh[np.argsort(flights[fresh], kind="stable")[:most]]
    if not len(chosen):
        return []
    probe_fractions = fraction_of_curve(probe.take(met[chosen]), chord_fractions[chosen, 1])
    lines, _, onward = _lineage(probe, met[chosen], probe_fractions, np.inf)
    across = np.diff(probe["ends"][0], axis=0)[0] * (1, -1)
    seeds = []
    for seed, line, points in zip(
        seeds_on(manifold, grid, numbers[chosen], fractions[chosen]), lines, onward, strict=True
    ):
        if 0 in line:  # it leads back to the probe's root within the longest chain
            chain = np.vstack([seed.points, points[line >= 0][1:]])
            seeds.append(replace(seed, points=chain, directions=np.array([seed.directions[0], across]), goal=chain[-1]))
    return seeds


def as_chains(seeds: list[Seed]) -> Chains:
    """Seeds as one batch, numbered in their order."""
    points = np.full((len(seeds), max(len(seed.points) for seed in seeds), 2), np.nan)
    for row, seed in zip(points, seeds, strict=True):
        row[-len(seed.points) :] = seed.points
    tangents = np.full(points.shape, np.nan)
    tangents[:, -1] = [seed.directions[1] for seed in seeds]
    return Chains(
        points,
        tangents,
        times=np.zeros(points.shape[:2]),
        nearest=np.zeros((len(seeds), 2)),
        returns=np.array([seed.manifold.heading * seed.manifold.stride for seed in seeds]),
        lines=np.array([(seed.points[0], seed.directions[0]) for seed in seeds]),
        seeds=np.arange(len(seeds)),
    )
