"""Which drafts deserve more work, or a place in the list: the cheapest, and no two alike."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from separatrix.transfers.impulsive.drafts import Draft
from separatrix.transfers.impulsive.request import Request
from separatrix.transfers.results import on_the_front

APART = 0.05  # two drafts differ if their shapes and durations do by this fraction,
_SAME_COST = (
    1e-4  # and their costs by this: an image in the plane costs the same, and so does a longer wait on an orbit
)
_TOLL = 4e-5  # of the cost, for each burn: of two that cost all but the same, the simpler and quicker wins
_DEAREST = 1.3, 3.0  # the front is followed up to this many times the least delta-v, plus so many Hill speeds
_QUICKER = 0.92  # a point of the front is listed if it takes this fraction of the time of the next


def distinct(drafts: Iterable[Draft], apart: float = APART, *, by_cost: bool = True) -> list[Draft]:
    """The cheapest first, without those that are like a cheaper one: in shape and duration, or if asked, in cost."""
    from separatrix.kernels.impulses.comparing import first_of_their_like  # numba takes a while to import

    given = list(drafts)
    if not given:
        return []
    per_time = _SAME_COST / max(draft.duration for draft in given)
    ordered = sorted(given, key=lambda draft: draft.cost * (1 + _TOLL * draft.burns + per_time * draft.duration))
    shapes = np.array([draft.shape for draft in ordered])
    durations = np.array([draft.duration for draft in ordered])
    costs = np.array([draft.cost for draft in ordered])
    return list(compress(ordered, first_of_their_like(shapes, durations, costs, apart, _SAME_COST * by_cost)))


def front_of(drafts: Sequence[Draft]) -> list[Draft]:
    """Those that are cheaper than all quicker ones, quickest first."""
    costs = np.array([draft.cost for draft in drafts])
    return [drafts[index] for index in on_the_front(costs, np.array([draft.duration for draft in drafts]))]


def dearest(request: Request, least_cost: float) -> float:
    """The delta-v above which a quicker transfer is of no interest."""
    return _DEAREST[0] * least_cost + _DEAREST[1] * request.system.hill_radius


def spread_front(request: Request, drafts: Sequence[Draft]) -> list[Draft]:
    """Enough of their front to show it, cheapest first."""
    chosen: list[Draft] = []
    for draft in reversed(front_of(drafts)):
        if not chosen or (
            draft.duration < _QUICKER * chosen[-1].duration and draft.cost <= dearest(request, chosen[0].cost)
        ):
            chosen.append(draft)
    return chosen
