"""Queries on a tree of bounding boxes over line segments.

The tree is a heap: box 1 is the root, box i holds boxes 2i and 2i + 1, and the last half are leaves of LEAF segments.
A box is (left, bottom, right, top); an empty one is inside out.
"""

import numpy as np

from separatrix.kernels.cache import helper, kernel

LEAF = 8
_STACK = 64


@helper
def _meets(boxes: np.ndarray, i: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether the segment from (x, y) along (dx, dy) touches a box."""
    left, bottom, right, top = boxes[i, 0] - x, boxes[i, 1] - y, boxes[i, 2] - x, boxes[i, 3] - y
    if left > max(dx, 0.0) or right < min(dx, 0.0) or bottom > max(dy, 0.0) or top < min(dy, 0.0):
        return False
    return abs(dx * (bottom + top) - dy * (left + right)) <= abs(dx) * (top - bottom) + abs(dy) * (right - left)


@kernel
def crossings(boxes: np.ndarray, ends: np.ndarray, others: np.ndarray, pairs: np.ndarray, shares: np.ndarray) -> int:
    """Find where `others` cross the tree's segments. Returns their number; only those that fit are written.

    A segment owns its start and not its end, so a crossing at the joint of two counts once.
    """
    stack, leaves, found = np.empty(_STACK, np.int64), len(boxes) // 2, 0
    for j in range(len(others)):
        x, y = others[j, 0, 0], others[j, 0, 1]
        dx, dy = others[j, 1, 0] - x, others[j, 1, 1] - y
        stack[0], top = 1, 1
        while top:
            top -= 1
            box = stack[top]
            if not _meets(boxes, box, x, y, dx, dy):
                continue
            if box < leaves:
                stack[top], stack[top + 1], top = 2 * box, 2 * box + 1, top + 2
                continue
            for i in range((box - leaves) * LEAF, min((box - leaves + 1) * LEAF, len(ends))):
                ax, ay = ends[i, 0, 0] - x, ends[i, 0, 1] - y
                ex, ey = ends[i, 1, 0] - ends[i, 0, 0], ends[i, 1, 1] - ends[i, 0, 1]
                scale = 1.0 / (dx * ey - dy * ex)
                own, theirs = (ax * dy - ay * dx) * scale, (ax * ey - ay * ex) * scale
                if 0.0 <= own < 1.0 and 0.0 <= theirs < 1.0:
                    if found < len(pairs):
                        pairs[found, 0], pairs[found, 1], shares[found, 0], shares[found, 1] = i, j, own, theirs
                    found += 1
    return found


@kernel
def within(boxes: np.ndarray, ends: np.ndarray, view: np.ndarray, hits: np.ndarray) -> int:
    """Write the numbers of the segments whose boxes overlap the box `view`, and return how many there are."""
    stack, leaves, found, top = np.ones(_STACK, np.int64), len(boxes) // 2, 0, 1
    while top:
        top -= 1
        box = stack[top]
        if boxes[box, 0] > view[2] or boxes[box, 2] < view[0] or boxes[box, 1] > view[3] or boxes[box, 3] < view[1]:
            continue
        if box < leaves:
            stack[top], stack[top + 1], top = 2 * box, 2 * box + 1, top + 2
            continue
        for i in range((box - leaves) * LEAF, min((box - leaves + 1) * LEAF, len(ends))):
            across = min(ends[i, 0, 0], ends[i, 1, 0]) <= view[2] and max(ends[i, 0, 0], ends[i, 1, 0]) >= view[0]
            if across and min(ends[i, 0, 1], ends[i, 1, 1]) <= view[3] and max(ends[i, 0, 1], ends[i, 1, 1]) >= view[1]:
                hits[found] = i
                found += 1
    return found
