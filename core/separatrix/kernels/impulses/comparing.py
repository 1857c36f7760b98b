"""Drafts against each other: which are alike, and where two might be spliced."""

import math

import numpy as np

from separatrix.kernels.cache import kernel
from separatrix.kernels.impulses.records import BURN, TIME

ANOTHER_DURATION = 0.05  # a splice whose duration is within this fraction of a parent's is only that parent again


@kernel
def first_of_their_like(
    shapes: np.ndarray, durations: np.ndarray, costs: np.ndarray, apart: float, same_cost: float
) -> np.ndarray:
    """A mask (P,) of those that are unlike all earlier ones which it keeps.

    Two are alike if the root mean square distance of their `shapes` (P, k, 3) over the first's size, together with the
    relative difference of their durations, is under `apart`; or if the later is dearer by under the fraction
    `same_cost`, unless that is 0.
    """
    count, points, _ = shapes.shape
    kept = np.ones(count, np.bool_)
    for first in range(count):
        if not kept[first]:
            continue
        size = 0.0
        for i in range(points):
            for j in range(i):
                for axis in range(3):
                    size = max(size, 0.5 * abs(shapes[first, i, axis] - shapes[first, j, axis]))
        for later in range(first + 1, count):
            squares = 0.0
            for i in range(points):
                for axis in range(3):
                    squares += (shapes[later, i, axis] - shapes[first, i, axis]) ** 2
            difference = math.hypot(math.sqrt(squares / points) / size, durations[later] / durations[first] - 1)
            if not (difference > apart and (not same_cost or costs[later] > costs[first] * (1 + same_cost))):
                kept[later] = False
    return kept


@kernel
def splice_costs(
    head: np.ndarray,
    tail: np.ndarray,
    head_points: np.ndarray,
    tail_points: np.ndarray,
    shortest: float,
    longest: float,
    like_parents: bool,
) -> np.ndarray:
    """Estimates (m, n) of the delta-v of following the path `head` up to its coast i, and then `tail` from its coast j.

    The points (m or n, k) are those of the coasts' starts, in coordinates whose distances are about delta-v. An
    estimate is infinite if the flight time is out of bounds; or, if it could be `like_parents`, if that is the time of
    either.
    """
    estimates = np.full((len(head_points), len(tail_points)), math.inf)
    spent = 0.0
    for i in range(1, len(head_points)):
        spent += head[i, BURN]
        to_spend = 0.0
        for j in range(len(tail_points) - 1, -1, -1):
            to_spend += tail[j + 2, BURN]
            duration = head[i + 1, TIME] - head[0, TIME] + tail[-1, TIME] - tail[j + 1, TIME]
            usable = shortest < duration < longest
            for parent in (head[-1, TIME] - head[0, TIME], tail[-1, TIME] - tail[0, TIME]):
                usable &= not (like_parents and abs(duration - parent) < ANOTHER_DURATION * parent)
            if usable:
                squares = 0.0
                for k in range(head_points.shape[1]):
                    squares += (head_points[i, k] - tail_points[j, k]) ** 2
                estimates[i, j] = spent + math.sqrt(squares) + to_spend
    return estimates
