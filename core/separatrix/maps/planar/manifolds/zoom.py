"""Manifolds refined and grown further inside a window, to the size of its pixels.

Stored segments are cut along their cubics, which removes the corners. Where the cubics are not true enough, the
strands are traced anew. Loose ends are traced on until they leave the window or meet a real discontinuity, and strands
that growth had not reached are added. Every new segment has ancestors down to a root, so an arc can be built from it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from separatrix.arrays import Array, norm
from separatrix.errors import InputError, require_count
from separatrix.maps.planar.manifolds.manifold import SEGMENT, Manifold, along, curve
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.maps.planar.manifolds.tracing import Chains, Grid, settle, trace
from separatrix.maps.planar.manifolds.zoom_seeds import Seed, as_chains, grow_probe, new_seeds, seeds_on
from separatrix.maps.window import Window
from separatrix.runner import Runner

_SAG = 0.15  # pixels by which a piece may fall short of its cubic
_LONGEST_PIECE = 40.0  # pixels
_MOST_CUTS = 24  # rounds of cutting in four: enough for the narrowest view
_TRUE_ENOUGH = 0.7  # pixels by which a cubic may be off its manifold
# That error is about these fractions of the cubic term and of the bulge, and what the parent's error adds.
_OF_CUBIC_TERM = 0.02
_OF_BULGE = 0.002
_INHERITED = 3e-8
_MOST_SEEDS = 250  # of one manifold, on its stored segments
_SAME_PLACE = 0.6  # pixels within which two strands are one, if their flight times agree to this:
_SAME_FLIGHT = 0.05


@dataclass(frozen=True, eq=False)
class Zoomed:
    """A manifold with more segments. Those from the number `first` on are its refined curves in the window."""

    manifold: Manifold
    first: int


def zoom_progressively(
    manifolds: Sequence[Manifold],
    window: Sequence[float],
    size: tuple[int, int] = (1024, 768),
    *,
    strands: int | Sequence[int] = 30,
    runner: Runner | None = None,
) -> Iterator[list[Zoomed]]:
    """Refine manifolds of one map inside a window.

    Parameters
    ----------
    manifolds : sequence of Manifold
    window : four floats
        x from, x to, vx from, vx to.
    size : (int, int)
        The window's width and height in pixels, which set the accuracy.
    strands : int, or one for each manifold
        How many new strands to look for, at most. Those with the shortest flights are taken.
    runner : Runner, optional

    Yields
    ------
    list of Zoomed
        One for each manifold: first with the strands that it had, then with the new ones too.
    """
    if not manifolds:
        return
    pmap = manifolds[0].pmap
    if any(manifold.pmap != pmap for manifold in manifolds):
        raise InputError("manifolds that are refined together must be of one map")
    pixels = np.array([require_count("each side of size", side, 8, 100_000) for side in size], float)
    grid = Grid(pmap, Window.of(window), pixels)
    runner = runner or Runner()
    wanted = [require_count("strands", int(count), 0, 10_000) for count in np.broadcast_to(strands, len(manifolds))]

    builders = {manifold: _Builder(manifold, grid) for manifold in manifolds}
    seeds = []
    for builder in builders.values():
        runner.check()
        seeds += builder.take_stored()
    _trace_into(builders, seeds, grid, runner)
    yield [builders[manifold].zoomed() for manifold in manifolds]

    probes: dict[int, Array] = {}
    seeds = []
    for manifold, count in zip(manifolds, wanted, strict=True):
        if count:
            returns = manifold.heading * manifold.stride
            if returns not in probes:
                probes[returns] = grow_probe(manifold, grid, runner)
            seeds += new_seeds(manifold, grid, probes[returns], count)
    if seeds:
        _trace_into(builders, seeds, grid, runner)
        yield [builders[manifold].zoomed() for manifold in manifolds]


def zoom_manifolds(
    manifolds: Sequence[Manifold],
    window: Sequence[float],
    size: tuple[int, int] = (1024, 768),
    *,
    strands: int | Sequence[int] = 30,
    runner: Runner | None = None,
) -> list[Zoomed]:
    """The last of what `zoom_progressively` yields."""
    zoomed: list[Zoomed] = []
    for latest in zoom_progressively(manifolds, window, size, strands=strands, runner=runner):
        zoomed = latest
    return zoomed


def _trace_into(builders: dict[Manifold, _Builder], seeds: list[Seed], grid: Grid, runner: Runner) -> None:
    """All manifolds' seeds are traced in one batch."""
    if not seeds:
        return
    settled = settle(grid, as_chains(seeds), np.array([seed.goal for seed in seeds]), runner)
    settled = settled[norm(grid.place(settled.points[:, -1])) <= 0.5 * norm(grid.size) + 1]
    # What a chain's legs add to the flight time at its last stored point, less what they took to get there.
    offsets = np.zeros(len(seeds))
    for number, times in zip(settled.seeds, settled.times, strict=True):
        seed = seeds[number]
        offsets[number] = seed.flight - times[-len(seed.points) :][: seed.known + 1].sum()
    starts = []
    for sense in (1, -1):
        going = settled[np.array([sense in seeds[number].senses for number in settled.seeds], bool)]
        starts.append(replace(going, tangents=sense * going.tangents))
    before, after = trace(grid, Chains.joined(starts), runner)
    owners = [seed.manifold for seed in seeds]
    for manifold in dict.fromkeys(owners):
        rows = np.array([owner is manifold for owner in owners])[before.seeds]
        if rows.any():
            builders[manifold].add_steps(before[rows], after[rows], seeds, offsets)


def _near_window(grid: Grid, ends: Array, reach: Array) -> Array:
    """Which segments (N, 2, 2) may come within their `reach` (N, 2), in pixels, of the window."""
    starts = grid.place(ends[:, 0])
    half_chords = 0.5 * (ends[:, 1] - ends[:, 0]) / grid.pixel
    return (np.abs(starts + half_chords) <= np.abs(half_chords) + reach + 0.5 * grid.size).all(axis=1)


def _cut(grid: Grid, segments: Array, slack: Array) -> tuple[Array, Array]:
    """Pieces of cubics that are straight to the eye, and within `slack` (N, 2) pixels of the window.

    Returns the row of each piece's segment, and its span (K, 2) there.
    """
    rows = np.arange(len(segments))
    spans = np.tile([0.0, 1.0], (len(rows), 1))
    done = [(rows[:0], spans[:0])]
    for _ in range(_MOST_CUTS):
        ends, bulges = _stretches(segments.take(rows), spans)
        sags = 0.25 * np.abs(bulges).max(axis=1) / grid.pixel
        near = _near_window(grid, ends, sags + slack[rows])
        lengths = norm((ends[:, 1] - ends[:, 0]) / grid.pixel)
        fine = (norm(sags) < _SAG) & (lengths < np.maximum(_LONGEST_PIECE, slack[rows].max(axis=1)))
        done.append((rows[near & fine], spans[near & fine]))
        knots = spans[near & ~fine] @ np.array([np.linspace(1, 0, 5), np.linspace(0, 1, 5)])
        rows = rows[near & ~fine].repeat(4)
        spans = np.column_stack([knots[:, :-1].ravel(), knots[:, 1:].ravel()])
        if not len(rows):
            break
    rows, spans = map(np.concatenate, zip(*done, strict=True))
    order = np.lexsort((spans[:, 0], rows))
    return rows[order], spans[order]


def _stretches(segments: Array, spans: Array) -> tuple[Array, Array]:
    """The ends and the bulges (N, 2, 2) of these spans of cubics."""
    points, tangents = zip(*(curve(segments, fractions) for fractions in spans.T), strict=True)
    ends = np.stack(points, axis=1)
    widths = np.diff(spans)[..., None]
    return ends, np.stack(tangents, axis=1) * widths - np.diff(ends, axis=1)


def _pieces(segments: Array, spans: Array) -> Array:
    """These spans of segments, as segments with the same parents."""
    pieces = segments.copy()
    pieces["ends"], pieces["bulge"] = _stretches(segments, spans)
    for name in ("span", "flight"):
        pieces[name] = np.column_stack([along(segments[name], fractions) for fractions in spans.T])
    return pieces


class _Builder:
    """The new segments of one manifold: those to draw, and the ancestors that they need."""

    def __init__(self, manifold: Manifold, grid: Grid) -> None:
        self._manifold = manifold
        self._grid = grid
        self._ancestors = [manifold.segments]
        self._drawn = np.empty(0, SEGMENT)

    def zoomed(self) -> Zoomed:
        """The manifold as it is so far."""
        if not len(self._drawn):
            return Zoomed(self._manifold, len(self._manifold))
        segments = np.concatenate([*self._ancestors, self._drawn])
        return Zoomed(replace(self._manifold, segments=segments), len(segments) - len(self._drawn))

    def take_stored(self) -> list[Seed]:
        """Draw the stored segments if they are true enough. Returns the seeds of what has to be traced."""
        grid = self._grid
        stored = self._manifold.segments
        largest_bulges = np.maximum(np.abs(stored["bulge"][:, 0]), np.abs(stored["bulge"][:, 1]))
        numbers = np.flatnonzero(_near_window(grid, stored["ends"], (0.3 * largest_bulges + _INHERITED) / grid.pixel))
        if not len(numbers):
            return []
        segments = stored.take(numbers)
        cubic_terms = np.abs(segments["bulge"].sum(axis=1))
        errors = (_OF_CUBIC_TERM * cubic_terms + _OF_BULGE * largest_bulges[numbers] + _INHERITED) / grid.pixel
        rows, spans = _cut(grid, segments, errors)
        if not len(rows):
            return []
        pieces = _pieces(segments.take(rows), spans)
        present = np.unique(rows)
        if len(present) <= _MOST_SEEDS and norm(errors[present]).max() > _TRUE_ENOUGH:
            return self._seeds_to_retrace(numbers[rows], spans, pieces)
        self._drawn = pieces[_near_window(grid, pieces["ends"], np.ones(2))]
        return self._seeds_at_loose_ends(numbers)

    def _seeds_to_retrace(self, numbers: Array, spans: Array, pieces: Array) -> list[Seed]:
        """One on each segment, where it is nearest to the centre."""
        grid = self._grid
        middles = pieces["ends"].mean(axis=1)
        order = np.argsort(norm(grid.place(middles)), kind="stable")
        nearest = order[np.unique(numbers[order], return_index=True)[1]]
        seeds = seeds_on(self._manifold, grid, numbers[nearest], spans[nearest].mean(axis=1))
        return [seed if grid.holds(seed.goal) else replace(seed, goal=grid.centre) for seed in seeds]

    def _seeds_at_loose_ends(self, numbers: Array) -> list[Seed]:
        grid = self._grid
        segments = self._manifold.segments.take(numbers)
        places = grid.place(segments["ends"]).reshape(-1, 2)
        inside = np.flatnonzero(grid.holds(segments["ends"]).ravel())
        distances, neighbours = KDTree(places).query(places[inside], k=3, distance_upper_bound=_SAG)
        joined = (np.isfinite(distances) & (neighbours // 2 != inside[:, None] // 2)).any(axis=1)
        loose = inside[~joined]
        loose = loose[np.argsort(segments["flight"].ravel()[loose], kind="stable")[:_MOST_SEEDS]]
        rows, sides = np.divmod(loose, 2)
        seeds = seeds_on(self._manifold, grid, numbers[rows], sides.astype(float))
        return [replace(seed, senses=(1 if side else -1,)) for seed, side in zip(seeds, sides, strict=True)]

    def add_steps(self, before: Chains, after: Chains, seeds: list[Seed], offsets: Array) -> None:
        """Enter traced steps, each as a line of segments from a sibling of its seed's top segment."""
        manifold = self._manifold
        pmap = self._grid.pmap
        earlier = [seeds[number] for number in before.seeds]
        tops = manifold.segments.take([seed.top for seed in earlier])
        lengths = np.array([len(seed.points) for seed in earlier])
        width = before.points.shape[1]
        levels = np.arange(width) - (width - lengths)[:, None]
        used = levels >= 0
        lines = np.zeros(used.shape, SEGMENT)
        starts = pmap.wrapped(before.points)
        chords = pmap.difference(after.points, before.points)
        lines["ends"] = np.stack([starts, starts + chords], axis=2)
        lines["bulge"] = np.stack([before.tangents, after.tangents], axis=2) - chords[:, :, None]
        elapsed = np.stack([before.times.cumsum(axis=1), after.times.cumsum(axis=1)], axis=2)
        lines["flight"] = np.maximum(elapsed + offsets[before.seeds, None, None], 0)
        lines["nearest"] = np.minimum(np.minimum(before.nearest, after.nearest), tops["nearest"])[:, None]
        lines["depth"] = np.maximum(levels + np.array([seed.depth - seed.known for seed in earlier])[:, None], 0)
        lines["crossing"] = (tops["crossing"][:, None] + manifold.heading * levels) % manifold.orbit.crossings
        lines["span"] = 0, 1
        inner = used.copy()
        inner[:, -1] = False
        numbers = sum(map(len, self._ancestors)) + np.cumsum(inner).reshape(inner.shape) - 1
        lines["parent"] = np.roll(numbers, 1, axis=1)
        lines["parent"][levels == 0] = tops["parent"]
        lines["span"][levels == 0] = along(tops["span"], np.array([seed.top_fraction for seed in earlier]))[:, None]
        self._ancestors.append(lines[inner])
        rows, spans = _cut(self._grid, lines[:, -1], np.ones((len(lines), 2)))
        self._add_distinct(_pieces(lines[rows, -1], spans), before.seeds[rows])

    def _add_distinct(self, pieces: Array, strands: Array) -> None:
        """Draw the pieces but for those that lie, from end to end, on what is drawn or on an earlier strand."""
        if not len(pieces):
            return
        grid = self._grid
        everything = np.concatenate([self._drawn, pieces])
        ranks = np.r_[np.full(len(self._drawn), -1), strands]
        ends = everything["ends"]
        places = grid.place(ends[:, :1]) + (ends - ends[:, :1]) / grid.pixel
        added = places[len(self._drawn) :]
        chords = added[:, 1] - added[:, 0]
        normals = _SAME_PLACE * chords[:, ::-1] * (1, -1) / np.maximum(norm(chords), 1e-9)[:, None]
        index = SegmentIndex(places)
        repeated = np.ones(len(pieces), bool)
        for near_end in (0.03, 0.97):
            near_ends = np.full(len(pieces), near_end)
            ticks = along(added, near_ends)[:, None] + np.stack([-normals, normals], axis=1)
            pairs, fractions = index.crossings(ticks)
            others, rows = pairs.T
            delays = along(everything["flight"][others], fractions[:, 0]) - along(pieces["flight"], near_ends)[rows]
            same = (ranks[others] < strands[rows]) & (np.abs(delays) < _SAME_FLIGHT)
            repeated &= np.isin(np.arange(len(pieces)), rows[same])
        self._drawn = np.concatenate([self._drawn, pieces[~repeated]])
