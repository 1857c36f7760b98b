"""A spatial index over line segments of very unequal lengths."""

import numpy as np

from separatrix.arrays import Array, norm

_BITS = 16
_OVERHANG = 0.5  # no segment reaches this far past a wrap


def _morton(points: Array) -> Array:
    """A key that keeps neighbours together. Each coordinate is first spread evenly by its quantiles."""
    keys = np.zeros(len(points), np.uint64)
    sample = points[:: len(points) // 4096 + 1]
    for axis in range(2):
        knots = np.quantile(sample[:, axis], np.linspace(0, 1, 33))
        bits = np.interp(points[:, axis], knots, np.linspace(0, 2**_BITS - 1, 33)).astype(np.uint64)
        for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
            bits = (bits | (bits << np.uint64(shift))) & np.uint64(mask)
        keys |= bits << np.uint64(axis)
    return keys


class SegmentIndex:
    """Segments (N, 2, 2), known by their places in that array.

    If the first coordinate `wraps`, those near -pi or pi are entered on the other side too.
    """

    def __init__(self, ends: Array, *, wraps: bool = False) -> None:
        from separatrix.kernels.boxes import LEAF  # numba takes a while to import

        numbers = np.arange(len(ends))
        if wraps:
            edge = np.flatnonzero(np.abs(ends[..., 0]).max(axis=1) > np.pi - _OVERHANG)
            shifted = ends[edge] - np.sign(ends[edge, :1, :1]) * (2 * np.pi, 0)
            numbers = np.r_[numbers, edge]
            ends = np.concatenate([ends, shifted])
        order = np.argsort(_morton(ends[:, 0]), kind="stable") if len(ends) else numbers
        self._order = numbers[order]
        self._ends = ends = np.ascontiguousarray(ends[order], float)
        starts = np.arange(0, len(ends), LEAF)
        level = 1 << max(len(starts) - 1, 0).bit_length()
        self._boxes = boxes = np.tile([np.inf, np.inf, -np.inf, -np.inf], (2 * level, 1))
        boxes[level : level + len(starts), :2] = np.minimum.reduceat(np.minimum(ends[:, 0], ends[:, 1]), starts)
        boxes[level : level + len(starts), 2:] = np.maximum.reduceat(np.maximum(ends[:, 0], ends[:, 1]), starts)
        while level := level // 2:
            first = boxes[2 * level : 4 * level : 2]
            second = boxes[2 * level + 1 : 4 * level : 2]
            boxes[level : 2 * level] = np.hstack([np.minimum(first, second)[:, :2], np.maximum(first, second)[:, 2:]])

    def crossings(self, others: Array) -> tuple[Array, Array]:
        """Pairs (K, 2) of one of these segments and one of `others` that cross, and how far along each they do."""
        from separatrix.kernels.boxes import crossings

        others = np.ascontiguousarray(others, float)
        room = 4 * len(others) + 1024
        while True:
            pairs = np.empty((room, 2), np.int64)
            fractions = np.empty((room, 2))
            if (found := crossings(self._boxes, self._ends, others, pairs, fractions)) <= room:
                return np.column_stack([self._order[pairs[:found, 0]], pairs[:found, 1]]), fractions[:found].copy()
            room = found

    def near(self, point: Array, reach: Array) -> tuple[Array, Array, Array]:
        """The segments within the ellipse of these half axes about a point, nearest first.

        Returns their numbers, how far along each its nearest point is, and its distance as a fraction of `reach`.
        """
        from separatrix.kernels.boxes import within

        hits = np.empty(len(self._ends), np.int64)
        hits = hits[: within(self._boxes, self._ends, np.r_[point - reach, point + reach], hits)]
        ends = (self._ends[hits] - point) / reach
        starts = ends[:, 0]
        chords = ends[:, 1] - ends[:, 0]
        fractions = np.clip(-(starts * chords).sum(axis=1) / np.maximum((chords * chords).sum(axis=1), 1e-300), 0, 1)
        distances = norm(starts + fractions[:, None] * chords)
        chosen = np.argsort(distances, kind="stable")[: (distances <= 1).sum()]
        return self._order[hits[chosen]], fractions[chosen], distances[chosen]
